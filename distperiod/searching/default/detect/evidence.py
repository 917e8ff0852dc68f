"""The test for a strong signal of any sharpness: Markov's inequality for the Bayes factor.

Let q be the density of the data under the periodic model, with everything that it fits integrated
over a proper prior, and p the null's density at its best fit. Whatever the true noise within the
null's family, q/p has a mean of at most 1, so it exceeds b with a probability of at most 1/b
(Wasserman, Ramdas & Balakrishnan 2020). The integrals are taken by Laplace's method, over one
peak only, which can but lower q.
"""

import math

import numpy as np

from distperiod.inference.whitening import whiten_arrays
from distperiod.noise.fitting import NoiseFit
from distperiod.searching.default.choose.candidate import KERNELS, Candidate
from distperiod.searching.default.detect.false_alarm import Detection, spending
from distperiod.searching.default.detect.shares import SHARES

_ROOT_TAU = math.sqrt(2 * math.pi)
# The prior of a log variance is even over this width: amplitudes within a factor of a thousand.
_LOG_VARIANCE_WIDTH = 14.0


def evidence_test(null: NoiseFit, candidate: Candidate, low: float, high: float) -> Detection:
    """The bound from one fully fitted candidate."""
    gain = candidate.evidence + candidate.noise.cost - null.log_likelihood - null.cost
    if gain > 0:
        gain *= _recurring_share(candidate)
    log_p = min(_log_occam_factor(candidate) - gain, 0.0)
    statistic = math.expm1(min(2 * gain / len(candidate.value), 700.0))
    log_fap = log_p + log_trials(candidate, candidate.frequency, low, high)
    return Detection(min(log_fap, 0.0), log_p, statistic, candidate.frequency, "evidence")


def _recurring_share(candidate: Candidate) -> float:
    """The share of the shape's χ² that is left if no half cycle counts more than all the rest.

    A sharp shape can fit one bad night or one event, at phases that no other cycle covers.
    """
    points, noise = candidate.points, candidate.noise.filter
    shape = whiten_arrays(
        points.time, candidate.periodic, noise, candidate.signals[0], points.means
    )
    sums = np.append(0.0, np.cumsum(shape.z**2))
    ends = np.searchsorted(points.time, points.time + 0.5 / candidate.frequency)
    return min(2 - 2 * float((sums[ends] - sums[:-1]).max() / (sums[-1] + 1e-300)), 1.0)


def log_trials(candidate: Candidate, frequency: float, low: float, high: float) -> float:
    """Minus the log of this test's share, and of the prior mass of a peak like the candidate's."""
    # Periods down to half the shortest can be candidates, as halves of a binary's.
    mass = min(candidate.width * float(spending(frequency, low, 2 * high)), 1.0)
    return -math.log(mass * SHARES["evidence"])


def _log_occam_factor(candidate: Candidate) -> float:
    """The log of the prior's volume over the posterior's, for all but the period."""
    noise, points = candidate.noise, candidate.points
    model = noise.model
    low, high = model.bounds
    with np.errstate(invalid="ignore"):
        width = np.where(low < high, high - low, 0.0) / _ROOT_TAU
    width[0] = _LOG_VARIANCE_WIDTH / _ROOT_TAU
    total = len(model.optional) * math.log(2) + math.log(len(KERNELS.terms))
    if noise.information is not None:
        scaled = np.eye(len(width)) + noise.information * np.outer(width, width)
        total += 0.5 * float(np.linalg.slogdet(scaled)[1])
    # A variance of k coefficients is known to √(2/k) in its logarithm, at best.
    counts = [len(candidate.harmonics), len(points.members) * (candidate.sizes[1] > 0)]
    total += sum(math.log(_LOG_VARIANCE_WIDTH / _ROOT_TAU * math.sqrt(k)) for k in counts if k)
    # Each further band has an amplitude, and each further group a noise level, of prior width 1.
    power = np.bincount(points.band, (candidate.periodic * noise.filter.scale) ** 2)
    total += 0.5 * float(np.log1p(np.sort(power)[:-1] / candidate.scale).sum())
    return total + 0.5 * float(np.log1p(np.sort(np.bincount(points.group))[:-1]).sum())

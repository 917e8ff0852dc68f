"""Markov's bound on the false-alarm probability: one over the Bayes factor.

The null's noise is at its best fit, and the periodic model pays for every parameter that it
fits, so under the null the factor's mean is at most about 1. The bound is loose for weak signals.
It matters where the null's noise can swallow a strong one, as with a few precise points.
"""

import math

import numpy as np

from distperiod.inference.lowrank import fit_frequency
from distperiod.inference.whitening import whiten_arrays
from distperiod.searching.background import background
from distperiod.searching.candidates import OUTLIER_PENALTY, Candidate
from distperiod.searching.detection import EVIDENCE_SHARE, Detection, scan_prior
from distperiod.searching.noise_fit import fit_noise
from distperiod.searching.null_model import NullModel
from distperiod.searching.settings import Settings


def rough_log_factor(null: NullModel, candidate: Candidate, low: float, high: float) -> float:
    """The log Bayes factor of the whole search, before any of the checks."""
    gain = candidate.evidence - null.noise.log_likelihood
    return gain - _cost_of_fitting(candidate) - _cost_of_searching(candidate, low, high)


def evidence_bound(
    null: NullModel, settings: Settings, candidate: Candidate, low: float, high: float
) -> Detection:
    """The bound from one fully fitted candidate; the other peaks could only add to the factor."""
    points, frequency = candidate.points, candidate.frequency
    gain = candidate.evidence - _null_likelihood(null, candidate, settings)
    gain -= _cost_of_fitting(candidate)
    if gain > 0 and settings.noise == "auto":
        residuals = whiten_arrays(
            points.time,
            candidate.residual,
            candidate.noise.filter,
            null.signal,
            points.indicators(),
        )
        strongest = 1 + int(np.abs(candidate.harmonics).argmax())
        excess, nearby, dof = background(residuals, candidate.noise, strongest * frequency)
        # Read the gain as that of an F test, and repeat the test against each background.
        n = residuals.dof
        chi2 = n * math.expm1(min(2 * gain / n, 100))
        for level, count in ((excess, n), (nearby, dof)):
            if level != 1:
                gain = min(gain, count / 2 * math.log1p(chi2 / (level * count)))
    log_p = min(-gain, 0.0)
    log_fap = log_p + _cost_of_searching(candidate, low, high) - math.log(EVIDENCE_SHARE)
    statistic = fit_frequency(null.data, scan_prior(null.data, settings), frequency).statistic
    return Detection(min(log_fap, 0.0), log_p, statistic, frequency, "evidence")


def _cost_of_fitting(candidate: Candidate) -> float:
    """Schwarz's penalty for the shape's prior, the noise, and each further band's amplitudes."""
    bands = len(candidate.points.members)
    fitted = 2 + (1 + 2 * candidate.noise.red) + 2 * (bands - 1)
    return 0.5 * fitted * math.log(max(len(candidate.value) / bands, 8))


def _cost_of_searching(candidate: Candidate, low: float, high: float) -> float:
    """Minus the log prior mass of the peak: half even in frequency, half in its logarithm."""
    # Periods down to half the shortest can be candidates, as halves of a binary's.
    density = 0.5 / (2 * high - low) + 0.5 / (candidate.frequency * math.log(2 * high / low))
    return -min(math.log(candidate.width * density), 0.0)


def _null_likelihood(null: NullModel, candidate: Candidate, settings: Settings) -> float:
    """The best likelihood of the measured values without a period, on equal terms for outliers."""
    points = candidate.points
    clipped = points.value != null.value
    if not clipped.any() and not candidate.outliers.any():
        return null.noise.log_likelihood
    theirs = candidate.noise.base - points.variance
    both = np.where(clipped, points.value**2 / null.noise.scale, theirs)
    return max(
        fit_noise(points, points.value, settings, inflation, start=null.noise).log_likelihood
        - OUTLIER_PENALTY * np.count_nonzero(inflation)
        for inflation in (theirs, both)
    )

"""From the p-value at one frequency to the false-alarm probability of a whole range."""

import math

import numpy as np

from distperiod.inference.lowrank import Fit
from distperiod.inference.whitening import Whitened
from distperiod.kernels.saddle import find_root
from distperiod.kernels.scanning import phasors

DAY, SIDEREAL_DAY, YEAR = 1.0, 0.99726957, 365.25636


def log_fap_of(log_expected: float) -> float:
    """log(1 - exp(-x)) from log x, for x expected false peaks."""
    if log_expected < -30:
        return log_expected
    return math.log(-math.expm1(-math.exp(min(log_expected, 30))))


def log_false_peaks(data: Whitened, fit: Fit, frequency: float, low: float, high: float) -> float:
    """log(τ + p), for τ the expected number of distinct noise peaks as high as ``fit``.

    Rice's formula gives τ = 2π Δf σ_t · density · √(v / 2π), where the density is the
    saddlepoint's for the quadratic form at 0, and v is its slope's variance under the tilted law.
    """
    log_p = fit.log_p()
    if log_p > math.log(0.2):
        # The formula is for high peaks; count one independent trial for each 1/span instead.
        return log_p + math.log1p((high - low) * 2 * data.time[-1]) + 1
    weights, dof = fit.law()
    f, rank = fit.statistic, min(len(fit.shrink), fit.dof)
    s = find_root(weights, dof, 0.0)
    rest = 1 - 2 * s * weights
    cumulant = -0.5 * dof @ np.log(rest)
    log_density = cumulant - 0.5 * math.log(4 * math.pi * dof @ (weights / rest) ** 2)
    tilted = ((1 + f) * (1 - fit.shrink[:rank] ** 2)) ** 2 / rest[:rank]
    v = 4 * fit.harmonic_squared[:rank] @ tilted / (1 + 2 * s * f)
    weight = data.weight / data.total_weight
    time_variance = weight @ (data.time - weight @ data.time) ** 2
    log_tau = math.log(high - low) + log_density + 0.5 * math.log(2 * math.pi * time_variance * v)
    if log_tau < 3:
        sharpness = fit.harmonic_squared[:rank] @ tilted / tilted.sum()
        log_tau += math.log(_distinct_share(data, frequency, low, high, log_p, sharpness))
    return float(np.logaddexp(log_tau, log_p))


def _distinct_share(
    data: Whitened, frequency: float, low: float, high: float, log_p: float, sharpness: float
) -> float:
    """The share of peaks that are not merely the daily alias of a peak at a lower frequency.

    Nightly sampling repeats each peak, and Rice's formula counts every copy. By Hunter's
    inequality a copy need count only when its lower neighbour, at |f - 1/day|, stays below the
    threshold. For a peak of height u and correlation ρ, that has the probability
    2Φ(u √((1 - ρ)/(1 + ρ))) - 1. ``sharpness``, the mean squared harmonic number, speeds the
    loss of correlation.
    """
    paired = max(high - low - 1, 0.0) + max(min(high, 1 - low) - max(0.5, low, 1 - high), 0.0)
    if not paired:
        return 1.0
    n = len(data.time)
    window = [phasors(data.time, 1 / day)[:, :n] @ data.weight for day in (DAY, SIDEREAL_DAY)]
    day = DAY if window[0] @ window[0] >= window[1] @ window[1] else SIDEREAL_DAY
    here, there = (
        data.design(f, 1).view(complex).ravel() for f in (frequency, frequency + 1 / day)
    )
    lengths = np.vdot(here, here).real * np.vdot(there, there).real
    loss = sharpness * max(1 - abs(np.vdot(here, there)) / math.sqrt(lengths + 1e-300), 0.0)
    if loss >= 1:
        return 1.0
    alone = math.erf(math.sqrt(-log_p * loss / (2 - loss)))
    return 1 - paired / (high - low) * (1 - alone)

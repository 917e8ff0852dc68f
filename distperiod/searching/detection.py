"""Tests with fixed priors, and Rice's formula for their false-alarm probability."""

import math
from typing import NamedTuple

import numpy as np

from distperiod.curve import Floats
from distperiod.inference.lowrank import Fit, fit_frequency
from distperiod.inference.scan import scan
from distperiod.inference.whitening import Whitened
from distperiod.kernels.saddle import find_root
from distperiod.models import GaussianProcess, Harmonic, kernel_spectrum
from distperiod.searching.settings import Settings

# The detection prior is the kernel with h = 1, cut at four harmonics, and scaled so that under
# white noise the fundamental has μ = 20.
_SPECTRUM = kernel_spectrum(1.0, 4)
_STRENGTH = 40.0
_OFFSETS = np.linspace(-1.0, 1.0, 5)


class Detection(NamedTuple):
    """A test at one frequency. Probabilities are natural logarithms."""

    log_fap: float
    log_p: float
    statistic: float
    frequency: float
    method: str = "rice"


def shape_is_free(settings: Settings) -> bool:
    """Whether the user left the periodic shape to the search."""
    return settings.model == "gp" and settings.amplitude is None and settings.smoothness is None


def default_amplitude(data: Whitened, smoothness: float) -> float:
    """The amplitude of the fixed prior. It depends on the values only through the fitted noise."""
    return _STRENGTH / (data.weight.sum() * kernel_spectrum(smoothness, 1)[0])


def scan_prior(data: Whitened, settings: Settings) -> Floats:
    """The prior variances with which the grid is scanned."""
    if shape_is_free(settings):
        return _SPECTRUM * (_STRENGTH / (data.weight.sum() * _SPECTRUM[0]))
    if settings.model == "gp":
        smoothness = settings.smoothness or 1.0
        amplitude = settings.amplitude or default_amplitude(data, smoothness)
        return GaussianProcess(amplitude, smoothness).prior()
    return Harmonic(1 if settings.model == "sinusoid" else settings.terms or 4).prior()


def polish(
    data: Whitened, prior: Floats, peaks: Floats, step: float, low: float, high: float
) -> tuple[Floats, Floats]:
    """Move each peak to the top of the score within ``step``; give frequencies and scores."""
    trial = np.clip(peaks[:, None] + step * _OFFSETS, low, high)
    score = scan(data, prior, trial.ravel()).score.reshape(trial.shape)
    rows, at = np.arange(len(peaks)), np.clip(score.argmax(axis=1), 1, len(_OFFSETS) - 2)
    # The unexplained share is close to a parabola even where its logarithm is a spike.
    left = np.exp((score.max(axis=1, keepdims=True) - score) * (2 / data.dof))
    before, centre, after = left[rows, at - 1], left[rows, at], left[rows, at + 1]
    shift = np.clip((before - after) / np.maximum(2 * (before - 2 * centre + after), 1e-300), -1, 1)
    top = np.clip(trial[rows, at] + shift * step / 2, low, high)
    return top, score.max(axis=1)


def test_frequency(data: Whitened, prior: Floats, frequency: float, width: float) -> Detection:
    """The test at ``frequency``, as the best of a range ``width`` cycles a day wide."""
    fit = fit_frequency(data, prior, frequency)
    log_p = fit.log_p()
    return Detection(rice_log_fap(data, fit, log_p, width), log_p, fit.statistic, frequency)


def rice_log_fap(data: Whitened, fit: Fit, log_p: float, width: float) -> float:
    """log(1 - exp(-(τ + p))), with τ the expected number of upcrossings of the statistic.

    τ = 2π Δf σ_t · density · √(v / 2π), where the density is the saddlepoint's for the quadratic
    form at 0, and v is the variance of the form's slope under the tilted law.
    """
    weights, dof = fit.law()
    if log_p > math.log(0.1) or log_p == -math.inf:
        return 0.0 if log_p > -math.inf else log_p
    f, rank = fit.statistic, min(len(fit.shrink), fit.dof)
    s = find_root(weights, dof, 0.0)
    rest = 1 - 2 * s * weights
    log_density = -0.5 * (dof @ np.log(rest) + math.log(4 * math.pi * dof @ (weights / rest) ** 2))
    gains = (1 + f) * (1 - fit.shrink[:rank] ** 2)
    v = 4 * fit.harmonic_squared[:rank] @ (gains**2 / rest[:rank]) / (1 + 2 * s * f)
    weight = data.weight / data.weight.sum()
    time_variance = weight @ (data.time - weight @ data.time) ** 2
    log_tau = math.log(width) + log_density + 0.5 * math.log(2 * math.pi * time_variance * v)
    expected = float(np.logaddexp(log_tau, log_p))
    return expected if expected < -30 else math.log(-math.expm1(-math.exp(min(expected, 30))))

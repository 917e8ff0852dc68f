"""The test for a strictly periodic shape with a fixed prior, and the noise refitted beside it.

The statistic is the gain G = ln L(noise + shape) - ln L(noise). The shape's coefficients are
integrated out, and the noise is fitted on each side. For known noise, 2G + log det(I + UᵀU) is
the quadratic form Σ μ/(1 + μ) χ²₁. Integrating the coefficients out before the noise is refitted
is the correction of restricted likelihood (Patterson & Thompson 1971; Cox & Reid 1987): the
refitted noise gets no credit for the variance that they absorb, so that law still holds.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from distperiod.curve import Floats
from distperiod.inference.lowrank import Fit, fit_frequency
from distperiod.inference.scan import scan
from distperiod.inference.whitening import Whitened
from distperiod.kernels.scanning import fill_harmonics
from distperiod.models import STRENGTH, GaussianProcess, Harmonic, default_amplitude
from distperiod.noise.fitting import NoiseFit, fit_noise
from distperiod.searching.default.detect.false_alarm import (
    Detection,
    Law,
    log_false_peaks,
    log_fap_of,
)
from distperiod.searching.default.detect.shares import share_of
from distperiod.searching.default.null import Null, null_beside, prior_floor
from distperiod.searching.settings import Settings

# The power of each harmonic over the noise at its frequency, relative to the fundamental's. It
# falls as k⁻³, between the k⁻² of a shape with a jump and the k⁻⁴ of one with a corner.
_SPECTRUM = np.arange(1, 5) ** -3.0
# Least squares has no prior, so a gain needs a stand-in: one that shrinks the fit by 1%.
_NEARLY_FLAT = 100.0
# Noise within this log likelihood of white has not absorbed a signal.
NEARLY_WHITE = 3.0
# Under such noise, a refit cannot make a peak significant if this many false ones are expected
# above it. In a sparse curve, a refit gains more.
_HOPELESS_PEAKS = 1.5
# Above this false-alarm probability, nobody needs its second digit.
PROMISING_LOG_FAP = math.log(0.3)
# Below this one, a closer fit of the noise would not change the verdict.
CLEAR_LOG_FAP = math.log(1e-5)
_OFFSETS = np.linspace(-1.0, 1.0, 5)


class Tested(NamedTuple):
    """A test, and what it was made of."""

    detection: Detection
    fit: Fit
    """Under the null's noise."""
    noise: NoiseFit
    """Beside the shape."""
    gain: float | None
    """None if the noise is given, so that the F statistic has its exact law."""
    law: Law


def scan_prior(data: Whitened, settings: Settings) -> Floats:
    """The prior variances with which the grid is scanned."""
    if settings.shape_is_free:
        return _SPECTRUM * (2 * STRENGTH / data.total_weight)
    if settings.model == "gp":
        smoothness = settings.smoothness or 1.0
        amplitude = settings.amplitude or default_amplitude(data.total_weight, smoothness)
        return GaussianProcess(amplitude, smoothness).prior()
    return Harmonic(1 if settings.model == "sinusoid" else settings.terms or 4).prior()


def tested_prior(null: Null, settings: Settings) -> tuple[Whitened, Floats]:
    """The data and the prior that define the test."""
    data, prior = null.data, scan_prior(null.data, settings)
    if math.isinf(prior[0]) and not null.noise.model.is_given:
        prior = np.full(len(prior), 2 * _NEARLY_FLAT / data.total_weight)
        data = data._replace(floor=prior_floor(null))
    return data, prior


def polish(data: Whitened, prior: Floats, peaks: Floats, grid: Floats) -> tuple[Floats, Floats]:
    """Each peak moved to the top of the score within a step of ``grid``, and its score."""
    step = min(grid[1] - grid[0], 0.25 / data.time[-1])
    trial = _within(peaks[:, None] + step * _OFFSETS, grid[0], grid[-1])
    score = scan(data, prior, trial.ravel()).score.reshape(trial.shape)
    best = score.max(axis=1)
    rows, at = np.arange(len(peaks)), _within(score.argmax(axis=1), 1, len(_OFFSETS) - 2)
    # The unexplained share is close to a parabola even where its logarithm is a spike.
    left = np.exp((best[:, None] - score) * (2 / data.dof))
    before, centre, after = left[rows, at - 1], left[rows, at], left[rows, at + 1]
    shift = (before - after) / np.maximum(2 * (before - 2 * centre + after), 1e-30)
    top = peaks + step * (_OFFSETS[at] + _within(shift, -1, 1) / 2)
    return _within(top, grid[0], grid[-1]), best


def _within(values: Any, low: float, high: float) -> Any:
    """numpy's ``clip``, at a third of its cost on short arrays."""
    return np.minimum(np.maximum(values, low), high)


def periodic_test(
    null: Null, settings: Settings, frequency: float, grid: Floats, start: NoiseFit | None = None
) -> Tested:
    """The test at one frequency, as one of ``grid``. The noise is refitted from ``start``."""
    data, prior = tested_prior(null, settings)
    fit, noise = fit_frequency(data, prior, frequency), null.noise

    low, high, frequency = float(grid[0]), float(grid[-1]), float(frequency)
    before = data.dof * fit.statistic / (1 + fit.statistic)
    after = data.dof * fit.statistic

    def verdict(gain: float | None) -> Tested:
        tails = null.noise.tails
        law = Law.of_f(fit) if gain is None else Law.of_gain(fit.shrink, gain, tails, before, after)
        # The F that would gain as much with the noise held fixed.
        statistic = fit.statistic if gain is None else math.expm1(min(law.x / data.dof, 700.0))
        log_peaks = log_false_peaks(data, law, fit.harmonic_squared, frequency, low, high)
        log_fap, log_p = (
            log_fap_of(log_peaks - math.log(share_of(settings, "periodic") or 1.0)),
            law.log_p(),
        )
        detection = Detection(max(log_fap, log_p), log_p, statistic, frequency, "rice")
        return Tested(detection, fit, noise, gain, law)

    if noise.model.is_given:
        return verdict(None)
    if start is None and noise.distance_from_white < NEARLY_WHITE:
        found = verdict(fit.score)
        margin = 0.5 * noise.distance_from_white + 1.5 * null.is_sparse
        if found.detection.log_fap > log_fap_of(math.log(_HOPELESS_PEAKS) + margin):
            return found
    points, count = null.points, null.fixed.shape[1]
    waves = np.empty((len(points.time), 2 * len(fit.prior)))
    fill_harmonics(points.time, null.signal, frequency, len(fit.prior), waves)
    ridge = np.append(np.zeros(count), 1 / fit.prior.repeat(2))
    columns = np.hstack([null.fixed, waves])
    noise = fit_noise(start or noise, points.value, columns, ridge, explore=False)
    shape = null.whitened(noise, waves @ noise.coefficients[count:]).z
    after = float(shape @ shape)
    found = verdict(noise.log_likelihood - null.noise.log_likelihood)
    if CLEAR_LOG_FAP < found.detection.log_fap < PROMISING_LOG_FAP and null.noise.red:
        # The null chose the terms that mimic the signal best, and what is left may need others.
        noise = fit_noise(noise, points.value, columns, ridge)
    if found.detection.log_fap < PROMISING_LOG_FAP:
        rival = null_beside(null, noise)
        if rival is not null.noise:
            found = verdict(noise.log_likelihood - rival.log_likelihood)
    return found


def followed(null: Null, settings: Settings, tested: Tested, grid: Floats) -> Tested:
    """``tested``, moved to where its refitted noise puts the top of the peak."""
    for _ in range(4):
        if tested.noise is null.noise:
            break
        data, frequency = (
            null.whitened(tested.noise)._replace(floor=0.0),
            tested.detection.frequency,
        )
        top = polish(data, tested.fit.prior, np.array([frequency]), grid)[0][0]
        before, after = scan(data, tested.fit.prior, np.array([frequency, top])).score
        if after < before + 0.1:
            break
        moved = periodic_test(null, settings, float(top), grid, tested.noise)
        if moved.detection >= tested.detection:
            break
        tested = moved
    return tested

"""The tests with fixed priors, which decide whether a curve is periodic."""

import math
from typing import NamedTuple

import numpy as np

from distperiod.curve import Floats
from distperiod.inference.lowrank import Fit, fit_frequency
from distperiod.inference.scan import scan
from distperiod.inference.whitening import Whitened
from distperiod.kernels.scanning import fill_harmonics
from distperiod.models import GaussianProcess, Harmonic, kernel_spectrum
from distperiod.searching.background import background
from distperiod.searching.false_alarm import log_false_peaks, log_fap_of
from distperiod.searching.noise_fit import fit_noise
from distperiod.searching.null_model import NullModel
from distperiod.searching.settings import Settings

# The detection prior is the kernel with h = 1, cut at four harmonics, and scaled so that under
# white noise the fundamental has μ = 20.
_SPECTRUM = kernel_spectrum(1.0, 4)
_STRENGTH = 40.0
# Bonferroni shares of the false-alarm probability: one for the detection prior, one for the
# sinusoid, and the rest for the evidence bound.
TEST_SHARE = 0.48
EVIDENCE_SHARE = 1 - 2 * TEST_SHARE
_OFFSETS = np.linspace(-1.0, 1.0, 5)


class Detection(NamedTuple):
    """A test at one frequency. Probabilities are natural logarithms."""

    log_fap: float
    log_p: float
    statistic: float
    frequency: float
    method: str


def shape_is_free(settings: Settings) -> bool:
    """Whether the user left the periodic shape to the search."""
    return settings.model == "gp" and settings.amplitude is None and settings.smoothness is None


def default_amplitude(data: Whitened, smoothness: float) -> float:
    """The amplitude of the fixed prior. It depends on the values only through the fitted noise."""
    return _STRENGTH / (data.total_weight * kernel_spectrum(smoothness, 1)[0])


def scan_prior(data: Whitened, settings: Settings) -> Floats:
    """The prior variances with which the grid is scanned."""
    if shape_is_free(settings):
        return _SPECTRUM * (_STRENGTH / (data.total_weight * _SPECTRUM[0]))
    if settings.model == "gp":
        smoothness = settings.smoothness or 1.0
        amplitude = settings.amplitude or default_amplitude(data, smoothness)
        return GaussianProcess(amplitude, smoothness).prior()
    return Harmonic(1 if settings.model == "sinusoid" else settings.terms or 4).prior()


def detect(null: NullModel, settings: Settings, peaks: Floats, grid: Floats) -> Detection:
    """The most significant of ``peaks``, each first moved to its top, as the best of ``grid``."""
    priors, share = [scan_prior(null.data, settings)], 1.0
    if shape_is_free(settings):
        priors, share = [*priors, Harmonic(1).prior()], TEST_SHARE
    tests = []
    for prior in priors:
        tops, scores = polish(null.data, prior, peaks, grid)
        tests.append(_test(null, settings, prior, tops[scores.argmax()], grid, share))
    return min(tests)


def polish(data: Whitened, prior: Floats, peaks: Floats, grid: Floats) -> tuple[Floats, Floats]:
    """Each peak moved to the top of the score within a step of ``grid``, and its score."""
    step = min(grid[1] - grid[0], 0.25 / data.time[-1])
    trial = np.clip(peaks[:, None] + step * _OFFSETS, grid[0], grid[-1])
    score = scan(data, prior, trial.ravel()).score.reshape(trial.shape)
    best = score.max(axis=1)
    rows, at = np.arange(len(peaks)), np.clip(score.argmax(axis=1), 1, len(_OFFSETS) - 2)
    # The unexplained share is close to a parabola even where its logarithm is a spike.
    left = np.exp((best[:, None] - score) * (2 / data.dof))
    before, centre, after = left[rows, at - 1], left[rows, at], left[rows, at + 1]
    shift = (before - after) / np.maximum(2 * (before - 2 * centre + after), 1e-30)
    top = peaks + step * (_OFFSETS[at] + np.clip(shift, -1, 1) / 2)
    return np.clip(top, grid[0], grid[-1]), best


def _test(
    null: NullModel, settings: Settings, prior: Floats, frequency: float, grid: Floats, share: float
) -> Detection:
    data, (low, high) = null.data, grid[[0, -1]]
    fit = tested = fit_frequency(data, prior, frequency)
    log_peaks = log_false_peaks(data, fit, frequency, low, high)
    if log_peaks < 2 and null.noise.red and len(null.noise.points.members) > 1:
        tested = _with_effective_dof(null, settings, fit, frequency)
        log_peaks = log_false_peaks(data, tested, frequency, low, high)
    if log_peaks < -1 and settings.noise == "auto":
        tested = _against_background(null, fit, tested, frequency)
        log_peaks = log_false_peaks(data, tested, frequency, low, high)
    log_fap = log_fap_of(log_peaks - math.log(share))
    return Detection(log_fap, tested.log_p(), fit.statistic, frequency, "rice")


def _with_effective_dof(null: NullModel, settings: Settings, fit: Fit, frequency: float) -> Fit:
    """Allow for red noise that bands share, whose variance was fitted from few visits.

    The peak inflates that variance more than a test with a degree of freedom for every point
    expects. How much the likelihood gains when the noise is refitted without the peak gives the
    number m that behaves alike: gain = -½ m log(1 - χ²/m). It is at least the number of visits.
    """
    points, data = null.noise.points, null.data
    visits = int(np.count_nonzero(np.diff(points.time) > 0.3))
    fewest = max(visits, fit.dof // len(points.members), len(fit.shrink) + 4)
    chi2 = fit.dof * fit.statistic / (1 + fit.statistic)
    if fewest >= fit.dof or len(data.basis) > len(points.members):
        return fit
    columns = np.empty((len(points.time), len(fit.coefficients)))
    fill_harmonics(points.time, null.signal, float(frequency), columns.shape[1] // 2, columns)
    refitted = fit_noise(
        points, null.value - columns @ fit.coefficients, settings, start=null.noise
    )
    gain = refitted.log_likelihood - null.noise.log_likelihood
    counts = np.arange(max(fewest, math.ceil(chi2 / 0.8)), fit.dof)
    counts = counts[-0.5 * counts * np.log1p(-chi2 / counts) <= gain]
    if not len(counts):
        return fit
    return fit._replace(statistic=chi2 / (counts[0] - chi2), dof=int(counts[0]))


def _against_background(null: NullModel, fit: Fit, tested: Fit, frequency: float) -> Fit:
    """``tested``, or the test against the noise around its strongest harmonic if that is weaker."""
    data = null.data
    columns = data.design(frequency, len(fit.coefficients) // 2)
    power = np.sum((columns * fit.coefficients) ** 2, axis=0).reshape(-1, 2).sum(axis=1)
    # The prior's shrinkage would leave part of the peak in its own background.
    z = data.z - columns @ np.linalg.lstsq(columns, data.z, rcond=1e-8)[0]
    strongest = (1 + int(power.argmax())) * frequency
    excess, nearby, dof = background(data._replace(z=z), null.noise, strongest)
    explained = float(data.z @ data.z) * fit.statistic / (1 + fit.statistic)
    variance = float(z @ z) / max(fit.dof - columns.shape[1], 1)
    tests = [tested]
    for level, count in ((excess, fit.dof - columns.shape[1]), (nearby, dof)):
        if level != 1 and count >= 1:
            statistic = explained / (level * variance * int(count))
            tests.append(fit._replace(statistic=statistic, dof=int(count) + columns.shape[1]))
    return max(tests, key=Fit.log_p)

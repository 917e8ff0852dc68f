"""What a picture of a search needs beyond its result: the periodogram, and the window's peaks.

Periodograms are given as p-values. The level that the statistic itself must reach changes with
frequency, above all under red noise, whereas one p-value serves the whole range.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from distperiod.curve import Floats, LightCurve
from distperiod.inference.lowrank import fit_frequency
from distperiod.inference.scan import scan_log_p
from distperiod.inference.whitening import Whitened
from distperiod.kernels.fourier import window_power
from distperiod.kernels.peaks import highest_peaks
from distperiod.searching.api import search_with_periodograms
from distperiod.searching.binning import cube_frequencies
from distperiod.searching.detection import TEST_SHARE, scan_prior, shape_is_free
from distperiod.searching.false_alarm import log_false_peaks, log_fap_of
from distperiod.searching.grid import Axis, search_grid
from distperiod.searching.null_model import fit_null
from distperiod.searching.paper.acceptance import sidak_level
from distperiod.searching.points import prepare
from distperiod.searching.screening import rank_grid
from distperiod.searching.settings import Settings
from distperiod.searching.window import at_window_peak

_BINS = 2048
# The paper's tests can take milliseconds at each frequency.
_POINTWISE_BINS = 1024
_WINDOW_POINTS, _WINDOW_PEAKS = 1000, 60
_LN10 = math.log(10)


class Spectrum(NamedTuple):
    """Pointwise p-values at ascending frequencies, each the best of its bin."""

    frequency: Floats
    """Where each was computed; for the paper's procedures, the centre of its bin."""
    log10_p: dict[str | None, Floats]
    """For each band that is tested alone, or under None for the bands tested together."""
    log10_level: float
    """The p-value at which this test's false-alarm probability is alpha; NaN if there is none."""


def spectrum(curve: LightCurve, settings: Settings) -> Spectrum | None:
    """The periodogram of a curve that could be searched; None if it would take too long."""
    if settings.pointwise:
        return _pointwise(curve, settings)
    points, grid = prepare(curve, settings), search_grid(curve, settings).frequency
    data = fit_null(points, points.value, settings).data
    prior = scan_prior(data, settings)
    frequency = cube_frequencies(_binned(grid, _BINS), grid, rank_grid(data, prior, grid))[1]
    log_p = scan_log_p(data, prior, frequency)[1]
    level = _log_level(data, prior, float(frequency[log_p.argmin()]), grid, settings)
    return Spectrum(frequency, {None: log_p / _LN10}, level / _LN10)


def _binned(grid: Floats, bins: int) -> Axis:
    edges = np.geomspace(grid[0], grid[-1], bins + 1)
    return Axis(np.sqrt(edges[1:] * edges[:-1]), edges, log10_p=True)


def _log_level(
    data: Whitened, prior: Floats, frequency: float, grid: Floats, settings: Settings
) -> float:
    """The log p-value that a peak at ``frequency`` needs for a false-alarm probability of alpha."""
    fit = fit_frequency(data, prior, frequency)
    log_share = math.log(TEST_SHARE) if shape_is_free(settings) else 0.0

    def excess(log_statistic: float) -> float:
        peak = fit._replace(statistic=math.exp(log_statistic))
        log_peaks = log_false_peaks(data, peak, frequency, grid[0], grid[-1])
        return log_fap_of(log_peaks - log_share) - math.log(settings.alpha)

    steps = np.arange(-30.0, 60.0, 2.0)
    above = next((step for step in steps if excess(step) < 0), steps[0])
    if above == steps[0]:
        return math.nan
    return fit._replace(statistic=math.exp(brentq(excess, above - 2, above, xtol=1e-6))).log_p()


def _pointwise(curve: LightCurve, settings: Settings) -> Spectrum | None:
    grid = search_grid(curve, settings).frequency
    axis = _binned(grid, _POINTWISE_BINS) if len(grid) > _POINTWISE_BINS else Axis(grid, None, True)
    result, found = search_with_periodograms(curve, settings, axis)
    if found is None or found.log10_p is None:
        return None
    inside = np.isfinite(found.score)
    tested: dict[str | None, Floats] = {
        band: row[inside]
        for band, row in zip(curve.bands, found.log10_p, strict=True)
        if not np.isnan(row).all()
    }
    if not tested:
        return None
    level = sidak_level(settings.alpha / len(tested), result.n_frequencies)
    return Spectrum(axis.frequency[inside], tested, math.log10(level))


def window_peaks(curve: LightCurve, low: float, high: float) -> Floats:
    """The strongest peaks of the sampling's window between two frequencies, ascending."""
    time = np.sort(curve.time)
    time -= (time[0] + time[-1]) / 2
    sample = time
    if len(time) > _WINDOW_POINTS:
        # A random sample keeps the window's peaks; a regular one would add its own.
        sample = np.random.default_rng(0).choice(time, _WINDOW_POINTS, replace=False)
    count = min(int(3 * (high - low) * curve.span) + 3, 2_000_000)
    trial = np.linspace(low, high, count)
    power = window_power(sample, trial)
    # Under random sampling the power is exponential, and passes this in one range of a thousand.
    chance = min(np.median(power) * math.log2(1000 * count), 0.8)
    tops = highest_peaks(power, _WINDOW_PEAKS, min(6, count))
    peaks = []
    for top in trial[tops[power[tops] > chance]]:
        near = np.clip(top + np.linspace(-1, 1, 41) * (trial[1] - trial[0]), low, high)
        peaks.append(near[window_power(sample, near).argmax()])
    return np.sort([peak for peak in peaks if at_window_peak(time, peak)])

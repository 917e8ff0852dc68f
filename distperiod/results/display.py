"""What a picture of a search needs beyond its result: the periodogram, and the window's peaks.

Periodograms are given as p-values, since the level that the statistic itself must reach depends on
the noise at each frequency.
"""

import math
from typing import NamedTuple

import numpy as np

from distperiod.curve import Floats, LightCurve
from distperiod.fitting.ranking import spending
from distperiod.grid.cube import cube_frequencies
from distperiod.grid.frequencies import Axis, search_grid
from distperiod.kernels.fourier import window_power
from distperiod.kernels.peaks import highest_peaks
from distperiod.paper.acceptance import sidak_level
from distperiod.results.api import search_with_periodograms
from distperiod.results.findings import findings_of, searched
from distperiod.results.result import Result
from distperiod.searching.window import at_window_peak
from distperiod.settings import Settings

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
    log10_level: Floats
    """At each frequency, the p-value whose false-alarm probability is alpha; NaN if none has."""


def spectrum(result: Result) -> Spectrum | None:
    """The periodogram of a curve that was searched; None if it would take too long."""
    if "_spectrum" not in vars(result):
        vars(result)["_spectrum"] = _spectrum(result)
    return vars(result)["_spectrum"]


def _spectrum(result: Result) -> Spectrum | None:
    curve, settings = searched(result)
    if settings.pointwise:
        return _pointwise(curve, settings)
    screen, test = findings_of(result).first[:2]
    signal, ranks = test.signal, screen.scans[0].ranking.ranks
    frequency = cube_frequencies(_binned(screen.grid, _BINS), screen.grid, ranks)[1]
    frequency = np.union1d(frequency, [signal.frequency, 1 / result.period])
    at = int(frequency.searchsorted(signal.frequency))
    score = signal.family.scores(screen, signal, frequency)
    # The test refitted the noise at its own peak only. Elsewhere, what it gained or lost by that
    # is taken to be in proportion to the score.
    log_p = test.log_p * np.clip(score / max(score[at], 1e-9), 0, 1)
    log_p[at] = test.log_p
    spent = np.log(spending(frequency, *screen.reach))
    log_p = np.maximum(log_p, np.minimum(test.log_p + spent - spent[at], 0))
    expected = (
        test.log_fap
        if test.log_fap < -30
        else math.log(-math.log1p(-min(math.exp(test.log_fap), 1 - 1e-9)))
    )
    level = math.log(-math.log1p(-settings.alpha)) + test.log_p - expected + spent - spent[at]
    return Spectrum(frequency, {None: log_p / _LN10}, level / _LN10)


def _binned(grid: Floats, bins: int) -> Axis:
    edges = np.geomspace(grid[0], grid[-1], bins + 1)
    return Axis(np.sqrt(edges[1:] * edges[:-1]), edges, log10_p=True)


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
    return Spectrum(axis.frequency[inside], tested, np.full(inside.sum(), math.log10(level)))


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

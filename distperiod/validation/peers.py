"""The period searches that a skilled user would run instead, each over all bands of a curve.

All weigh points by their errors and assume white noise. Each scans ten or more frequencies for
each 1/span, and then refines its highest peaks.
"""

import math
from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

import numba
import numpy as np
import pandas as pd
from scipy.stats import median_abs_deviation

import distperiod as dp
from distperiod.curve import Floats, LightCurve
from distperiod.tails.quadform import classical_log_p
from distperiod.validation import paper_tests

_OVERSAMPLE, _PEAKS, _FINE_STEPS = 10, 5, 41
# With fewer points than this in a typical band, the bands share one shape.
_FEWEST_IN_BAND = 20
_BINS = 10
# A box lasts these shares of the cycle. A narrow one gets a finer grid, up to this size.
_DUTIES, _BOX_GRID = np.array([0.01, 0.02, 0.04, 0.08, 0.16]), 50_000
# A cleaned search clips at this many robust deviations, and passes over frequencies this near to a
# whole number of cycles a day. That takes in the sidereal day, and the yearly aliases of both.
_CLIP, _NEAR_DAILY = 4.0, 0.01
# The window of each cleaned form's running median, over the longest period. A short one removes
# more red noise, but also slow signals, and all of a signal where it holds only one night.
_WINDOWS = {
    ", cleaned": math.inf,
    ", cleaned, long window": 10.0,
    ", cleaned, medium window": 2.0,
    ", cleaned, short window": 0.25,
}
FORMS = ("", *_WINDOWS)
"""What follows a peer's name in each of its forms. The first takes the curve as it is."""
CLEANING = (
    "with the bands scaled to one scatter and pooled, the excess scatter added to the errors, "
    f"points beyond {_CLIP:g}σ removed (only bright ones for the box search), and peaks at a day "
    "or its harmonics passed over. Three of the four cleaned forms first subtract a running "
    "median, over a window of 10 (long), 2 (medium) or 0.25 (short) times the longest period"
)


class Peak(NamedTuple):
    """A search's best period."""

    period: float
    log10_p: float
    """By the F law at that period alone. It ranks curves, and is no false-alarm probability."""


def lomb_scargle(
    curve: LightCurve, low: float, high: float, terms: int = 1, *, daily: bool = True
) -> Peak:
    """``terms`` harmonics in each band, with χ² summed over bands (VanderPlas & Ivezić 2015).

    The fits come from ``dp.periodogram``, which equals astropy's ``LombScargle`` and is quicker.
    """
    bands = _bands(curve)

    def explained(frequency: Floats) -> Floats:
        total = np.zeros(len(frequency))
        for band in bands:
            model = dp.Harmonic(min(terms, (len(band) - 2) // 2))
            f = paper_tests.periodogram(band, frequency, model=model)["statistic"].to_numpy()
            total += _chi2(band) * (1 - 1 / (1 + f))
        return total

    return _search(explained, bands, 2 * terms, low, high, _OVERSAMPLE, daily)


def phase_dispersion(curve: LightCurve, low: float, high: float, *, daily: bool = True) -> Peak:
    """The least scatter in ten phase bins with two covers (Stellingwerf 1978), over all bands."""
    bands = _bands(curve)

    def explained(frequency: Floats) -> Floats:
        sums = [_between_bins(band.time, band.value, _weight(band), frequency) for band in bands]
        return np.sum(sums, axis=0)

    return _search(explained, bands, _BINS - 1, low, high, _OVERSAMPLE, daily)


def box_search(curve: LightCurve, low: float, high: float, *, daily: bool = True) -> Peak:
    """astropy's box least squares (Kovács, Zucker & Mazeh 2002), for a dip that bands share."""
    from astropy.timeseries import BoxLeastSquares

    (pooled,) = bands = _bands(curve, pool=True)
    light = -pooled.value if curve.kind == "mag" else pooled.value
    search = BoxLeastSquares(pooled.time, light, pooled.error)
    # A box that holds fewer than two points on average would only fit outliers.
    narrowest = _DUTIES[np.searchsorted(_DUTIES[:-1], 2 / len(curve))]

    def explained(frequency: Floats) -> Floats:
        # Half a step of the grid moves the dips at either end by a quarter of this, in cycles.
        drift = (frequency[1] - frequency[0]) * curve.span
        duties = _DUTIES[np.searchsorted(_DUTIES, max(narrowest, drift / 3)) :]
        # astropy takes durations in days, so each octave has its own.
        octave, total = np.floor(np.log2(frequency / frequency[0])), np.empty(len(frequency))
        for own in (octave == number for number in np.unique(octave)):
            period = 1 / frequency[own]
            found = search.power(period, duties * period.min(), objective="snr", oversample=3)
            total[own] = np.maximum(found.power, 0) ** 2
        return total

    oversample = min(0.5 / narrowest, _BOX_GRID / (curve.span * (1 / low - 1 / high)))
    return _search(explained, bands, 1, low, high, max(oversample, _OVERSAMPLE), daily)


PEERS: dict[str, Callable[..., Peak]] = {
    "Lomb–Scargle": lomb_scargle,
    "three harmonics": partial(lomb_scargle, terms=3),
    "phase dispersion": phase_dispersion,
    "box search": box_search,
}
"""Each takes a curve, and the shortest and longest period in days. Without ``daily`` it passes over
peaks at a day and its harmonics."""


def in_each_form(name: str, curve: LightCurve, low: float, high: float) -> dict[str, Peak]:
    """One peer's result on the curve as it is, and after the steps of ``CLEANING``."""
    search = PEERS[name]

    @cache
    def peak(days: float) -> Peak:
        return search(cleaned(curve, days, keep_faint=search is box_search), low, high, daily=False)

    # Windows of twice the span or more hold every point, and so share one search.
    return {name: search(curve, low, high)} | {
        name + form: peak(min(window * high, 2 * curve.span)) for form, window in _WINDOWS.items()
    }


def cleaned(curve: LightCurve, days: float, *, keep_faint: bool) -> LightCurve:
    """One band of unit scatter, less a running median over ``days``, without its outliers."""
    flat = detrended(curve, days)
    scale = scatter(flat)
    scale[scale == 0] = 1.0
    value, variance = flat.value / scale, 1 / (_weight(flat) * scale**2)
    excess = [1 - np.median(variance[flat.band_index == b]) for b in range(len(flat.bands))]
    error = np.sqrt(variance + np.maximum(excess, 0)[flat.band_index])
    faint = value if curve.kind == "mag" else -value
    kept = (np.abs(value) <= _CLIP) | (keep_faint & (faint > 0))
    quoted = None if curve.error is None else error[kept]
    return LightCurve(flat.time[kept], value[kept], quoted, kind=curve.kind)


def scatter(curve: LightCurve) -> Floats:
    """For each point, the robust standard deviation of its band."""
    bands = [curve.value[curve.band_index == band] for band in range(len(curve.bands))]
    spreads = [median_abs_deviation(own, scale="normal") or own.std() for own in bands]
    return np.array(spreads)[curve.band_index]


def detrended(curve: LightCurve, days: float) -> LightCurve:
    """``curve`` less each band's running median, in a window of ``days``."""
    value = np.empty(len(curve))
    for band in range(len(curve.bands)):
        rows = np.flatnonzero(curve.band_index == band)
        rows = rows[np.argsort(curve.time[rows])]
        series = pd.Series(
            curve.value[rows], pd.to_timedelta(curve.time[rows] - curve.time[rows[0]], "D")
        )
        window = pd.Timedelta(days=min(days, 2 * curve.span))
        value[rows] = series - series.rolling(window, center=True).median()
    return LightCurve(curve.time, value, curve.error, curve.band, kind=curve.kind)


def _bands(curve: LightCurve, pool: bool = False) -> list[LightCurve]:
    """The sets of points that each get a shape of their own, with every band's mean removed."""
    band, weight = curve.band_index, _weight(curve)
    value = (
        curve.value - (np.bincount(band, weight * curve.value) / np.bincount(band, weight))[band]
    )
    time, counts = curve.time - curve.time.min(), np.bincount(band)
    if pool or np.median(counts) < _FEWEST_IN_BAND:
        return [LightCurve(time, value, weight**-0.5)]
    sets = [band == index for index in np.flatnonzero(counts >= _FEWEST_IN_BAND)]
    return [
        LightCurve(time[own], value[own], weight[own] ** -0.5) for own in sets if np.ptp(value[own])
    ]


def _weight(curve: LightCurve) -> Floats:
    return np.ones(len(curve)) if curve.error is None else curve.error**-2


def _chi2(band: LightCurve) -> float:
    return float(_weight(band) @ band.value**2)


def _search(
    explained: Callable[[Floats], Floats],
    bands: list[LightCurve],
    columns: int,
    low: float,
    high: float,
    oversample: float,
    daily: bool,
) -> Peak:
    """The frequency that explains most χ², for a model with ``columns`` in each of ``bands``."""
    if not (total := sum(map(_chi2, bands))):
        return Peak(math.nan, 0.0)
    span = max(band.span for band in bands)
    grid = np.linspace(1 / high, 1 / low, int(oversample * span * (1 / low - 1 / high)) + 3)
    power = np.concatenate([[-np.inf], explained(grid), [-np.inf]])
    peaks = np.flatnonzero((power[1:-1] > power[:-2]) & (power[1:-1] >= power[2:]))
    if not daily:
        peaks = peaks[np.abs(grid[peaks] - np.maximum(np.rint(grid[peaks]), 1)) >= _NEAR_DAILY]
        if not len(peaks):
            return Peak(math.nan, 0.0)
    around = [
        np.linspace(grid[max(at - 1, 0)], grid[min(at + 1, len(grid) - 1)], _FINE_STEPS)
        for at in peaks[np.argsort(-power[peaks + 1])[:_PEAKS]]
    ]
    power = np.concatenate([explained(fine) for fine in around])
    used = columns * len(bands)
    rest = max(sum(map(len, bands)) - len(bands) - used, 1)
    f = power.max() / max(total - power.max(), 1e-15 * total)
    log10_p = classical_log_p(f, used, rest) / math.log(10) if f > 0 else 0.0
    return Peak(float(1 / np.concatenate(around)[power.argmax()]), log10_p)


@numba.njit(error_model="numpy")
def _between_bins(time: Floats, value: Floats, weight: Floats, frequency: Floats) -> Floats:
    """The χ² that the bins' means explain, averaged over two sets of bins half a bin apart."""
    halves, explained = 2 * _BINS, np.zeros(len(frequency))
    weights, sums = np.empty(halves), np.empty(halves)
    for k in range(len(frequency)):
        for at in range(halves):
            weights[at], sums[at] = 0.0, 0.0
        for j in range(len(time)):
            own = int(time[j] * frequency[k] * halves) % halves
            weights[own] += weight[j]
            sums[own] += weight[j] * value[j]
        for at in range(halves):
            both = weights[at - 1] + weights[at]
            if both > 0:
                explained[k] += 0.5 * (sums[at - 1] + sums[at]) ** 2 / both
    return explained

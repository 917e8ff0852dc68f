"""First estimates that a fit starts from: wild points, each band's variation, and one outburst."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from distperiod.curve import Floats
from distperiod.kernels.robust import log_excess, running_median, scaled_lone_visits
from distperiod.noise.blocks import visit_numbers
from distperiod.noise.terms import Outburst

# Gaussian noise passes this many standard deviations once in 16,000 points.
WILD = 4.0
MAD_TO_SIGMA = 1.4826
# Among this many visits, one holds four fifths of a Gaussian variance once in a million curves.
_MANY_VISITS = 20
# Bands' log variances are expected to differ by this variance: amplitudes by about 30%.
_LOG_SPREAD = 0.3
# Amplitudes in magnitudes fall as a power of the wavelength: from 0 for eclipses to about 1 for
# pulsators and spots. These are its mean and variance, and bands depart from it by about 10%.
_POWER, _POWER_SPREAD, _LOG_SPREAD_ABOUT_TREND = 0.6, 0.15, 0.04


class Trend(NamedTuple):
    """For each band: log amplitude = a constant + ``offset`` - a power · ``log_wavelength``."""

    offset: Floats
    log_wavelength: Floats


def median(values: Floats) -> float:
    """The median, at a fifth of numpy's cost on short arrays."""
    ranked = values.copy()
    ranked.sort()
    return float(ranked[len(ranked) // 2] + ranked[(len(ranked) - 1) // 2]) / 2


def lone_excess(value: Floats, error: Floats, orders: tuple[NDArray[np.int64], ...]) -> Floats:
    """How far each value lies beyond ``WILD`` deviations from the median of its five nearest.

    ``orders`` lists each group's points, by time or by phase. This is Hampel's filter.
    """
    excess = np.zeros(len(value))
    for own in orders:
        if len(own) < 7:
            continue
        y, s = value[own], error[own]
        apart = y - running_median(y, 2)
        # A fifth of the points are their own median, and a trend makes that all of them.
        spread = MAD_TO_SIGMA * median(np.abs(y[2:] - y[:-2])) / math.sqrt(2)
        limit = WILD * spread * np.maximum(s / median(s), 1.0)
        if spread:
            excess[own] = apart - np.minimum(np.maximum(apart, -limit), limit)
    return excess


def levels(
    value: Floats, error: Floats, members: tuple[NDArray[np.int64], ...], trend: Trend | None = None
) -> Floats:
    """How much each set of centred values varies beyond its errors, as a standard deviation.

    The logarithms are shrunk towards their mean or their ``trend`` (empirical Bayes), so that a
    set with few points borrows from the others.
    """
    sets = ((value[own], error[own]) for own in members)
    logs, noise = np.array([log_excess(y, s, median(y * y)) for y, s in sets]).T
    expected, x, least = np.zeros(len(logs)), np.zeros(len(logs)), _LOG_SPREAD
    if trend is not None:
        x, least = -2 * trend.log_wavelength, _LOG_SPREAD_ABOUT_TREND
        expected = 2 * trend.offset + _POWER * x
    weight = 1 / (noise + least)
    x = x - weight @ x / weight.sum()
    expected += weight @ (logs - expected) / weight.sum()
    expected += x * ((weight * x) @ (logs - expected) / (weight @ x**2 + 1 / _POWER_SPREAD))
    # The spread widens only by more than chance would give.
    excess = (
        weight @ (logs - expected) ** 2 - len(logs) - 2 * (trend is not None) * len(logs) ** 0.5
    )
    spread = least + max(excess / weight.sum(), 0.0)
    return np.exp((expected + (logs - expected) * spread / (spread + noise)) / 2)


def without_lone_visit(time: Floats, value: Floats, band: NDArray[np.int64]) -> Floats:
    """Centred values, with a visit scaled down in each band where it has four fifths of the power.

    Cloud or a wrong comparison star would otherwise pass for that band's amplitude.
    """
    return scaled_lone_visits(value, visit_numbers(time), band, _MANY_VISITS)


def find_outburst(time: Floats, value: Floats) -> Outburst | None:
    """The stretch that best fits a variance of its own, if it holds most of the variation.

    ``value`` is centred, and on one scale in all bands. The stretch has at most half the points,
    since otherwise it would be the rest that is the event.
    """
    n = len(value)
    sums = np.append(0.0, np.cumsum(value * value))
    best, found = -math.inf, None
    if not np.max(sums[n // 2 :] - sums[: n + 1 - n // 2]) > 0.8 * sums[-1]:
        return None
    for size in np.unique(np.geomspace(2, n // 2, 40).astype(int)).tolist():
        within = sums[size:] - sums[:-size]
        first = int(within.argmax())
        inside, outside = within[first], max(sums[-1] - within[first], 1e-12 * sums[-1])
        fit = -size * math.log(inside / size) - (n - size) * math.log(outside / (n - size))
        if inside > 4 * outside and fit > best:
            best, found = fit, Outburst(float(time[first]), float(time[first + size - 1]))
    return found

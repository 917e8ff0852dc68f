"""First estimates that a fit starts from: wild points, each band's variation, and one outburst."""

import math

import numpy as np
from numpy.typing import NDArray

from distperiod.curve import Floats
from distperiod.kernels.heavy_tails import running_median
from distperiod.noise.terms import Outburst

# Gaussian noise passes this many standard deviations once in 16,000 points.
WILD = 4.0
_MAD_TO_SIGMA = 1.4826
# Bands' log variances are expected to differ by this variance: amplitudes by about 30%.
_LOG_SPREAD = 0.3


def median(values: Floats) -> float:
    """The median, at a fifth of numpy's cost on short arrays."""
    ranked = np.sort(values)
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
        spread = _MAD_TO_SIGMA * median(np.abs(y[2:] - y[:-2])) / math.sqrt(2)
        limit = WILD * spread * np.maximum(s / median(s), 1.0)
        if spread:
            excess[own] = apart - np.minimum(np.maximum(apart, -limit), limit)
    return excess


def levels(value: Floats, error: Floats, members: tuple[NDArray[np.int64], ...]) -> Floats:
    """How much each set of centred values varies beyond its errors, as a standard deviation.

    The logarithms are shrunk towards their mean (empirical Bayes), so that a set with few points
    borrows from the others.
    """
    logs, noise = np.zeros((2, len(members)))
    for index, own in enumerate(members):
        y, errors = value[own], error[own] ** 2
        # Weights that suit a star which varies, and still silence its very poor points.
        weight = 1 / (errors + np.sort(y * y)[len(y) // 2])
        weight /= weight.sum()
        total = weight @ (y - weight @ y) ** 2 * len(y) / max(len(y) - 1, 1)
        expected = weight @ errors
        uncertainty = max(total, 1e-3 * expected) * math.sqrt(2 / max(len(y) - 1, 1))
        excess = max(total - expected, uncertainty)
        logs[index] = math.log(excess)
        noise[index] = (uncertainty / excess) ** 2 if len(y) > 2 else 1e6
    if len(logs) > 1:
        weight = 1 / (noise + _LOG_SPREAD)
        mean = weight @ logs / weight.sum()
        spread = max(_LOG_SPREAD, weight @ ((logs - mean) ** 2 - noise) / weight.sum())
        logs = mean + (logs - mean) * spread / (spread + noise)
    return np.exp(logs / 2)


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

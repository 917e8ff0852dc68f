"""Estimates that a few wild or poor points do not move."""

import math
from typing import Any

import numpy as np

from distperiod.curve import Floats
from distperiod.kernels.compiling import kernel


@kernel
def running_median(value: Floats, reach: int) -> Floats:
    """The median of the 2 · reach + 1 values nearest to each in order."""
    n = len(value)
    size = min(2 * reach + 1, n)
    out, window = np.empty(n), np.empty(size)
    for j in range(n):
        first = min(max(j - reach, 0), n - size)
        for a in range(size):
            entry, place = value[first + a], a
            while place and window[place - 1] > entry:
                window[place], place = window[place - 1], place - 1
            window[place] = entry
        out[j] = window[size // 2]
    return out


@kernel
def log_excess(value: Floats, error: Floats, typical: float) -> tuple[float, float]:
    """The log of the values' variance beyond their errors, and the variance of that estimate.

    ``typical`` is their median square. With it the weights suit a star that varies, and still
    silence its very poor points.
    """
    n, total, mean, squares, expected = len(value), 0.0, 0.0, 0.0, 0.0
    for j in range(n):
        weight = 1 / (error[j] ** 2 + typical)
        total, mean = total + weight, mean + weight * value[j]
        squares, expected = squares + weight * value[j] ** 2, expected + weight * error[j] ** 2
    variance, expected = (squares - mean**2 / total) / total * n / max(n - 1, 1), expected / total
    uncertainty = max(variance, 1e-3 * expected) * math.sqrt(2 / max(n - 1, 1))
    excess = max(variance - expected, uncertainty)
    return math.log(excess), (uncertainty / excess) ** 2 if n > 2 else 1e6


@kernel
def scaled_lone_visits(value: Floats, visit: Any, band: Any, fewest: int) -> Floats:
    """``value``, with a visit that has four fifths of a band's power scaled down to the rest.

    A band with under ``fewest`` visits is left alone.
    """
    sums = np.zeros((band.max() + 1, visit[-1] + 1))
    for j in range(len(value)):
        sums[band[j], visit[j]] += value[j] ** 2
    totals, counts, out = np.zeros(len(sums)), np.zeros(len(sums)), value.copy()
    for b in range(len(sums)):
        for power in sums[b]:
            totals[b], counts[b] = totals[b] + power, counts[b] + (power > 0)
    for j in range(len(value)):
        own = sums[band[j], visit[j]]
        rest = totals[band[j]] - own
        if own > 4 * rest and counts[band[j]] >= fewest:
            out[j] *= math.sqrt(rest / own)
    return out

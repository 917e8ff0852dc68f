"""Estimates that a few wild or poor points do not move."""

import math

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

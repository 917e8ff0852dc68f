"""Sums over the boxes at which a periodic dip is due, and their mean if the times are shuffled."""

import math
from typing import Any

import numpy as np

from distperiod.curve import Floats
from distperiod.kernels.boxes import tops_of
from distperiod.kernels.compiling import kernel


@kernel
def due_sums(
    centre: Floats, values: Floats, step: float, frequency: Floats, epochs: Floats, middle: float
) -> tuple[Floats, Any]:
    """For each frequency and epoch, the sums of the due rows of ``values``, and their count.

    The epochs are ``step`` apart around ``middle``, as are the boxes.
    """
    sums = np.zeros((len(frequency), len(epochs), values.shape[1]))
    count = np.zeros((len(frequency), len(epochs)), np.int64)
    for i in range(len(frequency)):
        for j in range(len(centre)):
            cycles = (centre[j] - middle) * frequency[i]
            late = (cycles - np.rint(cycles)) / frequency[i]
            e = math.floor((late + middle - epochs[0]) / step + 0.5)
            if 0 <= e < len(epochs):
                count[i, e] += 1
                for d in range(values.shape[1]):
                    sums[i, e, d] += values[j, d]
    return sums, count


@kernel
def shuffled_means(
    centre: Floats, depth: Floats, log_ratio: Floats, duration: float, usual: int
) -> tuple[Floats, Floats, int]:
    """A, log x and N, such that log e_k ≈ A - k log x near k = ``usual``, for each column.

    The boxes fall into N stretches, each around a local top, which hold one dip at most. e_k is
    the sum, over all sets of k stretches, of the product of their summed ratios S. It is the
    coefficient of x^k in Π (1 + xS), whose saddlepoint gives it; at other k the line is above it.
    """
    n, depths = log_ratio.shape
    tops = tops_of(centre, depth, duration, -np.inf)
    units = len(tops)
    sums, unit = np.zeros((depths, units)), 0
    for j in range(n):
        while (
            unit + 1 < units and centre[tops[unit + 1]] - centre[j] < centre[j] - centre[tops[unit]]
        ):
            unit += 1
        for d in range(depths):
            sums[d, unit] += math.exp(min(log_ratio[j, d], 200.0))
    constant, slope, wanted = np.empty(depths), np.empty(depths), min(usual, units - 0.5)
    for d in range(depths):
        log_x, variance = math.log(wanted / sums[d].sum()), 0.0
        for _ in range(200):
            x, mean, variance = math.exp(log_x), 0.0, 0.0
            for size in sums[d]:
                share = x * size / (1.0 + x * size)
                mean, variance = mean + share, variance + share * (1.0 - share)
            if abs(mean - wanted) < 0.02:
                break
            log_x += min(max((wanted - mean) / (variance + 1e-9), -1.0), 2.0)
        x, total = math.exp(log_x), 0.0
        for size in sums[d]:
            total += math.log1p(x * size)
        constant[d], slope[d] = (
            total - 0.5 * math.log1p(2 * math.pi * max(variance - 0.1, 0.0)),
            log_x,
        )
    return constant, slope, units

"""Boxes under correlated noise: their whitened depths at every epoch, and the folds of those.

For a box h, b = hᵀΣ⁻¹y and w = hᵀΣ⁻¹h. Its depth is b/w, and boxes that are far apart are
independent, so a periodic dip needs only a fold of their series (Garcia et al. 2024).
"""

import math
from typing import Any

import numpy as np

from distperiod.curve import Floats
from distperiod.kernels.compiling import callee, kernel
from distperiod.kernels.kalman import Filter, follow
from distperiod.kernels.lanes import DOUBLES, fill, least, load, magnitude, store, turns
from distperiod.kernels.linear import table
from distperiod.kernels.normal_equations import cos_sin


@kernel
def box_series(
    time: Floats, signal: Floats, pull: Floats, noise: Filter, diagonal: Floats, vectors: Floats,
    duration: float, step: float,
) -> tuple[Floats, Floats, Floats]:  # fmt: skip
    """The centre, b and w of each box that holds a point, for centres at multiples of ``step``.

    ``pull`` is Σ⁻¹y, and ``kalman.precision_diagonal`` gives ``diagonal`` and ``vectors``.
    """
    n, size = vectors.shape
    most = min(n * (int(duration / step) + 2), int((time[-1] - time[0] + duration) / step) + 3)
    centre, b, w = np.empty(most), np.empty(most), np.empty(most)
    state = np.empty(size)
    count, first, last, cell, done = 0, 0, 0, -(2**62), -1
    depth, weight = 0.0, 0.0
    while first < n:
        cell = max(cell + 1, math.floor((time[first] - 0.5 * duration) / step) + 1)
        while first < n and time[first] < cell * step - 0.5 * duration:
            first += 1
        if first == n or time[first] >= cell * step + 0.5 * duration:
            continue
        if first != done:
            state[:], depth, weight, last, done = 0.0, 0.0, 0.0, first, first
        while last < n and time[last] < cell * step + 0.5 * duration:
            across = follow(noise, vectors, last, signal[last], state)
            depth += signal[last] * pull[last]
            weight += signal[last] * (signal[last] * diagonal[last] - 2.0 * across)
            last += 1
        centre[count], b[count], w[count] = cell * step, depth, max(weight, 1e-300)
        count += 1
    return centre[:count], b[:count], w[:count]


@callee
def _in_runs(centre: Floats, depth: Floats, step: float) -> tuple[Any, Floats]:
    """Runs of boxes in consecutive cells: the first cell, the length and the place of each.

    The second array holds the depths and ones, with a register of zeros after each run.
    """
    n = len(centre)
    runs, count = np.zeros((n, 3), np.int64), 0
    for j in range(n):
        cell = round(centre[j] / step)
        if count == 0 or cell != runs[count - 1, 0] + runs[count - 1, 1]:
            runs[count, 0], runs[count, 2] = cell, j + count * DOUBLES
            count += 1
        runs[count - 1, 1] += 1
    packed = np.zeros((2, n + count * DOUBLES))
    for r in range(count):
        for at in range(runs[r, 2], runs[r, 2] + runs[r, 1]):
            j = at - r * DOUBLES
            packed[0, at], packed[1, at] = depth[j], 1.0
    return runs[:count], packed


@kernel
def fold_boxes(
    centre: Floats, depth: Floats, step: float, frequency: Floats
) -> tuple[Floats, Floats]:
    """At each frequency, the best (Σ depth)² / 2 count over the epochs, and that epoch.

    The centres are multiples of ``step``, so each cycle adds whole stretches of boxes at once.
    """
    runs, packed = _in_runs(centre, depth, step)
    lowest, long = np.inf, packed.shape[1]
    for f in frequency:
        lowest = min(lowest, f)
    sums, tops = table(2, int(1.0 / (lowest * step)) + 2 * DOUBLES), np.empty(DOUBLES)
    wide, score, epoch = sums.shape[1], np.zeros(len(frequency)), np.zeros(len(frequency))
    for i in range(len(frequency)):
        bins = 1.0 / (frequency[i] * step)
        # The last bin is narrower than the others, and would miss some of the cycles.
        whole = int(bins)
        for row in range(2):
            for at in range(0, whole, DOUBLES):
                store(sums, row * wide + at, 0.0)
        for r in range(len(runs)):
            first, length, place = runs[r, 0], runs[r, 1], runs[r, 2]
            cycle = math.floor((first + 0.5) * frequency[i] * step)
            start = math.ceil(cycle * bins - 0.5) - first
            while start < length:
                for k in range(max(start, 0), min(start + whole, length), DOUBLES):
                    for row in range(2):
                        to = row * wide + k - start
                        store(sums, to, load(sums, to) + load(packed, row * long + place + k))
                cycle += 1
                start = math.ceil(cycle * bins - 0.5) - first
        store(sums, whole, 0.0)
        lowest_loss = fill(sums, 0.0)
        for at in range(0, whole, DOUBLES):
            deep = least(0.0 - load(sums, at), 0.0)
            loss = -0.5 * deep * deep / (magnitude(load(sums, wide + at)) + 1e-300)
            lowest_loss = least(loss, lowest_loss)
            store(sums, at, loss)
        store(tops, 0, lowest_loss)
        for lane in range(DOUBLES):
            score[i] = max(score[i], -tops[lane])
        best = whole if score[i] else 0
        for lane in range(DOUBLES):
            for at in range(lane, best if tops[lane] == -score[i] else 0, DOUBLES):
                if sums[0, at] == tops[lane]:
                    best = at
                    break
        epoch[i] = best * step
    return score, epoch


@kernel
def tops_of(centre: Floats, depth: Floats, reach: float, least: float) -> Any:
    """The boxes deeper than ``least`` that top all within ``reach``; of equals, the middle."""
    n = len(centre)
    tops, count = np.empty(n, np.int64), 0
    for i in range(n):
        top, j, equal = depth[i] > least, i - 1, i
        while top and j >= 0 and centre[i] - centre[j] < reach:
            top, j = depth[j] < depth[i], j - 1
        j = i + 1
        while top and j < n and centre[j] - centre[i] < reach:
            equal += equal == j - 1 and depth[j] == depth[i]
            top, j = depth[j] <= depth[i], j + 1
        if top:
            tops[count], count = (i + equal) // 2, count + 1
    return tops[:count]


@kernel
def alignment(events: Floats, weight: Any, frequency: Floats, terms: int) -> Any:
    """Σ |Σ weight · exp(2πikft)|² over the harmonics k up to ``terms``, for events at the times t.

    The weights and the result are in single precision.
    """
    w, own = 2 * DOUBLES, np.empty(2 * DOUBLES)
    out, sums = np.empty(len(frequency) + w, weight.dtype), np.empty(2 * terms * w, weight.dtype)
    for at in range(0, len(frequency), w):
        for lane in range(w):
            own[lane] = frequency[min(at + lane, len(frequency) - 1)]
        for k in range(2 * terms):
            store(sums, k * w, 0.0)
        for j in range(len(events)):
            c1, s1 = cos_sin(turns(out, own, 0, events[j]), False)
            c, s = weight[j] * c1, weight[j] * s1
            for k in range(0, 2 * terms * w, 2 * w):
                store(sums, k, load(sums, k) + c)
                store(sums, k + w, load(sums, k + w) + s)
                c, s = c * c1 - s * s1, s * c1 + c * s1
        total = fill(out, 0.0)
        for k in range(0, 2 * terms * w, w):
            total += load(sums, k) * load(sums, k)
        store(out, at, total)
    return out[: len(frequency)]

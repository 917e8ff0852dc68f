"""Boxes under correlated noise: their whitened depths at every epoch, and the folds of those.

For a box h, b = hᵀΣ⁻¹y and w = hᵀΣ⁻¹h. Its depth is b/w, and boxes that are far apart add their
b and their w, so a periodic dip needs only a fold of the two series (Garcia et al. 2024).
"""

import math
from typing import Any

import numpy as np

from distperiod.curve import Floats
from distperiod.kernels.compiling import kernel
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


@kernel
def _in_runs(centre: Floats, b: Floats, w: Floats, cost: Floats, step: float) -> tuple[Any, Floats]:
    """Runs of boxes in consecutive cells: the first cell, the length and the place of each.

    The second array holds b, w and the cost, with a register of zeros after each run.
    """
    n = len(centre)
    runs, count = np.zeros((n, 3), np.int64), 0
    for j in range(n):
        cell = round(centre[j] / step)
        if count == 0 or cell != runs[count - 1, 0] + runs[count - 1, 1]:
            runs[count, 0], runs[count, 2] = cell, j + count * DOUBLES
            count += 1
        runs[count - 1, 1] += 1
    packed = np.zeros((3, n + count * DOUBLES))
    for r in range(count):
        for at in range(runs[r, 2], runs[r, 2] + runs[r, 1]):
            j = at - r * DOUBLES
            packed[0, at], packed[1, at], packed[2, at] = b[j], w[j], cost[j]
    return runs[:count], packed


@kernel
def fold_boxes(
    centre: Floats, b: Floats, w: Floats, cost: Floats, step: float, frequency: Floats
) -> tuple[Floats, Floats]:
    """At each frequency, the best (Σb)²/2Σw - Σcost over the epochs, and that epoch.

    The centres are multiples of ``step``, so each cycle adds whole stretches of boxes at once.
    """
    runs, packed = _in_runs(centre, b, w, cost, step)
    lowest, long = np.inf, packed.shape[1]
    for f in frequency:
        lowest = min(lowest, f)
    sums, tops = table(3, int(1.0 / (lowest * step)) + 2 * DOUBLES), np.empty(DOUBLES)
    wide, score, epoch = sums.shape[1], np.zeros(len(frequency)), np.zeros(len(frequency))
    for i in range(len(frequency)):
        bins = 1.0 / (frequency[i] * step)
        # The last bin is narrower than the others, and would miss some of the cycles.
        whole = int(bins)
        for row in range(3):
            for at in range(0, whole, DOUBLES):
                store(sums, row * wide + at, 0.0)
        for r in range(len(runs)):
            first, length, place = runs[r, 0], runs[r, 1], runs[r, 2]
            cycle = math.floor((first + 0.5) * frequency[i] * step)
            start = math.ceil(cycle * bins - 0.5) - first
            while start < length:
                for k in range(max(start, 0), min(start + whole, length), DOUBLES):
                    for row in range(3):
                        to = row * wide + k - start
                        store(sums, to, load(sums, to) + load(packed, row * long + place + k))
                cycle += 1
                start = math.ceil(cycle * bins - 0.5) - first
        store(sums, whole, 0.0)
        store(sums, 2 * wide + whole, 0.0)
        lowest_loss = fill(sums, 0.0)
        for at in range(0, whole, DOUBLES):
            deep = least(0.0 - load(sums, at), 0.0)
            loss = load(sums, 2 * wide + at) - 0.5 * deep * deep / (
                magnitude(load(sums, wide + at)) + 1e-300
            )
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
def strongest_nearby(centre: Floats, height: Floats, reach: float) -> Floats:
    """The largest ``height`` among the boxes whose centres are within ``reach`` of each."""
    n, out = len(centre), height.copy()
    for i in range(n):
        j = i + 1
        while j < n and centre[j] - centre[i] <= reach:
            out[i], out[j] = max(out[i], height[j]), max(out[j], height[i])
            j += 1
    return out


@kernel
def deep_boxes(
    time: Floats, signal: Floats, pull: Floats, noise: Filter, diagonal: Floats, vectors: Floats,
    durations: Floats, least: float,
) -> Floats:  # fmt: skip
    """Rows of centre, duration and depth for boxes of ``least`` standard deviations or more.

    Each tops those of its duration that it overlaps. Boxes start three times in a duration.
    """
    # A point lies in three boxes of a duration, or in four by rounding.
    rows, count = np.empty((4 * len(time) * len(durations), 3)), 0
    for duration in durations:
        centre, depth, w = box_series(
            time, signal, pull, noise, diagonal, vectors, duration, duration / 3
        )
        deepest = -np.inf
        for i in range(len(depth)):
            depth[i] /= math.sqrt(w[i])
            deepest = max(deepest, depth[i])
        if deepest > least:
            nearby = strongest_nearby(centre, depth, duration)
            for i in range(len(depth)):
                if depth[i] >= max(nearby[i], least):
                    rows[count, 0], rows[count, 1], rows[count, 2] = centre[i], duration, depth[i]
                    count += 1
    return rows[:count]


@kernel
def alignment(events: Floats, frequency: Floats) -> Floats:
    """Σ |Σ exp(2πikft)|² over the first three harmonics k, for events at the times t.

    ``frequency`` is padded to whole registers.
    """
    out = np.empty(len(frequency))
    for at in range(0, len(frequency), DOUBLES):
        c1 = s1 = c2 = s2 = c3 = s3 = fill(out, 0.0)
        for time in events:
            c, s = cos_sin(turns(out, frequency, at, time), False)
            cc, ss = c * c - s * s, 2.0 * c * s
            c1, s1, c2, s2 = c1 + c, s1 + s, c2 + cc, s2 + ss
            c3, s3 = c3 + cc * c - ss * s, s3 + ss * c + cc * s
        store(out, at, c1 * c1 + s1 * s1 + c2 * c2 + s2 * s2 + c3 * c3 + s3 * s3)
    return out

"""Boxes under correlated noise: their whitened depths at every epoch, and the folds of those.

For a box h, b = hᵀΣ⁻¹y and w = hᵀΣ⁻¹h. Its depth is b/w, and boxes that are far apart add their
b and their w, so a periodic dip needs only a fold of the two series (Garcia et al. 2024).
"""

import math

import numpy as np

from distperiod.curve import Floats
from distperiod.kernels.compiling import kernel
from distperiod.kernels.kalman import Filter, follow
from distperiod.kernels.lanes import DOUBLES, fill, store, turns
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
def fold_boxes(
    centre: Floats, b: Floats, w: Floats, cost: Floats, step: float, frequency: Floats
) -> tuple[Floats, Floats]:
    """At each frequency, the best (Σb)²/2Σw - Σcost over the epochs, and that epoch."""
    lowest = np.inf
    for f in frequency:
        lowest = min(lowest, f)
    sums = np.empty((int(1.0 / (lowest * step)) + 2, 4))
    score, epoch = np.zeros(len(frequency)), np.zeros(len(frequency))
    for i in range(len(frequency)):
        f = frequency[i]
        bins = 1.0 / (f * step)
        # The last bin is narrower than the others, and would miss some of the cycles.
        whole = int(bins)
        sums[: whole + 1] = 0.0
        for j in range(len(centre)):
            cycles = (centre[j] + 0.5 * step) * f
            own = np.uint64((cycles - math.floor(cycles)) * bins)
            sums[own, 0] += b[j]
            sums[own, 1] += w[j]
            sums[own, 2] += cost[j]
        best, place = 0.0, 0
        for at in range(whole):
            total, weight = sums[at, 0], sums[at, 1]
            if total > 0.0 and total * total > 2.0 * weight * (best + sums[at, 2]):
                best, place = 0.5 * total * total / weight - sums[at, 2], at
        score[i], epoch[i] = best, place * step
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

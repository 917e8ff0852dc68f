"""The loops of the screen, which scores each harmonic as if the others were not there."""

import math
from typing import Any

import numpy as np

from distperiod.curve import Floats
from distperiod.kernels.compiling import kernel
from distperiod.kernels.kalman import Filter
from distperiod.kernels.lanes import DOUBLES, fill, least, load, magnitude, store
from distperiod.kernels.linear import registers

# The share of a point's state that is left when the filter counts as having forgotten it.
_FORGOTTEN = 1e-3
_MOST_LAGS = 2**21


@kernel
def bin_lags(
    time: Floats, signal: Floats, noise: Filter, vectors: Floats, width: float, budget: float,
    slots: int,
) -> tuple[Floats, Floats]:  # fmt: skip
    """Lags, and the sums there of signal_i · signal_j · Σ⁻¹[i, j] for i < j, in bins of ``width``.

    The bins share a power of two of ``slots``, so one that is displaced can be listed again. A row
    is left once the filter has forgotten its point. Nothing is returned if that is on course to
    take more than ``budget`` pairs.
    """
    decay, mix, loading, scale, gain = noise
    (n, size), paired, w = gain.shape, mix.shape[1], DOUBLES
    state, row = registers(size), registers(3)
    held, sums, pairs, count = np.full(slots, -1), np.zeros(slots), 0, 0
    room = min(n * n // 2, _MOST_LAGS + n * w) + slots + 1
    lags, strengths = np.empty(room), np.empty(room)
    # Each lane follows one of the points from ``first``.
    for first in range(0, n - 1, w):
        for a in range(size):
            store(state, a * w, 0.0)
        store(row, 2 * w, 0.0)
        for j in range(first, n):
            innovation, entry, left = fill(row, 0.0), fill(row, 0.0), fill(row, 0.0)
            if j < first + w:
                store(row, 0, 0.0)
                row[j - first] = signal[j]
                innovation = load(row, 0)
            for a in range(0, paired, 2):
                x, y = load(state, a * w), load(state, (a + 1) * w)
                store(state, a * w, decay[j, a] * x + mix[j, a] * y)
                store(state, (a + 1) * w, decay[j, a + 1] * y + mix[j, a + 1] * x)
            for a in range(size):
                x = load(state, a * w) * (1.0 if a < paired else decay[j, a])
                innovation, entry = innovation - loading[j, a] * x, entry - vectors[j, a] * x
                store(state, a * w, x)
            for a in range(size):
                x = load(state, a * w) + gain[j, a] * scale[j] * innovation
                left += magnitude(x)
                store(state, a * w, x)
            store(row, 0, entry * signal[j])
            store(row, w, left)
            alive = j < first + w
            if alive:
                row[2 * w + j - first] = _FORGOTTEN * row[w + j - first]
            for lane in range(min(j - first, w)):
                if row[2 * w + lane] < np.inf:
                    place = int((time[j] - time[first + lane]) / width + 0.5)
                    slot, alive = place & (slots - 1), True
                    if held[slot] != place:
                        lags[count], strengths[count] = held[slot] * width, sums[slot]
                        count += held[slot] >= 0
                        held[slot], sums[slot] = place, 0.0
                    sums[slot] += row[lane]
                    if row[w + lane] <= row[2 * w + lane]:
                        row[2 * w + lane] = np.inf
            pairs += w
            if not alive:
                break
        if pairs > budget * (first + 8 * w) / n or count > _MOST_LAGS:
            return lags[:0], strengths[:0]
    for slot in range(slots):
        lags[count], strengths[count] = held[slot] * width, sums[slot]
        count += held[slot] >= 0
    return lags[:count], strengths[:count]


@kernel
def add_harmonic(
    sums: Any, mean: Any, lags: Any, diagonal: float, ridge: float, floor: float, out: Any
) -> None:
    """Add |b|² / (g + ridge) to ``out``, from the rows of ``lane_fourier.lane_sums``.

    ``sums`` holds b. The overlap with the ``mean`` and the sums over ``lags`` may be empty. A
    positive ``floor`` makes the ridge relative, as in ``normal_equations.solve``.
    """
    count = len(out)
    slope, constant = (0.5 + ridge, ridge * floor) if floor > 0 else (0.5, ridge)
    for at in range(0, count, 2 * DOUBLES):
        length = fill(out, diagonal)
        if lags.size:
            length += 2.0 * load(lags, at)
        if mean.size:
            real, imaginary = load(mean, at), load(mean, count + at)
            length -= real * real + imaginary * imaginary
        length = 0.0 - least(0.0 - length, -1e-4 * diagonal)
        real, imaginary = load(sums, at), load(sums, count + at)
        power = real * real + imaginary * imaginary
        store(out, at, load(out, at) + power / (slope * length + constant))


@kernel
def centred_sums(spectrum: Any) -> Floats:
    """The running sum of a spectrum less its mean, from zero."""
    sums, total = np.zeros(len(spectrum) + 1), 0.0
    for i in range(len(spectrum)):
        total += spectrum[i]
        sums[i + 1] = total
    mean = total / len(spectrum)
    for i in range(len(sums)):
        sums[i] -= i * mean
    return sums


@kernel
def highest_bump(
    sums: Floats, low: float, step: float, first: float, width: float, span: float
) -> tuple[float, float]:
    """The greatest excess of a spectrum's mean over a relative ``width``, and its frequency.

    ``sums`` are its ``centred_sums``, whose frequencies start at ``low``. The excess is in standard
    deviations of a periodogram's noise. A window moves by a third of its width.
    """
    top, ratio = len(sums) - 1, ((1 + width / 2) / (1 - width / 2)) ** (1 / 3)
    best, place, centre, per_step = -np.inf, first, first / ratio**3, 1 / step
    edge, one, two, three = 1 + width / 2, 0.0, 0.0, 0.0
    while centre < low + (top - 1) * step:
        end = min(max((centre * edge - low) * per_step + 0.5, 0.0), top - 1e-6)
        at = int(end)
        reached = sums[at] + (end - at) * (sums[at + 1] - sums[at])
        total, three, two, one = reached - three, two, one, reached
        # The mean holds one independent value for each 1/span of its width, and at least one.
        count = centre * width * span
        if total * abs(total) * (1 + count) > best * count * count and centre * ratio > first * (
            1 + 1e-9
        ):
            best, place = total * abs(total) * (1 + count) / (count * count), centre
        centre *= ratio
    return math.copysign(math.sqrt(abs(best)), best) * step * span, max(place, first)


@kernel
def interpolate(coarse: Floats, stride: int, ceiling: float, out: Floats) -> None:
    """Fill ``out`` from every ``stride``-th value by Catmull–Rom splines, up to ``ceiling``."""
    last = len(coarse) - 1
    for offset in range(stride):
        x = offset / stride
        w0, w1 = 0.5 * x * (x * (2 - x) - 1), 0.5 * (x * x * (3 * x - 5) + 2)
        w2, w3 = 0.5 * x * (x * (4 - 3 * x) + 1), 0.5 * x * x * (x - 1)
        for i in range((len(out) - offset + stride - 1) // stride):
            outer = w0 * coarse[max(i - 1, 0)] + w3 * coarse[min(i + 2, last)]
            inner = w1 * coarse[i] + w2 * coarse[min(i + 1, last)]
            out[i * stride + offset] = min(outer + inner, ceiling)

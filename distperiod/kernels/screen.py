"""The loops of the screen, which scores each harmonic as if the others were not there."""

from typing import Any

import numpy as np

from distperiod.curve import Floats
from distperiod.kernels.compiling import kernel
from distperiod.kernels.kalman import Filter, advance


@kernel
def bin_lags(
    time: Floats, signal: Floats, noise: Filter, vectors: Floats, width: float, budget: float,
    bins: Any,
) -> int:  # fmt: skip
    """Add signal_i · signal_j · Σ⁻¹[i, j], for i < j, into ``bins`` of lag ``width`` wide.

    A row is left once the filter has forgotten its point. Returns the number of bins reached,
    or -1 on passing ``budget`` pairs.
    """
    loading, scale, gain = noise.loading, noise.scale, noise.gain
    n, size = gain.shape
    state = np.empty((size, 1))
    pairs, reached = 0, 0
    for i in range(n - 1):
        faint = 0.0
        for a in range(size):
            state[a, 0] = gain[i, a] * scale[i] * signal[i]
            faint += 3e-4 * abs(state[a, 0])
        for j in range(i + 1, n):
            advance(noise, j, state, False)
            innovation, entry, left = 0.0, 0.0, 0.0
            for a in range(size):
                innovation -= scale[j] * loading[j, a] * state[a, 0]
                entry -= vectors[j, a] * state[a, 0]
            for a in range(size):
                state[a, 0] += gain[j, a] * innovation
                left += abs(state[a, 0])
            place = int((time[j] - time[i]) / width + 0.5)
            bins[place] += entry * signal[j]
            reached = max(reached, place + 1)
            pairs += 1
            if left <= faint:
                break
        if pairs > budget:
            return -1
    return reached


@kernel
def add_harmonic(
    sums: Any, lags: Any, diagonal: float, ridge: float, floor: float, out: Floats
) -> None:
    """Add |b|² / (g + ridge) to ``out``; ``sums`` holds b, then the overlap with each mean.

    A positive ``floor`` makes the ridge relative, as in ``normal_equations.solve``.
    """
    for i in range(len(out)):
        length = diagonal + 2.0 * lags[i].real
        for row in range(1, len(sums)):
            length -= sums[row, i].real ** 2 + sums[row, i].imag ** 2
        power = sums[0, i].real ** 2 + sums[0, i].imag ** 2
        length = max(length, 1e-4 * diagonal)
        out[i] += power / (0.5 * length + (ridge * (length + floor) if floor > 0 else ridge))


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

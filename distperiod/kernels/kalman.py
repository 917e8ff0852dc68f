"""Whitening in O(n), for every noise model.

The noise is white noise plus a linear function of a small Markov state. The Kalman gains do not
depend on what is filtered, so one filter whitens every column (Durbin & Koopman 2012, ch. 4).
"""

import math
from typing import NamedTuple

import numpy as np

from distperiod.curve import Floats
from distperiod.kernels.compiling import inline, kernel


class Filter(NamedTuple):
    """For each point: x = Ax; out = scale · (u - loading · x); x += gain · out.

    The arrays are (points, states), and white noise has no states. A has ``decay`` on its
    diagonal. The first states come in pairs, and ``mix`` is what each takes from its partner.
    """

    decay: Floats
    mix: Floats
    loading: Floats
    scale: Floats
    gain: Floats


@inline
def advance(noise: Filter, j: int, state: Floats, transposed: bool) -> None:
    """Multiply the (states, m) array by point j's A, or by its transpose."""
    decay, mix = noise.decay, noise.mix
    for a in range(0, mix.shape[1], 2):
        up, down = (mix[j, a + 1], mix[j, a]) if transposed else (mix[j, a], mix[j, a + 1])
        for k in range(state.shape[1]):
            first, second = state[a, k], state[a + 1, k]
            state[a, k] = decay[j, a] * first + up * second
            state[a + 1, k] = decay[j, a + 1] * second + down * first
    for a in range(mix.shape[1], len(state)):
        kept = decay[j, a]
        for k in range(state.shape[1]):
            state[a, k] *= kept


@inline
def _add_row(target: Floats, to: int, factor: float, source: Floats, row: int) -> None:
    if factor != 0.0:
        for k in range(target.shape[1]):
            target[to, k] += factor * source[row, k]


@kernel
def whiten_in_place(noise: Filter, columns: Floats) -> None:
    """Replace the (points, m) array by L⁻¹ times it, where LLᵀ is the noise covariance."""
    n, m = columns.shape
    state = np.zeros((noise.gain.shape[1], m))
    for j in range(n):
        advance(noise, j, state, False)
        for a in range(len(state)):
            _add_row(columns, j, -noise.loading[j, a], state, a)
        weight = noise.scale[j]
        for k in range(m):
            columns[j, k] *= weight
        for a in range(len(state)):
            _add_row(state, a, noise.gain[j, a], columns, j)


@kernel
def whiten_transposed_in_place(noise: Filter, columns: Floats) -> None:
    """Replace the array by L⁻ᵀ times it. After ``whiten_in_place`` this gives Σ⁻¹ times it."""
    n, m = columns.shape
    state = np.zeros((noise.gain.shape[1], m))
    for j in range(n - 1, -1, -1):
        for a in range(len(state)):
            _add_row(columns, j, noise.gain[j, a], state, a)
        weight = noise.scale[j]
        for k in range(m):
            columns[j, k] *= weight
        for a in range(len(state)):
            _add_row(state, a, -noise.loading[j, a], columns, j)
        advance(noise, j, state, True)


@kernel
def colour_in_place(noise: Filter, columns: Floats) -> None:
    """Replace the array by L times it, which turns normal draws into the noise."""
    n, m = columns.shape
    state, innovation = np.zeros((noise.gain.shape[1], m)), np.empty((1, m))
    for j in range(n):
        advance(noise, j, state, False)
        for k in range(m):
            innovation[0, k] = columns[j, k]
            columns[j, k] /= noise.scale[j]
        for a in range(len(state)):
            _add_row(columns, j, noise.loading[j, a], state, a)
            _add_row(state, a, noise.gain[j, a], innovation, 0)


@kernel
def precision_diagonal(noise: Filter) -> tuple[Floats, Floats, Floats]:
    """The diagonal of Σ⁻¹, vectors v_j that give the rest of it, and the states' precisions.

    For i < j, Σ⁻¹[i, j] = -v_j · x, where x is the state that a unit value at point i leaves
    on arriving at point j. The third array holds hᵀΣ⁻¹h, for h the response of the values to a
    unit step in one state just before point j (de Jong & Penzer 1998).
    """
    loading, scale, gain = noise.loading, noise.scale, noise.gain
    n, size = gain.shape
    diagonal, vectors, steps = np.empty(n), np.empty((n, size)), np.empty((n, size))
    # What the later points add to a column's squared length, as a quadratic form in the state.
    future, pull = np.zeros((size, size)), np.empty(size)
    for j in range(n - 1, -1, -1):
        length = 1.0
        for a in range(size):
            total = 0.0
            for b in range(size):
                total += future[a, b] * gain[j, b]
            pull[a] = total
            length += gain[j, a] * total
        diagonal[j] = length * scale[j] ** 2
        for a in range(size):
            seen = scale[j] * loading[j, a]
            own = length * seen - pull[a]
            vectors[j, a] = scale[j] * own
            for b in range(size):
                future[a, b] += own * scale[j] * loading[j, b] - seen * pull[b]
            steps[j, a] = future[a, a]
        advance(noise, j, future, True)
        for a in range(size):
            for b in range(a):
                future[a, b], future[b, a] = future[b, a], future[a, b]
        advance(noise, j, future, True)
    return diagonal, vectors, steps


@kernel
def log_scales(noise: Filter) -> float:
    """-½ log det Σ, with one logarithm for many points."""
    total, product = 0.0, 1.0
    for scale in noise.scale:
        product *= scale
        if not 1e-100 < product < 1e100:
            total, product = total + math.log(product), 1.0
    return total + math.log(product)


@kernel
def orthonormalise(columns: Floats, value: Floats) -> float:
    """Gram–Schmidt on the rows of ``columns``, then project them out of ``value``, in place.

    A row that the earlier ones explain becomes zero. Returns half the log determinant of the
    Gram matrix of the other rows.
    """
    count, n = columns.shape
    log_norms = 0.0
    for a in range(count + 1):
        row = columns[a] if a < count else value
        before = _dot(row, row)
        for _ in range(2):  # The second pass removes what rounding left of the first.
            for b in range(a):
                overlap = _dot(row, columns[b])
                for j in range(n):
                    row[j] -= overlap * columns[b, j]
        if a < count:
            after = _dot(row, row)
            factor = 0.0
            if after > 1e-20 * before:
                factor = 1.0 / math.sqrt(after)
                log_norms -= math.log(factor)
            for j in range(n):
                row[j] *= factor
    return log_norms


@kernel
def _dot(a: Floats, b: Floats) -> float:
    total = 0.0
    for j in range(len(a)):
        total += a[j] * b[j]
    return total

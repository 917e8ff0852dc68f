"""Whitening in O(n), for every noise model.

The noise is white noise plus a linear function of a small Markov state. The Kalman gains do not
depend on what is filtered, so one filter whitens every column (Durbin & Koopman 2012, ch. 4).
"""

import math
from typing import NamedTuple

import numpy as np

from distperiod.curve import Floats
from distperiod.kernels.compiling import callee, inline, kernel
from distperiod.kernels.lanes import DOUBLES, fill, load, store, swapped
from distperiod.kernels.linear import registers, table

W = DOUBLES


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
def follow(noise: Filter, vectors: Floats, j: int, value: float, state: Floats) -> float:
    """Feed point j's ``value`` to ``state``, and return -Σ Σ⁻¹[i, j] · value_i over those before.

    ``precision_diagonal`` gives ``vectors``.
    """
    decay, mix, loading, scale, gain = noise
    for a in range(0, mix.shape[1], 2):
        one, other = state[a], state[a + 1]
        state[a] = decay[j, a] * one + mix[j, a] * other
        state[a + 1] = decay[j, a + 1] * other + mix[j, a + 1] * one
    for a in range(mix.shape[1], len(state)):
        state[a] *= decay[j, a]
    across = 0.0
    for a in range(len(state)):
        value -= loading[j, a] * state[a]
        across += vectors[j, a] * state[a]
    for a in range(len(state)):
        state[a] += gain[j, a] * scale[j] * value
    return across


@callee
def whiten_table(noise: Filter, columns: Floats) -> None:
    """Replace a ``linear.table`` by L⁻¹ times it, where LLᵀ is the noise covariance."""
    decay, mix, loading, scale, gain = noise
    (n, m), size, paired = columns.shape, gain.shape[1], mix.shape[1]
    state = registers(size * m // W)
    for j in range(n):
        i = max(j - 1, 0)
        for k in range(0, m, W):
            # The last point's innovation enters the state as that is advanced.
            u, last = load(columns, j * m + k), load(columns, i * m + k) if j else fill(state, 0.0)
            for a in range(0, paired, 2):
                x = load(state, a * m + k) + gain[i, a] * last
                y = load(state, (a + 1) * m + k) + gain[i, a + 1] * last
                x, y = decay[j, a] * x + mix[j, a] * y, decay[j, a + 1] * y + mix[j, a + 1] * x
                store(state, a * m + k, x)
                store(state, (a + 1) * m + k, y)
                u = u - loading[j, a] * x - loading[j, a + 1] * y
            for a in range(paired, size):
                x = decay[j, a] * (load(state, a * m + k) + gain[i, a] * last)
                store(state, a * m + k, x)
                u -= loading[j, a] * x
            store(columns, j * m + k, scale[j] * u)


@callee
def whiten_table_transposed(noise: Filter, columns: Floats) -> None:
    """Replace a table by L⁻ᵀ times it. After ``whiten_table`` this gives Σ⁻¹ times it."""
    decay, mix, loading, scale, gain = noise
    (n, m), size, paired = columns.shape, gain.shape[1], mix.shape[1]
    state = registers(size * m // W)
    for j in range(n - 1, -1, -1):
        i = min(j + 1, n - 1)
        for k in range(0, m, W):
            u = load(columns, j * m + k)
            last = load(columns, i * m + k) if i > j else fill(state, 0.0)
            for a in range(0, paired, 2):
                x = load(state, a * m + k) - loading[i, a] * last
                y = load(state, (a + 1) * m + k) - loading[i, a + 1] * last
                x, y = decay[i, a] * x + mix[i, a + 1] * y, decay[i, a + 1] * y + mix[i, a] * x
                store(state, a * m + k, x)
                store(state, (a + 1) * m + k, y)
                u = u + gain[j, a] * x + gain[j, a + 1] * y
            for a in range(paired, size):
                x = decay[i, a] * (load(state, a * m + k) - loading[i, a] * last)
                store(state, a * m + k, x)
                u += gain[j, a] * x
            store(columns, j * m + k, scale[j] * u)


@kernel
def _padded(noise: Filter, columns: Floats, transposed: bool) -> None:
    n, m = columns.shape
    wide = table(n, m)
    for j in range(n):
        for k in range(m):
            wide[j, k] = columns[j, k]
    if transposed:
        whiten_table_transposed(noise, wide)
    else:
        whiten_table(noise, wide)
    for j in range(n):
        for k in range(m):
            columns[j, k] = wide[j, k]


def whiten_in_place(noise: Filter, columns: Floats) -> None:
    """``whiten_table``, for a (points, m) array of any width."""
    _padded(noise, columns, False)


def whiten_transposed_in_place(noise: Filter, columns: Floats) -> None:
    """``whiten_table_transposed``, for an array of any width."""
    _padded(noise, columns, True)


@kernel
def colour_in_place(noise: Filter, columns: Floats) -> None:
    """Replace the array by L times it, which turns normal draws into the noise."""
    n, m = columns.shape
    for k in range(m):
        state = np.zeros(noise.gain.shape[1])
        for j in range(n):
            # Fed a zero, the state returns its prediction; the true value is then added.
            value = follow(noise, noise.loading, j, 0.0, state) + columns[j, k] / noise.scale[j]
            for a in range(len(state)):
                state[a] += noise.gain[j, a] * noise.scale[j] * value
            columns[j, k] = value


@kernel
def precision_diagonal(noise: Filter) -> tuple[Floats, Floats]:
    """The diagonal of Σ⁻¹, and vectors v_j that give the rest of it (de Jong & Penzer 1998).

    For i < j, Σ⁻¹[i, j] = -v_j · x, where x is the state that a unit value at point i leaves
    on arriving at point j.
    """
    decay, mix, loading, scale, gain = noise
    (n, size), paired = gain.shape, mix.shape[1]
    diagonal, vectors = np.empty(n), np.empty((n, size))
    # What the later points add to a column's squared length, as a quadratic form in the state.
    future, own = table(size, size), table(4, size)
    m = future.shape[1]
    for j in range(n - 1, -1, -1):
        for a in range(size):
            own[0, a], own[1, a] = loading[j, a], decay[j, a]
            own[2, a] = mix[j, a] if a < paired else 0.0
        for k in range(0, m, W):
            pull = fill(own, 0.0)
            for a in range(size):
                pull += gain[j, a] * load(future, a * m + k)
            store(own, 3 * m + k, pull)
        length = 1.0
        for a in range(size):
            length += gain[j, a] * own[3, a]
        diagonal[j] = length * scale[j] ** 2
        for a in range(size):
            vectors[j, a] = diagonal[j] * loading[j, a] - scale[j] * own[3, a]
        for k in range(0, m, W):
            seen, pull = load(own, k), scale[j] * load(own, 3 * m + k)
            kept, mixed = load(own, m + k), load(own, 2 * m + k)
            for a in range(size):
                x = load(future, a * m + k) + vectors[j, a] * seen - loading[j, a] * pull
                x = x * kept + swapped(x * mixed)
                store(future, a * m + k, x * (1.0 if a < paired else decay[j, a]))
            for a in range(0, paired, 2):
                x, y = load(future, a * m + k), load(future, (a + 1) * m + k)
                store(future, a * m + k, decay[j, a] * x + mix[j, a + 1] * y)
                store(future, (a + 1) * m + k, decay[j, a + 1] * y + mix[j, a] * x)
    return diagonal, vectors


@callee
def log_scales(noise: Filter) -> float:
    """-½ log det Σ, with one logarithm for many points."""
    total, product = 0.0, 1.0
    for scale in noise.scale:
        product *= scale
        if not 1e-100 < product < 1e100:
            total, product = total + math.log(product), 1.0
    return total + math.log(product)


@kernel
def whitened_rows(
    noise: Filter, columns: Floats, signal: Floats
) -> tuple[Floats, Floats, Floats, float]:
    """Whiten ``columns`` in place, and take each out of the later ones by Gram–Schmidt.

    Returns orthonormal rows that span all but the last, what is left of that one, the inverse
    innovation variances of ``signal``, and their sum.
    """
    _padded(noise, columns, False)
    n, m = columns.shape
    rows, count = np.empty((m, n)), 0
    for a in range(m):
        row = rows[count]
        for j in range(n):
            row[j] = columns[j, a]
        before = after = _dot(row, row)
        for _ in range(2):  # The second pass removes what rounding left of a large first one.
            for b in range(count):
                other = rows[b]
                overlap = _dot(row, other)
                for j in range(n if overlap else 0):
                    row[j] -= overlap * other[j]
            after = _dot(row, row)
            if after > 0.5 * before:
                break
        if a < m - 1 and after > 1e-20 * before:
            count, factor = count + 1, 1.0 / math.sqrt(after)
            for j in range(n):
                row[j] *= factor
    weight, total = np.empty(n), 0.0
    for j in range(n):
        weight[j] = (noise.scale[j] * signal[j]) ** 2
        total += weight[j]
    return rows[:count], rows[count], weight, total


@callee
def _dot(a: Floats, b: Floats) -> float:
    whole, sums, lanes, total = len(a) // W * W, fill(a, 0.0), np.empty(W), 0.0
    for at in range(0, whole, W):
        sums += load(a, at) * load(b, at)
    store(lanes, 0, sums)
    for lane in range(W):
        total += lanes[lane]
    for j in range(whole, len(a)):
        total += a[j] * b[j]
    return total

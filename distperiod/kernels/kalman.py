"""Whitening in O(n), for every noise model.

The noise at point j is ``loading[j] * x[channel[j]]`` plus white noise. Each channel of x is a
unit Ornstein–Uhlenbeck process, and any two channels have the correlation ``shared``. The
Kalman gains do not depend on what is filtered, so one filter whitens every column.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from distperiod.curve import Floats
from distperiod.kernels.compiling import kernel


class Filter(NamedTuple):
    """For each point: x *= decay; out = scale * (u - loading * x[channel]); x += gain * out."""

    decay: Floats
    loading: Floats
    channel: NDArray[np.int64]
    scale: Floats
    gain: Floats
    """(points, channels); white noise has no channels."""


@kernel
def build_filter(
    time: Floats,
    white: Floats,
    loading: Floats,
    band: NDArray[np.int64],
    timescale: float,
    shared: float,
) -> Any:
    """The filter for sorted times with white variances ``white``. A zero timescale is white."""
    n = len(time)
    channel = band.copy() if shared < 1.0 else np.zeros(n, np.int64)
    size = channel.max() + 1 if timescale > 0.0 else 0
    decay, scale, gain = np.zeros(n), np.empty(n), np.empty((n, size))
    cov = np.zeros((size, size))
    for j in range(n):
        if size == 0:
            scale[j] = 1.0 / math.sqrt(white[j] + loading[j] ** 2)
            continue
        loss = math.expm1((time[j - 1] - time[j]) / timescale) if j else -1.0
        decay[j] = 1.0 + loss
        fresh = -loss * (2.0 + loss)
        for a in range(size):
            for b in range(size):
                cov[a, b] = decay[j] ** 2 * cov[a, b] + (fresh if a == b else fresh * shared)
        c = channel[j]
        own = cov[c, c]
        scale[j] = 1.0 / math.sqrt(white[j] + loading[j] ** 2 * own)
        for a in range(size):
            gain[j, a] = cov[a, c] * loading[j] * scale[j]
        for a in range(size):
            for b in range(size):
                cov[a, b] -= gain[j, a] * gain[j, b]
        # The same value, without the cancellation that a precise point would cause.
        cov[c, c] = own * white[j] * scale[j] ** 2
    return Filter(decay, loading, channel, scale, gain)


@kernel
def whiten_in_place(noise: Filter, columns: Floats) -> None:
    """Replace the (points, m) array by L⁻¹ times it, where LLᵀ is the noise covariance."""
    decay, loading, channel, scale, gain = noise
    n, m = columns.shape
    size = gain.shape[1]
    state = np.zeros((size, m))
    for j in range(n):
        weight = scale[j]
        if size == 0:
            for k in range(m):
                columns[j, k] *= weight
            continue
        c, kept = channel[j], decay[j]
        ahead = loading[j] * kept
        for k in range(m):
            columns[j, k] = weight * (columns[j, k] - ahead * state[c, k])
        for a in range(size):
            step = gain[j, a]
            for k in range(m):
                state[a, k] = kept * state[a, k] + step * columns[j, k]


@kernel
def whiten_transposed_in_place(noise: Filter, columns: Floats) -> None:
    """Replace the array by L⁻ᵀ times it. After ``whiten_in_place`` this gives Σ⁻¹ times it."""
    decay, loading, channel, scale, gain = noise
    n, m = columns.shape
    size = gain.shape[1]
    state = np.zeros((size, m))
    for j in range(n - 1, -1, -1):
        for k in range(m):
            total = columns[j, k]
            for a in range(size):
                total += gain[j, a] * state[a, k]
            columns[j, k] = total * scale[j]
            if size:
                state[channel[j], k] -= loading[j] * columns[j, k]
            for a in range(size):
                state[a, k] *= decay[j]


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


@kernel
def precision_diagonal(noise: Filter) -> tuple[Floats, Floats]:
    """The diagonal of Σ⁻¹, and vectors v_j that give the rest of it.

    For i < j, Σ⁻¹[i, j] = -v_j · x, where x is the state that a unit value at point i leaves
    on arriving at point j.
    """
    decay, loading, channel, scale, gain = noise
    n, size = gain.shape
    diagonal, vectors = np.empty(n), np.empty((n, size))
    # What the later points add to a column's squared length, as a quadratic form in the state.
    future, pull = np.zeros((size, size)), np.empty(size)
    for j in range(n - 1, -1, -1):
        length = 1.0
        for a in range(size):
            pull[a] = _dot(future[a], gain[j])
            length += gain[j, a] * pull[a]
        diagonal[j] = length * scale[j] ** 2
        if size:
            c, seen = channel[j], scale[j] * loading[j]
            for a in range(size):
                vectors[j, a] = scale[j] * ((length * seen if a == c else 0.0) - pull[a])
                future[c, a] -= seen * pull[a]
                future[a, c] -= seen * pull[a]
            future[c, c] += length * seen * seen
            for a in range(size):
                for b in range(size):
                    future[a, b] *= decay[j] ** 2
    return diagonal, vectors


@kernel
def left_out_residuals(noise: Filter, residual: Floats) -> tuple[Floats, Floats]:
    """Each residual less its prediction from all the others, and the standard error of that."""
    column = residual.copy().reshape(-1, 1)
    whiten_in_place(noise, column)
    whiten_transposed_in_place(noise, column)
    spread = precision_diagonal(noise)[0]
    left_out = np.empty(len(residual))
    for j in range(len(residual)):
        left_out[j], spread[j] = column[j, 0] / spread[j], 1.0 / math.sqrt(spread[j])
    return left_out, spread


@kernel
def colour(noise: Filter, white: Floats) -> Floats:
    """L times ``white``: the inverse of whitening, which turns normal draws into the noise."""
    decay, loading, channel, scale, gain = noise
    state, out = np.zeros(gain.shape[1]), np.empty(len(white))
    for j in range(len(white)):
        out[j] = white[j] / scale[j]
        if len(state):
            out[j] += loading[j] * decay[j] * state[channel[j]]
        for a in range(len(state)):
            state[a] = decay[j] * state[a] + gain[j, a] * white[j]
    return out

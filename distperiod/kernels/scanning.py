"""The loops over frequency, and the whitened columns at one frequency."""

import math
from typing import Any

import numpy as np

from distperiod.curve import Floats
from distperiod.kernels.compiling import callee, inline, kernel
from distperiod.kernels.kalman import Filter
from distperiod.kernels.lanes import DOUBLES, REGISTER_BYTES, load, store, turns
from distperiod.kernels.normal_equations import CHUNK, cos_sin, solve, sum_points


@kernel
def scan_points(
    time: Floats, noise: Filter, signal: Floats, z: Floats, basis: Floats, frequency: Floats,
    ridge: Any, floor: float, rounding: float, gram: Any,
) -> Any:  # fmt: skip
    """The four rows of ``solve``, for any noise and any frequencies, at the precision of ``ridge``.

    ``signal`` makes the weights sum to 1. The rows are padded to whole registers, and so is the
    last axis of ``gram``, which receives the lower triangle of each G unless it is empty.
    """
    decay, mix, loading, scale, gain = noise
    (n, size), paired, used, means = gain.shape, mix.shape[1], len(ridge), len(basis)
    w, m = REGISTER_BYTES // ridge.itemsize, (used + 3) // 4 * 4
    steps = np.empty((n, 1 + 3 * size + paired), ridge.dtype)
    rows, length = np.empty((1 + means, n), ridge.dtype), 0.0
    for j in range(n):
        length += z[j] * z[j]
    for j in range(n):
        steps[j, 0], rows[0, j] = scale[j] * signal[j], z[j] / math.sqrt(length)
        for a in range(size):
            seen = loading[j, a] * decay[j, a]
            if a < paired:
                seen += loading[j, a ^ 1] * mix[j, a ^ 1]
                steps[j, 1 + 3 * size + a] = mix[j, a]
            steps[j, 1 + a], steps[j, 1 + size + a] = seen * scale[j], decay[j, a]
            steps[j, 1 + 2 * size + a] = gain[j, a]
        for r in range(means):
            rows[1 + r, j] = basis[r, j]
    raw = np.empty(((CHUNK + size + m + means + 3) * m + 1) * w, ridge.dtype)
    columns = raw[(w - int(raw.ctypes.data // ridge.itemsize) % w) % w :]
    state, work = columns[CHUNK * m * w :], columns[(CHUNK + size) * m * w :]
    out, own = np.empty((4, (len(frequency) + w - 1) // w * w), ridge.dtype), np.zeros(w)
    for at in range(0, len(frequency), w):
        for lane in range(min(w, len(frequency) - at)):
            own[lane] = frequency[at + lane]
        sum_points(time, steps, size, rows, own, m, work, columns, state)
        for a in range(len(gram)):
            for b in range(a + 1):
                entry = load(work, (a * m + b) * w)
                for r in range(m + 1, m + 1 + means):
                    entry -= load(work, (r * m + a) * w) * load(work, (r * m + b) * w)
                store(gram, (a * used + b) * out.shape[1] + at, entry)
        solve(work, m, means, ridge, floor, rounding, out, at)
    return out


@kernel
def scan_sums(
    sums: Any, count: int, ridge: Floats, floor: float, rounding: float, work: Floats,
    parts: Floats, out: Floats, offset: int,
) -> None:  # fmt: skip
    """As ``scan_points`` for white noise and one mean, from trigonometric sums.

    The 3J rows of ``sums`` are Σ w exp(2πikft) for k = 1..2J, then Σ √w z exp(2πikft) for
    k = 1..J. A product of two harmonics is a sum of two of the former.
    """
    m, w = len(ridge), DOUBLES
    store(parts, 0, 1.0)
    store(parts, w, 0.0)
    for at in range(0, count, w):
        for row in range(len(sums)):
            for lane in range(w):
                parts[(2 * row + 2) * w + lane] = sums[row, at + lane].real
                parts[(2 * row + 3) * w + lane] = sums[row, at + lane].imag
        for k in range(m // 2):
            cos, sin = 2 * k, 2 * k + 1
            for e in range(k + 1):
                c_plus, s_plus = _pair(parts, k + e + 2)
                c_minus, s_minus = _pair(parts, k - e)
                store(work, (cos * m + 2 * e) * w, 0.5 * (c_minus + c_plus))
                store(work, (cos * m + 2 * e + 1) * w, 0.5 * (s_plus - s_minus))
                store(work, (sin * m + 2 * e) * w, 0.5 * (s_plus + s_minus))
                store(work, (sin * m + 2 * e + 1) * w, 0.5 * (c_minus - c_plus))
            for row, source in ((m, m + k + 1), (m + 1, k + 1)):
                real, imaginary = _pair(parts, source)
                store(work, (row * m + cos) * w, real)
                store(work, (row * m + sin) * w, imaginary)
        solve(work, m, 1, ridge, floor, rounding, out, offset + at)


@kernel
def scores(out: Any, count: int, dof: int, prior: Floats, weight: float) -> Any:
    """F and the score from the rows of ``solve``, and the places that it could not vouch for."""
    statistic, score, doubtful = np.empty(count), np.empty(count), np.empty(count, np.int64)
    found, volume, proper = 0, 0.0, not math.isinf(prior[0])
    for k in range(len(prior) if proper else 0):
        volume += math.log1p(0.5 * prior[k] * weight)
    for i in range(count):
        statistic[i], score[i] = out[0, i], -0.5 * dof * math.log(out[1, i]) - volume
        if proper:
            score[i] -= 0.5 * math.log(out[2, i])
        if not (out[3, i] > 0 and math.isfinite(score[i])):
            doubtful[found], found = i, found + 1
    return statistic, score, doubtful[:found]


@inline
def _pair(parts: Floats, row: int) -> Any:
    return load(parts, 2 * row * DOUBLES), load(parts, (2 * row + 1) * DOUBLES)


@callee
def phasors(time: Floats, frequency: float) -> Floats:
    """cos and sin of 2π · frequency · time, as two rows."""
    n = len(time)
    padded = np.zeros(n + -n % DOUBLES)
    for j in range(n):
        padded[j] = time[j]
    out = np.empty((2, len(padded)))
    for at in range(0, n, DOUBLES):
        c, s = cos_sin(turns(out, padded, at, frequency), True)
        store(out, at, c)
        store(out, len(padded) + at, s)
    return out


@kernel
def fill_harmonics(time: Floats, signal: Floats, frequency: float, terms: int, out: Floats) -> None:
    """Write signal · (cos, sin) of each harmonic into the first 2 · terms columns of ``out``."""
    base = phasors(time, frequency)
    for j in range(len(time)):
        c1, s1 = base[0, j], base[1, j]
        c, s = signal[j] * c1, signal[j] * s1
        for k in range(terms):
            out[j, 2 * k], out[j, 2 * k + 1] = c, s
            c, s = c * c1 - s * s1, s * c1 + c * s1

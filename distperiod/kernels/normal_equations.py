"""G = UᵀU and b = Uᵀz for a register of frequencies, and the ridge regression that they define.

U holds the whitened cosine and sine of each harmonic, with the means projected out. The data
are scaled so that zᵀz = 1 and the weights sum to 1, which keeps float32 in range.

A work array holds registers: G at ``a * m + b`` (lower triangle), then rows of m for b, for the
overlaps with each mean, and two for scratch. m is the number of columns, padded to a multiple of 4.
"""

import math
from typing import Any

from distperiod.curve import Floats
from distperiod.kernels.compiling import callee, inline
from distperiod.kernels.lanes import (
    REGISTER_BYTES,
    fill,
    least,
    load,
    magnitude,
    root,
    store,
    turns,
)

# Points whose columns are held at once; with four harmonics they fit the first-level cache.
CHUNK = 32
_SIN = tuple((-1) ** k * math.pi ** (2 * k + 1) / math.factorial(2 * k + 1) for k in range(11))
_COS = tuple((-1) ** k * math.pi ** (2 * k) / math.factorial(2 * k) for k in range(11))


@inline
def cos_sin(r: Any, double: bool) -> Any:
    """cos 2πr and sin 2πr for |r| ≤ ½, from the Taylor series of the half angle."""
    x = r * r
    s, c = fill(r, _SIN[6]), fill(r, _COS[6])
    if double:
        s = s + x * (_SIN[7] + x * (_SIN[8] + x * (_SIN[9] + x * _SIN[10])))
        c = c + x * (_COS[7] + x * (_COS[8] + x * (_COS[9] + x * _COS[10])))
    s = _SIN[3] + x * (_SIN[4] + x * (_SIN[5] + x * s))
    c = _COS[3] + x * (_COS[4] + x * (_COS[5] + x * c))
    s = r * (_SIN[0] + x * (_SIN[1] + x * (_SIN[2] + x * s)))
    c = _COS[0] + x * (_COS[1] + x * (_COS[2] + x * c))
    twice = s + s
    return 1.0 - twice * s, twice * c


@inline
def load4(array: Any, at: int, w: int) -> Any:
    return load(array, at), load(array, at + w), load(array, at + 2 * w), load(array, at + 3 * w)


@inline
def store4(array: Any, at: int, w: int, v: Any) -> None:
    store(array, at, v[0])
    store(array, at + w, v[1])
    store(array, at + 2 * w, v[2])
    store(array, at + 3 * w, v[3])


@inline
def add_scaled(total: Any, factor: Any, v: Any) -> Any:
    a, b, c, d = total
    return a + factor * v[0], b + factor * v[1], c + factor * v[2], d + factor * v[3]


@inline
def scaled(factor: Any, v: Any) -> Any:
    return factor * v[0], factor * v[1], factor * v[2], factor * v[3]


@inline
def accumulate(array: Any, at: int, w: int, v: Any) -> None:
    store4(array, at, w, add_scaled(load4(array, at, w), 1.0, v))


@callee
def sum_points(
    time: Floats, steps: Any, size: int, rows: Any, frequency: Floats, m: int,
    work: Any, columns: Any, state: Any,
) -> None:  # fmt: skip
    """Fill ``work`` for one register of frequencies, by filtering every point.

    ``steps[j]`` is scale · signal, then for each of the ``size`` states scale · Aᵀ · loading,
    then likewise decay, gain and mix. ``rows`` holds z and the orthonormal whitened means.
    """
    w = REGISTER_BYTES // work.itemsize
    decay, gain, mix = 1 + size, 1 + 2 * size, 1 + 3 * size
    paired = steps.shape[1] - mix
    nil = fill(work, 0.0)
    nil4 = (nil, nil, nil, nil)
    for i in range((m + len(rows)) * m):
        store(work, i * w, nil)
    for i in range(size * m):
        store(state, i * w, nil)
    for first in range(0, len(time), CHUNK):
        count = min(CHUNK, len(time) - first)
        for i in range(count):
            j = first + i
            c1, s1 = cos_sin(turns(work, frequency, 0, time[j]), work.itemsize == 8)
            c, s = steps[j, 0] * c1, steps[j, 0] * s1
            for a in range(0, m, 4):
                c2, s2 = c * c1 - s * s1, s * c1 + c * s1
                store4(columns, (i * m + a) * w, w, (c, s, c2, s2))
                c, s = c2 * c1 - s2 * s1, s2 * c1 + c2 * s1
        for a in range(0, m, 4):
            if size == 1:
                x = load4(state, a * w, w)
                for i in range(count):
                    j = first + i
                    u = add_scaled(load4(columns, (i * m + a) * w, w), -steps[j, 1], x)
                    store4(columns, (i * m + a) * w, w, u)
                    x = add_scaled(scaled(steps[j, 2], x), steps[j, 3], u)
                store4(state, a * w, w, x)
            elif size > 1:
                for i in range(count):
                    j = first + i
                    u = load4(columns, (i * m + a) * w, w)
                    for d in range(size):
                        u = add_scaled(u, -steps[j, 1 + d], load4(state, (d * m + a) * w, w))
                    store4(columns, (i * m + a) * w, w, u)
                    for d in range(0, paired, 2):
                        x = load4(state, (d * m + a) * w, w)
                        y = load4(state, ((d + 1) * m + a) * w, w)
                        for e, own, other in ((d, x, y), (d + 1, y, x)):
                            v = add_scaled(scaled(steps[j, gain + e], u), steps[j, mix + e], other)
                            store4(
                                state, (e * m + a) * w, w, add_scaled(v, steps[j, decay + e], own)
                            )
                    for d in range(paired, size):
                        x = scaled(steps[j, decay + d], load4(state, (d * m + a) * w, w))
                        store4(state, (d * m + a) * w, w, add_scaled(x, steps[j, gain + d], u))
            # The block on the diagonal, with z and the first mean.
            g0, g10, g11, g20, g21, g22, g3, b, mean = (
                nil,
                nil,
                nil,
                nil,
                nil,
                nil,
                nil4,
                nil4,
                nil4,
            )
            for i in range(count):
                u = load4(columns, (i * m + a) * w, w)
                g0, g10, g11 = g0 + u[0] * u[0], g10 + u[1] * u[0], g11 + u[1] * u[1]
                g20, g21, g22 = g20 + u[2] * u[0], g21 + u[2] * u[1], g22 + u[2] * u[2]
                g3 = add_scaled(g3, u[3], u)
                b = add_scaled(b, rows[0, first + i], u)
                mean = add_scaled(mean, rows[1, first + i], u)
            accumulate(work, (a * m + a) * w, w, (g0, nil, nil, nil))
            accumulate(work, ((a + 1) * m + a) * w, w, (g10, g11, nil, nil))
            accumulate(work, ((a + 2) * m + a) * w, w, (g20, g21, g22, nil))
            accumulate(work, ((a + 3) * m + a) * w, w, g3)
            accumulate(work, (m * m + a) * w, w, b)
            accumulate(work, ((m + 1) * m + a) * w, w, mean)
            for r in range(2, len(rows)):
                mean = nil4
                for i in range(count):
                    mean = add_scaled(mean, rows[r, first + i], load4(columns, (i * m + a) * w, w))
                accumulate(work, ((m + r) * m + a) * w, w, mean)
            for e in range(0, a, 4):
                r0, r1, r2, r3 = nil4, nil4, nil4, nil4
                for i in range(count):
                    u, v = load4(columns, (i * m + a) * w, w), load4(columns, (i * m + e) * w, w)
                    r0, r1 = add_scaled(r0, u[0], v), add_scaled(r1, u[1], v)
                    r2, r3 = add_scaled(r2, u[2], v), add_scaled(r3, u[3], v)
                accumulate(work, (a * m + e) * w, w, r0)
                accumulate(work, ((a + 1) * m + e) * w, w, r1)
                accumulate(work, ((a + 2) * m + e) * w, w, r2)
                accumulate(work, ((a + 3) * m + e) * w, w, r3)


@inline
def project_means(work: Any, m: int, used: int, means: int) -> None:
    """Take the means out of G, keeping each column's earlier length in the first scratch row."""
    w = REGISTER_BYTES // work.itemsize
    for a in range(used):
        store(work, ((m + 1 + means) * m + a) * w, root(magnitude(load(work, (a * m + a) * w))))
        for r in range(m + 1, m + 1 + means):
            overlap = load(work, (r * m + a) * w)
            for b in range(a + 1):
                at = (a * m + b) * w
                store(work, at, load(work, at) - overlap * load(work, (r * m + b) * w))


@callee
def solve(
    work: Any, m: int, means: int, ridge: Any, floor: float, rounding: float, out: Any, at: int
) -> None:  # fmt: skip
    """Solve (G + diag(ridge)) c = b by Cholesky, and write three registers into ``out``.

    They are F, 1 - bᵀc, and det(G + ridge) over Π(½ + ridge); a fourth is positive if F can be
    trusted to a few parts in a million, given sums with the relative error ``rounding``. With a
    positive ``floor``, each harmonic's ridge is multiplied by its trace in G plus that floor.
    """
    w = REGISTER_BYTES // work.itemsize
    used = len(ridge)
    project_means(work, m, used, means)
    b, lengths, ridges = m * m, (m + 1 + means) * m, (m + 2 + means) * m
    for a in range(0, used, 2):
        trace = magnitude(load(work, (a * m + a) * w) + load(work, (a + 1) * (m + 1) * w))
        store(work, (ridges + a) * w, trace + floor if floor > 0 else fill(work, 1.0))
        store(work, (ridges + a + 1) * w, load(work, (ridges + a) * w))
    explained, determinant, margin = fill(work, 0.0), fill(work, 1.0), fill(work, 1.0)
    for a in range(used):
        factor = load(work, (ridges + a) * w)
        pivot, y = load(work, (a * m + a) * w) + ridge[a] * factor, load(work, (b + a) * w)
        for e in range(a):
            entry = load(work, (a * m + e) * w)
            for k in range(e):
                entry -= load(work, (a * m + k) * w) * load(work, (e * m + k) * w)
            entry *= load(work, (e * m + e) * w)
            store(work, (a * m + e) * w, entry)
            pivot -= entry * entry
            y -= entry * load(work, (b + e) * w)
        length = load(work, (lengths + a) * w)
        margin = least(pivot - 100.0 * rounding * (length * length + 1e-3), margin)
        determinant *= pivot / (factor * (0.5 + ridge[a]))
        inverse = 1.0 / root(pivot)
        store(work, (a * m + a) * w, inverse)
        y *= inverse
        store(work, (b + a) * w, y)
        explained += y * y
    penalty, reach, total = fill(work, 0.0), fill(work, 0.0), fill(work, 0.0)
    for a in range(used - 1, -1, -1):
        c = load(work, (b + a) * w)
        for e in range(a + 1, used):
            c -= load(work, (e * m + a) * w) * load(work, (b + e) * w)
        c *= load(work, (a * m + a) * w)
        store(work, (b + a) * w, c)
        penalty += c * c * ridge[a] * load(work, (ridges + a) * w)
        reach += magnitude(c) * load(work, (lengths + a) * w)
        total += magnitude(c)
    left = 1.0 - explained - penalty
    # Rounding in G and b reaches the residual sum in proportion to the fitted columns' lengths.
    error = rounding * (reach * (reach + 2.0) + 0.05 * total)
    stride = out.shape[1]
    store(out, at, (explained + penalty) / left)
    store(out, stride + at, 1.0 - explained)
    store(out, 2 * stride + at, determinant)
    store(out, 3 * stride + at, least(margin, 5e-6 * left - error))

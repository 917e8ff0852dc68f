"""Gram matrices and Cholesky factors of a few dozen columns, whose rows are whole registers.

At these sizes a call to LAPACK costs more than the arithmetic.
"""

import math

import numpy as np

from distperiod.curve import Floats
from distperiod.kernels.compiling import callee
from distperiod.kernels.lanes import DOUBLES, fill, load, store
from distperiod.kernels.normal_equations import accumulate, add_scaled

# Unsigned indices spare numba the test for negative ones.
_ONE, _TWO, _THREE = np.arange(1, 4, dtype=np.uint64)


@callee
def registers(count: int) -> Floats:
    """Zeroed registers that start on a cache line."""
    raw = np.zeros((count + 1) * DOUBLES)
    start = (DOUBLES - int(raw.ctypes.data // 8) % DOUBLES) % DOUBLES
    return raw[start : start + count * DOUBLES]


@callee
def table(rows: int, columns: int) -> Floats:
    """Zeros, with the columns padded to whole registers."""
    width = (columns + DOUBLES - 1) // DOUBLES
    return registers(rows * width).reshape(rows, width * DOUBLES)


@callee
def gram_of(columns: Floats) -> Floats:
    """The upper triangle of XᵀX, for a ``table`` X."""
    n, m = columns.shape
    gram = table(m, m)
    flat, nil = columns.reshape(-1), fill(gram, 0.0)
    for first in range(0, n, 64):
        last = min(first + 64, n) * m
        for a in range(0, m, 4):
            # Two registers at a time give the processor eight independent sums.
            for b in range(a - a % DOUBLES, m, 2 * DOUBLES):
                e = min(b + DOUBLES, m - DOUBLES)
                left = right = (nil, nil, nil, nil)
                for row in range(first * m, last, m):
                    at = np.uint64(row + a)
                    own = flat[at], flat[at + _ONE], flat[at + _TWO], flat[at + _THREE]
                    left = add_scaled(left, load(flat, row + b), own)
                    right = add_scaled(right, load(flat, row + e), own)
                accumulate(gram, a * m + b, m, left)
                if e > b:
                    accumulate(gram, a * m + e, m, right)
    return gram


@callee
def solve_ridge(gram: Floats, ridge: Floats, pull: Floats, upper: Floats, c: Floats) -> float:
    """Solve (G + diag(ridge)) c = pull, for the first columns of ``gram``, and return pullᵀc.

    The table ``upper`` receives U with UᵀU = G + diag(ridge); what lies below its diagonal has no
    meaning. A column that the earlier ones explain keeps a pivot of rounding size.
    """
    m, wide, narrow = len(ridge), gram.shape[1], upper.shape[1]
    flat, explained = upper.reshape(-1), 0.0
    for a in range(m):
        for b in range(a - a % DOUBLES, m, DOUBLES):
            even, odd = load(gram, a * wide + b), fill(gram, 0.0)
            for k in range(0, a - 1, 2):
                at = k * narrow
                even -= flat[np.uint64(at + a)] * load(flat, at + b)
                odd -= flat[np.uint64(at + narrow + a)] * load(flat, at + narrow + b)
            if a % 2:
                odd -= upper[a - 1, a] * load(flat, (a - 1) * narrow + b)
            store(flat, a * narrow + b, even + odd)
        pivot = math.sqrt(max(upper[a, a], 1e-12 * gram[a, a]) + ridge[a] + 1e-300)
        for b in range(a - a % DOUBLES, m, DOUBLES):
            store(flat, a * narrow + b, load(flat, a * narrow + b) * (1.0 / pivot))
        upper[a, a], total = pivot, pull[a]
        for k in range(a):
            total -= upper[k, a] * c[k]
        c[a] = total / pivot
        explained += c[a] ** 2
    for a in range(m - 1, -1, -1):
        total = c[a]
        for k in range(a + 1, m):
            total -= upper[a, k] * c[k]
        c[a] = total / upper[a, a]
    return explained


@callee
def project_out(basis: Floats, columns: Floats) -> None:
    """Take the orthonormal rows of ``basis`` out of the columns of a ``table``."""
    n, m = columns.shape
    for row in range(len(basis)):
        for k in range(0, m, DOUBLES):
            along = fill(columns, 0.0)
            for j in range(n):
                along += basis[row, j] * load(columns, j * m + k)
            for j in range(n):
                store(columns, j * m + k, load(columns, j * m + k) - basis[row, j] * along)

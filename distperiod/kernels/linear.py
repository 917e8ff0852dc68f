"""Gram matrices and Cholesky factors of a few dozen columns, whose rows are whole registers.

At these sizes a call to LAPACK costs more than the arithmetic.
"""

import math

import numpy as np

from distperiod.curve import Floats
from distperiod.kernels.compiling import kernel
from distperiod.kernels.lanes import DOUBLES, fill, load, store


@kernel
def registers(count: int) -> Floats:
    """Zeroed registers that start on a cache line."""
    raw = np.zeros((count + 1) * DOUBLES)
    start = (DOUBLES - int(raw.ctypes.data // 8) % DOUBLES) % DOUBLES
    return raw[start : start + count * DOUBLES]


@kernel
def table(rows: int, columns: int) -> Floats:
    """Zeros, with the columns padded to whole registers."""
    width = (columns + DOUBLES - 1) // DOUBLES
    return registers(rows * width).reshape(rows, width * DOUBLES)


@kernel
def gram_of(columns: Floats) -> Floats:
    """The upper triangle of XᵀX, for a ``table`` X."""
    n, m = columns.shape
    gram = table(m, m)
    for first in range(0, n, 128):
        for a in range(0, m, 4):
            for b in range(a - a % DOUBLES, m, DOUBLES):
                r0 = r1 = r2 = r3 = fill(gram, 0.0)
                for j in range(first, min(first + 128, n)):
                    v, own = load(columns, j * m + b), np.uint64(j)
                    r0, r1 = r0 + columns[own, a] * v, r1 + columns[own, a + 1] * v
                    r2, r3 = r2 + columns[own, a + 2] * v, r3 + columns[own, a + 3] * v
                store(gram, a * m + b, load(gram, a * m + b) + r0)
                store(gram, (a + 1) * m + b, load(gram, (a + 1) * m + b) + r1)
                store(gram, (a + 2) * m + b, load(gram, (a + 2) * m + b) + r2)
                store(gram, (a + 3) * m + b, load(gram, (a + 3) * m + b) + r3)
    return gram


@kernel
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

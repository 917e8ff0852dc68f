"""The whitened harmonics of one frequency, and the ridge regression from their singular values."""

import math

import numpy as np

from distperiod.curve import Floats
from distperiod.kernels.compiling import kernel
from distperiod.kernels.kalman import Filter, whiten_table
from distperiod.kernels.linear import project_out, table
from distperiod.kernels.scanning import fill_harmonics

# The smallest share of the variance that float64 can leave unexplained.
RESOLUTION = 1e-30


@kernel
def design(
    time: Floats, signal: Floats, noise: Filter, basis: Floats, frequency: float, terms: int
) -> tuple[Floats, Floats]:
    """The whitened cosines and sines less ``basis``, and each harmonic's squared length."""
    n, wide = len(time), table(len(time), 2 * terms)
    fill_harmonics(time, signal, frequency, terms, wide)
    whiten_table(noise, wide)
    project_out(basis, wide)
    columns, kept = np.empty((n, 2 * terms)), np.zeros(terms)
    for j in range(n):
        for a in range(2 * terms):
            columns[j, a] = wide[j, a]
            kept[a // 2] += wide[j, a] ** 2
    return columns, kept


@kernel
def shrunk(
    left: Floats, singular: Floats, right: Floats, shrink: Floats, z: Floats
) -> tuple[float, float, Floats, Floats]:
    """Regress z on left · singular · right, leaving the share ``shrink`` of each direction.

    Returns F, the log of the share of zᵀz that is left, the coefficients, and each direction's
    mean squared harmonic number.
    """
    n, k = left.shape
    along, total, outside = np.zeros(k), 0.0, 0.0
    for j in range(n):
        for a in range(k):
            along[a] += left[j, a] * z[j]
    for j in range(n):
        rest = z[j]
        for a in range(k):
            rest -= left[j, a] * along[a]
        total, outside = total + z[j] ** 2, outside + rest**2
    squares = penalised = max(outside, RESOLUTION * total)
    explained, c, number = 0.0, np.zeros(right.shape[1]), np.zeros(k)
    for a in range(k):
        explained += along[a] ** 2 * (1 - shrink[a] ** 2)
        squares += (along[a] * shrink[a]) ** 2
        penalised += along[a] ** 2 * shrink[a]
        size = along[a] * (1 - shrink[a]) / max(singular[a], 1e-300)
        for b in range(len(c)):
            c[b] += size * right[a, b]
            number[a] += (right[a, b] * (b // 2 + 1)) ** 2
    return explained / squares, math.log(penalised / total), c, number

"""The likelihood of four harmonics, integrated over each Gaussian of a mixture prior.

With the fundamental c₁ = A exp(iφ), the higher harmonics are c_k = A exp(ikφ) y_k, and the prior
is Gaussian in (log period, log A, y). Given c₁ the integral over y is exact, so only c₁ is sampled.
"""

import math
from typing import NamedTuple

import numpy as np

from distperiod.curve import Floats
from distperiod.kernels.compiling import kernel

# The coefficients in y. As a constant, it lets the loops over them be unrolled.
_HIGHER = 6


class Mixture(NamedTuple):
    """One row for each Gaussian, split into x = (log period, log A) and y given x."""

    mean: Floats
    precision: Floats
    """Of x."""
    log_norm: Floats
    """Of x's density, less half the log determinant of y's covariance."""
    slope: Floats
    """The change of y's mean with x."""
    inner: Floats
    """The precision of y."""


@kernel
def integrate(
    prior: Mixture, log_period: float, gram: Floats, pull: Floats, draws: Floats, log_weight: Floats
) -> Floats:
    """For each Gaussian, log ∫ exp(pull · c - ½ cᵀ gram c) prior(log period, c) dc.

    c holds a cosine and a sine for each harmonic. ``draws`` of the first two have ``log_weight``.
    """
    m = _HIGHER
    out = np.full(len(prior.mean), -np.inf)
    turn, half, curve = np.zeros((m, m)), np.empty((m, m)), np.empty((m, m))
    linear, mean, slope, factor = np.empty(m), np.empty(m), np.empty(m), np.empty((m, m))
    for s in range(len(draws)):
        a, b = draws[s, 0], draws[s, 1]
        size = math.hypot(a, b) + 1e-300
        base = pull[0] * a + pull[1] * b - a * b * gram[0, 1]
        base -= 0.5 * (a * a * gram[0, 0] + b * b * gram[1, 1])
        base += log_weight[s] - math.log(2 * math.pi * size * size)
        c, d = a, b
        for k in range(0, m, 2):
            c, d = (c * a - d * b) / size, (c * b + d * a) / size
            turn[k, k], turn[k, k + 1], turn[k + 1, k], turn[k + 1, k + 1] = c, -d, d, c
        for i in range(m):
            k = i - i % 2
            linear[i] = 0.0
            for e in range(k, k + 2):
                linear[i] += turn[e, i] * (pull[2 + e] - gram[2 + e, 0] * a - gram[2 + e, 1] * b)
            for j in range(m):
                half[i, j] = turn[k, i] * gram[2 + k, 2 + j] + turn[k + 1, i] * gram[3 + k, 2 + j]
        for i in range(m):
            for j in range(m):
                k = j - j % 2
                curve[i, j] = half[i, k] * turn[k, j] + half[i, k + 1] * turn[k + 1, j]
        for g in range(len(out)):
            x0, x1 = log_period - prior.mean[g, 0], math.log(size) - prior.mean[g, 1]
            p = prior.precision
            distance = x0 * x0 * p[g, 0, 0] + 2 * x0 * x1 * p[g, 0, 1] + x1 * x1 * p[g, 1, 1]
            if distance > 60.0:
                continue
            total, volume = base + prior.log_norm[g] - 0.5 * distance, 1.0
            for i in range(m):
                mean[i] = prior.mean[g, 2 + i] + prior.slope[g, i, 0] * x0
                mean[i] += prior.slope[g, i, 1] * x1
            for i in range(m):
                slope[i] = linear[i]
                for j in range(m):
                    slope[i] -= curve[i, j] * mean[j]
                total += 0.5 * mean[i] * (linear[i] + slope[i])
            # L D Lᵀ, with L D below the diagonal of ``factor``, Lᵀ above it, and 1/D on it.
            for i in range(m):
                for j in range(i + 1):
                    entry = curve[i, j] + prior.inner[g, i, j]
                    for e in range(j):
                        entry -= factor[i, e] * factor[e, j]
                    if j < i:
                        factor[i, j], factor[j, i] = entry, entry * factor[j, j]
                        slope[i] -= factor[j, i] * slope[j]
                    else:
                        factor[i, i] = 1.0 / abs(entry)
                total, volume = total + 0.5 * slope[i] ** 2 * factor[i, i], volume * factor[i, i]
            total += 0.5 * math.log(volume)
            top = max(out[g], total)
            out[g] = top + math.log1p(math.exp(min(out[g], total) - top))
    return out

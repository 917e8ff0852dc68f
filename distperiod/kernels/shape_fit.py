"""The marginal likelihood of a periodic shape, maximised over frequency and prior.

The prior variance of harmonic k is amplitude · ladder[rung, k], in units of the noise scale σ².
Rungs are ordered, so that the best one can be found by climbing.
"""

import math
from typing import Any

import numpy as np

from distperiod.curve import Floats
from distperiod.kernels.compiling import kernel
from distperiod.kernels.kalman import Filter, whiten_in_place
from distperiod.kernels.lanes import DOUBLES, fill, load, store
from distperiod.kernels.noise_likelihood import log_scales
from distperiod.kernels.scanning import fill_harmonics

# The normal equations cannot resolve a smaller residual sum than this share of the total.
_RESOLUTION = 1e-13


@kernel
def _gram(columns: Floats) -> Floats:
    """The lower triangle of XᵀX, for a width that is a multiple of the register's."""
    n, m = columns.shape
    gram = np.zeros((m, m))
    for first in range(0, n, 128):
        for a in range(0, m, 4):
            for b in range(0, a + 4, DOUBLES):
                r0 = r1 = r2 = r3 = fill(gram, 0.0)
                for j in range(first, min(first + 128, n)):
                    v = load(columns, j * m + b)
                    r0, r1 = r0 + columns[j, a] * v, r1 + columns[j, a + 1] * v
                    r2, r3 = r2 + columns[j, a + 2] * v, r3 + columns[j, a + 3] * v
                store(gram, a * m + b, load(gram, a * m + b) + r0)
                store(gram, (a + 1) * m + b, load(gram, (a + 1) * m + b) + r1)
                store(gram, (a + 2) * m + b, load(gram, (a + 2) * m + b) + r2)
                store(gram, (a + 3) * m + b, load(gram, (a + 3) * m + b) + r3)
    return gram


@kernel
def _forward(factor: Floats, vector: Floats) -> float:
    """Solve Lx = vector in place, and return xᵀx."""
    length = 0.0
    for a in range(len(vector)):
        total = vector[a]
        for k in range(a):
            total -= factor[a, k] * vector[k]
        vector[a] = total / factor[a, a]
        length += vector[a] ** 2
    return length


@kernel
def _regress(gram: Floats, bands: int, prior: Floats, amplitude: float, dof: int) -> Any:
    """Ridge regression of the first column on the means and harmonics that follow it.

    Returns the log evidence (less -½ log det Σ), σ², the coefficients, the Cholesky factor of
    their precision, and the amplitude that the coefficients suggest (MacKay's update).
    """
    m = bands + 2 * len(prior)
    factor, c = np.zeros((m, m)), np.empty(m)
    evidence, used = 0.0, 0.0
    for a in range(m):
        ridge = 1.0 / (amplitude * prior[(a - bands) // 2]) if a >= bands else 0.0
        for b in range(a):
            factor[a, b] = gram[a + 1, b + 1]
        pivot = gram[a + 1, a + 1] - _forward(factor, factor[a, :a])
        pivot = max(pivot, 1e-12 * gram[a + 1, a + 1]) + ridge
        factor[a, a], c[a] = math.sqrt(pivot), gram[a + 1, 0]
        evidence -= 0.5 * math.log(pivot / ridge if a >= bands else pivot)
        used += 1.0 - ridge / pivot if a >= bands else 0.0
    variance = max(gram[0, 0] - _forward(factor, c), _RESOLUTION * gram[0, 0]) / dof
    size = 0.0
    for a in range(m - 1, -1, -1):
        c[a] /= factor[a, a]
        for k in range(a):
            c[k] -= factor[a, k] * c[a]
        if a >= bands:
            size += c[a] ** 2 / prior[(a - bands) // 2]
    suggested = min(max(size / (variance * (used + 1e-12)), 1e-3 * amplitude), 1e6 * amplitude)
    return evidence - 0.5 * dof * math.log(variance), variance, c, factor, suggested


@kernel
def _tune(gram: Floats, bands: int, prior: Floats, amplitude: float, dof: int, free: bool) -> Any:
    """The regression at the best amplitude, which takes the last place of its result."""
    best = _regress(gram, bands, prior, amplitude, dof)
    for _ in range(6 if free else 0):
        suggested = best[4]
        if 0.75 < suggested / amplitude < 1.33:
            break
        trial = _regress(gram, bands, prior, suggested, dof)
        gain = trial[0] - best[0]
        if gain > 0.0:
            best, amplitude = trial, suggested
        if not gain > 0.1:
            break
    return best[0], best[1], best[2], best[3], amplitude


@kernel
def _step(
    time: Floats, signal: Floats, noise: Filter, frequency: float, columns: Floats,
    bands: int, c: Floats, factor: Floats,
) -> tuple[float, float, Floats]:  # fmt: skip
    """The Gauss–Newton step in frequency, its precision over σ², and the shape at each point."""
    n, m = len(time), len(c)
    base = np.empty((n, 2))
    fill_harmonics(time, np.ones(n), frequency, 1, base)
    shape, slope = np.zeros(n), np.zeros((n, 1))
    cos, sin = base[:, 0].copy(), base[:, 1].copy()
    for k in range((m - bands) // 2):
        a, b = c[bands + 2 * k], c[bands + 2 * k + 1]
        for j in range(n):
            shape[j] += a * cos[j] + b * sin[j]
            slope[j, 0] += (k + 1) * (b * cos[j] - a * sin[j])
            cos[j], sin[j] = (
                cos[j] * base[j, 0] - sin[j] * base[j, 1],
                sin[j] * base[j, 0] + cos[j] * base[j, 1],
            )
    for j in range(n):
        slope[j, 0] *= 2.0 * math.pi * time[j] * signal[j]
    whiten_in_place(noise, slope)
    overlap, length = np.zeros(m + 1), 0.0
    for j in range(n):
        d = slope[j, 0]
        length += d * d
        for a in range(m + 1):
            overlap[a] += d * columns[j, a]
    gradient = overlap[0]
    for a in range(m):
        gradient -= overlap[a + 1] * c[a]
    precision = max(length - _forward(factor, overlap[1:]), 1e-12 * length) + 1e-300
    return gradient / precision, precision, shape


@kernel
def fit_shape(
    time: Floats, value: Floats, band: Any, signal: Floats, noise: Filter, frequency: float,
    low: float, high: float, ladder: Floats, terms: Any, rung: int, amplitude: float,
    free: bool, steps: int,
) -> Any:  # fmt: skip
    """Climb from ``frequency`` (staying within ``low`` to ``high``), ``rung`` and ``amplitude``.

    Returns the log evidence on the scale of ``noise_likelihood.log_likelihood``, the frequency
    and its error, the rung, the amplitude, σ², the coefficients (means, then harmonics), their
    precision's Cholesky factor, and the shape at each point.
    """
    n, bands = len(time), band.max() + 1
    span = time[-1] - time[0]
    nothing = np.empty(0)
    best = (-np.inf, frequency, span, rung, amplitude, 1.0, nothing, np.empty((0, 0)), nothing)
    for _ in range(steps):
        top = min(rung + 2, len(terms) - 1)
        width = 1 + bands + 2 * terms[top]
        columns = np.zeros((n, width + -width % DOUBLES))
        fill_harmonics(time, signal, frequency, terms[top], columns[:, 1 + bands :])
        for j in range(n):
            columns[j, 0], columns[j, 1 + band[j]] = value[j], 1.0
        whiten_in_place(noise, columns)
        gram = _gram(columns)
        fit = _tune(gram, bands, ladder[rung, : terms[rung]], amplitude, n - bands, free)
        for direction in (1, -1):
            start = rung
            while 0 <= rung + direction <= top:
                other = rung + direction
                trial = _tune(gram, bands, ladder[other, : terms[other]], fit[4], n - bands, free)
                if not trial[0] > fit[0]:
                    break
                fit, rung = trial, other
            if rung != start:
                break
        evidence, variance, c, factor, amplitude = fit
        evidence += log_scales(noise)
        shift, precision, shape = _step(time, signal, noise, frequency, columns, bands, c, factor)
        error = math.sqrt(variance / precision)
        if evidence < best[0] and len(best[6]):
            # The step overshot, which a weak signal's flat peak invites.
            if abs(frequency - best[1]) < 0.3 * error:
                break
            frequency = 0.5 * (frequency + best[1])
            continue
        best = (evidence, frequency, error, rung, amplitude, variance, c, factor, shape)
        ahead = min(max(frequency + min(max(shift, -0.2 / span), 0.2 / span), low), high)
        if abs(ahead - frequency) < 0.15 * error and (rung < top or top == len(terms) - 1):
            break
        frequency = ahead
    return best

"""The marginal likelihood of a periodic shape, maximised over frequency and prior.

The prior variance of harmonic k is amplitude · spectra[sharpness, k], in units of the noise scale
σ². The spectra run from smooth to sharp, so the best is found by a local search. Bands share
one shape, and each may depart from it in its first few harmonics, with a second amplitude.
"""

import math
from typing import Any

import numpy as np

from distperiod.curve import Floats
from distperiod.kernels.compiling import inline, kernel
from distperiod.kernels.kalman import Filter, log_scales, whiten_in_place
from distperiod.kernels.lanes import DOUBLES, fill, load, store
from distperiod.kernels.scanning import phasors

# The normal equations cannot resolve a smaller residual sum than this share of the total.
_RESOLUTION = 1e-13
DEPARTING_TERMS = 6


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
def layout(bands: int, terms: int, departing: bool) -> Any:
    """For each pair of columns, its harmonic (from 0) and its band, or -1 if common to all.

    Harmonics ascend, so a smoother model uses the first columns of a sharper one.
    """
    groups = bands if departing else 0
    pairs = np.empty((terms + groups * min(terms, DEPARTING_TERMS), 2), np.int64)
    at = 0
    for k in range(terms):
        for band in range(-1, groups if k < DEPARTING_TERMS else 0):
            pairs[at, 0], pairs[at, 1] = k, band
            at += 1
    return pairs


@kernel
def _regress(gram: Floats, means: int, pairs: Any, prior: Floats, sizes: Any, dof: int) -> Any:
    """Ridge regression of the first column on the means and harmonics that follow it.

    ``sizes`` are the amplitudes of the common shape and of the departures. Returns the log
    evidence (less -½ log det Σ), σ², the coefficients, the Cholesky factor of their precision,
    and the amplitudes that the coefficients suggest (MacKay's update).
    """
    m = means
    while m < means + 2 * len(pairs) and pairs[(m - means) // 2, 0] < len(prior):
        m += 2
    factor, c = np.zeros((m, m)), np.empty(m)
    used, power = np.zeros(2), np.zeros(2)
    evidence = 0.0
    for a in range(m):
        for b in range(a):
            factor[a, b] = gram[a + 1, b + 1]
        pivot = gram[a + 1, a + 1] - _forward(factor, factor[a, :a])
        pivot = max(pivot, 1e-12 * gram[a + 1, a + 1])
        if a < means:
            evidence -= 0.5 * math.log(pivot)
        else:
            k, kind = pairs[(a - means) // 2, 0], int(pairs[(a - means) // 2, 1] >= 0)
            ridge = 1.0 / (sizes[kind] * prior[k])
            evidence -= 0.5 * math.log(1.0 + pivot / ridge)
            used[kind] += pivot / (pivot + ridge)
            pivot += ridge
        factor[a, a], c[a] = math.sqrt(pivot), gram[a + 1, 0]
    variance = max(gram[0, 0] - _forward(factor, c), _RESOLUTION * gram[0, 0]) / dof
    for a in range(m - 1, -1, -1):
        c[a] /= factor[a, a]
        for k in range(a):
            c[k] -= factor[a, k] * c[a]
        if a >= means:
            pair = pairs[(a - means) // 2]
            power[int(pair[1] >= 0)] += c[a] ** 2 / prior[pair[0]]
    common = _bounded(power[0] / (variance * (used[0] + 1e-12)), sizes[0])
    departure = _bounded(power[1] / (variance * (used[1] + 1e-12)), sizes[1]) if used[1] else 0.0
    evidence -= 0.5 * dof * (math.log(variance) + 1.0)
    return evidence, variance, c, factor, (common, departure)


@inline
def _bounded(suggested: float, present: float) -> float:
    return min(max(suggested, 1e-3 * present, 1e-100), 1e6 * present)


@kernel
def _tune(
    gram: Floats, means: int, pairs: Any, prior: Floats, sizes: Any, dof: int, free: bool
) -> Any:
    """The regression at the best amplitudes, which take the last place of its result."""
    best = _regress(gram, means, pairs, prior, sizes, dof)
    for _ in range(6 if free else 0):
        wanted = best[4]
        if 0.7 * sizes[0] <= wanted[0] <= 1.4 * sizes[0] and (
            0.7 * sizes[1] <= wanted[1] <= 1.4 * sizes[1]
        ):
            break
        trial = _regress(gram, means, pairs, prior, wanted, dof)
        gain = trial[0] - best[0]
        if gain > 0.0:
            best, sizes = trial, wanted
        if not gain > 0.2:
            break
    return best[0], best[1], best[2], best[3], sizes


@kernel
def _design(
    base: Floats, value: Floats, band: Any, group: Any, signals: Floats, noise: Filter, pairs: Any
) -> Floats:
    """The whitened columns: the values, each group's mean, then ``pairs``."""
    n, first = len(value), group.max() + 2
    width = first + 2 * len(pairs)
    columns = np.zeros((n, width + -width % DOUBLES))
    for j in range(n):
        columns[j, 0], columns[j, 1 + group[j]] = value[j], 1.0
    # Blocks of points, so that the recurrences of neighbours overlap and the rows stay cached.
    cos, sin = np.empty(32), np.empty(32)
    for start in range(0, n, 32):
        count = min(32, n - start)
        cos[:], sin[:] = 1.0, 0.0
        for p in range(len(pairs)):
            common = pairs[p, 1] < 0
            for i in range(count):
                j = start + i
                if common:
                    c1, s1 = base[0, j], base[1, j]
                    cos[i], sin[i] = cos[i] * c1 - sin[i] * s1, sin[i] * c1 + cos[i] * s1
                factor = signals[0, j] if common else signals[1, j] * (band[j] == pairs[p, 1])
                columns[j, first + 2 * p] = factor * cos[i]
                columns[j, first + 2 * p + 1] = factor * sin[i]
    whiten_in_place(noise, columns)
    return columns


@kernel
def _step(
    time: Floats, base: Floats, band: Any, signals: Floats, noise: Filter, pairs: Any,
    means: int, columns: Floats, c: Floats, factor: Floats,
) -> tuple[float, float, Floats]:  # fmt: skip
    """The Gauss–Newton step in frequency, its precision over σ², and the fit at each point."""
    n, m = len(time), len(c)
    shape, rate, cos, sin = np.zeros(n), np.zeros(n), np.ones(n), np.zeros(n)
    for p in range((m - means) // 2):
        a, b, number, own = c[means + 2 * p], c[means + 2 * p + 1], pairs[p, 0] + 1, pairs[p, 1]
        if own < 0:
            for j in range(n):
                c1, s1 = base[0, j], base[1, j]
                cos[j], sin[j] = cos[j] * c1 - sin[j] * s1, sin[j] * c1 + cos[j] * s1
        for j in range(n):
            weight = signals[0, j] if own < 0 else signals[1, j] * (band[j] == own)
            shape[j] += weight * (a * cos[j] + b * sin[j])
            rate[j] += weight * number * (b * cos[j] - a * sin[j])
    slope = np.empty((n, 1))
    for j in range(n):
        slope[j, 0] = 2.0 * math.pi * time[j] * rate[j]
    whiten_in_place(noise, slope)
    overlap, length = np.zeros(m + 1), 0.0
    for j in range(n):
        d = slope[j, 0]
        length += d * d
        for e in range(m + 1):
            overlap[e] += d * columns[j, e]
    gradient = overlap[0]
    for e in range(m):
        gradient -= overlap[e + 1] * c[e]
    precision = max(length - _forward(factor, overlap[1:]), 1e-12 * length) + 1e-300
    return gradient / precision, precision, shape


@kernel
def fit_shape(
    time: Floats, value: Floats, band: Any, group: Any, signals: Floats, noise: Filter,
    frequency: float, low: float, high: float, spectra: Floats, terms: Any, sharpness: int,
    sizes: Any, free: bool, steps: int,
) -> Any:  # fmt: skip
    """Ascend from ``frequency`` (staying within ``low`` to ``high``), ``sharpness`` and ``sizes``.

    The rows of ``signals`` scale the common shape and the departures at each point; a zero
    ``sizes[1]`` leaves the departures out. Returns the log evidence on the scale of
    ``noise_likelihood.maximise``, the frequency and its error, the sharpness, the sizes, σ², the
    coefficients (means, then ``layout``), their precision's Cholesky factor, and the periodic
    part of the fit at each point.
    """
    bands, means = band.max() + 1, group.max() + 1
    dof, span = len(time) - means, time[-1] - time[0]
    nothing = np.empty(0)
    best = (-np.inf, frequency, span, sharpness, sizes, 1.0, nothing, np.empty((0, 0)), nothing)
    for _ in range(steps):
        top = min(sharpness + 1, len(terms) - 1)
        pairs = layout(bands, terms[top], sizes[1] > 0.0)
        base = phasors(time, frequency)
        columns = _design(base, value, band, group, signals, noise, pairs)
        gram = _gram(columns)
        fit = _tune(gram, means, pairs, spectra[sharpness, : terms[sharpness]], sizes, dof, free)
        start = sharpness
        for direction in (1, -1):
            while 0 <= sharpness + direction <= top and direction * (sharpness - start) >= 0:
                other = sharpness + direction
                trial = _tune(gram, means, pairs, spectra[other, : terms[other]], fit[4], dof, free)
                if not trial[0] > fit[0]:
                    break
                fit, sharpness = trial, other
        evidence, variance, c, factor, sizes = fit
        evidence += log_scales(noise)
        shift, precision, shape = _step(
            time, base, band, signals, noise, pairs, means, columns, c, factor
        )
        error = math.sqrt(variance / precision)
        if evidence < best[0] and len(best[6]):
            # The step overshot, which a weak signal's flat peak invites.
            if abs(frequency - best[1]) < 0.3 * error:
                break
            frequency = 0.5 * (frequency + best[1])
            continue
        best = (evidence, frequency, error, sharpness, sizes, variance, c, factor, shape)
        ahead = min(max(frequency + min(max(shift, -0.2 / span), 0.2 / span), low), high)
        if abs(ahead - frequency) < 0.15 * error and sharpness <= start:
            break
        frequency = ahead
    return best

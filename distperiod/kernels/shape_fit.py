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
from distperiod.kernels.kalman import Filter, log_scales, whiten_table
from distperiod.kernels.linear import gram_of, solve_ridge, table
from distperiod.kernels.scanning import phasors

# The normal equations cannot resolve a smaller residual sum than this share of the total.
_RESOLUTION = 1e-13
DEPARTING_TERMS = 6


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
    """Ridge regression of the column after ``pairs`` on the means and the harmonics of ``prior``.

    ``sizes`` are the amplitudes of the common shape and of the departures. Returns the log
    evidence (less -½ log det Σ), σ², the coefficients, the upper factor of their precision,
    and the amplitudes that the coefficients suggest (MacKay's update).
    """
    m = means
    while m < means + 2 * len(pairs) and pairs[(m - means) // 2, 0] < len(prior):
        m += 2
    last = means + 2 * len(pairs)
    ridge, pull, c, upper = np.zeros(m), np.empty(m), np.empty(m), table(m, m)
    for a in range(m):
        pull[a] = gram[a, last]
        if a >= means:
            pair = (a - means) // 2
            ridge[a] = 1.0 / (sizes[int(pairs[pair, 1] >= 0)] * prior[pairs[pair, 0]])
    total = gram[last, last]
    variance = max(total - solve_ridge(gram, ridge, pull, upper, c), _RESOLUTION * total) / dof
    used, power, evidence, product = np.zeros(2), np.zeros(2), 0.0, 1.0
    for a in range(m):
        pivot = upper[a, a] ** 2
        product *= pivot / (ridge[a] or 1.0)
        if a == m - 1 or not 1e-100 < product < 1e100:
            evidence, product = evidence - 0.5 * math.log(product), 1.0
        if a >= means:
            pair = (a - means) // 2
            kind = int(pairs[pair, 1] >= 0)
            used[kind] += max(1.0 - ridge[a] / pivot, 0.0)
            power[kind] += c[a] ** 2 / prior[pairs[pair, 0]]
    common = _bounded(power[0] / (variance * (used[0] + 1e-12)), sizes[0])
    departure = _bounded(power[1] / (variance * (used[1] + 1e-12)), sizes[1]) if used[1] else 0.0
    evidence -= 0.5 * dof * (math.log(variance) + 1.0)
    return evidence, variance, c, upper, (common, departure)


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
    """The whitened columns: each group's mean, ``pairs``, then the values."""
    n, first = len(value), group.max() + 1
    last = first + 2 * len(pairs)
    columns = table(n, last + 1)
    for j in range(n):
        columns[j, last], columns[j, group[j]] = value[j], 1.0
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
    whiten_table(noise, columns)
    return columns


@kernel
def _step(
    time: Floats, base: Floats, band: Any, signals: Floats, noise: Filter, pairs: Any,
    means: int, columns: Floats, c: Floats, upper: Floats,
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
    slope, last = table(n, 1), means + 2 * len(pairs)
    for j in range(n):
        slope[j, 0] = 2.0 * math.pi * time[j] * rate[j]
    whiten_table(noise, slope)
    overlap, length = np.zeros(columns.shape[1]), 0.0
    for j in range(n):
        d = slope[j, 0]
        length += d * d
        for e in range(len(overlap)):
            overlap[e] += d * columns[j, e]
    gradient, precision = overlap[last], length
    for e in range(m):
        gradient -= overlap[e] * c[e]
    for e in range(m):
        along = overlap[e] / upper[e, e]
        precision -= along * along
        for k in range(e + 1, m):
            overlap[k] -= upper[e, k] * along
    precision = max(precision, 1e-12 * length) + 1e-300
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
    coefficients (means, then ``layout``), their precision's upper factor (see ``linear``), and the
    periodic part of the fit at each point.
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
        gram = gram_of(columns)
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

"""Fourier series of many harmonics at each of a few trial periods, in white noise.

The normal equations come from trigonometric sums. One Cholesky factor, with the harmonics in
order, gives the evidence for every length of the series.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from distperiod.curve import Floats
from distperiod.kernels.compiling import callee, inline, kernel
from distperiod.kernels.lanes import DOUBLES, fill, load, store
from distperiod.kernels.linear import table
from distperiod.kernels.scanning import phasors

W = DOUBLES
VIEWS, BINS, _TABLE = 3, 32, 512
# A shape's harmonics come in runs, so one counts for no more than this multiple of the larger of
# the two before it, plus this χ². One that stands alone has met another mode, or its alias.
_RISE, _ALONE = 2.0, 8.0


class Points(NamedTuple):
    """Sorted by their mean's column, and padded with zero weights to whole registers in each."""

    time: Floats
    weight: Floats
    signal: Floats
    value: Floats
    """(``VIEWS``, points), less the weighted means."""
    edges: Any
    dof: float


class Folds(NamedTuple):
    """A row for each trial period. A model is a prior, on all harmonics or on the even ones."""

    frequency: Floats
    evidence: Floats
    """(trial, view, prior, even, length - 1)."""
    unlimited: Floats
    """(trial, view): the best evidence if a harmonic may stand alone."""
    best: Any
    """(trial, 4): the indices of the greatest ``evidence``."""
    series: Floats
    """(trial, 2 · terms): that model's coefficients, of cos and sin in turn."""
    bins: Floats
    """(trial, 2, ``BINS``): the points at each phase, and their squared residuals."""
    summary: Floats
    """(trial, 5): the window at f and 2f, and the residuals' χ², robust loss and correlation."""


@inline
def _total(lanes: Any, scratch: Floats) -> float:
    store(scratch, 0, lanes)
    total = 0.0
    for lane in range(W):
        total += scratch[lane]
    return total


@callee
def _normal_equations(points: Points, frequency: float, terms: int) -> tuple[Floats, Floats]:
    """The upper triangle of G with the means taken out, then b for each view; and the window."""
    time, weight, signal, value, edges, _ = points
    n, m, scratch = len(time), 2 * terms, np.empty(W)
    base = phasors(time, frequency)
    wave, sums = table(2, n), np.zeros((m + 1, 2))
    gram, means = table(m, m + VIEWS), table(len(edges) - 1, m + VIEWS)
    for j in range(n):
        wave[0, j] = weight[j] * signal[j]
        sums[0, 0] += wave[0, j] * signal[j]
    nil = fill(time, 0.0)
    for k in range(m):
        cos = sin = c0 = s0 = c1 = s1 = c2 = s2 = nil
        for g in range(len(edges) - 1):
            mean_cos = mean_sin = nil
            for at in range(edges[g], edges[g + 1], W):
                x, y, c, s = load(wave, at), load(wave, n + at), load(base, at), load(base, n + at)
                c, s = x * c - y * s, y * c + x * s
                store(wave, at, c)
                store(wave, n + at, s)
                x = load(signal, at)
                cos, sin = cos + x * c, sin + x * s
                if k < terms:
                    x, y, z = load(value, at), load(value, n + at), load(value, 2 * n + at)
                    mean_cos, mean_sin = mean_cos + c, mean_sin + s
                    c0, s0, c1, s1 = c0 + x * c, s0 + x * s, c1 + y * c, s1 + y * s
                    c2, s2 = c2 + z * c, s2 + z * s
            if k < terms:
                means[g, 2 * k], means[g, 2 * k + 1] = (
                    _total(mean_cos, scratch),
                    _total(mean_sin, scratch),
                )
        sums[k + 1, 0], sums[k + 1, 1] = _total(cos, scratch), _total(sin, scratch)
        if k < terms:
            for view, (c, s) in enumerate(((c0, s0), (c1, s1), (c2, s2))):
                gram[2 * k, m + view], gram[2 * k + 1, m + view] = (
                    _total(c, scratch),
                    _total(s, scratch),
                )
    for a in range(terms):
        for b in range(a, terms):
            c_plus, s_plus = 0.5 * sums[a + b + 2, 0], 0.5 * sums[a + b + 2, 1]
            c_minus, s_minus = 0.5 * sums[b - a, 0], 0.5 * sums[b - a, 1]
            gram[2 * a, 2 * b], gram[2 * a, 2 * b + 1] = c_minus + c_plus, s_plus + s_minus
            gram[2 * a + 1, 2 * b], gram[2 * a + 1, 2 * b + 1] = s_plus - s_minus, c_minus - c_plus
    wide = gram.shape[1]
    for g in range(len(means)):
        total = 0.0
        for j in range(edges[g], edges[g + 1]):
            total += weight[j]
        for a in range(m):
            share = means[g, a] / total
            for b in range(a - a % W, m, W):
                store(
                    gram, a * wide + b, load(gram, a * wide + b) - share * load(means, g * wide + b)
                )
    return gram, sums


@callee
def _factor(gram: Floats, prior: Floats, stride: int) -> Floats:
    """Cholesky's U for every ``stride``-th harmonic with the prior's ridge, and then U⁻ᵀb."""
    m = len(gram) // stride
    upper = table(m, m + VIEWS)
    wide = upper.shape[1]
    for a in range(m):
        row = stride * (a - a % 2 + 2) - 2 + a % 2
        for b in range(a, m):
            upper[a, b] = gram[row, stride * (b - b % 2 + 2) - 2 + b % 2]
        for view in range(VIEWS):
            upper[a, m + view] = gram[row, len(gram) + view]
        for b in range(a - a % W, wide, W):
            even, odd = load(upper, a * wide + b), fill(upper, 0.0)
            for k in range(0, a - 1, 2):
                even -= upper[k, a] * load(upper, k * wide + b)
                odd -= upper[k + 1, a] * load(upper, (k + 1) * wide + b)
            if a % 2:
                odd -= upper[a - 1, a] * load(upper, (a - 1) * wide + b)
            store(upper, a * wide + b, even + odd)
        pivot = math.sqrt(max(upper[a, a], 0.0) + 1.0 / prior[a // 2])
        for b in range(a - a % W, wide, W):
            store(upper, a * wide + b, load(upper, a * wide + b) * (1.0 / pivot))
        upper[a, a] = pivot
    return upper


@callee
def _fold(
    points: Points, priors: Floats, totals: Floats, out: Folds, i: int
) -> tuple[float, float]:
    """Fill row i. Returns the slope and the curvature of the log likelihood in the frequency."""
    time, weight, signal, value, edges, dof = points
    frequency, terms = out.frequency[i], priors.shape[1]
    gram, sums = _normal_equations(points, frequency, terms)
    turn = phasors(np.arange(_TABLE) / _TABLE, 1.0)
    highest, c = -np.inf, np.zeros(2 * terms)
    kept, best = gram, out.best[i]
    for view in range(VIEWS):
        out.unlimited[i, view] = -np.inf
    for p in range(len(priors)):
        for even in range(2):
            upper = _factor(gram, priors[p], even + 1)
            m, volumes, volume = len(upper), np.empty(terms), 0.0
            for k in range(m // 2):
                volume += math.log(upper[2 * k, 2 * k] * upper[2 * k + 1, 2 * k + 1] * priors[p, k])
                volumes[k] = volume
            for view in range(VIEWS):
                left, whole, last, before, height = totals[view], totals[view], 0.0, 0.0, 0.0
                for k in range(terms):
                    if k < m // 2:
                        power = upper[2 * k, m + view] ** 2 + upper[2 * k + 1, m + view] ** 2
                        whole -= power
                        if k > 1:
                            power = min(power, _RISE * max(last, before) + _ALONE * left / dof)
                        left, last, before = left - power, power, last
                        height = -0.5 * dof * math.log(abs(left) / totals[view]) - volumes[k]
                    out.evidence[i, view, p, even, k] = height
                    if height > highest and view != 1:
                        highest, kept = height, upper
                        best[0], best[1], best[2], best[3] = view, p, even, k
                height = -0.5 * dof * math.log(abs(whole) / totals[view]) - volume
                out.unlimited[i, view] = max(out.unlimited[i, view], height)
    view, stride, m = best[0], best[2] + 1, 2 * best[3] + 2
    for a in range(m - 1, -1, -1):
        total = kept[a, len(kept) + view]
        for b in range(a + 1, m):
            total -= kept[a, b] * c[b]
        c[a] = total / kept[a, a]
    for a in range(2 * terms):
        out.series[i, a] = 0.0
    shape = np.zeros((_TABLE + 1, 2))
    for k in range(m // 2):
        number, x, y = stride * (k + 1), c[2 * k], c[2 * k + 1]
        out.series[i, 2 * number - 2], out.series[i, 2 * number - 1] = x, y
        for at in range(_TABLE + 1):
            cos, sin = turn[0, at * number % _TABLE], turn[1, at * number % _TABLE]
            shape[at, 0] += x * cos + y * sin
            shape[at, 1] += 2 * math.pi * number * (y * cos - x * sin)
    for at in range(BINS):
        out.bins[i, 0, at] = out.bins[i, 1, at] = 0.0
    residual, slope, place = np.empty(len(time)), np.empty(len(time)), np.empty(len(time), np.int64)
    pull, bend, squares, loss, together = 0.0, 0.0, 0.0, 0.0, 0.0
    for g in range(len(edges) - 1):
        total, mean, lean = 0.0, 0.0, 0.0
        for j in range(edges[g], edges[g + 1]):
            phase = time[j] * frequency
            phase = (phase - math.floor(phase)) * _TABLE
            at = min(int(phase), _TABLE - 1)
            model = shape[at, 0] + (phase - at) * (shape[at + 1, 0] - shape[at, 0])
            residual[j], place[j] = value[view, j] - signal[j] * model, at * BINS // _TABLE
            slope[j] = (
                signal[j]
                * time[j]
                * (shape[at, 1] + (phase - at) * (shape[at + 1, 1] - shape[at, 1]))
            )
            total, mean, lean = (
                total + weight[j],
                mean + weight[j] * residual[j],
                lean + weight[j] * slope[j],
            )
        last = 0.0
        for j in range(edges[g], edges[g + 1]):
            r, d = residual[j] - mean / total, slope[j] - lean / total
            pull, bend = pull + weight[j] * r * d, bend + weight[j] * d * d
            r *= math.sqrt(weight[j] * dof / totals[view])
            squares, loss, together, last = (
                squares + r * r,
                loss + math.sqrt(abs(r)),
                together + r * last,
                r,
            )
            out.bins[i, 0, place[j]] += weight[j] > 0.0
            out.bins[i, 1, place[j]] += r * r
    for k in range(2):
        out.summary[i, k] = (sums[k + 1, 0] ** 2 + sums[k + 1, 1] ** 2) / sums[0, 0] ** 2
    squares += 1e-12
    out.summary[i, 2], out.summary[i, 3], out.summary[i, 4] = (
        squares / dof,
        loss / dof,
        together / squares,
    )
    variance = squares / dof * totals[view] / dof
    return pull / variance, bend / variance + 1e-300


@kernel
def fold_all(points: Points, priors: Floats, reach: float, out: Folds) -> None:
    """Fill ``out``, and move its frequencies by up to three Gauss–Newton steps of ``reach``."""
    totals = np.full(VIEWS, 1e-300)
    for view in range(VIEWS):
        for j in range(len(points.time)):
            totals[view] += points.weight[j] * points.value[view, j] ** 2
    for i in range(len(out.frequency)):
        for attempt in range(4):
            pull, bend = _fold(points, priors, totals, out, i)
            limit = min(
                reach / math.sqrt((out.best[i, 2] + 1) * (out.best[i, 3] + 1)),
                0.1 * out.frequency[i],
            )
            step = min(max(pull / bend, -limit), limit)
            # A step is worth a fold if it gains a hundredth of the evidence, or 1.
            best = out.evidence[i, out.best[i, 0], out.best[i, 1], out.best[i, 2], out.best[i, 3]]
            if attempt == 3 or step * (pull - 0.5 * step * bend) < max(0.01 * best, 1.0):
                break
            out.frequency[i] += step

"""The saddlepoint of Σ λ_i χ²(dof_i), whose cumulant function is K(s) = -½ Σ dof log(1 - 2sλ)."""

import math

import numpy as np

from distperiod.curve import Floats
from distperiod.kernels.compiling import strict

_HALF_LOG_TAU = 0.5 * math.log(2 * math.pi)


@strict
def log_normal_sf(z: float) -> float:
    """log(1 - Φ(z)), at any depth."""
    if z < 0.0:
        return math.log1p(-0.5 * math.erfc(-z / math.sqrt(2.0)))
    if z < 30.0:
        return math.log(0.5 * math.erfc(z / math.sqrt(2.0)))
    r = 1.0 / (z * z)
    series = 1.0 - r * (1.0 - 3.0 * r * (1.0 - 5.0 * r * (1.0 - 7.0 * r)))
    return -0.5 * z * z - math.log(z) - _HALF_LOG_TAU + math.log(series)


@strict
def find_root(weights: Floats, dof: Floats, x: float) -> float:
    """The ŝ with K′(ŝ) = x. The caller ensures that x lies inside the law's support."""
    mean = 0.0
    for i in range(len(weights)):
        mean += dof[i] * weights[i]
    sign = 1.0 if x >= mean else -1.0
    # Seen from the mean, the root lies between 0 and the first pole, if that side has one.
    top, total = 0.0, 0.0
    for i in range(len(weights)):
        top = max(top, sign * weights[i])
        total += dof[i]
    low, high = 0.0, 0.5 / top if top > 0.0 else 0.5 * total / abs(x)
    s = 0.0
    for _ in range(2200):  # Enough for bisection alone to cross the range of float64.
        slope, curvature = -sign * x, 0.0
        for i in range(len(weights)):
            ratio = sign * weights[i] / (1.0 - 2.0 * s * sign * weights[i])
            slope += dof[i] * ratio
            curvature += 2.0 * dof[i] * ratio * ratio
        if slope < 0.0:
            low = s
        else:
            high = s
        step = -slope / curvature
        if step * step * curvature < 1e-24:
            return sign * (s + step)
        # Newton's step in 1/(pole - s), in which the pole's own term is linear.
        damping = 1.0 + step / (0.5 / top - s) if top > 0.0 else 1.0
        ahead = s + step / damping if damping > 0.0 else low
        if not low < ahead < high:
            ahead = 0.5 * (low + high)
            if not low < ahead < high:
                return sign * low
        s = ahead
    return sign * s


@strict
def saddle_terms(weights: Floats, dof: Floats, s: float) -> tuple[float, float, float]:
    """w, u and log(u/w)/w at the root ``s``, accurate through the mean, where all are 0/0.

    With v = 2sλ/(1 - 2sλ): u² = Σ dof v²/2 and w² = Σ dof (v - log(1 + v)).
    """
    u2, w2, excess, second, third = 0.0, 0.0, 0.0, 0.0, 0.0
    for i in range(len(weights)):
        rest = 1.0 - 2.0 * s * weights[i]
        v = 2.0 * s * weights[i] / rest
        if abs(v) < 0.01:
            tail = 1 / 3 - v * (1 / 4 - v * (1 / 5 - v * (1 / 6 - v * (1 / 7 - v / 8))))
            gap = v * v * v * tail
            term = 0.5 * v * v - gap
        else:
            term = v + math.log(rest)
            gap = 0.5 * v * v - term
        u2 += 0.5 * dof[i] * v * v
        w2 += dof[i] * term
        excess += dof[i] * gap
        second += 2.0 * dof[i] * weights[i] ** 2
        third += 8.0 * dof[i] * weights[i] ** 3
    if w2 < 1e-60:
        return 0.0, 0.0, third / (6.0 * second**1.5)
    w = math.copysign(math.sqrt(w2), s)
    log_ratio = math.log1p(excess / w2) if abs(excess) < 0.5 * w2 else math.log(u2 / w2)
    return w, math.copysign(math.sqrt(u2), s), 0.5 * log_ratio / w


@strict
def log_sf(weights: Floats, dof: Floats, x: float) -> float:
    """log P(Q > x) by Barndorff-Nielsen's formula. Every ``dof`` is positive."""
    largest, smallest = weights.max(), weights.min()
    if largest <= 0.0 and x >= 0.0:
        return -np.inf
    if smallest >= 0.0 and x <= 0.0:
        return 0.0
    unit = largest if largest > 0.0 and x >= 0.0 else max(largest, -smallest)
    scaled = weights / unit
    w, _, shift = saddle_terms(scaled, dof, find_root(scaled, dof, x / unit))
    return log_normal_sf(w + shift)


@strict
def f_test_law(shrink: Floats, f: float, dof: int) -> tuple[Floats, Floats]:
    """Weights and degrees of freedom of the form whose sign decides whether F exceeds ``f``.

    ``shrink`` holds 1/(1 + μ) for the eigenvalues μ of G, ascending; ``dof`` is the number of
    points less the number of means.
    """
    rank = min(len(shrink), dof)
    size = rank + (dof > rank)
    weights, counts = np.full(size, -f), np.ones(size)
    for i in range(rank):
        weights[i] = (1.0 - shrink[i]) * (1.0 + shrink[i]) - f * shrink[i] ** 2
    if dof > rank:
        counts[rank] = dof - rank
    return weights, counts


@strict
def f_test_log_p(shrink: Floats, f: Floats, dof: int) -> Floats:
    """log p for each row of ``shrink`` and entry of ``f``."""
    out = np.zeros(len(f))
    for i in range(len(f)):
        weights, counts = f_test_law(shrink[i], f[i], dof)
        # A model that explains nothing, or the same share of any curve, tests nothing.
        if f[i] > 0.0 and weights.max() > 1e-12 * (1.0 - shrink[i, 0]):
            out[i] = log_sf(weights, counts, 0.0)
    return out

"""The saddlepoint of xᵀAx at 0 for A = diag(d) + V diag(signs) Vᵀ, in time linear in its size.

By the determinant lemma, with g = 1/(1 - 2sd) and X = diag(signs) - 2s Vᵀ diag(g) V,
K(s) = ½ Σ log|g| - ½ log|det X|. No eigenvalue of A is needed.
"""

import math
from typing import NamedTuple

import numpy as np

from distperiod.curve import Floats
from distperiod.kernels import saddle
from distperiod.tails.quadform import saddle_log_sf

_Cumulants = tuple[float, float, float]


class Structured(NamedTuple):
    """A symmetric matrix that is diagonal plus low rank."""

    diagonal: Floats
    vectors: Floats
    """V, (size, rank)."""
    signs: Floats


def structured_log_p(form: Structured, method: str) -> float | None:
    """log P(xᵀAx > 0) for standard normal x, or None if rounding hides the saddlepoint."""
    s = _first_guess(form)
    low, high = -math.inf, math.inf
    for _ in range(60):
        terms = _cumulants(form, s)
        if terms is None:
            low, high = (max(low, 0.0), s) if s > 0 else (s, min(high, 0.0))
            s = (low + high) / 2
            continue
        _, slope, curvature = terms
        step = -slope / curvature
        if step * step * curvature < 1e-12:
            return _finish(form, s, terms, method)
        low, high = (s, high) if slope < 0 else (low, s)
        s = s + step if low < s + step < high else (low + high) / 2
    return None


def _finish(form: Structured, s: float, terms: _Cumulants, method: str) -> float | None:
    value, slope, curvature = terms
    u = s * math.sqrt(curvature)
    if abs(u) > 0.003:
        w = math.copysign(math.sqrt(slope * slope / curvature - 2 * value), s)
        return saddle_log_sf(w, _shift(s, terms), method)
    # log(u/w)/w is 0/0 at the mean but smooth through it, so take it from either side.
    shift = 0.0
    for near in s + np.array([-0.006, 0.006]) / math.sqrt(curvature):
        if (beside := _cumulants(form, near)) is None:
            return None
        shift += 0.5 * _shift(near, beside)
    return saddle_log_sf(u / (1 + shift * u) - slope / math.sqrt(curvature), shift, method)


def _shift(s: float, terms: _Cumulants) -> float:
    """log(u/w)/w for the x whose saddlepoint is exactly ``s``."""
    value, slope, curvature = terms
    w = math.copysign(math.sqrt(2 * abs(s * slope - value)), s)
    return math.log(s * math.sqrt(curvature) / w) / w


def _first_guess(form: Structured) -> float:
    """The root for A seen within the span of V, beside an even share of the diagonal."""
    d, vectors, signs = form
    basis, triangle = np.linalg.qr(vectors)
    inside = np.linalg.eigvalsh((basis.T * d) @ basis + (triangle * signs) @ triangle.T)
    weights = np.concatenate([inside, d])
    if not weights.min() < 0 < weights.max():
        return 0.0
    outside = np.maximum(1 - np.einsum("ij,ij->i", basis, basis), 1e-3)
    return saddle.find_root(weights, np.concatenate([np.ones(len(inside)), outside]), 0.0)


def _cumulants(form: Structured, s: float) -> _Cumulants | None:
    """K, K′ and K″ at ``s``, or None beyond a pole."""
    d, vectors, signs = form
    g = 1 / (1 - 2 * s * d)
    scaled = vectors * g[:, None]
    values, axes = np.linalg.eigh(np.diag(signs) - 2 * s * (vectors.T @ scaled))
    # Haynsworth's inertia formula counts the negative eigenvalues of I - 2sA.
    if (g < 0).sum() + (s * values < 0).sum() != (s * signs < 0).sum():
        return None
    turned = scaled @ axes
    second = (turned.T @ turned) / values
    third = (d * g) @ turned**2 @ (1 / values)
    value = -0.5 * (np.log(np.abs(1 - 2 * s * d)).sum() + np.log(np.abs(values)).sum())
    curvature = 2 * np.sum((d * g) ** 2) + 2 * np.sum(second * second.T) + 4 * third
    return (value, d @ g + np.trace(second), curvature) if curvature > 0 else None

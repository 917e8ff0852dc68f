"""Tail probabilities by inverting the moment generating function along a line Re z = c.

With I(c) = (1/π) ∫₀^∞ Re[exp(K(z) - zx) / z] dy on z = c + iy, P(Q > x) is I for c > 0,
½ + I for c = 0, which is Imhof's integral, and 1 + I for c < 0.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from distperiod.curve import Floats

_NODES, _NODE_WEIGHTS = np.polynomial.legendre.leggauss(12)
_NEGLIGIBLE_LOG = -40.0


def imhof(weights: Floats, dof: Floats, x: float) -> tuple[float, float]:
    """P(Q > x) and its absolute error, which rounding keeps above about 1e-15."""
    integral, error = _line_integral(weights, dof, x, 0.0, 1e-14)
    return 0.5 + integral, error


def exact_log_sf(weights: Floats, dof: Floats, x: float, root: float) -> float:
    """log P(Q > x) along the line through the saddlepoint ``root``, accurate at any depth."""
    clear = min(0.5 / math.sqrt(2 * dof @ weights**2), 0.25 / np.abs(weights).max())
    # Near the mean, step away from the pole at 0.
    c = root if abs(root) > clear else clear
    log_height = exponent(weights, dof, x, c)
    integral, _ = _line_integral(weights, dof, x, c, 1e-10)
    if c > 0:
        return min(log_height + math.log(integral), 0.0)
    return math.log1p(math.exp(log_height) * integral)


def exponent(weights: Floats, dof: Floats, x: float, s: float) -> float:
    """K(s) - sx."""
    return float(-0.5 * dof @ np.log1p(-2 * s * weights) - s * x)


def _line_integral(
    weights: Floats, dof: Floats, x: float, c: float, tolerance: float
) -> tuple[float, float]:
    """I(c) / exp(K(c) - cx), and its error.

    With few degrees of freedom, exp(-ixy) makes the integrand ring for ever. So at the height
    Σ dof / |x| the path turns sideways. There |K′| ≤ |x|/2, and the integrand falls steadily.
    """
    rates = 2 * weights / (1 - 2 * c * weights)
    # Lengths are in units of the integrand's width.
    unit = max(math.sqrt(0.5 * dof @ rates**2), np.abs(rates).max())
    rates, x, c = rates / unit, x / unit, c * unit

    def integrand(step: Any) -> Any:
        logs = np.empty(len(step), dtype=complex)
        size = max(1, 2**18 // len(rates))
        for at in range(0, len(step), size):
            a, b = (np.outer(part[at : at + size], rates) for part in (step.real, step.imag))
            modulus, angle = 0.5 * np.log1p(a * (a - 2) + b * b), np.arctan2(-b, 1 - a)
            logs[at : at + size] = modulus @ dof + 1j * (angle @ dof)
        return np.exp(-0.5 * logs - step * x) / (c + step)

    turn = min(dof.sum() / abs(x), 1e150) if x else 1e150
    edges = [0.0, min(1.0, abs(c) or 1.0, turn)]
    while (alive := -0.25 * dof @ np.log1p((rates * edges[-1]) ** 2) > _NEGLIGIBLE_LOG) and (
        edges[-1] < turn
    ):
        edges.append(min(2 * edges[-1], turn))
    path = 1j * np.array(edges)
    if alive and x:
        path = np.concatenate([path, path[-1] + 2.0 ** np.arange(-2, 8) / x])
    total, error = _integrate(integrand, path, tolerance)
    return total / math.pi, error / math.pi


def _integrate(integrand: Callable[[Any], Any], path: Any, tolerance: float) -> tuple[float, float]:
    """The imaginary part of the integral along straight pieces, halving each until it settles."""

    def rule(start: Any, end: Any) -> Any:
        half = (end - start) / 2
        points = (start + half)[:, None] + half[:, None] * _NODES
        return (half * (integrand(points.ravel()).reshape(points.shape) @ _NODE_WEIGHTS)).imag

    start, end = path[:-1], path[1:]
    whole = rule(start, end)
    allowed = tolerance * np.abs(whole).max()
    total, error = 0.0, 0.0
    for remaining in range(14, -1, -1):
        middle = (start + end) / 2
        start, end = np.concatenate([start, middle]), np.concatenate([middle, end])
        halves = rule(start, end)
        both = halves.reshape(2, -1).sum(axis=0)
        change = np.abs(both - whole)
        settled = (change <= max(allowed, 1e-17)) | (remaining == 0)
        total, error = total + both[settled].sum(), error + change[settled].sum()
        if settled.all():
            break
        again = np.tile(~settled, 2)
        start, end, whole = start[again], end[again], halves[again]
    return float(total), float(error)

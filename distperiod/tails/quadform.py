"""P(Σ weights · χ²(dof) > x), by every method."""

import math
import warnings
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
from scipy.special import betainc, erfcx, log_ndtr, ndtr

from distperiod.curve import Floats
from distperiod.errors import DistperiodWarning, InputError
from distperiod.kernels import saddle
from distperiod.tails.inversion import exact_log_sf, exponent, imhof

SADDLEPOINTS = ("saddlepoint", "lugannani-rice")
METHODS = (*SADDLEPOINTS, "imhof", "exact", "montecarlo")
# Imhof's sum is ½ less nearly ½, which leaves two or three digits here.
IMHOF_FLOOR = 1e-12


class Tail(NamedTuple):
    """A tail probability."""

    log_p: float
    error: float = math.nan
    """The standard error of p, for Monte Carlo."""
    resolved: bool = True
    """False if p is too small for the method, so that ``log_p`` is only its limit."""


def quadform_logsf(
    weights: Any,
    x: Any,
    dof: Any = None,
    method: str = "saddlepoint",
    *,
    draws: int = 10_000,
    seed: int = 0,
) -> Any:
    """The natural log of P(Σ weights · χ²(dof) > x), for independent χ² variables.

    Where p is below what Imhof's method or Monte Carlo can resolve, that limit is returned with
    a ``DistperiodWarning``.

    Args:
        weights: Of either sign.
        x: A number, or an array for an array of results.
        dof: Degrees of freedom of each term; 1 by default.
        method: ``"saddlepoint"`` (Barndorff-Nielsen), ``"lugannani-rice"``, ``"imhof"``,
            ``"exact"`` or ``"montecarlo"``.
        draws, seed: For Monte Carlo.
    """
    check_method(method, draws, seed)
    try:
        weights, x = np.atleast_1d(np.asarray(weights, dtype=float)), np.asarray(x, dtype=float)
        dof = np.broadcast_to(np.asarray(1 if dof is None else dof, dtype=float), weights.shape)
    except (TypeError, ValueError):
        raise InputError(
            "weights, x and dof must be real numbers, with one dof for each weight."
        ) from None
    if weights.ndim != 1 or not len(weights) or not np.isfinite(weights).all():
        raise InputError("weights must be a list of one or more finite numbers.")
    if not (np.isfinite(dof) & (dof > 0)).all():
        raise InputError("dof must be positive and finite. Leave out the terms that have none.")
    if np.isnan(x).any():
        raise InputError("x must be a number, not NaN.")
    tails = [tail(weights, dof, float(value), method, draws, seed) for value in x.flat]
    if not all(found.resolved for found in tails):
        warnings.warn(unresolved_message(method), DistperiodWarning, stacklevel=2)
    log_p = np.reshape([found.log_p for found in tails], x.shape)
    return log_p if x.ndim else float(log_p)


def check_method(method: str, draws: int, seed: int, choices: tuple[str, ...] = METHODS) -> None:
    """Refuse an unknown method, or Monte Carlo settings that are not counts."""
    if method not in choices:
        raise InputError(f"method must be one of {', '.join(choices)}, not {method!r}.")
    for name, value, least in (("draws", draws, 1), ("seed", seed, 0)):
        if not isinstance(value, Integral) or value < least:
            raise InputError(f"{name} must be a whole number, {least} or more, not {value!r}.")


def unresolved_message(method: str) -> str:
    """What to tell the user of a p-value that is not ``resolved``."""
    cause, remedy = {
        "imhof": ("Imhof's method", " The method 'exact' has no such limit."),
        "montecarlo": ("this many draws", " Raise draws, or use the method 'exact'."),
    }.get(method, ("rounding in so perfect a fit", ""))
    return f"The p-value is below the limit set by {cause}, and that limit is given.{remedy}"


def tail(
    weights: Floats, dof: Floats, x: float, method: str, draws: int = 10_000, seed: int = 0
) -> Tail:
    """P(Q > x) for checked input."""
    weights, dof = weights[weights != 0], dof[weights != 0]
    if x == math.inf or (x >= 0 and not (weights > 0).any()):
        return Tail(-math.inf)
    if x == -math.inf or (x <= 0 and not (weights < 0).any()):
        return Tail(0.0)
    unit = float(weights.max() if x >= 0 else np.abs(weights).max())
    weights, x = weights / unit, x / unit
    if method == "montecarlo":
        return _simulate(weights, dof, x, draws, seed)
    if method == "imhof":
        p, error = imhof(weights, dof, x)
        floor = max(IMHOF_FLOOR, 10 * error)
        return Tail(math.log(min(max(p, floor), 1.0)), resolved=p > floor)
    root = saddle.find_root(weights, dof, x)
    height = exponent(weights, dof, x, root)
    if height < -1e11:
        # The root is lost in the rounding of its pole, and so is all of log p but this term.
        return Tail(height if root > 0 else 0.0)
    if method == "exact":
        return Tail(exact_log_sf(weights, dof, x, root))
    w, _, shift = saddle.saddle_terms(weights, dof, root)
    if height < -1e3:
        w = math.copysign(math.sqrt(-2 * height), root)  # Insensitive to rounding in the root.
    return Tail(saddle_log_sf(w, shift, method))


def saddle_log_sf(w: float, shift: float, method: str) -> float:
    """log p from the saddlepoint's w and ``shift`` = log(u/w)/w."""
    if method == "lugannani-rice":
        gap = math.expm1(-shift * w) / w if w else -shift  # 1/u - 1/w
        log_density = -0.5 * (w * w + math.log(2 * math.pi))
        if w > 0:
            ratio = math.sqrt(math.pi / 2) * erfcx(w / math.sqrt(2)) + gap
            if ratio > 0:
                return min(log_density + math.log(ratio), 0.0)
        elif 0 <= (lower := ndtr(w) - math.exp(log_density) * gap) < 1:
            return math.log1p(-lower)
        # With a fraction of a degree of freedom the formula can leave (0, 1); the other cannot.
    return float(log_ndtr(-(w + shift)))


def classical_log_p(f: float, terms: float, rest: float) -> float:
    """log P(χ²(terms) / χ²(rest) > f): the F law, for a statistic not scaled by its dof."""
    p = betainc(rest / 2, terms / 2, 1 / (1 + f))
    if p > 1e-290:
        return math.log(p)
    return tail(np.array([1.0, -f]), np.array([terms, rest], dtype=float), 0.0, "exact").log_p


def _simulate(weights: Floats, dof: Floats, x: float, draws: int, seed: int) -> Tail:
    """The observed value counts as a draw, which keeps p above zero and the test valid."""
    rng = np.random.default_rng(seed)
    single = dof == 1
    size = max(1, 2**20 // len(weights))
    above = 0
    for done in range(0, draws, size):
        count = min(size, draws - done)
        total = rng.standard_normal((count, single.sum())) ** 2 @ weights[single]
        total += rng.chisquare(dof[~single], (count, (~single).sum())) @ weights[~single]
        above += int((total > x).sum())
    p = (above + 1) / (draws + 1)
    return Tail(math.log(p), math.sqrt(p * (1 - p) / draws), above > 0)

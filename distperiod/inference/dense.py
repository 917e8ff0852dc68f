"""Tests that need n × n matrices: any linear smoother against any covariance."""

from functools import cached_property

import numpy as np
from scipy.linalg import cho_solve, cholesky, eigvalsh, solve_triangular

from distperiod.curve import Floats
from distperiod.errors import InputError, UnusableCurve
from distperiod.kernels.one_frequency import RESOLUTION
from distperiod.tails.quadform import Tail, tail

# A test holds about eight matrices, which is 1 GB at this size.
MAX_DENSE_POINTS = 4000
# In M₀ - (1 + f) M₁, a larger statistic would drown M₀ in the rounding of M₁.
MAX_STATISTIC = 1e9


def require_dense(points: int) -> None:
    if points > MAX_DENSE_POINTS:
        raise UnusableCurve(
            "too_many_points",
            f"This test needs {points:,} × {points:,} matrices, and the limit is "
            f"{MAX_DENSE_POINTS:,} points. Bin the curve, or use the whitened F statistic with "
            "the Gaussian process, harmonics or a spline, which has no such limit.",
        )


def ratio(null: Floats, model: Floats | None) -> float:
    """The statistic from two sets of residuals; -1 if the model cannot predict some point."""
    if model is None:
        return -1.0
    before = float(np.vdot(null, null))
    return before / max(float(np.vdot(model, model)), RESOLUTION * before) - 1


def dense_tail(null: Floats, model: Floats, f: float, method: str, draws: int, seed: int) -> Tail:
    """P(xᵀ(M₀ - (1 + f) M₁)x > 0), given M₀ as ``null`` and M₁ = ``model``ᵀ ``model``."""
    form = model.T @ model
    form *= -(1 + min(f, MAX_STATISTIC))
    rounding = 1e-13 * (null.diagonal().max() - form.diagonal().min())
    form += null
    weights = eigvalsh(form.T, overwrite_a=True, check_finite=False, driver="evd")
    weights = weights[np.abs(weights) > rounding + 1e-14 * np.abs(weights).max()]
    if not (weights > 0).any():
        return Tail(0.0)  # The statistic is the same for every curve, so it tests nothing.
    found = tail(weights, np.ones(len(weights)), 0.0, method, draws, seed)
    return found._replace(resolved=found.resolved and f <= MAX_STATISTIC)


class SmootherTest:
    """Values and their covariance, against which smoothers W are tested.

    The null's residuals are R₀y = y - mean, and the smoother's are (I - W) R₀y.
    """

    def __init__(self, value: Floats, covariance: Floats, statistic: str, raw: bool) -> None:
        try:
            self.root = cholesky(covariance, lower=True)
        except np.linalg.LinAlgError:
            raise InputError(
                "The noise covariance is not positive definite. Check it for repeated points, "
                "or add white noise to its diagonal."
            ) from None
        self.statistic, self.raw = statistic, raw
        self.value = (value - value[0])[:, None]
        self.variance = covariance.diagonal().copy()
        pull = 1 / self.variance if raw else cho_solve((self.root, True), np.ones(len(value)))
        self.pull = pull / pull.sum()
        self.null = self._centred(np.eye(len(value)))
        if self.null is None:
            raise InputError(
                "One point carries all the weight, so it cannot be left out. Check its error."
            )
        self.null_residuals = self._scaled(self.null @ self.value)

    def _centred(self, rest: Floats) -> Floats | None:
        """``rest`` · R₀, with each row over its diagonal entry for CVF; None if one is zero."""
        rest = rest - np.outer(rest.sum(axis=1), self.pull)
        if self.statistic == "f":
            return rest
        diagonal = rest.diagonal()[:, None]
        return rest / diagonal if np.abs(diagonal).min() > 1e-9 else None

    def _scaled(self, residuals: Floats) -> Floats:
        if self.raw or self.statistic == "cvf":
            return residuals / np.sqrt(self.variance)[:, None]
        return solve_triangular(self.root, residuals, lower=True, check_finite=False)

    @cached_property
    def _null_form(self) -> Floats:
        residuals = self._scaled(self.null @ self.root)
        return residuals.T @ residuals

    def operator(self, smoother: Floats) -> Floats | None:
        """R₁, or None if CVF is asked of a smoother that merely repeats some point."""
        return self._centred(np.eye(len(smoother)) - smoother)

    def statistic_of(self, operator: Floats) -> float:
        return ratio(self.null_residuals, self._scaled(operator @ self.value))

    def tail_of(self, operator: Floats, f: float, method: str, draws: int, seed: int) -> Tail:
        residuals = self._scaled(operator @ self.root)
        return dense_tail(self._null_form, residuals, f, method, draws, seed)


def running_mean(
    time: Floats, variance: Floats, frequency: float, bandwidth: float, leave_out: bool
) -> Floats:
    """The Nadaraya–Watson smoother W; with ``leave_out``, no point weighs in its own mean."""
    angle = 2 * np.pi * (time * frequency % 1)
    circle = np.stack([np.cos(angle), np.sin(angle)], axis=1) / (2 * np.pi * bandwidth)
    weights = circle @ circle.T - np.log(variance)
    if leave_out:
        np.fill_diagonal(weights, -np.inf)
    # In logarithms, so that a point far from all others still has a nearest neighbour.
    weights -= weights.max(axis=1, keepdims=True)
    np.exp(weights, out=weights)
    weights /= weights.sum(axis=1, keepdims=True)
    return weights

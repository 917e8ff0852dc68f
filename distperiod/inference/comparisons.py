"""A model against the mean at one frequency: the statistic, and the quickest route to its p-value.

| test                       | its quadratic form         | cost of a p-value         |
| whitened F                 | identity plus low rank     | n                         |
| CVF, white noise           | diagonal plus low rank     | n                         |
| raw F, red noise           | the same, after a rotation | n², after n³ for the noise |
| CVF with red noise; kernel | dense                      | n³                        |
"""

import math
from functools import cached_property

import numpy as np

from distperiod.curve import Floats, LightCurve
from distperiod.errors import UnusableCurve
from distperiod.inference import dense
from distperiod.inference.lowrank import fit_frequency
from distperiod.inference.recipe import Recipe
from distperiod.inference.regression import Background
from distperiod.models import GaussianProcess, Harmonic, Model, NadarayaWatson, Spline
from distperiod.noise import Noise
from distperiod.tails.quadform import SADDLEPOINTS, Tail, classical_log_p, tail
from distperiod.tails.structured import Structured, structured_log_p

_UNTESTED = Tail(math.nan)
# Below this many points for each column of the model, eigenvalues are the quicker route.
POINTS_PER_COLUMN = 8


class Comparison:
    """One band under one noise model, with all that different frequencies share.

    Args:
        reused: Whether many p-values will follow, which repays a rotation for raw F.
    """

    def __init__(self, curve: LightCurve, noise: Noise, recipe: Recipe, reused: bool) -> None:
        self.background = Background(curve, noise)
        self.curve, self.recipe, self.reused = curve, recipe, reused
        self.raw = recipe.residuals == "raw" and self.background.red

    def at(self, model: Model, frequency: float, method: str | None) -> tuple[float, Tail]:
        """The statistic, and its p-value unless ``method`` is None."""
        if isinstance(model, NadarayaWatson):
            return self._smoothed(model, frequency, method)
        background, statistic = self.background, self.recipe.statistic
        whitened_f = statistic == "f" and not self.raw
        if whitened_f and not isinstance(model, Spline):
            return self._low_rank(model, frequency, method)
        factor = background.regress(model, frequency)
        residuals = background.residuals(factor, background.z, statistic, self.raw)
        f = dense.ratio(self._null_residuals, residuals)
        if method is None:
            return max(f, 0.0) if whitened_f else f, _UNTESTED
        if whitened_f:
            return max(f, 0.0), self._least_squares(f, factor.shape[1], method)
        if residuals is None or np.vdot(factor, factor) < 1e-10:
            return f, Tail(0.0)
        return f, self._general(factor, f, method)

    def _low_rank(
        self, model: Harmonic | GaussianProcess, frequency: float, method: str | None
    ) -> tuple[float, Tail]:
        fit = fit_frequency(self.background.data, model.prior(), frequency)
        if method is None:
            return fit.statistic, _UNTESTED
        if isinstance(model, Harmonic):
            return fit.statistic, self._least_squares(fit.statistic, sum(fit.shrink == 0), method)
        log_p = fit.log_p()
        if method == "saddlepoint" or log_p == 0:
            return fit.statistic, Tail(log_p)
        return fit.statistic, tail(*fit.law(), 0.0, method, self.recipe.draws, self.recipe.seed)

    def _least_squares(self, f: float, terms: int, method: str) -> Tail:
        rest = self.background.data.dof - terms
        if f <= 0 or not terms:
            return Tail(0.0)
        if method == "classical":
            return Tail(classical_log_p(f, terms, rest))
        weights, dof = np.array([1.0, -f]), np.array([terms, rest], dtype=float)
        return tail(weights, dof, 0.0, method, self.recipe.draws, self.recipe.seed)

    def _general(self, factor: Floats, f: float, method: str) -> Tail:
        background, recipe = self.background, self.recipe
        n = len(factor)
        structured = self.reused if recipe.statistic == "f" else not background.red
        if structured and method in SADDLEPOINTS and n > POINTS_PER_COLUMN * (factor.shape[1] + 2):
            # The determinant lemma loses digits sooner than eigenvalues do.
            limit = 1e6
            if f <= limit or n > dense.MAX_DENSE_POINTS:
                log_p = structured_log_p(self._structured(factor, min(f, limit)), method)
                if log_p is not None:
                    return Tail(log_p, resolved=f <= limit)
        dense.require_dense(n)
        residuals = background.residuals(factor, np.eye(n), recipe.statistic, self.raw)
        assert residuals is not None  # The statistic was computed from the same regression.
        return dense.dense_tail(self._null_form, residuals, f, method, recipe.draws, recipe.seed)

    def _structured(self, factor: Floats, f: float) -> Structured:
        """M₀ - (1 + f) M₁, where M₁ = (I - BBᵀ) E (I - BBᵀ) with E diagonal."""
        mean = self.background.mean
        full = np.concatenate([mean, factor], axis=1)
        if self.recipe.statistic == "cvf":
            null = _sandwich((1 - mean[:, 0] ** 2) ** -2, mean)
            model = _sandwich((1 - np.einsum("ij,ij->i", full, full)) ** -2, full)
        else:
            axes, null = self._rotation
            model = _sandwich(null.diagonal, axes.T @ full)
        return Structured(
            null.diagonal - (1 + f) * model.diagonal,
            np.concatenate([null.vectors, math.sqrt(1 + f) * model.vectors], axis=1),
            np.concatenate([null.signs, -model.signs]),
        )

    @cached_property
    def _rotation(self) -> tuple[Floats, Structured]:
        """The axes in which the raw metric Lᵀ diag(Σ)⁻¹ L is diagonal, and M₀ in those axes."""
        dense.require_dense(len(self.curve))
        root = self.background.unwhiten(np.eye(len(self.curve)))
        values, axes = np.linalg.eigh(root.T @ root)
        mean = axes.T @ (root.T @ self.background.raw_mean)
        return axes, Structured(values, mean, np.array([-1.0]))

    @cached_property
    def _null_residuals(self) -> Floats:
        return self._null(self.background.z)

    @cached_property
    def _null_form(self) -> Floats:
        residuals = self._null(np.eye(len(self.curve)))
        return residuals.T @ residuals

    def _null(self, x: Floats) -> Floats:
        residuals = self.background.null_residuals(x, self.recipe.statistic, self.raw)
        if residuals is None:
            raise UnusableCurve(
                "one_point_dominates",
                "One point carries all the weight, so it cannot be left out. Check its error.",
            )
        return residuals

    def _smoothed(
        self, model: NadarayaWatson, frequency: float, method: str | None
    ) -> tuple[float, Tail]:
        test, recipe, time = self._smoother_test, self.recipe, self.background.data.time
        leave_out = recipe.statistic == "cvf"
        operator = test.operator(
            dense.running_mean(time, test.variance, frequency, model.bandwidth, leave_out)
        )
        assert operator is not None  # Leaving out makes every diagonal entry 1.
        f = test.statistic_of(operator)
        if method is None:
            return f, _UNTESTED
        return f, test.tail_of(operator, f, method, recipe.draws, recipe.seed)

    @cached_property
    def _smoother_test(self) -> dense.SmootherTest:
        dense.require_dense(len(self.curve))
        background = self.background
        root = background.unwhiten(np.eye(len(self.curve))) * background.spread
        value = self.curve.value[background.order]
        raw = self.raw or not background.red
        return dense.SmootherTest(value, root @ root.T, self.recipe.statistic, raw)


def _sandwich(diagonal: Floats, factor: Floats) -> Structured:
    """(I - BBᵀ) E (I - BBᵀ) = E - BFᵀ - FBᵀ, with F = EB - ½ B BᵀEB, as a difference of squares."""
    weighted = diagonal[:, None] * factor
    partner = weighted - 0.5 * factor @ (factor.T @ weighted)
    balance = math.sqrt(np.linalg.norm(partner) / np.linalg.norm(factor))
    a, b = factor * balance, partner / balance
    vectors = np.concatenate([a - b, a + b], axis=1) / math.sqrt(2)
    return Structured(diagonal, vectors, np.repeat([1.0, -1.0], factor.shape[1]))

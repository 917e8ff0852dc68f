"""Fitting a test's parameters at one trial period, as the paper does.

The mean and σ² are solved for. The rest are searched in logarithms, from the best of a few
starts, because either criterion can have several minima.
"""

import math
from dataclasses import replace
from functools import lru_cache
from itertools import product

import numpy as np
from scipy.optimize import OptimizeResult, minimize

from distperiod.curve import Floats, LightCurve
from distperiod.inference.dense import require_dense, running_mean
from distperiod.inference.recipe import Recipe
from distperiod.inference.regression import Background, Regression, ridge
from distperiod.models import GaussianProcess, Model, NadarayaWatson, kernel_spectrum
from distperiod.noise import Noise

# A shorter time scale makes rho underflow.
_SHORTEST_TIMESCALE = 0.0015
_WHITE = -20.0  # The log of a time scale at which rho is 0.
_STEP = 1e-5


class Fitter:
    """Fits ``recipe.free`` to one band, by restricted likelihood or by leave-one-out error."""

    def __init__(self, curve: LightCurve, recipe: Recipe) -> None:
        self.curve, self.recipe, self.names = curve, recipe, recipe.free
        self.background = lru_cache(maxsize=8)(lambda noise: Background(curve, noise))
        ranges = _ranges(curve, self.background(recipe.noise), recipe.fits_noise)
        self.kinds = [name.rpartition(".")[2] for name in self.names]
        logs = [np.log(ranges[kind]) for kind in self.kinds]
        self.bounds = [(row[0], row[-1]) for row in logs]
        self.starts = [np.array(start) for start in product(*(row[1:-1] for row in logs))]
        self.of_model = [hasattr(recipe.model, name) for name in self.names]
        self._designs: dict[Noise, Floats] = {}

    def fit(self, frequency: float) -> tuple[Model, Noise]:
        """The best model and noise at ``frequency``."""

        def with_slope(point: Floats) -> tuple[float, Floats]:
            value = self.loss(point, frequency)
            ahead = [self.loss(near, frequency) for near in point + _STEP * np.eye(len(point))]
            return value, (np.array(ahead) - value) / _STEP

        def descend(start: Floats, bounds: list[tuple[float, float]]) -> OptimizeResult:
            # The loss is in units of log likelihood, so these tolerances are far inside its noise.
            options = {"ftol": 1e-6, "gtol": 0.01, "maxfun": 60}
            return minimize(
                with_slope, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options
            )

        self._designs.clear()
        start = min(self.starts, key=lambda point: self.loss(point, frequency))
        found = descend(start, self.bounds)
        if self.kinds[-1] == "rho" and found.x[-1] < math.log(_SHORTEST_TIMESCALE) + 1e-9:
            # Points seconds apart are still correlated here, and only rho = 0 lies beyond.
            flat = [*self.bounds[:-1], (_WHITE, _WHITE + 1)]
            white = descend(np.append(found.x[:-1], _WHITE), flat)
            found = min(found, white, key=lambda result: result.fun)
        return self.parameters(found.x)

    def parameters(self, point: Floats) -> tuple[Model, Noise]:
        model: dict = {}
        noise: dict = {}
        for name, of_model, value in zip(self.names, self.of_model, point.tolist(), strict=True):
            # rho is searched as a time scale.
            value = math.exp(-math.exp(-value) if name.endswith("rho") else value)
            (model if of_model else noise)[name] = value
        recipe = self.recipe
        return replace(recipe.model, **model), recipe.noise.with_parameters(noise)

    def loss(self, point: Floats, frequency: float) -> float:
        """Minus the restricted log likelihood, or n/2 times the log of the leave-one-out error."""
        model, noise = self.parameters(point)
        background = self.background(noise)
        z, n = background.z, len(background.z)
        if isinstance(model, NadarayaWatson):
            require_dense(n)
            value, variance = self.curve.value[background.order], background.spread[:, 0] ** 2
            time = background.data.time
            errors = value - running_mean(time, variance, frequency, model.bandwidth, True) @ value
            return _half_log(float(errors @ (errors / variance)), background) * n
        if isinstance(model, GaussianProcess):
            factor, log_volume = self._ridge(background, model, noise, frequency)
        else:
            factor, log_volume = background.regress(model, frequency)
        if self.recipe.fit == "loo":
            residuals = background.residuals(factor, z, "cvf", False)
            if residuals is None:
                return 1e6 * n
            # Weights that moved with the noise would reward any noise for being large.
            errors = residuals[:, 0] * background.spread[:, 0] / background.error
            return _half_log(float(errors @ errors), background) * n
        fitted = factor.T @ z
        dof = n - 1 - (0 if isinstance(model, GaussianProcess) else factor.shape[1])
        scale = background.data.filter.scale
        # The first entry of L⁻¹1 is scale[0], which gives that vector's length.
        log_volume += 2 * (math.log(scale[0] / abs(background.mean[0, 0])) - np.log(scale).sum())
        left = float(np.vdot(z, z) - np.vdot(fitted, fitted))
        return _half_log(left, background) * dof + 0.5 * log_volume

    def _ridge(
        self, background: Background, model: GaussianProcess, noise: Noise, frequency: float
    ) -> Regression:
        """The regression without the harmonics too weak to move the loss."""
        prior = model.amplitude * _spectrum(model.smoothness)
        terms = max(1, int(np.count_nonzero(prior * background.precision.sum() > 1e-4)))
        design = self._designs.get(noise)
        if design is None or design.shape[1] < 2 * terms:
            if len(self._designs) > 3:
                self._designs.clear()
            design = self._designs[noise] = background.data.design(frequency, terms)
        return ridge(design[:, : 2 * terms], prior[:terms])


@lru_cache(maxsize=16)
def _spectrum(smoothness: float) -> Floats:
    return kernel_spectrum(smoothness, int(8 / smoothness) + 8)


def _half_log(total: float, background: Background) -> float:
    return 0.5 * math.log(max(total, 1e-14 * np.vdot(background.z, background.z)))


def _ranges(curve: LightCurve, background: Background, fits_noise: bool) -> dict[str, Floats]:
    """For each parameter: its lower bound, its starting values, and its upper bound."""
    white = float(np.median(background.error**2))
    total = white if fits_noise else float(np.median(background.spread**2))
    gaps = np.diff(background.data.time)
    gaps = gaps[gaps > 0]
    times = np.array([gaps.min() / 10, np.median(gaps) / 2, 3 * gaps.mean(), 10 * curve.span])
    times = np.maximum(times, _SHORTEST_TIMESCALE)
    return {
        "amplitude": total * np.array([1e-4, 0.03, 1.0, 1e6]),
        "smoothness": np.array([0.2, 0.4, 1.5, 5.0]),
        "bandwidth": np.array([0.01, 0.03, 0.1, 0.25, 0.5]),
        "rho": times,
        "timescale": times,
        "variance": white * np.array([1e-4, 0.3, 10.0, 1e6]),
        "jitter": white * np.array([1e-4, 0.3, 1e6]),
    }

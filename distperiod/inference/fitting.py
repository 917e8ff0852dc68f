"""Fitting a test's parameters at one trial period, as the paper does.

A likelihood fit leaves the noise to the Fisher scoring that every search uses. SciPy searches only
what that cannot: the shape's amplitude and smoothness, and any parameter that is chosen by
leave-one-out error, which is no likelihood. It works in logarithms, from the best of a few
starts, because either criterion can have several minima.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, lru_cache, partial
from itertools import product

import numpy as np
from scipy.optimize import OptimizeResult, minimize

from distperiod.curve import Floats, LightCurve
from distperiod.inference.dense import require_dense, running_mean
from distperiod.inference.likelihood import SHORTEST_TIMESCALE, WHITE, Fit, Likelihood, height_of
from distperiod.inference.recipe import Recipe
from distperiod.inference.regression import Background, ridge
from distperiod.kernels.noise_likelihood import Problem
from distperiod.models import (
    GaussianProcess,
    Harmonic,
    Model,
    NadarayaWatson,
    Spline,
    kernel_spectrum,
)
from distperiod.noise import Noise, PowerLaw

_STEP = 1e-5
Bounds = list[tuple[float, float]]


class Fitter:
    """Fits ``recipe.free`` to one band, by restricted likelihood or by leave-one-out error."""

    def __init__(self, curve: LightCurve, recipe: Recipe) -> None:
        self.curve, self.recipe = curve, recipe
        self.background = lru_cache(maxsize=8)(lambda noise: Background(curve, noise))
        self.ranges = _ranges(curve, self.background(recipe.noise), recipe.fits_noise)
        self.names = [n for n in recipe.free if recipe.fit == "loo" or hasattr(recipe.model, n)]
        # The likelihood keeps its own bounds for a slope, which it does not fit in logarithms.
        ranges = self.ranges | {"slope": np.array(PowerLaw.slopes)}
        logs = [np.log(ranges[name.rpartition(".")[2]]) for name in self.names]
        self.bounds = [(row[0], row[-1]) for row in logs]
        self.starts = [np.array(start) for start in product(*(row[1:-1] for row in logs))]
        self._designs: dict[Noise | None, Floats] = {}

    @cached_property
    def likelihood(self) -> Likelihood:
        return Likelihood(self.curve, self.recipe, self.ranges)

    def fit(self, frequency: float) -> tuple[Model, Noise]:
        """The best model and noise at ``frequency``."""
        self._designs.clear()
        if self.recipe.fit == "loo":
            return self._by_prediction(frequency)
        model, likelihood = self.recipe.model, self.likelihood
        if isinstance(model, Harmonic | Spline):
            return model, likelihood.best_noise(likelihood.least_squares(model, frequency))

        def unfitted(point: Floats) -> Fit:
            return max(likelihood.scaled_starts(self._problem(point, frequency)), key=height_of)

        start = max(self.starts, key=lambda point: unfitted(point)[1])
        if self.recipe.fits_noise:
            return self._with_noise(start, unfitted(start)[0], frequency)
        return self._parameters(_descend(lambda x: -unfitted(x)[1], start, self.bounds).x)

    def _with_noise(self, start: Floats, theta: Floats, frequency: float) -> tuple[Model, Noise]:
        """Search the Gaussian process's A and h, with the noise refitted at each pair.

        The prior is A = amplitude · σ², so an amplitude that is held ties σ² to the search.
        """
        held, log_scale = "amplitude" not in self.names, theta[0]
        best = (-math.inf, start, theta)

        def loss(x: Floats) -> float:
            nonlocal best
            point, scale = (x[1:], log_scale + x[0]) if held else (x, log_scale)
            problem = self._problem(point, frequency, scale)
            found, height = self.likelihood.ascend(problem, best[2], scale if held else None)
            if height > best[0]:
                best = height, point.copy(), found
            return -height

        first = np.append(0.0, start) if held else start
        bounds = [(-20.0, 20.0)] * held + self.bounds
        # The noise's fit stops within a tolerance, which leaves this loss no usable slope.
        simplex = first + np.vstack([0 * first, 0.7 * np.eye(len(first))])
        options = {"initial_simplex": simplex, "xatol": 0.1, "fatol": 0.005}
        minimize(loss, first, method="Nelder-Mead", bounds=bounds, options=options)
        _, point, theta = best
        if not held:
            point[0] = np.clip(point[0] + log_scale - theta[0], *self.bounds[0])
        return self._parameters(point)[0], self.likelihood.model.completed(theta)

    def _problem(self, point: Floats, frequency: float, log_scale: float = 0.0) -> Problem:
        prior = self._prior(self._parameters(point)[0], self.background(self.recipe.noise))
        columns = self._design(None, len(prior), partial(self.likelihood.harmonics, frequency))
        return self.likelihood.problem(columns, math.exp(-log_scale) / prior.repeat(2))

    def _by_prediction(self, frequency: float) -> tuple[Model, Noise]:
        loss = partial(self._prediction_error, frequency=frequency)
        found = _descend(loss, min(self.starts, key=loss), self.bounds)
        if self.names[-1].endswith("rho") and found.x[-1] < math.log(SHORTEST_TIMESCALE) + 1e-9:
            # Points seconds apart are still correlated here, and only rho = 0 lies beyond.
            flat = [*self.bounds[:-1], (WHITE, WHITE + 1)]
            white = _descend(loss, np.append(found.x[:-1], WHITE), flat)
            found = min(found, white, key=lambda result: result.fun)
        return self._parameters(found.x)

    def _prediction_error(self, point: Floats, frequency: float) -> float:
        """n/2 times the log of the leave-one-out error, so in the units of a log likelihood."""
        model, noise = self._parameters(point)
        background = self.background(noise)
        z, n = background.z, len(background.z)
        if isinstance(model, NadarayaWatson):
            require_dense(n)
            value, variance = self.curve.value[background.order], background.spread[:, 0] ** 2
            time = background.data.time
            errors = value - running_mean(time, variance, frequency, model.bandwidth, True) @ value
            return _half_log(float(errors @ (errors / variance)), background) * n
        if isinstance(model, GaussianProcess):
            prior = self._prior(model, background)
            design = self._design(noise, len(prior), partial(background.data.design, frequency))
            factor = ridge(design, prior)
        else:
            factor = background.regress(model, frequency)
        residuals = background.residuals(factor, z, "cvf", False)
        if residuals is None:
            return 1e6 * n
        # Weights that moved with the noise would reward any noise for being large.
        errors = residuals[:, 0] * background.spread[:, 0] / background.error
        return _half_log(float(errors @ errors), background) * n

    def _parameters(self, point: Floats) -> tuple[Model, Noise]:
        recipe = self.recipe
        model: dict = {}
        noise: dict = {}
        for name, value in zip(self.names, point.tolist(), strict=True):
            # rho is searched as a time scale.
            value = math.exp(-math.exp(-value) if name.endswith("rho") else value)
            (model if hasattr(recipe.model, name) else noise)[name] = value
        return replace(recipe.model, **model), recipe.noise.with_parameters(noise)

    def _prior(self, model: Model, background: Background) -> Floats:
        """The harmonics' variances, without those too weak to move the loss."""
        assert isinstance(model, GaussianProcess)
        prior = model.amplitude * _spectrum(model.smoothness)
        return prior[: max(1, int(np.count_nonzero(prior * background.precision.sum() > 1e-4)))]

    def _design(self, noise: Noise | None, terms: int, build: Callable[[int], Floats]) -> Floats:
        """The columns of ``terms`` harmonics, which are kept for each noise that whitens them."""
        design = self._designs.get(noise)
        if design is None or design.shape[1] < 2 * terms:
            if len(self._designs) > 3:
                self._designs.clear()
            design = self._designs[noise] = build(terms)
        return design[:, : 2 * terms]


def _descend(loss: Callable[[Floats], float], start: Floats, bounds: Bounds) -> OptimizeResult:
    def with_slope(point: Floats) -> tuple[float, Floats]:
        value = loss(point)
        ahead = [loss(near) for near in point + _STEP * np.eye(len(point))]
        return value, (np.array(ahead) - value) / _STEP

    # The loss is in units of log likelihood, so these tolerances are far inside its noise.
    options = {"ftol": 1e-6, "gtol": 0.01, "maxfun": 60}
    return minimize(with_slope, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options)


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
    times = np.maximum(times, SHORTEST_TIMESCALE)
    return {
        "amplitude": total * np.array([1e-4, 0.03, 1.0, 1e6]),
        "smoothness": np.array([0.2, 0.4, 1.5, 5.0]),
        "bandwidth": np.array([0.01, 0.03, 0.1, 0.25, 0.5]),
        "rho": times,
        "timescale": times,
        "variance": white * np.array([1e-4, 0.3, 10.0, 1e6]),
        "jitter": white * np.array([1e-4, 0.3, 1e6]),
    }

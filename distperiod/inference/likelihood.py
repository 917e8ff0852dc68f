"""The likelihood of one band beside a periodic shape, at the noise that fits it best.

The likelihood and its ascent are those of ``noise.fitting``. They are called with every column
of the shape, where ``fit_noise`` would subtract all but the first few beforehand.
"""

import math
from itertools import product

import numpy as np

from distperiod.curve import Floats, LightCurve
from distperiod.inference.recipe import Recipe
from distperiod.inference.regression import spline_columns
from distperiod.kernels.noise_likelihood import Problem, maximise
from distperiod.kernels.regression import regress
from distperiod.kernels.scanning import fill_harmonics
from distperiod.models import Harmonic, Spline
from distperiod.noise import Noise
from distperiod.noise.model import NoiseModel
from distperiod.noise.one_band import sampling_of

# A shorter time scale makes rho underflow.
SHORTEST_TIMESCALE = 0.0015
WHITE = -20.0  # The log of a time scale at which rho is 0.
Fit = tuple[Floats, float]
"""θ and its log likelihood."""


class Likelihood:
    """Restricted likelihood, with the noise's free parameters in the vector θ of ``NoiseModel``.

    Args:
        ranges: For each kind of parameter, its lower bound, starting values and upper bound.
    """

    def __init__(self, curve: LightCurve, recipe: Recipe, ranges: dict[str, Floats]) -> None:
        free = dict.fromkeys(name for name in recipe.free if name in recipe.noise.parameters)
        self.model = NoiseModel(recipe.noise.with_parameters(free), sampling_of(curve))
        value = curve.value[np.argsort(curve.time, kind="stable")]
        error = self.model.sampling.error
        value = value - np.average(value, weights=error**-2)
        # σ² is free, and a χ² near n is not lost beside the determinants.
        self.value = value / math.sqrt(np.mean((value / error) ** 2))
        self.low, self.high = (bound.copy() for bound in self.model.bounds)
        self._rho = None
        starts = [[entry] for entry in self.model.given]
        for at in np.flatnonzero(self.low < self.high)[1:]:
            block, parameter = self.model.layout[at]
            kind = parameter.name if block.correlated else "jitter"
            if kind in ranges:
                self.low[at], *starts[at], self.high[at] = np.log(ranges[kind])
            if block.name == "ar1":
                self._rho = at
        self.starts = [
            (theta, self.model.filter(theta)) for theta in map(np.array, product(*starts))
        ]

    def harmonics(self, frequency: float, terms: int) -> Floats:
        """The cosine and sine of each harmonic."""
        time = self.model.sampling.time
        columns = np.empty((len(time), 2 * terms))
        fill_harmonics(time, np.ones(len(time)), frequency, terms, columns)
        return columns

    def least_squares(self, shape: Harmonic | Spline, frequency: float) -> Problem:
        """The problem for a shape without a prior, less the columns that others repeat."""
        time = self.model.sampling.time
        if isinstance(shape, Harmonic):
            columns, sharpness = self.harmonics(frequency, shape.terms), shape.terms
        else:
            columns, sharpness = spline_columns(time, frequency, shape.knots), shape.knots
        left, singular, _ = np.linalg.svd(columns - columns.mean(axis=0), full_matrices=False)
        # Phases are rounded, so a column this short is that rounding and not a direction.
        real = singular > 1e-14 * (11 + sharpness * frequency * time[-1]) * math.sqrt(len(time))
        return self.problem(left[:, real], np.zeros(np.count_nonzero(real)))

    def problem(self, columns: Floats, ridge: Floats) -> Problem:
        """The mean and ``columns``, whose coefficients have the prior precisions ``ridge``."""
        table = np.empty((len(columns), len(ridge) + 3))
        table[:, 0], table[:, 1:-2], table[:, -2:] = 1.0, columns, self.value[:, None]
        return Problem(self.model.parts, self.model.no_shocks, table, np.append(0.0, ridge), 0.0)

    def scaled_starts(self, problem: Problem) -> list[Fit]:
        """Each start at its best σ², for a prior that is in units of σ²."""
        dof, fits = len(self.value) - np.count_nonzero(problem.ridge == 0), []
        for theta, noise in self.starts:
            fit = regress(noise, self.value, problem.columns[:, :-2].copy(), problem.ridge)
            residual = fit.whitened[:, len(problem.ridge)]
            misfit = residual @ residual + problem.ridge @ fit.coefficients**2
            log_scale = math.log(misfit / dof + 1e-300)
            height = fit.log_likelihood + 0.5 * (misfit - dof * (log_scale + 1))
            fits.append((np.append(log_scale, theta[1:]), float(height)))
        return fits

    def best_noise(self, problem: Problem) -> Noise:
        """The noise at the highest maximum that the starts lead to, for a shape without a prior."""
        fits = [self.ascend(problem, theta) for theta, _ in self.scaled_starts(problem)]
        return self.model.completed(max(fits, key=height_of)[0])

    def ascend(self, problem: Problem, theta: Floats, log_scale: float | None = None) -> Fit:
        """The maximum that ``theta`` leads to. A ``log_scale`` holds log σ² there."""
        theta, low, high = theta.copy(), self.low.copy(), self.high.copy()
        if log_scale is not None:
            theta[0] = low[0] = high[0] = log_scale
        # The information is taken from the residuals, which the last column must hold.
        design = problem.columns[:, :-2].copy()
        fit = regress(self.model.filter(theta), self.value, design, problem.ridge)
        problem.columns[:, -1] = self.value - design @ fit.coefficients
        found = [maximise(problem, theta, low, high)[:2]]
        if self._rho and found[0][0][self._rho] < math.log(SHORTEST_TIMESCALE) + 1e-9:
            # Points seconds apart are still correlated here, and only rho = 0 lies beyond.
            low[self._rho], high[self._rho] = WHITE, WHITE + 1
            theta[self._rho] = WHITE
            found.append(maximise(problem, theta, low, high)[:2])
        return max(found, key=height_of)


def height_of(fit: Fit) -> float:
    return fit[1]

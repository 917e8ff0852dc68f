"""The one fitter of the noise: its terms, their parameters and its outliers, by likelihood.

A linear model is integrated out beside the noise: the means alone under the null hypothesis, and
the means and a periodic shape under the other.
"""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from distperiod.curve import Floats
from distperiod.kernels.heavy_tails import Tails
from distperiod.kernels.kalman import Filter
from distperiod.kernels.noise_likelihood import Problem, maximise, rescaled, starting_grid
from distperiod.kernels.outliers import judge
from distperiod.kernels.regression import Regression, regress
from distperiod.kernels.state_space import Shocks
from distperiod.noise.model import OFF, NoiseModel

# What each parameter of an optional term must gain in log likelihood. That is less than Akaike's 1,
# since a term wrongly left out raises false alarms, and one wrongly kept costs only a little power.
_PARAMETER_COST = 0.7
# The fit's cost grows as the square of its columns, so further ones are subtracted beforehand.
# That is nearly exact if each takes a small share of the points.
_MOST_FLAT, _MOST_PRIOR, _AMPLE_POINTS = 8, 8, 120
_GAUSSIAN = Tails(0.0, 0, 1.0, 1.0)
# A term whose best start gains less than this seldom ascends to its cost.
_LEAST_START = 0.3
# A null whose outliers have not settled passes its deficit to a test as a gain, so a first fit gets
# many rounds. A long curve gets half as many, since the outliers there are often a signal's points.
_ROUNDS, _REFIT_ROUNDS, _LONG = 20, 5, 1000


@dataclass(frozen=True)
class NoiseFit:
    """Fitted noise. ``filter`` includes the scale σ² and the outliers' variances."""

    model: NoiseModel
    theta: Floats
    shocks: Shocks
    filter: Filter
    gaussian: float = 0.0
    """The log likelihood if the shocks' variances had been known."""
    adjustment: float = 0.0
    """What the heavy tails add to that, less the cost of the optional terms."""
    tails: Tails = _GAUSSIAN
    information: Floats | None = None
    coefficients: Floats = field(default_factory=lambda: np.empty(0))

    @property
    def log_likelihood(self) -> float:
        return self.gaussian + self.adjustment

    @property
    def red(self) -> bool:
        return bool(self.filter.gain.shape[1])

    @cached_property
    def distance_from_white(self) -> float:
        """The log likelihood that its correlations are expected to gain; infinite with outliers."""
        if self.outliers or not self.red:
            return math.inf if self.outliers else 0.0
        variance = self.model.variances(self.theta).sum(axis=0) + self.shocks.point
        return 0.5 * float(np.log(variance * self.filter.scale**2).clip(0).sum())

    @property
    def outliers(self) -> int:
        return self.tails.outliers

    @property
    def cost(self) -> float:
        return _cost(self.model, self.theta)


def white_start(model: NoiseModel, variance: float, shocks: Shocks | None = None) -> NoiseFit:
    """Unfitted noise of about this variance, with its optional terms off."""
    theta, shocks = model.given.copy(), shocks or model.no_shocks
    low, high = model.bounds
    for row, part in enumerate(model.components):
        at = 1 + 3 * row
        if part.variance is None and row not in model.optional:
            # As large as the errors, or as the variance if that is more.
            ratio = math.log(max(variance, model.typical[-1]) / model.typical[row])
            theta[at] = min(max(ratio, low[at]), high[at])
        if part.timescale is None:
            theta[at + 1] = model.log_timescales[0]
    theta[0] = math.log(variance / (np.exp(theta[1::3]) @ model.typical))
    return NoiseFit(model, theta, shocks, model.filter(theta, shocks))


def fit_noise(
    start: NoiseFit,
    value: Floats,
    columns: Floats,
    ridge: Floats,
    *,
    explore: bool = True,
    rounds: int | None = None,
) -> NoiseFit:
    """Fit the noise of ``value`` beside ``columns``, whose prior precisions are ``ridge``.

    Unless ``explore``, the fit ascends from ``start`` and tries no further term. It
    alternates between the parameters and the outliers for ``rounds`` at most.
    """
    rounds = rounds or (_ROUNDS // (1 + (len(value) > _LONG)) if explore else _REFIT_ROUNDS)
    model, theta, shocks = start.model, start.theta, start.shocks
    value, columns = np.ascontiguousarray(value), np.ascontiguousarray(columns)
    flat, proper = (ridge == 0).nonzero()[0], ridge.nonzero()[0]
    most = _MOST_PRIOR // (1 + (len(value) > _AMPLE_POINTS))
    carried = np.concatenate([flat[:_MOST_FLAT], proper[:most]])
    table, partial = np.empty((len(value), len(carried) + 2)), len(carried) < len(ridge)
    table[:, :-2], table[:, -2], table[:, -1] = columns.take(carried, 1), value, value
    fit: Regression | None = None
    if partial or len(proper):
        fit = regress(start.filter, value, columns, ridge)
        table[:, -1] -= columns @ fit.coefficients
    best, explored, stalled = None, -math.inf, 0
    for step in range(rounds):
        spent = 0.0
        if fit is not None and partial:
            others = fit.coefficients.copy()
            others[carried] = 0.0
            table[:, -2] = value - columns @ others
            spent = float(fit.freedom.sum() - fit.freedom[carried].sum())
        exploring = explore and (step == 0 or stalled > 1)
        problem = Problem(model.parts, shocks, table, ridge[carried], spent)
        theta, information = _best_parameters(model, problem, theta, exploring)
        noise, verdict = model.filter(theta, shocks), None
        fit = regress(noise, value, columns, ridge)
        if model.heavy_tails:
            reach = max(2, int(model.parts.channels.max())) if noise.gain.size else 0
            verdict = judge(noise, fit, model.visits, shocks.point, shocks.state, reach)
        tails = verdict.tails if verdict else _GAUSSIAN
        found = NoiseFit(
            model, theta, shocks, noise, fit.log_likelihood, tails.gain - _cost(model, theta),
            tails, information, fit.coefficients,
        )  # fmt: skip
        gain = found.log_likelihood - best.log_likelihood if best else math.inf
        if best is None or gain > 0:
            best = found
        if exploring:
            explored = best.log_likelihood
        stalled = 0 if gain > 0.1 else 1 if exploring else stalled + 1
        if verdict is None or verdict.settled:
            stalled = 2
        # Outliers that were worth a term may have hidden one, so the terms are tried again.
        if stalled > 1 and not (explore and best.log_likelihood > explored + 3):
            break
        if verdict:
            shocks = Shocks(verdict.point, verdict.state, shocks.component)
        if len(model.visits.first) and shocks.state.any():
            # The visits' term carries their shocks, so it is on, if only at its least.
            theta, at = theta.copy(), 1 + 3 * shocks.component
            theta[at] = max(theta[at], model.bounds[0][at])
    assert best is not None
    return best


def _cost(model: NoiseModel, theta: Floats) -> float:
    counts, variances = model.open_counts, theta.tolist()[1::3]
    return _PARAMETER_COST * sum([counts[row] for row in model.optional if variances[row] > OFF])


def _best_parameters(
    model: NoiseModel, problem: Problem, theta: Floats, explore: bool
) -> tuple[Floats, Floats]:
    """Stepwise selection: add the term that gains most while one pays, and drop any that do not."""

    def ascend(start: Floats) -> tuple[float, Floats, Floats]:
        found, height, information = maximise(problem, start, *model.bounds)
        return height - _cost(model, found), found, information

    best = ascend(theta)
    if explore:
        for row in set(model.correlated(theta)).difference(model.optional):
            if model.open_counts[row]:
                start = _best_start(model, problem, best[1], row)[1]
                best = max(best, ascend(start), key=_height)
        # A term at its least variance has no slope either, so it is started afresh.
        least = model.bounds[0] + 1
        waiting = [row for row in model.optional if best[1][1 + 3 * row] < least[1 + 3 * row]]
        while waiting:
            starts = {row: _best_start(model, problem, best[1], row) for row in waiting}
            least_gain = max(_LEAST_START, 0.5 * max(gain for gain, _ in starts.values()))
            tried = {row: ascend(at) for row, (gain, at) in starts.items() if gain > least_gain}
            row = max(tried, key=lambda row: tried[row][0], default=-1)
            if row < 0 or tried[row][0] <= best[0]:
                break
            best = tried[row]
            waiting.remove(row)
    for row in model.optional:
        at = 1 + 3 * row
        if best[1][at] == OFF or (row == problem.shocks.component and problem.shocks.state.any()):
            continue
        # Wald's statistic for the variance, with the other parameters held, clears most terms.
        if best[2][at, at] < 2 * _PARAMETER_COST * model.open_counts[row] + 1:
            without = best[1].copy()
            without[at] = OFF
            best = max(best, ascend(without), key=_height)
    return best[1], best[2]


def _height(found: tuple[float, Floats, Floats]) -> float:
    return found[0]


def _best_start(
    model: NoiseModel, problem: Problem, theta: Floats, row: int
) -> tuple[float, Floats]:
    """The best of a grid of variances and time scales for one component, and what it gains."""
    places = model.starting_places[row]
    starts = starting_grid(theta, row, model.parts.order, model.typical, places, *model.bounds)
    heights = rescaled(problem, starts)
    if problem.ridge.any() or problem.shocks.point.any():
        # σ² was only near its best, so the likeliest starts are tried again.
        heights[-1] = -np.inf
        starts = starts[[*np.argsort(-heights)[: min(7, len(starts) - 1)].tolist(), -1]]
        heights = rescaled(problem, starts)
    index = int(heights[:-1].argmax())
    return float(heights[index] - heights[-1]), starts[index]

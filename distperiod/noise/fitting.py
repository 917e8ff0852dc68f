"""The one fitter of the noise: its terms, their parameters and its outliers, by likelihood.

A linear model is integrated out beside the noise: the means alone under the null hypothesis, and
the means and a periodic shape under the other.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from distperiod.curve import Floats
from distperiod.kernels.heavy_tails import Tails
from distperiod.kernels.kalman import Filter
from distperiod.kernels.noise_likelihood import Problem, maximise, rescaled
from distperiod.kernels.state_space import Shocks
from distperiod.noise.model import OFF, NoiseModel
from distperiod.noise.outliers import Regression, judge, regress, with_visits

# Akaike's criterion: what each parameter of an optional term must gain in log likelihood.
_PARAMETER_COST = 1.0
# The fit's cost grows as the square of its columns, so further ones are subtracted beforehand.
_MOST_FLAT, _MOST_PRIOR = 8, 12
_ROUNDS = 10
_GAUSSIAN = Tails(0.0, 0, 1.0, 1.0)
_TIMESCALES = (np.arange(8) + 0.5) / 8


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
    start: NoiseFit, value: Floats, columns: Floats, ridge: Floats, *, explore: bool = True
) -> NoiseFit:
    """Fit the noise of ``value`` beside ``columns``, whose prior precisions are ``ridge``.

    Unless ``explore``, the fit ascends from ``start`` and tries no further term.
    """
    model, theta, shocks = start.model, start.theta, start.shocks
    carried = np.where(ridge > 0, np.cumsum(ridge > 0) <= _MOST_PRIOR, False)
    carried |= (ridge == 0) & (np.cumsum(ridge == 0) <= _MOST_FLAT)
    table = np.empty((len(value), np.count_nonzero(carried) + 2))
    table[:, :-2], table[:, -2], table[:, -1] = columns[:, carried], value, value
    fit: Regression | None = None
    if not carried.all() or ridge.any():
        fit = regress(start.filter, value, columns, ridge)
        table[:, -1] -= columns @ fit.coefficients
    best, explored, stalled = None, -math.inf, 0
    for step in range(_ROUNDS):
        spent = 0.0
        if fit is not None and not carried.all():
            table[:, -2] = value - columns[:, ~carried] @ fit.coefficients[~carried]
            spent = float(fit.freedom[~carried].sum())
        problem = Problem(model.parts, shocks, table, ridge[carried], spent)
        exploring = explore and (step == 0 or stalled > 1)
        theta, information = _best_parameters(model, problem, theta, exploring)
        fit = regress(model.filter(theta, shocks), value, columns, ridge)
        verdict = judge(model, theta, shocks, fit) if model.heavy_tails else None
        tails = verdict.tails if verdict else _GAUSSIAN
        found = NoiseFit(
            model, theta, shocks, fit.filter, fit.log_likelihood, tails.gain - _cost(model, theta),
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
        if stalled > 1 and not (explore and best.log_likelihood > explored + 3 * _PARAMETER_COST):
            break
        shocks = verdict.shocks if verdict else shocks
        theta = with_visits(model, theta) if shocks.state.any() else theta
    assert best is not None
    return best


def _cost(model: NoiseModel, theta: Floats) -> float:
    on = [row for row in model.optional if theta[1 + 3 * row] > OFF]
    return _PARAMETER_COST * float(model.open_counts[on].sum()) if on else 0.0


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
            # A term whose best start gains nothing has no slope to ascend.
            tried = {row: ascend(start) for row, (gain, start) in starts.items() if gain > 0.1}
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
    part, at, n = model.components[row], 1 + 3 * row, len(problem.columns)
    high = model.bounds[1]
    shortest, longest = model.log_timescales
    timescales = theta[at + 1 : at + 2]
    if part.timescale is None:
        timescales = shortest + (longest - 1.5 - shortest) * _TIMESCALES
    starts: Floats = np.empty((3, len(timescales), len(theta)))
    starts[:], starts[..., at + 1] = theta, timescales
    if part.variance is None:
        white = (np.exp(theta[1::3]) * (model.parts.order == 0)) @ model.typical
        ratio = math.log((white or model.typical[-1]) / model.typical[row])
        # Just detectable, as large as the white noise, and dominant.
        together = np.maximum(n * np.exp(timescales - longest + 2), 1) if part.gap is None else 1
        starts[0, :, at] = ratio + np.log(3 / np.sqrt(n * together))
        starts[1, :, at], starts[2, :, at] = ratio + 1, ratio + 4.5
        starts[..., at] = np.minimum(starts[..., at], high[at])
    starts = starts.reshape(-1, len(theta))
    # The present fit is the last row, in place of a start if that keeps to whole registers.
    starts = np.vstack([starts[:23], theta])
    heights = rescaled(problem, starts)
    if problem.ridge.any() or problem.shocks.point.any():
        heights = rescaled(problem, starts)
    index = int(heights[:-1].argmax())
    return float(heights[index] - heights[-1]), starts[index]

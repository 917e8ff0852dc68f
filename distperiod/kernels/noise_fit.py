"""Fitting the noise beside a linear model: its parameters and its outliers, in turn."""

import math
from typing import NamedTuple

import numpy as np

from distperiod.curve import Floats
from distperiod.kernels.compiling import callee, kernel
from distperiod.kernels.heavy_tails import Tails
from distperiod.kernels.kalman import Filter
from distperiod.kernels.noise_likelihood import Problem, tolerance
from distperiod.kernels.noise_terms import Limits, cost_of, select
from distperiod.kernels.outliers import Visits, judge
from distperiod.kernels.regression import Regression, regress
from distperiod.kernels.state_space import Components, Shocks, build_filter

# The fit's cost grows as the square of its columns, so further ones are subtracted beforehand.
# That is nearly exact if each takes a small share of the points.
_MOST_FLAT, _MOST_PRIOR, _AMPLE_POINTS = 8, 8, 120
GLANCE, ASCEND, RESTART, EXPLORE = range(4)
"""A fit's effort: to go up from its start briefly, or to the top; to try the required terms' other
starts too; or to choose the optional terms afresh as well."""


class Fitted(NamedTuple):
    """The fields of ``noise.fitting.NoiseFit``."""

    theta: Floats
    shocks: Shocks
    filter: Filter
    gaussian: float
    adjustment: float
    tails: Tails
    information: Floats


@callee
def _carried(value: Floats, columns: Floats, ridge: Floats) -> tuple[Floats, Floats, Floats]:
    """The columns and ridge of a ``Problem``, and 1 for each column that it leaves out."""
    places, left, count = np.empty(len(ridge), np.int64), np.ones(len(ridge)), 0
    for flat in (True, False):
        last = count + (_MOST_FLAT if flat else _MOST_PRIOR // (1 + (len(value) > _AMPLE_POINTS)))
        for a in range(len(ridge)):
            if (ridge[a] == 0) == flat and count < last:
                places[count], left[a], count = a, 0.0, count + 1
    table, own = np.empty((len(value), count + 2)), np.empty(count)
    for a in range(count):
        own[a] = ridge[places[a]]
    for j in range(len(value)):
        for a in range(count):
            table[j, a] = columns[j, places[a]]
        table[j, count] = table[j, count + 1] = value[j]
    return table, own, left


@callee
def _subtract(value: Floats, columns: Floats, c: Floats, used: Floats, out: Floats, k: int) -> None:
    """Write the values less the ``used`` columns times c into column k of ``out``."""
    for j in range(len(value)):
        total = value[j]
        for a in range(len(c)):
            total -= columns[j, a] * (c[a] * used[a])
        out[j, k] = total


@kernel
def alternate(
    parts: Components, limits: Limits, visits: Visits, heavy_tails: bool,
    theta: Floats, shocks: Shocks, noise: Filter, value: Floats, columns: Floats, ridge: Floats,
    effort: int, rounds: int, slack: float,
) -> tuple[Fitted, Regression]:  # fmt: skip
    """The best of ``rounds`` at most, from ``theta`` and ``shocks``, whose filter is ``noise``."""
    table, own_ridge, left = _carried(value, columns, ridge)
    fit = best_fit = regress(noise, value, columns, ridge)
    c, freedom, partial = fit.coefficients, fit.freedom, left.any()
    _subtract(value, columns, c, np.ones(len(c)), table, len(own_ridge) + 1)
    tails, channels = Tails(0.0, 0, 1.0, 1.0), max(parts.channels.max(), 2)
    explore, small = effort == EXPLORE, max(3 * tolerance(len(value), slack), 0.1)
    best = Fitted(theta, shocks, noise, -math.inf, 0.0, tails, table)
    explored, stalled = -math.inf, 0
    for step in range(rounds):
        spent = 0.0
        if partial:
            _subtract(value, columns, c, left, table, len(own_ridge))
            for a in range(len(left)):
                spent += freedom[a] * left[a]
        exploring = explore and (step == 0 or stalled > 1)
        problem = Problem(parts, shocks, table, own_ridge, spent, slack)
        theta, information = select(
            problem, limits, theta, exploring, effort > ASCEND and step == 0
        )
        noise = build_filter(parts, shocks, theta)
        fit = regress(noise, value, columns, ridge)
        c, freedom = fit.coefficients, fit.freedom
        point, state, settled = shocks.point, shocks.state, True
        if heavy_tails:
            reach = channels if noise.gain.size else 0
            point, state, settled, tails = judge(noise, fit, visits, point, state, reach)
        adjustment = tails.gain - cost_of(limits, theta)
        gain = fit.log_likelihood + adjustment - (best.gaussian + best.adjustment)
        if step == 0 or gain > 0:
            best = Fitted(theta, shocks, noise, fit.log_likelihood, adjustment, tails, information)
            best_fit = fit
        if exploring:
            explored = best.gaussian + best.adjustment
        stalled = 2 if settled else 0 if gain > small else 1 if exploring else stalled + 1
        # Outliers that were worth a term may have hidden one, so the terms are tried again.
        if stalled > explore and not (
            explore and best.gaussian + best.adjustment > explored + 30 * small
        ):
            break
        shocks = Shocks(point, state, shocks.component)
        if len(visits.first) and state.any():
            # The visits' term carries their shocks, so it is on, if only at its least.
            theta, at = theta.copy(), parts.size[parts.block[shocks.component]]
            theta[at] = max(theta[at], limits.low[at])
    return best, best_fit

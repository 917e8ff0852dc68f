"""Stepwise selection of the noise's terms, by likelihood less a cost for each parameter.

``state_space`` defines θ. A block is off if its log variance is -∞.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from distperiod.curve import Floats
from distperiod.kernels.compiling import callee
from distperiod.kernels.noise_likelihood import Problem, maximise, rescaled
from distperiod.kernels.state_space import Components, tied

# A term whose best start gains less than this seldom ascends to its cost.
_LEAST_START = 0.3
PLACES, _RETRIED, _ASCENTS = 5, 3, 2


class Limits(NamedTuple):
    """What a fit may choose."""

    low: Floats
    """The least θ; a parameter is fitted if that is below ``high``."""
    high: Floats
    starts: Floats
    """(θ, ``PLACES``): the values from which a fit starts, and then NaN."""
    size: Any
    """As in ``Components``. The other arrays have an entry for each block."""
    typical: Floats
    """The median squared loading."""
    correlated: Any
    optional: Any
    price: Floats
    """What it must gain in log likelihood, if it is optional; 0 if it has nothing to fit."""
    log_span: float


@callee
def cost_of(limits: Limits, theta: Floats) -> float:
    """What the optional blocks that are on must gain in log likelihood."""
    total = 0.0
    for row in range(len(limits.optional)):
        if limits.optional[row] and theta[limits.size[row]] > -np.inf:
            total += limits.price[row]
    return total


@callee
def _starting_grid(parts: Components, limits: Limits, theta: Floats, row: int, n: int) -> Floats:
    """Rows of θ that try three variances of one block at each of its starts, and last ``theta``.

    The variances are just detectable in ``n`` points, as large as the white noise, and dominant.
    """
    at, end, typical = limits.size[row], limits.size[row + 1], limits.typical
    white, total, places, own = 0.0, 0.0, 1, 0
    for t in range(len(typical)):
        size = math.exp(theta[limits.size[t]]) * typical[t]
        white, total = white + size * (not limits.correlated[t]), total + size
    for a in range(at + 1, end):
        while places < PLACES and not math.isnan(limits.starts[a, places]):
            places += 1
    while parts.block[own] != row:
        own += 1
    white, sizes = white or typical[0], 3 if limits.low[at] < limits.high[at] else 1
    starts = np.empty((sizes * places + 1, len(theta)))
    for index in range(len(starts)):
        for a in range(len(theta)):
            starts[index, a] = theta[a]
    for index in range(len(starts) - 1):
        for a in range(at + 1, end):
            if not math.isnan(limits.starts[a, index // sizes]):
                starts[index, a] = limits.starts[a, index // sizes]
        if sizes > 1:
            together = max(n * math.exp(tied(parts, starts[index], own, 1) - limits.log_span), 1.0)
            size = (math.log(3 / math.sqrt(n * together)), 1.0, 4.5)[index % 3]
            starts[index, at] = min(math.log(white / typical[row]) + size, limits.high[at])
            # σ² gives way to the new term.
            starts[index, 0] -= 0.5 * math.log1p(math.exp(size) * white / (total or white))
    return starts


@callee
def _highest(heights: Floats, count: int) -> int:
    """The place of the highest of the first ``count``."""
    best = 0
    for index in range(count):
        best = index if heights[index] > heights[best] else best
    return best


@callee
def _likeliest(starts: Floats, heights: Floats) -> Floats:
    """The few highest of all but the last row, and then that one. ``heights`` are overwritten."""
    last = len(starts) - 1
    kept = np.empty((min(_RETRIED, last) + 1, starts.shape[1]))
    for place in range(len(kept)):
        index = _highest(heights, last) if place < len(kept) - 1 else last
        heights[index] = -np.inf
        for a in range(starts.shape[1]):
            kept[place, a] = starts[index, a]
    return kept


@callee
def _best_start(problem: Problem, limits: Limits, theta: Floats, row: int) -> tuple[float, Floats]:
    """The best of a grid of starts for one block, and what it gains."""
    starts = _starting_grid(problem.parts, limits, theta, row, len(problem.columns))
    heights = rescaled(problem, starts)
    if problem.ridge.any() or problem.shocks.point.any():
        # σ² was only near its best, so the likeliest starts are tried again.
        starts = _likeliest(starts, heights)
        heights = rescaled(problem, starts)
    index = _highest(heights, len(heights) - 1)
    return heights[index] - heights[-1], starts[index]


@callee
def _ascended(problem: Problem, limits: Limits, start: Floats) -> tuple[float, Floats, Floats]:
    theta, height, information = maximise(problem, start, limits.low, limits.high)
    return height - cost_of(limits, theta), theta, information


@callee
def select(
    problem: Problem, limits: Limits, start: Floats, explore: bool, restart: bool
) -> tuple[Floats, Floats]:
    """The best θ and the information about it, without the terms that do not pay.

    With ``explore``, the term that gains most is added for as long as one pays. With ``restart``,
    each required term tries its grid of starts.
    """
    size, optional, count = limits.size, limits.optional, len(limits.optional)
    best, waiting = _ascended(problem, limits, start), np.zeros(count, np.bool_)
    for row in range(count if restart else 0):
        if limits.correlated[row] and not optional[row] and start[size[row]] > -np.inf:  # noqa: SIM102
            if limits.price[row]:
                found = _ascended(problem, limits, _best_start(problem, limits, best[1], row)[1])
                best = found if found[0] > best[0] else best
    for row in range(count if explore else 0):
        # A term at its least variance has no slope either, so it is started afresh.
        waiting[row] = optional[row] and best[1][size[row]] < limits.low[size[row]] + 1
    while waiting.any():
        gains, starts = np.full(count, -np.inf), np.empty((count, len(start)))
        for row in range(count):
            if waiting[row]:
                gains[row], theta = _best_start(problem, limits, best[1], row)
                for a in range(len(theta)):
                    starts[row, a] = theta[a]
        least, added = max(_LEAST_START, 0.5 * gains[_highest(gains, count)]), -1
        for _ in range(_ASCENTS):
            row = _highest(gains, count)
            if gains[row] > least:
                gains[row] = -np.inf
                found = _ascended(problem, limits, starts[row])
                if found[0] > best[0]:
                    best, added = found, row
        if added < 0:
            break
        waiting[added] = False
    for row in range(count):
        at = size[row]
        needed = row == problem.parts.block[problem.shocks.component] and problem.shocks.state.any()
        if not optional[row] or best[1][at] == -np.inf or needed:
            continue
        # Wald's statistic for the variance, with the other parameters held, clears most terms.
        if best[2][at, at] < 2 * limits.price[row] + 1:
            without = best[1].copy()
            without[at] = -np.inf
            found = _ascended(problem, limits, without)
            best = found if found[0] > best[0] else best
    return best[1], best[2]

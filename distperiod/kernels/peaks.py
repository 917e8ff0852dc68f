"""Finding the high points of a scan."""

import math
from typing import Any

import numpy as np

from distperiod.curve import Floats
from distperiod.kernels.compiling import inline, strict


def highest_peaks(score: Floats, count: int, apart: int, places: Any = None) -> Any:
    """Indices of the ``count`` highest points that top all others within ``apart``, best first.

    ``places`` are ascending integers that distance is measured in; by default, the indices.
    """
    return _highest(score, count, apart, np.arange(len(score)) if places is None else places)


@strict
def _highest(score: Floats, count: int, apart: int, places: Any) -> Any:
    chosen, heights = np.full(count, -1), np.full(count, -np.inf)
    for i in range(len(score)):
        height = score[i]
        if not height > heights[-1]:
            continue
        top = True
        for step in range(1, apart + 1):
            after, before = min(i + step, len(score) - 1), max(i - step, 0)
            if (score[after] > height and places[after] - places[i] <= apart) or (
                before < i and score[before] >= height and places[i] - places[before] <= apart
            ):
                top = False
                break
        if top:
            place = count - 1
            while place and heights[place - 1] < height:
                chosen[place], heights[place] = chosen[place - 1], heights[place - 1]
                place -= 1
            chosen[place], heights[place] = i, height
    found = 0
    while found < count and chosen[found] >= 0:
        found += 1
    return chosen[:found]


def likeliest_tops(score: Any, count: int, grid: Floats, even: float = 0.0) -> Any:
    """Ascending indices of the ``count`` points that top both neighbours, and whose scores are the
    highest with the log of the prior ``even`` + 1/frequency added. Of equal ones, the last."""
    step = (grid[-1] - grid[0]) / max(len(grid) - 1, 1)
    chosen = _likeliest(score, count, grid[0], step, even)
    return np.sort(chosen[chosen >= 0])


@strict
def _likeliest(score: Any, count: int, first: float, step: float, even: float) -> Any:
    """They are kept in a heap. The prior falls, so its last value rules out most points."""
    chosen, heights = np.full(count, -1), np.full(count + 1, -np.inf)
    heights[count], last, least = np.inf, len(score) - 1, -np.inf
    for i in range(len(score)):
        own = score[np.uint64(i)]
        if own > least and own >= score[max(i - 1, 0)] and (i == last or own > score[i + 1]):
            lift = math.log(even + 1 / (first + i * step))
            if own + lift > heights[0]:
                _replace_least(heights, chosen, own + lift, i)
            least = heights[0] - lift
    return chosen


@inline
def _replace_least(heights: Floats, chosen: Any, height: float, index: int) -> None:
    at = 0
    while 2 * at + 1 < len(chosen):
        below = 2 * at + 1 + (heights[2 * at + 2] < heights[2 * at + 1])
        if heights[below] >= height:
            break
        chosen[at], heights[at] = chosen[below], heights[below]
        at = below
    chosen[at], heights[at] = index, height


@strict
def surroundings(centres: Any, reach: int, size: int) -> Any:
    """The indices below ``size`` within ``reach`` of the ascending ``centres`` or of either end."""
    found, count, following = np.empty((len(centres) + 2) * (2 * reach + 1), np.int64), 0, 0
    for k in range(-1, len(centres) + 1):
        centre = 0 if k < 0 else centres[k] if k < len(centres) else size - 1
        for index in range(max(centre - reach, following), min(centre + reach + 1, size)):
            found[count], count, following = index, count + 1, index + 1
    return found[:count]


@strict
def best_in_bins(edges: Floats, grid: Floats, rank: Floats) -> Floats:
    """For each bin, the point of the ascending ``grid`` with the highest rank, or NaN."""
    best, i = np.full(len(edges) - 1, np.nan), 0
    while i < len(grid) and grid[i] < edges[0]:
        i += 1
    for b in range(len(best)):
        highest = np.nan
        while i < len(grid) and grid[i] < edges[b + 1]:
            if rank[i] > highest or np.isnan(highest):
                best[b], highest = grid[i], rank[i]
            i += 1
    return best

"""Finding the high points of a scan."""

from typing import Any

import numpy as np

from distperiod.curve import Floats
from distperiod.kernels.compiling import strict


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


@strict
def local_tops(height: Any) -> Any:
    """The indices of the points that top both neighbours; of equal ones, the last."""
    tops, count = np.empty(len(height), np.int64), 0
    for i in range(1, len(height) - 1):
        tops[count] = i
        count += (height[i] >= height[i - 1]) & (height[i] > height[i + 1])
    return tops[:count]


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

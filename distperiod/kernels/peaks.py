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
def best_in_bins(bounds: Any, rank: Floats) -> Any:
    """For each slice ``bounds[i]:bounds[i + 1]``, the index of its highest rank, or -1."""
    best = np.full(len(bounds) - 1, -1)
    for b in range(len(best)):
        for i in range(bounds[b], bounds[b + 1]):
            if best[b] < 0 or rank[i] > rank[best[b]] or np.isnan(rank[best[b]]):
                best[b] = i
    return best

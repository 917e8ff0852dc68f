"""Which frequency stands for each place on a cube's axis."""

import numpy as np
from numpy.typing import NDArray

from distperiod.curve import Floats
from distperiod.kernels.peaks import best_in_bins
from distperiod.searching.grid import Axis


def cube_frequencies(axis: Axis, grid: Floats, rank: Floats) -> tuple[NDArray[np.bool_], Floats]:
    """The places within the range of the ascending ``grid``, and a frequency for each.

    A bin is represented by its grid point of highest ``rank``, or by its centre if it has none.
    """
    slack = 1e-12
    inside = (axis.frequency >= grid[0] * (1 - slack)) & (axis.frequency <= grid[-1] * (1 + slack))
    if axis.edges is None:
        return inside, axis.frequency[inside]
    edges = axis.edges.copy()
    edges[0], edges[-1] = edges[0] * (1 - slack), edges[-1] * (1 + slack)
    best = best_in_bins(edges, grid, np.asarray(rank, dtype=float))
    empty = np.isnan(best)
    inside |= ~empty
    return inside, np.where(empty, axis.frequency, best)[inside]

"""One object's row of a cube, and which frequency stands for each place on its axis."""

from math import nan
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from distperiod.curve import Floats
from distperiod.grid.frequencies import Axis


class Periodograms(NamedTuple):
    """One object's row of a cube; NaN outside its period range."""

    statistic: Floats
    """(band, frequency), in the order of ``curve.bands``."""
    score: Floats
    """(frequency,): what ranks periods, over all bands together."""
    log10_p: Floats | None
    """(band, frequency), on request."""
    peak_frequency: Floats | None
    """(frequency,): where in each bin the values were taken; None if the axis has no bins."""

    def among(self, own: tuple[str, ...], bands: tuple[str, ...]) -> "Periodograms":
        """These rows, which are of the bands ``own``, with NaN for the rest of ``bands``."""

        def spread(rows: Floats) -> Floats:
            wide = np.full((len(bands), rows.shape[1]), nan)
            wide[[bands.index(band) for band in own]] = rows
            return wide

        log10_p = None if self.log10_p is None else spread(self.log10_p)
        return self._replace(statistic=spread(self.statistic), log10_p=log10_p)


def peak_frequencies(axis: Axis, inside: NDArray[np.bool_], frequency: Floats) -> Floats | None:
    """What ``cube_frequencies`` gives, as a row of the cube."""
    if axis.edges is None:
        return None
    row = np.full(len(inside), nan)
    row[inside] = frequency
    return row


def cube_frequencies(axis: Axis, grid: Floats, rank: Floats) -> tuple[NDArray[np.bool_], Floats]:
    """The places within the range of the ascending ``grid``, and a frequency for each.

    A bin is represented by its grid point of highest ``rank``, or by its centre if it has none.
    """
    # Imported here because a survey's driver needs the rows without the kernels.
    from distperiod.kernels.peaks import best_in_bins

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

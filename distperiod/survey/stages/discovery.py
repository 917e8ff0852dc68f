"""Benjamini–Hochberg q-values, exactly, for more objects than fit in memory.

With the m p-values in ascending order, q_i = min over j ≥ i of m p_j / j. The values are sorted
into bins on disk, and the bins are taken from the largest values down, carrying the minimum.
"""

from collections.abc import Iterator
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from distperiod.curve import Floats
from distperiod.survey.stages.bins import Bins

CHUNK = 2**20
_SAMPLES_A_BIN = 200


class QValues:
    """Takes each object's log10_fap in order, and gives the q-values in that order.

    NaN marks an object that was not tested, and stays NaN. Both files are empty, for scratch.
    """

    def __init__(self, values: IO[bytes], binned: IO[bytes]) -> None:
        self._values, self._binned, self._tested = values, binned, 0

    def add(self, log10_fap: Floats) -> None:
        """Take the next objects."""
        self._values.write(log10_fap.astype(np.float64).tobytes())
        self._tested += int(np.count_nonzero(~np.isnan(log10_fap)))

    def solved(self, length: int) -> Iterator[Floats]:
        """The q-values, ``length`` at a time; it must divide ``CHUNK``."""
        edges = self._edges()

        def bin_of(values: Floats) -> NDArray[Any]:
            # Each edge has a bin to itself, since a value such as 0 can be shared by most objects.
            found = np.searchsorted(edges, values) + np.searchsorted(edges, values, "right")
            found = np.where(np.isnan(values), 2 * len(edges) + 1, found)
            return found.astype(np.min_scalar_type(2 * len(edges) + 1))

        bins = Bins(self._binned, np.float64, 2 * len(edges) + 2)
        for values in self._chunks():
            bins.add(bin_of(values), values)
        self._replace_by_q(bins, edges)
        for number, values in enumerate(self._chunks()):
            q = bins.chunk(number, bin_of(values))
            yield from (q[start : start + length] for start in range(0, len(q), length))

    def _chunks(self) -> Iterator[Floats]:
        self._values.seek(0)
        while content := self._values.read(8 * CHUNK):
            yield np.frombuffer(content)

    def _edges(self) -> Floats:
        """Values that part the others into bins of about a chunk. They affect only the memory."""
        rng, share = np.random.default_rng(0), _SAMPLES_A_BIN / CHUNK
        sample = np.concatenate([v[rng.random(len(v)) < share] for v in self._chunks()])
        return np.unique(np.sort(sample[~np.isnan(sample)])[_SAMPLES_A_BIN::_SAMPLES_A_BIN])

    def _replace_by_q(self, bins: Bins, edges: Floats) -> None:
        rank, least = self._tested, 1.0
        for number in reversed(range(bins.count - 1)):
            stretches = list(bins.stretches(number))
            count = sum(length for _, length in stretches)
            if not count:
                continue
            if number % 2:
                least = min(least, float(self._ratios(edges[number // 2], rank)))
                for start, length in stretches:
                    bins.write(start, np.full(length, least))
            else:
                values = bins.records(number)
                order, q = np.argsort(-values), np.empty(count)
                ratios = self._ratios(values[order], np.arange(rank, rank - count, -1))
                q[order] = np.minimum(np.minimum.accumulate(ratios), least)
                least, done = q[order[-1]], 0
                for start, length in stretches:
                    bins.write(start, q[done : done + length])
                    done += length
            rank -= count

    def _ratios(self, log10_fap: Any, rank: Any) -> Any:
        with np.errstate(under="ignore"):
            return np.power(10.0, log10_fap) * self._tested / rank

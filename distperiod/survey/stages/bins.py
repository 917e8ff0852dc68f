"""Records sorted into numbered bins on disk, for what the last step cannot hold in memory."""

from collections.abc import Iterator
from typing import IO, Any

import numpy as np
from numpy.typing import DTypeLike, NDArray


class Bins:
    """Records are added in chunks, and each chunk is stored in the order of its records' bins."""

    def __init__(self, file: IO[bytes], dtype: DTypeLike, count: int) -> None:
        self._file, self._dtype, self.count = file, np.dtype(dtype), count
        self._edges: list[NDArray[np.int64]] = []
        """For each chunk, where each of its bins starts, and where the last ends."""

    def add(self, bins: NDArray[Any], records: NDArray[Any]) -> None:
        """Add a chunk, with the bin of each record."""
        start = self._edges[-1][-1] if self._edges else 0
        self._edges.append(start + np.cumsum([0, *np.bincount(bins, minlength=self.count)]))
        self.write(start, records[np.argsort(bins, kind="stable")])

    def stretches(self, number: int) -> Iterator[tuple[int, int]]:
        """The start and the length of each piece of a bin."""
        return ((edges[number], edges[number + 1] - edges[number]) for edges in self._edges)

    def records(self, number: int) -> NDArray[Any]:
        """A bin's records, in the order in which they came."""
        return np.concatenate([self.read(*stretch) for stretch in self.stretches(number)])

    def chunk(self, number: int, bins: NDArray[Any]) -> NDArray[Any]:
        """A chunk's records as they are now, in the order in which they came with ``bins``."""
        records = np.empty(len(bins), self._dtype)
        records[np.argsort(bins, kind="stable")] = self.read(self._edges[number][0], len(bins))
        return records

    def read(self, start: int, length: int) -> NDArray[Any]:
        """Records by their place in the file."""
        self._file.seek(start * self._dtype.itemsize)
        return np.frombuffer(self._file.read(length * self._dtype.itemsize), self._dtype)

    def write(self, start: int, records: NDArray[Any]) -> None:
        """Replace records by their place in the file."""
        self._file.seek(start * self._dtype.itemsize)
        self._file.write(records.astype(self._dtype, copy=False).tobytes())

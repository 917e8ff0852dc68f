"""A table as its format gives it, before any column has a meaning."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import pyarrow as pa

from distperiod.errors import InputError
from distperiod.io import limits

Chunk = dict[str, pa.Array]
"""Flat columns of one length. Text is always ``pa.string()``."""

FAULT = "\0fault"
"""A chunk's optional column of reasons why the format could not give a row."""

SECTION = "\0section"
"""A chunk's optional column that counts, from 1, the headers above each row."""

CHUNK_ROWS = 250_000


class LazyColumns(Mapping[str, pa.Array]):
    """Columns that are read when first looked at, so that the others are never fetched."""

    def __init__(self, names: Iterable[str], read: Callable[[str], pa.Array]) -> None:
        self._columns, self._read = dict.fromkeys(names), read

    def __getitem__(self, name: str) -> pa.Array:
        if self._columns[name] is None:
            self._columns[name] = self._read(name)
        return self._columns[name]

    def __contains__(self, name: object) -> bool:
        return name in self._columns

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __len__(self) -> int:
        return len(self._columns)


class RawTable(NamedTuple):
    """An open table."""

    format: str
    sample: Mapping[str, pa.Array]
    """The first rows of every column."""
    chunks: Callable[[Sequence[str]], Iterator[Chunk]]
    """All the rows of at least the named columns, from the start each time it is called."""
    units: Mapping[str, str] = {}
    ucds: Mapping[str, str] = {}
    facts: Mapping[str, Any] = {}
    """What is known apart from the columns: ra, dec, band, mission, time_zero, time_unit,
    time_scale and heliocentric; as clocks, those of time for single columns; the comments of a text
    file; the sizes of vectors, by column; the key of the value that the archive recommends; and a
    note for the user."""
    has_header: bool = True
    listed: tuple[str, ...] = ()
    """In a nested table, the columns that were lists, with the time first."""

    @property
    def names(self) -> list[str]:
        """The table's own columns."""
        return [name for name in self.sample if name not in (FAULT, SECTION)]

    def whole(self) -> Chunk:
        """Every row of every column, for the archives whose files are small."""
        return joined(list(self.chunks(self.names)))

    def holding(self, chunk: Chunk, **facts: Any) -> "RawTable":
        """This table with ``chunk`` for all its rows, and further facts."""
        return self._replace(
            sample=chunk, chunks=lambda _: iter([chunk]), facts={**self.facts, **facts}
        )


def joined(chunks: Sequence[Chunk]) -> Chunk:
    """Chunks end to end. Only columns of text, such as ``FAULT``, may be absent from some."""
    if len(chunks) == 1:
        return chunks[0]
    empty = [pa.nulls(len(next(iter(chunk.values()))), pa.string()) for chunk in chunks]
    return {
        name: pa.concat_arrays([c.get(name, none) for c, none in zip(chunks, empty, strict=True)])
        for name in dict.fromkeys(name for chunk in chunks for name in chunk)
    }


def from_rows(form: str, rows: Sequence[Mapping[str, str]], **facts: Any) -> RawTable:
    """A table of text from a mapping for each row. Cells that a row lacks are empty."""
    if not rows:
        raise InputError("there are no rows of data. Check that it was saved in full.")
    found = dict.fromkeys(name for row in rows for name in row)
    limits.require_cells(len(rows) * len(found))
    chunk = {name: pa.array([row.get(name) or None for row in rows], pa.string()) for name in found}
    return RawTable(form, chunk, lambda _: iter([chunk]), facts=facts)


def distinct_names(names: Sequence[str]) -> list[str]:
    """Names with a number for each that is empty or repeated."""
    result: dict[str, None] = {}
    for number, name in enumerate(names, 1):
        name = name.strip() or f"column {number}"
        result[f"{name} #{number}" if name in result else name] = None
    return list(result)

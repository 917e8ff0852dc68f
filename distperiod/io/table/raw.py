"""A table as its format gives it, before any column has a meaning."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import pyarrow as pa

Chunk = dict[str, pa.Array]
"""Flat columns of one length. Text is always ``pa.string()``."""

FAULT = "\0fault"
"""A chunk's optional column of reasons why the format could not give a row."""

CHUNK_ROWS = 250_000


class RawTable(NamedTuple):
    """An open table."""

    format: str
    sample: Chunk
    """The first rows of every column."""
    chunks: Callable[[Sequence[str]], Iterator[Chunk]]
    """All the rows of at least the named columns, from the start each time it is called."""
    units: Mapping[str, str] = {}
    ucds: Mapping[str, str] = {}
    facts: Mapping[str, Any] = {}
    """What a header gives of ra, dec, band, time_zero and time_unit."""
    has_header: bool = True
    listed: tuple[str, ...] = ()
    """In a nested table, the columns that were lists, with the time first."""


def distinct_names(names: Sequence[str]) -> list[str]:
    """Names with a number for each that is empty or repeated."""
    result: dict[str, None] = {}
    for number, name in enumerate(names, 1):
        name = name.strip() or f"column {number}"
        result[f"{name} #{number}" if name in result else name] = None
    return list(result)

"""How much input is too much. Past these it is refused before it can exhaust the memory."""

from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import IO

import pyarrow as pa
import pyarrow.compute as pc

from distperiod.curve import lightcurve
from distperiod.errors import InputError

TEXT_BYTES = 10**9
"""Of a format that is parsed whole into Python's objects, once decompressed."""
BINARY_BYTES = 4 * 10**9
"""Of FITS, and of Parquet that is read whole."""
CELLS = 100_000_000
"""Rows times columns, of JSON or a sheet."""
LINE = 8_000_000
"""Characters in a line of delimited text."""
DEPTH = 32
"""Lists and records within one another."""
ROWS_HELD = 100_000_000
"""Of all the inputs together, outside a survey's run."""

_STREAMED = "Split it, or save it as Parquet or CSV, which are read in pieces."
TOO_DEEP = f"its lists or records are nested more than {DEPTH} deep. Save it as a flat table."


def require_size(size: float, limit: int) -> None:
    """Refuse content that would take more than ``limit`` bytes."""
    if size > limit:
        raise InputError(
            f"it expands to over {limit / 1e9:g} GB, the limit for its format. {_STREAMED}"
        )


def whole(file: IO[bytes], limit: int) -> bytes:
    """All of a file. Seeking measures a compressed one without holding it."""
    file.seek(limit)
    require_size(limit + len(file.read(1)), limit)
    file.seek(0)
    return file.read()


def require_cells(count: int) -> None:
    """Refuse a table of too many cells, empty ones included."""
    if count > CELLS:
        raise InputError(f"its rows and columns span over {CELLS:,} cells, the limit. {_STREAMED}")


def rest_of_line(file: IO[str]) -> str:
    """The text up to the next line."""
    line = file.readline(LINE)
    require_line(line)
    return line


def require_line(line: str) -> None:
    """Refuse a line that has reached the limit."""
    if len(line) >= LINE:
        raise InputError(
            f"it has a line of over {LINE:,} characters, the limit. Give each row a line."
        )


def require_rows(count: float, name: str = "one object", alone: bool = False) -> None:
    """Refuse an object far past the limit of points, or just past it if it is ``alone``."""
    if count > (limit := lightcurve.MAX_POINTS * (1 if alone else 2)):
        raise InputError(
            f"{name} has over {limit:,} rows, and the limit is {lightcurve.MAX_POINTS:,} points. "
            "Bin it, or split it in time; if it is many objects, give --id-column."
        )


def within_limit(tables: Iterable[pa.Table]) -> Iterator[pa.Table]:
    """The rows of one file, until one object has too many."""
    counts, usable, alone = Counter[str](), 0, True
    for table in tables:
        if len(table) < lightcurve.MAX_POINTS // 10_000:
            yield table  # Counting would slow a survey of small files.
            continue
        names, sizes = pc.value_counts(table["object_id"]).flatten()
        # A survey has too many objects to count them all, and only large ones matter.
        large = pc.greater_equal(sizes, len(table) // 1000)
        counts.update(
            dict(zip(*(x.filter(large).to_pylist() for x in (names, sizes)), strict=True))
        )
        alone = alone and len(names) == len(counts) == 1
        if alone:
            usable += pc.sum(pc.equal(table["dropped"], "")).as_py()
        counts = Counter(dict(counts.most_common(1000)))
        for name, count in counts.most_common(1):
            require_rows(count, f"object {name!r}")
            require_rows(usable * alone, f"object {name!r}", alone=True)
        yield table


def require_held(rows: int, where: str) -> None:
    """Refuse to hold so many rows at once."""
    if rows > ROWS_HELD:
        raise InputError(
            f"{where}: there are over {ROWS_HELD:,} rows, the limit for reading at once. "
            "`distperiod run` takes any number."
        )


@contextmanager
def in_memory(where: str) -> Iterator[None]:
    """Name the input that was within the limits, but beyond this machine."""
    try:
        yield
    except MemoryError as error:
        raise InputError(
            f"{where} does not fit in memory. Save it as Parquet or CSV for `distperiod run`, "
            "which reads those in pieces."
        ) from error

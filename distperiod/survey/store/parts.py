"""A piece's part of the catalogue. Written last, it is the mark that the piece is done."""

import errno
import json
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from distperiod.results.result import COLUMNS, Column
from distperiod.survey.errors import Damaged
from distperiod.survey.store.folder import Folder, Stamp

CHECKSUM = "_checksum"
"""A part's private column that tells whether a curve is still the one that was searched."""
SOURCE = "_source"
"""The number of the object's input, where inputs are searched in place."""
BANDS = "_bands"
POINTS = "_points"
"""Its rows in the inputs."""
SECONDS = "_seconds"
"""The nominal cost of its search."""
BY_BAND = "_by_band"
"""The name, mean and amplitude of each band that was searched."""
LIMITS, LIMIT_PERIODS, MAGNITUDE = "_limits", "_limit_periods", "_magnitude"
"""The amplitudes of ``Result.sensitivity``, its first and last period, and the star's magnitude."""
SYSTEM = "_system"
"""The unit of the values and the system of the times, as JSON."""
_BAND = pa.struct({"band": pa.string(), "mean": pa.float64(), "amplitude": pa.float64()})
FITTED = {
    BY_BAND: pa.list_(_BAND),
    LIMITS: pa.list_(pa.float32()),
    LIMIT_PERIODS: pa.list_(pa.float64()),
    MAGNITUDE: pa.float64(),
    SYSTEM: pa.string(),
}
"""The private columns that the search fills. They are null for an object that it did not search."""
WORTH_RETRYING = frozenset({"crashed", "timed_out"})

_TYPES = {str: pa.string(), float: pa.float64(), int: pa.int64(), bool: pa.bool_()}


def arrow_field(column: Column) -> pa.Field:
    """A column's type, with its unit and description."""
    facts = {"unit": column.unit, "description": column.description}
    return pa.field(column.name, _TYPES[column.kind], metadata=facts)


def part_schema(kept: Iterable[str] = ()) -> pa.Schema:
    """The search's columns, the private ones, and those carried from the input."""
    private = [(CHECKSUM, pa.int64()), (SOURCE, pa.int64()), (POINTS, pa.int64())]
    private += [(SECONDS, pa.float64()), (BANDS, pa.list_(pa.string())), *FITTED.items()]
    return pa.schema([*map(arrow_field, COLUMNS), *private, *((n, pa.string()) for n in kept)])


def write_part(folder: Folder, name: str, table: pa.Table, record: dict[str, Any]) -> None:
    """Commit a piece, whose other files are already safe."""
    record = record | {"statuses": Counter(table["status"].to_pylist())}
    sink = pa.BufferOutputStream()
    table = table.replace_schema_metadata({"shard": json.dumps(record)})
    pq.write_table(table, sink, compression="zstd", write_page_checksum=True)
    folder.write(name, sink.getvalue())


def read_part(folder: Folder, name: str, columns: list[str] | None = None) -> pa.Table:
    """A part's rows."""
    with _opened(folder, name) as part:
        return part.read(columns, use_threads=False).replace_schema_metadata()


def read_record(folder: Folder, name: str, verify: bool = False) -> dict[str, Any] | None:
    """What ``write_part`` recorded; None if the part is missing or damaged."""
    with suppress(Damaged), _opened(folder, name) as part:
        record: dict[str, Any] = json.loads(part.metadata.metadata[b"shard"])
        if verify:
            part.read(use_threads=False)
        return record
    return None


@contextmanager
def _opened(folder: Folder, name: str) -> Iterator[pq.ParquetFile]:
    try:
        with folder.open(name) as file:
            yield pq.ParquetFile(file, page_checksum_verification=True)
    except (OSError, ValueError, KeyError, TypeError, pa.ArrowException) as error:
        if getattr(error, "errno", None) not in (None, errno.ENOENT, errno.EINVAL):
            raise  # The storage failed, which says nothing of the part.
        raise Damaged(folder.url_of(name)) from error


def damaged_files(
    folder: Folder, sizes: dict[str, int], stamps: dict[str, Any], verify: bool
) -> list[str]:
    """Those of ``stamps`` whose size in the listing ``sizes``, or whose checksum, differs."""
    return [
        name
        for name, stamp in stamps.items()
        if sizes.get(name) != stamp[0] or (verify and folder.stamp(name) != Stamp(*stamp))
    ]

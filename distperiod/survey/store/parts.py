"""Each task's part of the catalogue. Written last, it is the mark that the task is done."""

import errno
import json
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from distperiod.results.result import COLUMNS, Column
from distperiod.survey.store.cube import CUBE
from distperiod.survey.store.folder import Folder, Stamp
from distperiod.survey.store.plan import CURVES, PARTS, Plan, group_name

CHECKSUM = "_checksum"
"""A part's private column that tells whether a curve is still the one that was searched."""
SOURCE = "_source"
"""A part's private column with the number of the object's input, under ``--grouped``."""
WORTH_RETRYING = frozenset({"crashed", "timed_out"})

_TYPES = {str: pa.string(), float: pa.float64(), int: pa.int64(), bool: pa.bool_()}


def arrow_field(column: Column) -> pa.Field:
    """A column's type, with its unit and description."""
    facts = {"unit": column.unit, "description": column.description}
    return pa.field(column.name, _TYPES[column.kind], metadata=facts)


def part_schema(kept: Iterable[str] = ()) -> pa.Schema:
    """The search's columns, the private ones, and those carried from the input."""
    private = [(CHECKSUM, pa.int64()), (SOURCE, pa.int64())]
    return pa.schema([*map(arrow_field, COLUMNS), *private, *((n, pa.string()) for n in kept)])


def write_part(folder: Folder, name: str, table: pa.Table, record: dict[str, Any]) -> None:
    """Commit a task, whose other files are already safe."""
    first = table["object_id"][0].as_py() if len(table) else ""
    record = record | {"statuses": Counter(table["status"].to_pylist()), "first": first}
    sink = pa.BufferOutputStream()
    table = table.replace_schema_metadata({"shard": json.dumps(record)})
    pq.write_table(table, sink, compression="zstd", write_page_checksum=True)
    folder.write(name, sink.getvalue())


def read_part(folder: Folder, name: str, columns: list[str] | None = None) -> pa.Table:
    """A part's rows."""
    with folder.open(name) as file:
        part = pq.ParquetFile(file, page_checksum_verification=True)
        return part.read(columns, use_threads=False).replace_schema_metadata()


def read_record(folder: Folder, name: str, verify: bool = False) -> dict[str, Any] | None:
    """What ``write_part`` recorded; None if the part is missing or damaged."""
    try:
        with folder.open(name) as file:
            record: dict[str, Any] = json.loads(pq.read_metadata(file).metadata[b"shard"])
        if verify:
            read_part(folder, name)
    except (OSError, ValueError, KeyError, TypeError, pa.ArrowException) as error:
        if getattr(error, "errno", None) not in (None, errno.ENOENT, errno.EINVAL):
            raise  # The storage failed, which says nothing of the part.
        return None
    return record


@dataclass
class Stock:
    """How far the search has come."""

    pending: list[int] = field(default_factory=list)
    """The tasks that are still to do, or to do again."""
    statuses: Counter[str] = field(default_factory=Counter)
    """The objects that are done, by status."""
    damaged: list[str] = field(default_factory=list)
    """Files that are not as they were written, or that belong to another plan."""
    retry: list[str] = field(default_factory=list)
    """The parts that have a row which another attempt might mend."""

    def count(self, name: str, statuses: dict[str, int]) -> None:
        """Add a part that is whole."""
        self.statuses.update(statuses)
        if WORTH_RETRYING & statuses.keys():
            self.retry.append(name)


def take_stock(folder: Folder, plan: Plan, verify: bool = False, cube: bool = True) -> Stock:
    """Check each shard's part and the sizes of its ``cube`` files; or ``verify`` every byte."""
    # Parts are listed first: a live run writes the cube files of a part before the part.
    sizes = folder.sizes(PARTS) | (folder.sizes(CUBE) if cube else {})

    def inspect(number: int) -> tuple[dict[str, int] | None, list[str]]:
        name = plan.part_name(number)
        if name not in sizes:
            return None, []
        record = read_record(folder, name, verify)
        if record is None or record.get("key", "") != plan.part_key(number):
            return None, [name]
        bad = damaged_files(folder, sizes, record["files"], verify) if cube else []
        return None if bad else record["statuses"], bad

    stock = Stock()
    for number, (statuses, bad) in enumerate(folder.each(inspect, range(len(plan.shards)))):
        stock.damaged += bad
        if statuses is None:
            stock.pending.append(number)
        else:
            stock.count(plan.part_name(number), statuses)
    return stock


def damaged_groups(folder: Folder, plan: Plan, verify: bool = False) -> list[int]:
    """The files of ``curves/`` that are missing or not as they were written."""
    files = {group_name(n): (group.size, group.crc32) for n, group in enumerate(plan.groups)}
    bad = set(damaged_files(folder, folder.sizes(CURVES), files, verify))
    return [number for number, name in enumerate(files) if name in bad]


def damaged_axes(folder: Folder, plan: Plan, verify: bool = False) -> list[str]:
    """The cube's metadata and axes that are missing or not as they were written."""
    sizes = folder.sizes(CUBE) if plan.cube_files else {}
    return damaged_files(folder, sizes, plan.cube_files, verify)


def damaged_files(
    folder: Folder, sizes: dict[str, int], stamps: dict[str, Any], verify: bool
) -> list[str]:
    """Those of ``stamps`` whose size in the listing ``sizes``, or whose checksum, differs."""
    return [
        name
        for name, stamp in stamps.items()
        if sizes.get(name) != stamp[0] or (verify and folder.stamp(name) != Stamp(*stamp))
    ]

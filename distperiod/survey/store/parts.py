"""Each shard's part of the catalogue. Written last, it is the mark that the shard is done."""

import json
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from distperiod.searching.result import COLUMNS, Column
from distperiod.survey.store.cube import CUBE
from distperiod.survey.store.folder import Folder, Stamp
from distperiod.survey.store.plan import CURVES, Plan, group_name

PARTS = "parts"

_TYPES = {str: pa.string(), float: pa.float64(), int: pa.int64(), bool: pa.bool_()}


def arrow_field(column: Column) -> pa.Field:
    """A column's type, with its unit and description."""
    facts = {"unit": column.unit, "description": column.description}
    return pa.field(column.name, _TYPES[column.kind], metadata=facts)


PART_SCHEMA = pa.schema([arrow_field(column) for column in COLUMNS])


def part_name(number: int) -> str:
    """A shard's part in the run folder."""
    return f"{PARTS}/{number:06d}.parquet"


def write_part(folder: Folder, number: int, table: pa.Table, files: dict[str, Stamp]) -> None:
    """Commit a shard, whose cube ``files`` are already safe."""
    record = {"files": files, "statuses": Counter(table["status"].to_pylist())}
    sink = pa.BufferOutputStream()
    table = table.replace_schema_metadata({"shard": json.dumps(record)})
    pq.write_table(table, sink, compression="zstd", write_page_checksum=True)
    folder.write(part_name(number), sink.getvalue())


def read_part(folder: Folder, number: int, columns: list[str] | None = None) -> pa.Table:
    """A shard's rows."""
    with folder.open(part_name(number)) as file:
        part = pq.ParquetFile(file, page_checksum_verification=True)
        return part.read(columns, use_threads=False).replace_schema_metadata()


@dataclass
class Stock:
    """How far the search has come."""

    pending: list[int] = field(default_factory=list)
    """The shards that are still to do, or to do again."""
    statuses: Counter[str] = field(default_factory=Counter)
    """The objects of the other shards, by status."""
    damaged: list[str] = field(default_factory=list)
    """Files that are not as they were written."""


def take_stock(folder: Folder, plan: Plan, verify: bool = False) -> Stock:
    """Check each part and the sizes of its cube files; or, to ``verify``, every byte."""
    # Parts are listed first: a live run writes the cube files of a part before the part.
    sizes = folder.sizes(PARTS) | folder.sizes(CUBE)

    def inspect(number: int) -> tuple[dict[str, int] | None, list[str]]:
        name = part_name(number)
        if name not in sizes:
            return None, []
        try:
            with folder.open(name) as file:
                record: Any = json.loads(pq.read_metadata(file).metadata[b"shard"])
            if verify:
                read_part(folder, number)
        except (OSError, ValueError, KeyError, TypeError, pa.ArrowException):
            return None, [name]
        files = record["files"].items()
        bad = [n for n, stamp in files if not _intact(folder, sizes, n, Stamp(*stamp), verify)]
        return None if bad else record["statuses"], bad

    stock = Stock()
    with ThreadPoolExecutor(2 if folder.local else 16) as threads:
        for number, (statuses, bad) in enumerate(threads.map(inspect, range(len(plan.shards)))):
            stock.damaged += bad
            if statuses is None:
                stock.pending.append(number)
            else:
                stock.statuses.update(statuses)
    return stock


def damaged_groups(folder: Folder, plan: Plan, verify: bool = False) -> list[int]:
    """The files of ``curves/`` that are missing or not as they were written."""
    sizes = folder.sizes(CURVES)
    return [
        number
        for number, group in enumerate(plan.groups)
        if not _intact(folder, sizes, group_name(number), Stamp(group.size, group.crc32), verify)
    ]


def damaged_axes(folder: Folder, plan: Plan, verify: bool = False) -> list[str]:
    """The cube's metadata and axes that are missing or not as they were written."""
    sizes = folder.sizes(CUBE) if plan.cube_files else {}
    files = plan.cube_files.items()
    return [name for name, stamp in files if not _intact(folder, sizes, name, stamp, verify)]


def _intact(folder: Folder, sizes: dict[str, int], name: str, stamp: Stamp, verify: bool) -> bool:
    return sizes.get(name) == stamp.size and (not verify or folder.stamp(name) == stamp)

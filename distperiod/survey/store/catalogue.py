"""The files of the catalogue and its summary, and finding an object in them.

A large catalogue is a folder of Parquet files, because the footer of a single one grows with its
rows. An index by a hash of the name then says where each object is.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from numpy.typing import NDArray

from distperiod.survey.store.folder import Folder, Stamp
from distperiod.survey.store.parts import damaged_files

CATALOGUE = "catalogue.parquet"
SUMMARY = "summary.json"
INDEX = "index"
ROW_GROUP = 16_384
FILE_ROWS = 128 * ROW_GROUP


def name_hashes(names: pa.Array) -> NDArray[np.uint64]:
    """A 64-bit hash of each name. Stored indexes depend on it, so it must never change.

    It is the sum, over a name's bytes, of SplitMix64's output for the byte and its place.
    """
    names = names.cast(pa.large_string())
    _, ends, content = names.buffers()
    ends = np.frombuffer(ends, np.int64)[names.offset : names.offset + len(names) + 1]
    octets = np.frombuffer(content or b"", np.uint8)[ends[0] : ends[-1]]
    ends = ends - ends[0]
    place = np.arange(len(octets)) - np.repeat(ends[:-1], np.diff(ends))
    mixed = (256 * place + octets + 1).astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
        mixed = (mixed ^ (mixed >> np.uint64(shift))) * np.uint64(factor)
    return np.diff(np.concatenate([np.zeros(1, np.uint64), np.cumsum(mixed)])[ends])


def index_name(number: int) -> str:
    """The file of the index for hashes that leave this remainder."""
    return f"{INDEX}/{number:05d}.parquet"


def write_catalogue(
    folder: Folder, schema: pa.Schema, groups: Iterable[pa.Table], rows: int
) -> dict[str, Stamp]:
    """Write ``rows`` rows, which come in tables of ``ROW_GROUP``."""
    stamps = {}
    for number, tables in groupby(enumerate(groups), lambda t: t[0] * ROW_GROUP // FILE_ROWS):
        name = f"{CATALOGUE}/{number:05d}.parquet" if rows > FILE_ROWS else CATALOGUE
        scratch = folder.scratch_file()
        try:
            with pq.ParquetWriter(scratch, schema, compression="zstd") as writer:
                for _, table in tables:
                    writer.write_table(table)
            stamps[name] = Stamp.of_path(scratch)
            folder.move_in(scratch, name)
        finally:
            scratch.unlink(missing_ok=True)
    return stamps


def _stamps(summary: dict[str, Any]) -> dict[str, Any]:
    return summary.get("files") or {CATALOGUE: summary["catalogue"]}


def read_summary(folder: Folder, verify: bool = False) -> dict[str, Any] | None:
    """The summary, if the catalogue is as the last step left it."""
    summary = folder.read_json(SUMMARY)
    if summary is None:
        return None
    stamps, sizes = _stamps(summary), folder.sizes(CATALOGUE)
    if len(stamps) > 1:
        sizes |= folder.sizes(INDEX)
    return None if damaged_files(folder, sizes, stamps, verify) else summary


class Entry(NamedTuple):
    """An object's place in the catalogue and the cube, and its row."""

    number: int
    row: dict[str, Any]


class Catalogue:
    """A finished run's catalogue, read a piece at a time."""

    def __init__(self, folder: Folder, summary: dict[str, Any]) -> None:
        self._folder = folder
        self._files = [name for name in _stamps(summary) if name.startswith(CATALOGUE)]
        self._file_rows = summary.get("file_rows", 0)

    @property
    def schema(self) -> pa.Schema:
        """The columns that this run has, whichever release wrote it."""
        with self._folder.open(self._files[0]) as file:
            return pq.read_schema(file)

    def tables(self, columns: list[str] | None = None) -> Iterator[pa.Table]:
        """All the rows, in order."""
        for name in self._files:
            with self._folder.open(name) as file:
                parquet = pq.ParquetFile(file)
                for number in range(parquet.num_row_groups):
                    yield parquet.read_row_group(number, columns)

    def find(self, names: Collection[str]) -> dict[str, list[Entry]]:
        """The entries of those ``names`` that have any; a repeated id has several."""
        wanted, found = pa.array(list(names), pa.string()), defaultdict(list)
        for place, numbers in self._candidates(wanted).items():
            before = place * self._file_rows
            with self._folder.open(self._files[place]) as file:
                parquet = pq.ParquetFile(file)
                for group in range(parquet.num_row_groups):
                    rows = parquet.metadata.row_group(group).num_rows
                    if (
                        _may_hold(parquet, group, names)
                        if numbers is None
                        else any(before <= number < before + rows for number in numbers)
                    ):
                        for row, content in _matches(parquet, group, wanted):
                            found[content["object_id"]].append(Entry(before + row, content))
                    before += rows
        return dict(found)

    def _candidates(self, names: pa.Array) -> dict[int, list[int] | None]:
        """For each file that may hold one of ``names``, the objects to look at, or None for all."""
        if len(self._files) == 1:
            return {0: None}
        found: dict[int, Any] = defaultdict(list)
        for hashed in name_hashes(names).tolist():
            with self._folder.open(index_name(hashed % len(self._files))) as file:
                equal = pc.field("hash") == pa.scalar(hashed, pa.uint64())
                for number in pq.read_table(file, filters=equal)["number"].to_pylist():
                    found[number // self._file_rows].append(number)
        return dict(sorted(found.items()))


def _may_hold(parquet: pq.ParquetFile, group: int, names: Collection[str]) -> bool:
    column = parquet.schema_arrow.get_field_index("object_id")
    known = parquet.metadata.row_group(group).column(column).statistics
    return not (known and known.has_min_max) or any(known.min <= n <= known.max for n in names)


def _matches(parquet: pq.ParquetFile, group: int, names: pa.Array) -> list[tuple[int, Any]]:
    held = parquet.read_row_group(group, ["object_id"])["object_id"]
    rows = np.flatnonzero(pc.is_in(held, names)).tolist()
    contents = parquet.read_row_group(group).take(rows).to_pylist() if rows else []
    return list(zip(rows, contents, strict=True))

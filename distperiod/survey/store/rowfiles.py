"""Files of measurements sorted by object, from which a few objects can be read on their own.

Each is an Arrow file of small batches that never split an object. Its metadata give the first
name in each batch, and how many objects come before it.
"""

import io
import json
import tempfile
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from itertools import pairwise
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from distperiod.curve import LightCurve
from distperiod.io.objects.assemble import curves
from distperiod.survey.store.folder import Folder

_BATCH_ROWS = 4096
_BATCHES_AT_ONCE = 16


def sort_rows(tables: list[pa.Table]) -> pa.Table:
    """One table in order of name, keeping the order of each object's rows."""
    table = pa.concat_tables(tables).unify_dictionaries().combine_chunks()
    if not len(table):
        return table
    # Sorting the distinct names, then whole numbers, is much faster than sorting all the text.
    names = table["object_id"].chunk(0).dictionary_encode()
    ranks = pc.rank(names.dictionary).take(names.indices)
    return table.take(pc.sort_indices(ranks))


def object_starts(table: pa.Table) -> NDArray[np.int64]:
    """The first row of each object of a sorted table, and then the number of rows."""
    if not len(table):
        return np.zeros(1, np.int64)
    runs = pc.run_end_encode(table["object_id"].combine_chunks())
    return np.concatenate([[0], runs.run_ends.to_numpy()])


def encode(table: pa.Table, compression: str) -> pa.Buffer:
    """The file for a table from ``sort_rows``."""
    starts = object_starts(table)
    objects = np.unique(np.searchsorted(starts, [*range(0, len(table), _BATCH_ROWS), len(table)]))
    rows = starts[objects]
    index = {"names": table["object_id"].take(rows[:-1]).to_pylist(), "objects": objects.tolist()}
    schema = table.schema.with_metadata({"index": json.dumps(index)})
    sink = pa.BufferOutputStream()
    options = pa.ipc.IpcWriteOptions(compression=compression, use_threads=False)
    with pa.ipc.new_file(sink, schema, options=options) as writer:
        for start, stop in pairwise(rows):
            writer.write_table(table.slice(start, stop - start))
    return sink.getvalue()


class RowFile:
    """An open file of sorted rows."""

    def __init__(self, reader: pa.ipc.RecordBatchFileReader) -> None:
        self._reader = reader
        index = json.loads(reader.schema.metadata[b"index"])
        self._names, self._objects = index["names"], index["objects"]

    def __len__(self) -> int:
        return self._objects[-1]

    def _batches(self, start: int, stop: int) -> pa.Table:
        batches = [self._reader.get_batch(number) for number in range(start, stop)]
        return pa.Table.from_batches(batches, self._reader.schema).replace_schema_metadata()

    def between(self, low: str, high: str | None) -> pa.Table:
        """The rows of objects named from ``low`` up to, but without, ``high``."""
        start = max(bisect_right(self._names, low) - 1, 0)
        stop = len(self._names) if high is None else bisect_left(self._names, high)
        table = self._batches(start, stop)
        wanted = pc.greater_equal(table["object_id"], low)
        if high is not None:
            wanted = pc.and_(wanted, pc.less(table["object_id"], high))
        return pruned(table.filter(wanted))

    def numbered(self, start: int, stop: int) -> Iterator[pa.Table]:
        """The rows of objects ``start`` to ``stop - 1``, in tables of modest size."""
        last = min(bisect_left(self._objects, stop), len(self._names))
        for first in range(bisect_right(self._objects, start) - 1, last, _BATCHES_AT_ONCE):
            table = self._batches(first, min(first + _BATCHES_AT_ONCE, last))
            starts, before = object_starts(table), self._objects[first]
            low, high = starts[np.clip([start - before, stop - before], 0, len(starts) - 1)]
            yield table.slice(low, high - low)


class Scratch:
    """Files that end with this object or its process. The first is held in memory."""

    def __init__(self) -> None:
        self._files: dict[str, IO[bytes]] = {}

    def write(self, name: str, content: Any) -> None:
        """Keep ``content`` as a file."""
        file = tempfile.TemporaryFile() if self._files else io.BytesIO()  # noqa: SIM115
        self._files[name] = file
        file.write(content)

    def open(self, name: str) -> AbstractContextManager[IO[bytes]]:
        """A seekable file to read."""
        return nullcontext(self._files[name])

    def close(self) -> None:
        """Delete every file."""
        for file in self._files.values():
            file.close()


@contextmanager
def open_rows(folder: "Folder | Scratch", name: str) -> Iterator[RowFile]:
    """Open a file that ``encode`` made."""
    with folder.open(name) as file:
        yield RowFile(pa.ipc.open_file(file, options=pa.ipc.IpcReadOptions(use_threads=False)))


def rows_named(folder: Folder, file: str, names: Iterable[str]) -> dict[str, pa.Table]:
    """The rows of each of ``names`` that a file holds; none if there is no such file."""
    try:
        with open_rows(folder, file) as rows:
            found = {name: rows.between(name, name + "\0") for name in names}
    except (FileNotFoundError, pa.ArrowInvalid):
        return {}
    return {name: table for name, table in found.items() if len(table)}


def each_object(table: pa.Table) -> Iterator[tuple[str, pa.Table]]:
    """The name and the rows of each object of a sorted table."""
    for start, stop in pairwise(object_starts(table)):
        yield table["object_id"][start].as_py(), table.slice(start, stop - start)


def assembled(table: pa.Table) -> list[tuple[str, LightCurve | Exception]]:
    """Each object's name with its curve, or with the error that its rows raise."""
    try:
        return [(curve.object_id, curve) for curve in curves(pruned(table))]
    except Exception as error:
        objects = list(each_object(table))
        if len(objects) == 1:
            return [(objects[0][0], error)]
        return [pair for _, rows in objects for pair in assembled(rows)]


def pruned(table: pa.Table) -> pa.Table:
    """Without the labels that no row uses; a survey of small files has one for each file."""
    if not len(table):
        return table.schema.empty_table()
    for number, field in enumerate(table.schema):
        if pa.types.is_dictionary(field.type):
            column = table.column(number).combine_chunks()
            used = column.indices.dictionary_encode()
            labels = column.dictionary.take(used.dictionary)
            column = pa.DictionaryArray.from_arrays(used.indices, labels, safe=False)
            table = table.set_column(number, field, column)
    return table

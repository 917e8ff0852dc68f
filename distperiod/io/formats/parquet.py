"""Parquet, read a bounded number of rows at a time, and only in the columns that are used."""

from collections.abc import Iterator, Sequence
from typing import IO, Any

import pyarrow as pa

from distperiod.errors import InputError
from distperiod.io import limits
from distperiod.io.files.opening import Opener
from distperiod.io.formats import nested, tables
from distperiod.io.options import ReadOptions
from distperiod.io.table.names import NESTING
from distperiod.io.table.raw import CHUNK_ROWS, Chunk, LazyColumns, RawTable

_SAMPLE_CELLS = 3_000_000


def open_parquet(opener: Opener, options: ReadOptions) -> RawTable:
    """The table in a Parquet file."""
    import pyarrow.parquet as pq

    with opener() as file:
        metadata = read_footer(file)
    if not metadata.num_rows:
        raise InputError("there are no rows of data. Check that it was saved in full.")
    header = (metadata.metadata or {}).get(b"table_meta_yaml", b"").decode()
    if "__serialized_columns__" in header:
        with opener() as file:
            return tables.from_astropy_parquet(limits.whole(file, limits.BINARY_BYTES), options)
    schema = metadata.schema.to_arrow_schema()
    listed = nested.guide(schema, options.time_column)
    per_row = 1.0
    if listed:
        groups = map(metadata.row_group, range(metadata.num_row_groups))
        per_row = max(
            max(group.column(i).num_values for i in range(group.num_columns)) / group.num_rows
            for group in groups
            if group.num_rows
        )
        limits.require_rows(per_row)
    leaves = [leaf for field in schema for leaf in _leaves(field.name, field.type)]
    paths = [metadata.schema.column(number).path for number in range(metadata.num_columns)]

    def batches(wanted: Sequence[str], rows: int) -> Iterator[pa.RecordBatch]:
        needed = {*wanted, *listed[:1]}
        columns = [path for leaf, path in zip(leaves, paths, strict=True) if leaf in needed]
        with opener() as file:
            # Without a buffer size, a row group is read whole however large it is.
            parquet = pq.ParquetFile(file, metadata=metadata, buffer_size=1 << 20, pre_buffer=False)
            yield from parquet.iter_batches(rows, columns=columns, use_threads=False)

    def chunks(wanted: Sequence[str]) -> Iterator[Chunk]:
        rows = max(1, int(CHUNK_ROWS / per_row))
        return (nested.flatten(batch, listed) for batch in batches(wanted, rows))

    def first_cells(name: str) -> pa.Array:
        rows = max(1, int(min(CHUNK_ROWS, _SAMPLE_CELLS / metadata.num_columns) / per_row))
        found, missing = [], rows
        for batch in batches([name], rows):
            found.append(nested.flatten(batch.slice(0, missing), listed)[name])
            if (missing := missing - len(batch)) <= 0:
                break
        return pa.concat_arrays(found)

    empty = pa.RecordBatch.from_pylist([], schema=schema)
    sample = LazyColumns(nested.flatten(empty, listed), first_cells)
    units = {f.name: f.metadata[b"unit"].decode() for f in schema if b"unit" in (f.metadata or {})}
    units |= tables.units_in_yaml(header)
    return RawTable("Parquet", sample, chunks, units, listed=listed)


def read_footer(file: IO[bytes]) -> Any:
    """A Parquet file's metadata. Arrow alone would read 64 kB for them, however short they are."""
    import pyarrow.parquet as pq

    size = file.seek(0, 2)
    file.seek(max(size - 8, 0))
    tail = file.read(8)
    length = int.from_bytes(tail[:4], "little") if tail.endswith(b"PAR1") else 0
    file.seek(max(size - 8 - length, 0))
    return pq.read_metadata(pa.BufferReader(file.read(length + 8)))


def _leaves(name: str, kind: Any) -> Iterator[str]:
    """Our name for each of the columns that Parquet stores for a field, in their order."""
    if isinstance(kind, pa.BaseExtensionType):
        yield from (name for _ in _leaves(name, kind.storage_type))
    elif not kind.num_fields:
        yield name
    else:
        for field in map(kind.field, range(kind.num_fields)):
            inner = f"{name}{NESTING}{field.name}" if pa.types.is_struct(kind) else name
            yield from _leaves(inner, field.type)

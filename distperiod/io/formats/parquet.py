"""Parquet, read a bounded number of rows at a time."""

from collections.abc import Iterator, Sequence

import pyarrow as pa

from distperiod.errors import InputError
from distperiod.io.files.opening import Opener
from distperiod.io.formats import nested, tables
from distperiod.io.options import ReadOptions
from distperiod.io.table.names import NESTING
from distperiod.io.table.raw import CHUNK_ROWS, Chunk, RawTable

_SAMPLE_CELLS = 3_000_000


def open_parquet(opener: Opener, options: ReadOptions) -> RawTable:
    """The table in a Parquet file."""
    import pyarrow.parquet as pq

    with opener() as file:
        metadata = pq.read_metadata(file)
    if not metadata.num_rows:
        raise InputError("there are no rows of data. Check that it was saved in full.")
    header = (metadata.metadata or {}).get(b"table_meta_yaml", b"").decode()
    if "__serialized_columns__" in header:
        with opener() as file:
            return tables.from_astropy_parquet(file.read(), options)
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

    def batches(columns: list[str] | None, cells: float) -> Iterator[pa.RecordBatch]:
        with opener() as file:
            # Without a buffer size, a row group is read whole however large it is.
            parquet = pq.ParquetFile(file, metadata=metadata, buffer_size=1 << 20, pre_buffer=False)
            rows = max(1, int(cells / per_row))
            yield from parquet.iter_batches(rows, columns=columns, use_threads=False)

    def chunks(wanted: Sequence[str]) -> Iterator[Chunk]:
        if whole:
            return iter([sample])
        outer = list(dict.fromkeys(name.partition(NESTING)[0] for name in wanted))
        return (nested.flatten(batch, listed) for batch in batches(outer, CHUNK_ROWS))

    first = next(batches(None, min(CHUNK_ROWS, _SAMPLE_CELLS / metadata.num_columns)))
    sample, whole = nested.flatten(first, listed), len(first) == metadata.num_rows
    units = {f.name: f.metadata[b"unit"].decode() for f in schema if b"unit" in (f.metadata or {})}
    units |= tables.units_in_yaml(header)
    return RawTable("Parquet", sample, chunks, units, listed=listed)

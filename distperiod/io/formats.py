"""Opening a file, whose format and compression are told by its first bytes and not its name."""

import bz2
import gzip
import lzma
import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import IO, Any

import pyarrow as pa

from distperiod.errors import InputError
from distperiod.io import nested, tables, text
from distperiod.io.names import NESTING
from distperiod.io.options import ReadOptions
from distperiod.io.raw import CHUNK_ROWS, Chunk, RawTable
from distperiod.io.sources import is_remote

_COMPRESSIONS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_REFUSED = {
    b"PK\x03\x04": "a zip archive or a spreadsheet. Unpack it, or save it as CSV",
    b"\xd0\xcf\x11\xe0": "a spreadsheet. Save it as CSV",
    b"\x89HDF": "an HDF5 file. Save the table as Parquet or CSV",
}
_ASTROPY_TEXT = {
    "ecsv": r"\A\s*# %ECSV",
    "ipac": r"\A(\s*\\.*\n|\s*\n)*(\|.*\|\s*\n){1,4}(?!\|)",
    "cds": r"Byte-by-byte Description",
}
_SAMPLE_CELLS = 3_000_000


def open_table(url: str, options: ReadOptions) -> RawTable:
    """The table in a file."""
    opener = partial(_opened, url)
    with opener() as file:
        start = file.read(4096)
    if start.startswith(b"PAR1"):
        return _parquet(opener, options)
    if start.startswith(b"SIMPLE  ="):
        with opener() as file:
            return tables.from_fits(file.read(), options)
    for magic, what in _REFUSED.items():
        if start.startswith(magic):
            raise InputError(f"it is {what}.")
    encoding = options.encoding or text.encoding_of(start)
    with text.decoded(opener, encoding) as lines:
        head = (lines.read(200_000) + lines.readline(text.BLOCK)).lstrip("\ufeff")
        for form, pattern in _ASTROPY_TEXT.items():
            # Gaia's bulk files are ECSV with lists, which are too large to hold whole.
            if re.search(pattern, head) and not (form == "ecsv" and ',"[' in head):
                return tables.from_text(head + lines.read(), form, options)
    if not head.strip():
        raise InputError("the file is empty. Check that it was saved in full.")
    if re.match(r"\s*<", head) and "<VOTABLE" in head:
        with opener() as file:
            return tables.from_votable(file.read(), options)
    if re.match(r"(?i)\s*(<\?xml|<!doctype|<html|\[?\s*\{)", head):
        raise InputError("it is a web page, XML or JSON, not a table. Download it as CSV.")
    if len(re.findall(r"[\x01-\x08\x0e-\x19]", head[:2000])) > 10:
        raise InputError("it is binary, but neither Parquet nor FITS. Save the table as CSV.")
    return text.open_text(opener, encoding, head, options.time_column)


@contextmanager
def _opened(url: str) -> Iterator[IO[bytes]]:
    with ExitStack() as stack:
        if is_remote(url):
            import fsspec

            system, path = fsspec.core.url_to_fs(url)
            file = stack.enter_context(system.open(path, "rb"))
        else:
            file = stack.enter_context(Path(url).open("rb"))
        start = file.read(8)
        file.seek(0)
        for magic, decompress in _COMPRESSIONS.items():
            if start.startswith(magic):
                file = stack.enter_context(decompress(file))
        yield file


def _parquet(opener: text.Opener, options: ReadOptions) -> RawTable:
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

"""A file's format, told by its first bytes and not its name."""

import io
import json
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import IO

from distperiod.errors import DistperiodWarning, InputError
from distperiod.io import limits
from distperiod.io.files.naming import describe_skipped, split_skipped
from distperiod.io.files.opening import Opener, decompressed
from distperiod.io.formats import keyworded, parquet, records, spreadsheet, tables, text
from distperiod.io.options import ReadOptions
from distperiod.io.table.raw import RawTable

_ZIP = b"PK\x03\x04"
_WORKBOOK = "xl/workbook.xml"
_REFUSED = {
    b"\xd0\xcf\x11\xe0": "an old Excel workbook. Save it as .xlsx or CSV",
    b"\x89HDF": "an HDF5 file. Save the table as Parquet or CSV",
}
_ASTROPY_TEXT = {
    "ecsv": r"\A\s*# %ECSV",
    "ipac": r"\A([^\S\n]*(\\.*)?\n)*+(\|.*\|\s*\n){1,4}(?!\|)",
    "cds": r"Byte-by-byte Description",
}


@contextmanager
def members(opener: Opener, url: str) -> Iterator[dict[str, Opener]]:
    """The files in a zip archive, by their paths in it. Any other file is one, without a path."""
    with opener() as file:
        if file.read(4) == _ZIP:
            with zipfile.ZipFile(file) as archive:
                if _WORKBOOK not in archive.namelist():
                    yield {path: partial(_member, archive, path) for path in _paths(archive, url)}
                    return
    yield {"": opener}


def _paths(archive: zipfile.ZipFile, url: str) -> list[str]:
    paths = sorted({name for name in archive.namelist() if not name.endswith("/")})
    if "mimetype" in paths or "[Content_Types].xml" in paths:
        raise InputError("it is an office document. Save the table as .xlsx or CSV.")
    paths, skipped = split_skipped(paths)
    if not paths:
        raise InputError("the zip archive holds no light-curve file. Check its content.")
    if skipped:
        told = describe_skipped(skipped, "unpack it")
        warnings.warn(f"{url}: {told}", DistperiodWarning, stacklevel=2)
    return paths


@contextmanager
def _member(archive: zipfile.ZipFile, path: str) -> Iterator[IO[bytes]]:
    with archive.open(path) as file, decompressed(file) as content:
        yield content


def open_table(opener: Opener, options: ReadOptions) -> RawTable:
    """The table in a file."""
    with opener() as file:
        start = file.read(4096)
        if start.startswith(b"SIMPLE  ="):
            return tables.from_fits(limits.whole(file, limits.BINARY_BYTES), options)
        if start.startswith(_ZIP):
            content = limits.whole(file, limits.TEXT_BYTES)
            if _WORKBOOK.encode() not in content:
                raise InputError("it is a zip archive within another. Unpack the outer one.")
            return spreadsheet.from_xlsx(content, options)
    if start.startswith(b"PAR1"):
        return parquet.open_parquet(opener, options)
    for magic, what in _REFUSED.items():
        if start.startswith(magic):
            raise InputError(f"it is {what}.")
    return _open_text(opener, options.encoding or json.detect_encoding(start), options)


def _open_text(opener: Opener, encoding: str, options: ReadOptions) -> RawTable:
    def whole() -> bytes:
        with opener() as file:
            return limits.whole(file, limits.TEXT_BYTES)

    def content() -> str:
        with text.decoded(partial(io.BytesIO, whole()), encoding) as file:
            return file.read().lstrip("\ufeff")

    with text.decoded(opener, encoding) as lines:
        start, rest = lines.read(200_000), lines.readline(limits.LINE)
    head = (start + rest).lstrip("\ufeff")
    for form, pattern in _ASTROPY_TEXT.items():
        # Gaia's bulk files are ECSV with lists, which are too large to hold whole.
        if re.search(pattern, head) and not (form == "ecsv" and ',"[' in head):
            return tables.from_text(content(), form, options)
    if re.match(records.JSON, head):
        return records.from_json(content(), options)
    for pattern, parse in keyworded.FORMATS.items():
        if re.search(pattern, text.cleaned(head[:20_000])):
            return parse(text.cleaned(content()).split("\n"))
    if re.match(r"\s*<", head) and "<VOTABLE" in head:
        return tables.from_votable(whole(), options)
    limits.require_line(rest)
    if not head.strip():
        raise InputError("the file is empty. Check that it was saved in full.")
    if re.match(r"(?i)\s*(<\?xml|<!doctype|<html)", head):
        raise InputError("it is a web page or XML, not a table. Download it as CSV.")
    if len(re.findall(r"[\x01-\x08\x0e-\x19]", head[:2000])) > 10:
        raise InputError("it is binary, but neither Parquet nor FITS. Save the table as CSV.")
    return text.open_text(opener, encoding, head, options.time_column)

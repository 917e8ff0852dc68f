"""A file's format, told by its first bytes and not its name."""

import re
from functools import partial

from distperiod.errors import InputError
from distperiod.io.files.opening import opened
from distperiod.io.formats import parquet, tables, text
from distperiod.io.options import ReadOptions
from distperiod.io.table.raw import RawTable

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


def open_table(url: str, options: ReadOptions) -> RawTable:
    """The table in a file."""
    opener = partial(opened, url)
    with opener() as file:
        start = file.read(4096)
    if start.startswith(b"PAR1"):
        return parquet.open_parquet(opener, options)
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

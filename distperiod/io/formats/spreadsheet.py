"""Excel workbooks. A sheet is read as text, since it has the same titles, units and remarks."""

import csv
import io
import warnings
import zipfile
from datetime import date, time
from functools import partial
from typing import Any

from distperiod.errors import InputError
from distperiod.io import limits
from distperiod.io.formats import text
from distperiod.io.options import ReadOptions
from distperiod.io.table import names
from distperiod.io.table.raw import RawTable


def from_xlsx(content: bytes, options: ReadOptions) -> RawTable:
    """The first sheet that has a time column, or else the first that holds a table."""
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(content)) as parts:
        limits.require_size(sum(part.file_size for part in parts.infolist()), limits.TEXT_BYTES)
    found, refusals = [], []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # They concern styles and extensions.
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        for sheet in book.worksheets:
            try:
                found.append(_table(sheet, options))
            except InputError as error:
                refusals.append(f"in sheet {sheet.title!r}, {error}")
    if not found:
        raise InputError(refusals[0])
    timed = [raw for raw in found if names.has_time(raw.names, options.time_column)]
    first, *others = timed or found
    if not others:
        return first
    note = f"{len(others) + 1} sheets hold such tables, and only {first.format} was read."
    return first._replace(facts={**first.facts, "note": note})


def _table(sheet: Any, options: ReadOptions) -> RawTable:
    sheet.reset_dimensions()  # Some programs record them wrongly.
    # Only the cells that hold something are kept, since one may lie in the sheet's far corner.
    rows, spanned = [], 0
    for row in filter(None, sheet.iter_rows(values_only=True)):
        limits.require_cells(spanned := spanned + len(row))
        spelled = ((i, _spelled(cell)) for i, cell in enumerate(row) if cell is not None)
        if filled := {i: cell for i, cell in spelled if cell}:
            rows.append(filled)
    used = sorted({i for row in rows for i in row})
    limits.require_cells(len(rows) * len(used))
    buffer = io.StringIO()
    writer = csv.writer(buffer, delimiter=";", lineterminator="\n")
    writer.writerows([row.get(i, "") for i in used] for row in rows)
    content = buffer.getvalue()
    opener = partial(io.BytesIO, content.encode())
    raw = text.open_text(opener, "utf-8", content, options.time_column)
    return raw._replace(format=f"sheet {sheet.title!r}")


def _spelled(cell: Any) -> str:
    if isinstance(cell, date | time):
        return cell.isoformat()
    if isinstance(cell, int | float) and abs(cell) >= 1e15:
        # A sheet keeps 15 digits. Spelled so, an identifier is seen to have lost the rest.
        return f"{cell:.15e}"
    return " ".join(str(cell).splitlines())

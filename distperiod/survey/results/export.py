"""The catalogue in the formats that astronomers' other tools read."""

import csv
import json
import re
import uuid
import warnings
from collections.abc import Callable, Iterator
from io import StringIO
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet as pq

from distperiod.errors import DistperiodWarning, InputError
from distperiod.survey.results import choosing
from distperiod.survey.results.opening import open_run
from distperiod.survey.results.provenance import (
    UCDS,
    Facts,
    annotate_votable,
    facts_of,
    fits_keywords,
)
from distperiod.survey.store.catalogue import Catalogue
from distperiod.survey.store.folder import Folder
from distperiod.survey.store.manifest import read_manifest
from distperiod.survey.store.succession import current
from distperiod.text import printable

if TYPE_CHECKING:
    from astropy.table import Table

Tables = Iterator[pa.Table]

# What makes a spreadsheet evaluate a cell, even a quoted one. A plain number is harmless.
_FORMULA = r"^([\t\r\n]|\s*[=+\-@＝＋－＠])"
_NUMBER = r"^-\d+(\.\d+)?$"
_NOT_ASCII = r"[^ -~]"


def export(
    run: str,
    target: Path,
    *,
    significant: bool = False,
    max_q: float | None = None,
    where: str | None = None,
    marks: Path | None = None,
    overwrite: bool = False,
) -> int:
    """Write the chosen rows in the format that ``target``'s suffix names; return their number."""
    writer = _WRITERS.get(target.suffix.lower())
    if writer is None:
        raise InputError(f"{target} must end in one of {', '.join(_WRITERS)}.")
    if max_q is not None and not 0 <= max_q <= 1:
        raise InputError(f"--max-q must be between 0 and 1, not {max_q}.")
    opened = open_run(run)
    folder = Folder(opened.path)
    catalogue = Catalogue(current(folder), opened.summary)
    if folder.holds(str(target.absolute())) and target.suffix.lower() == ".parquet":
        raise InputError(f"{target} could replace the run's own files. Write it elsewhere.")
    if target.is_dir() or (target.exists() and not overwrite):
        raise InputError(f"{target} exists. Choose another name, or give --overwrite.")
    marked, schema = marks and choosing.Marks(marks, catalogue), catalogue.schema
    schema = schema.append(marked.field) if marked else schema
    asked = {"significant": significant or None, "max_q": max_q, "where": where}
    selection = {name: value for name, value in asked.items() if value is not None}
    facts = facts_of(read_manifest(current(folder)), opened.summary, selection)
    scratch, written = target.with_name(f".partial-{uuid.uuid4().hex}"), 0

    def chosen() -> Tables:
        nonlocal written
        for table in catalogue.tables():
            if marked:
                table = marked.added_to(table)
            if where is not None:
                table = choosing.where(table, where)
            if significant:
                table = table.filter(table["significant"])
            if max_q is not None:
                table = table.filter(pc.less_equal(table["q_value"], max_q))
            written += len(table)
            yield table

    try:
        sink = scratch.open("wb")
    except OSError as error:
        raise InputError(f"Cannot write {target}: {error.strerror}. Check its folder.") from error
    try:
        with sink:
            writer(chosen(), schema, facts, sink)
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)
    return written


def _write_parquet(tables: Tables, schema: pa.Schema, facts: Facts, sink: IO[bytes]) -> None:
    schema = schema.with_metadata({"distperiod": json.dumps(facts)})
    with pq.ParquetWriter(sink, schema, compression="zstd") as writer:
        for table in tables:
            writer.write_table(table)


def _write_csv(tables: Tables, schema: pa.Schema, _: Facts, sink: IO[bytes]) -> None:
    def cell(column: Any) -> Any:
        if column.type == pa.float64():
            return pc.if_else(pc.is_nan(column), None, column)
        if column.type != pa.string():
            return column
        risky = pc.and_not(
            pc.match_substring_regex(column, _FORMULA), pc.match_substring_regex(column, _NUMBER)
        )
        return pc.if_else(risky, pc.binary_join_element_wise("'", column, ""), column)

    _write_rows(tables, schema, sink, cell)


def _write_ecsv(tables: Tables, schema: pa.Schema, facts: Facts, sink: IO[bytes]) -> None:
    # Astropy writes only the header. Its own rows would lose a name that starts with '#'.
    text, empty = StringIO(), _as_astropy(iter([]), schema, _unicode, "generic")
    empty.meta.update(facts)
    empty.write(text, format="ascii.ecsv", delimiter=",")
    lines = text.getvalue().splitlines(keepends=True)
    sink.write("".join(line for line in lines if line.startswith("#")).encode())
    _write_rows(tables, schema, sink, lambda column: column)


def _write_rows(
    tables: Tables, schema: pa.Schema, sink: IO[bytes], cell: Callable[[Any], Any]
) -> None:
    # The names of kept columns are the user's text, like any cell.
    header = StringIO()
    csv.writer(header, lineterminator="\n").writerow(cell(pa.array(schema.names)).to_pylist())
    sink.write(header.getvalue().encode())
    for table in tables:
        columns = [
            pc.if_else(column, "True", "False") if column.type == pa.bool_() else cell(column)
            for column in table.columns
        ]
        options = pyarrow.csv.WriteOptions(include_header=False)
        pyarrow.csv.write_csv(pa.table(columns, names=schema.names), sink, options)


def _write_fits(tables: Tables, schema: pa.Schema, facts: Facts, sink: IO[bytes]) -> None:
    table = _as_astropy(tables, schema, _ascii, "fits")
    table.rename_columns(table.colnames, _escaped("", pa.array(table.colnames), _NOT_ASCII, "FITS"))
    # Astropy keeps descriptions in comments of its own; other programs look for TCOMM.
    for number, column in enumerate(table.itercols(), start=1):
        table.meta[f"TCOMM{number}"] = column.description.encode("ascii", "replace").decode()
        if column.name in UCDS:
            table.meta[f"TUCD{number}"] = UCDS[column.name]
    table.meta.update(fits_keywords(facts), EXTNAME="CATALOGUE")
    table.write(sink, format="fits")


def _write_votable(tables: Tables, schema: pa.Schema, facts: Facts, sink: IO[bytes]) -> None:
    from astropy.io import votable

    table = _as_astropy(tables, schema, _xml, "vounit")
    for name in UCDS.keys() & table.colnames:
        table[name].meta["ucd"] = UCDS[name]
    with warnings.catch_warnings():
        # A column keeps its name, whatever becomes of its ID.
        warnings.simplefilter("ignore", votable.exceptions.W03)
        document = votable.from_table(table)
    annotate_votable(document, facts)
    document.to_xml(sink)


def _as_astropy(
    tables: Tables, schema: pa.Schema, text: Callable[[str, Any], Any], standard: str
) -> "Table":
    from astropy.table import Column, Table

    whole = pa.concat_tables([schema.empty_table(), *tables])
    columns = [
        Column(
            text(field.name, values) if field.type == pa.string() else values.to_numpy(),
            name=field.name,
            **_described(field, standard),
        )
        for field, values in zip(schema, whole.columns, strict=True)
    ]
    return Table(columns, copy=False)


def _described(field: pa.Field, standard: str) -> dict[str, Any]:
    """A column's unit and description. An input's unit that the standard lacks joins the latter."""
    from astropy.units import Unit

    unit, description = (field.metadata[key].decode() for key in (b"unit", b"description"))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            Unit(unit).to_string(standard)
    except (ValueError, TypeError, Warning):
        unit, description = "", f"{description} ({unit})"
    return {"unit": unit or None, "description": printable(description, 1000)}


def _unicode(_: str, values: Any) -> Any:
    return np.array(values.to_pylist(), dtype=str)


def _ascii(name: str, values: Any) -> Any:
    return np.array(_escaped(name, values, _NOT_ASCII, "FITS"), dtype=bytes)


def _xml(name: str, values: Any) -> Any:
    return np.array(_escaped(name, values, "[\x00-\x1f\ufffe\uffff]", "VOTable"), dtype=str)


def _escaped(name: str, values: Any, forbidden: str, form: str) -> list[str]:
    """Text with the characters that a format cannot hold written as Python escapes."""
    pattern, before = re.compile(forbidden), values.to_pylist()
    after = [pattern.sub(lambda m: m.group().encode("unicode_escape").decode(), t) for t in before]
    if name == "object_id" and after != before:
        example = next(new for old, new in zip(before, after, strict=True) if old != new)
        warnings.warn(
            f"{form} cannot hold every character of the names, so some are written as escapes, "
            f"as in {example}. Parquet keeps them as they are.",
            DistperiodWarning,
            stacklevel=2,
        )
    return after


_WRITERS: dict[str, Callable[[Tables, pa.Schema, Facts, IO[bytes]], None]] = {
    ".csv": _write_csv,
    ".ecsv": _write_ecsv,
    ".fits": _write_fits,
    ".fit": _write_fits,
    ".vot": _write_votable,
    ".votable": _write_votable,
    ".xml": _write_votable,
    ".parquet": _write_parquet,
}

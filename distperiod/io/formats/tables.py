"""Tables that are held whole: those that astropy parses, and those of users' own programs."""

import io
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyarrow as pa

from distperiod.curve.arrays import MJD_ZERO, as_days
from distperiod.errors import InputError
from distperiod.io.formats import nested
from distperiod.io.options import ReadOptions
from distperiod.io.table import names
from distperiod.io.table.raw import RawTable, distinct_names

_POSITION = {"ra": ("RA_OBJ", "RA_TARG", "RA"), "dec": ("DEC_OBJ", "DEC_TARG", "DEC")}


def from_object(data: Any, options: ReadOptions) -> RawTable:
    """A pandas frame, an astropy or Arrow table, a record array, or a mapping of columns."""
    if hasattr(data, "colnames"):
        columns = [(name, data[name]) for name in data.colnames]
        return _whole("astropy table", columns, options, _facts(data.meta))
    if hasattr(data, "iloc") and hasattr(data, "columns"):
        index = data.index
        if any(index.names) or getattr(index.dtype, "kind", "") in "Mm":
            levels = [
                (name or "time", index.get_level_values(i)) for i, name in enumerate(index.names)
            ]
        else:
            levels = []
        return _whole("pandas frame", [*data.items(), *levels], options)
    if hasattr(data, "__arrow_c_stream__"):
        table = pa.table(data)
        return _whole("Arrow table", list(zip(table.column_names, table, strict=True)), options)
    if isinstance(data, Mapping):
        return _whole("columns", list(data.items()), options)
    if fields := getattr(getattr(data, "dtype", None), "names", None):
        return _whole("record array", [(name, data[name]) for name in fields], options)
    raise InputError(
        f"a {type(data).__name__} is neither a path nor a table. For arrays, use LightCurve."
    )


def from_fits(content: bytes, options: ReadOptions) -> RawTable:
    """The first table of a FITS file that has a time column."""
    from astropy.io import fits
    from astropy.table import Table

    with _quietly(), fits.open(io.BytesIO(content)) as hdus:
        found = [hdu for hdu in hdus if isinstance(hdu, fits.BinTableHDU | fits.TableHDU)]
        if not found:
            raise InputError("the FITS file holds no table. Give a light curve, not an image.")
        timed = [hdu for hdu in found if _has_time(hdu.columns.names, options)]
        hdu = (timed or found)[0]
        table = Table.read(hdu, unit_parse_strict="silent")
        for name in table.colnames:
            # The standard lets a time be the sum of two numbers, and astropy writes it so.
            paired = table[name].shape[1:] == (2,) and "TIMESYS" in hdu.header
            if paired and names.rank("time", name) is not None:
                table[name] = table[name].sum(axis=1)
        facts = _facts({**hdus[0].header, **hdu.header}) | _others(len(timed))
        raw = _whole(f"FITS table {hdu.name}".strip(), list(table.columns.items()), options, facts)
        return raw._replace(units={column.name: column.unit or "" for column in hdu.columns})


def from_votable(content: bytes, options: ReadOptions) -> RawTable:
    """The first table of a VOTable that has a time column."""
    from astropy.io import votable

    with _quietly():
        document = votable.parse(io.BytesIO(content), verify="ignore")
        found = list(document.iter_tables())
        if not found:
            raise InputError("the VOTable holds no table. Check the query that made it.")
        timed = [t for t in found if _has_time([field.name for field in t.fields], options)]
        chosen = (timed or found)[0]
        table = chosen.to_table(use_names_over_ids=True)
    facts = _others(len(timed))
    for param in chosen.params:
        for role in ("ra", "dec", "band"):
            if names.rank(role, param.name, param.ucd or "") is not None:
                facts.setdefault(role, param.value)
    raw = _whole("VOTable", list(table.columns.items()), options, facts)
    return raw._replace(ucds={field.name: field.ucd or "" for field in chosen.fields})


def from_text(content: str, form: str, options: ReadOptions) -> RawTable:
    """An ECSV, IPAC or CDS table."""
    from astropy.io import ascii as parsers

    with _quietly():
        table = parsers.read(content.split("\n"), format=form, guess=False)
    return _whole(form.upper(), list(table.columns.items()), options, _facts(table.meta))


def from_astropy_parquet(content: bytes, options: ReadOptions) -> RawTable:
    """Parquet in which astropy has spread masks or times over several columns."""
    from astropy.table import Table

    with _quietly():
        table = Table.read(io.BytesIO(content), format="parquet")
    return _whole("Parquet", list(table.columns.items()), options, _facts(table.meta))


def units_in_yaml(header: str) -> dict[str, str]:
    """The units that astropy stores with a Parquet file."""
    if not header:
        return {}
    from astropy.table.meta import get_header_from_yaml

    columns = get_header_from_yaml(header.splitlines())["datatype"]
    return {column["name"]: column["unit"] for column in columns if "unit" in column}


@contextmanager
def _quietly() -> Iterator[None]:
    """Archives break the standards in small ways that do not touch the numbers."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield


def _has_time(columns: list[str], options: ReadOptions) -> bool:
    if options.time_column and not options.time_column.isdigit():
        return options.time_column.lower() in map(str.lower, columns)
    return any(names.rank("time", name) is not None for name in columns)


def _others(count: int) -> dict[str, Any]:
    note = f"The file holds {count} tables with times, and only the first was read."
    return {"note": note} if count > 1 else {}


def _facts(header: Mapping[str, Any]) -> dict[str, Any]:
    def number(key: str) -> float | None:
        return header[key] if isinstance(header.get(key), int | float) else None

    facts: dict[str, Any] = {"time_unit": header.get("TIMEUNIT"), "band": header.get("FILTER")}
    for role, keys in _POSITION.items():
        facts[role] = next((number(key) for key in keys if number(key) is not None), None)
    for key, offset in (("BJDREF", 0), ("JDREF", 0), ("MJDREF", MJD_ZERO)):
        if whole := number(f"{key}I") or number(key):
            facts["time_zero"] = offset + whole + (number(f"{key}F") or 0)
    return {key: value for key, value in facts.items() if isinstance(value, str | int | float)}


def _whole(
    form: str,
    columns: list[tuple[Any, Any]],
    options: ReadOptions,
    facts: Mapping[str, Any] | None = None,
) -> RawTable:
    arrays, units = {}, {}
    labels = distinct_names([str(name) for name, _ in columns])
    for name, (_, column) in zip(labels, columns, strict=True):
        if hasattr(column, "jd1"):
            absolute = not hasattr(column, "sec") and column.format != "jd"
            arrays[name], units[name] = pa.array(as_days(column)), "MJD" if absolute else "d"
        elif (array := _arrow(column)) is not None:
            arrays[name] = array
            if not hasattr(column, "isna"):
                units[name] = str(getattr(column, "unit", None) or "")
    if len(lengths := {len(array) for array in arrays.values()}) > 1:
        raise InputError(f"the columns differ in length: {sorted(lengths)}. Make them agree.")
    if not any(lengths):
        raise InputError("there are no rows of data. Check that it was saved in full.")
    batch = pa.record_batch(arrays)
    listed = nested.guide(batch.schema, options.time_column)
    chunk = nested.flatten(batch, listed)
    has_header = not all(isinstance(name, int) for name, _ in columns)
    return RawTable(
        form, chunk, lambda _: iter([chunk]), units, {}, facts or {}, has_header, listed
    )


def _arrow(column: Any) -> pa.Array | None:
    """A column in Arrow's form, null where masked; None for images and the like."""
    if isinstance(column, pa.Array | pa.ChunkedArray):
        return _in_one_piece(column)
    if hasattr(column, "isna") or isinstance(column, list | tuple):
        return _from_objects(column)
    data = np.asarray(getattr(column, "unmasked", column))
    if data.ndim not in (1, 2) or data.dtype.kind in "cV":
        return None
    mask = np.broadcast_to(getattr(column, "mask", False), data.shape).ravel()
    flat = data.astype(data.dtype.newbyteorder("=")).ravel()
    if flat.dtype.kind == "O":
        cells = [
            np.ma.filled(x, np.nan) if np.ma.isMA(x) and x.dtype.kind == "f" else x for x in flat
        ]
        return _from_objects(
            [None if hide else _native(x) for x, hide in zip(cells, mask, strict=True)]
        )
    if flat.dtype.kind == "M":
        flat = flat.astype("M8[us]")
    array = _in_one_piece(pa.array(flat, mask=np.array(mask)))
    if data.ndim == 1:
        return array
    return pa.FixedSizeListArray.from_arrays(array, data.shape[1]) if data.shape[1] else None


def _native(cell: Any) -> Any:
    return np.asarray(cell, cell.dtype.newbyteorder("=")) if isinstance(cell, np.ndarray) else cell


def _from_objects(column: Any) -> pa.Array:
    try:
        array = pa.array(column, from_pandas=True)
    except (pa.ArrowException, OverflowError):
        # Mixed types: as text, each cell is judged like one in a file.
        return pa.array(
            [None if x is None or str(x) == "nan" else str(x) for x in column], "string"
        )
    return _in_one_piece(array)


def _in_one_piece(array: pa.Array | pa.ChunkedArray) -> pa.Array:
    """Even ``pa.array`` may give pieces: it cuts numpy's text every 16 MB."""
    return array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array

"""Tables that are held whole: those that astropy parses, and any set of named columns."""

import io
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa

from distperiod.curve.arrays import as_days, day_count
from distperiod.errors import InputError
from distperiod.io.formats import headers, nested
from distperiod.io.formats.headers import header_facts
from distperiod.io.options import ReadOptions
from distperiod.io.table import names
from distperiod.io.table.raw import RawTable, distinct_names


def from_fits(content: bytes, options: ReadOptions) -> RawTable:
    """The first table of a FITS file that has a time column."""
    from astropy.io import fits
    from astropy.table import Table

    with _quietly(), fits.open(io.BytesIO(content)) as hdus:
        found = [hdu for hdu in hdus if isinstance(hdu, fits.BinTableHDU | fits.TableHDU)]
        if not found:
            raise InputError("the FITS file holds no table. Give a light curve, not an image.")
        timed = [hdu for hdu in found if names.has_time(hdu.columns.names, options.time_column)]
        hdu = (timed or found)[0]
        table = Table.read(hdu, unit_parse_strict="silent")
        for name in table.colnames:
            # The standard lets a time be the sum of two numbers, and astropy writes it so.
            paired = table[name].shape[1:] == (2,) and "TIMESYS" in hdu.header
            if paired and names.rank("time", name) is not None:
                table[name] = table[name].sum(axis=1)
        header = {**hdus[0].header, **hdu.header}
        facts = header_facts(header) | _others(len(timed))
        # Where each chip has its own good times, those of the source come first.
        for other in [one for one in found if "GTI" in one.name and one is not hdu][:1]:
            if (share := headers.good_time(table, header, other)) is not None:
                table["good time"] = share
            else:
                facts["note"] = f"The good times in {other.name} fit no row, and were not used."
        form = f"FITS table {hdu.name}".strip()
        raw = from_columns(form, list(table.columns.items()), options, facts)
        declared = {column.name: column.unit or "" for column in hdu.columns}
        return raw._replace(units={**raw.units, **declared})


def from_votable(content: bytes, options: ReadOptions) -> RawTable:
    """The first table of a VOTable that has a time column."""
    from astropy.io import votable

    with _quietly():
        document = votable.parse(io.BytesIO(content), verify="ignore")
        found = list(document.iter_tables())
        if not found:
            raise InputError("the VOTable holds no table. Check the query that made it.")
        given = options.time_column
        timed = [t for t in found if names.has_time([field.name for field in t.fields], given)]
        chosen = (timed or found)[0]
        table = chosen.to_table(use_names_over_ids=True)
    facts = _others(len(timed))
    around = [one.params for one in document.resources if chosen in one.iter_tables()]
    for param in chain(chosen.params, *around):
        for role in ("ra", "dec", "band"):
            value = (
                param.value if role == "band" else headers.degrees(param.value, role, param.unit)
            )
            if value is not None and names.rank(role, param.name, param.ucd or "") is not None:
                facts.setdefault(role, value)
    systems = {one.ID: headers.timesys_facts(one) for one in document.iter_timesys()}
    if len(systems) == 1:
        facts |= next(iter(systems.values()))
    facts["clocks"] = {one.name: systems[one.ref] for one in chosen.fields if one.ref in systems}
    raw = from_columns("VOTable", list(table.columns.items()), options, facts)
    return raw._replace(ucds={field.name: field.ucd or "" for field in chosen.fields})


def from_text(content: str, form: str, options: ReadOptions) -> RawTable:
    """An ECSV, IPAC or CDS table."""
    from astropy.io import ascii as parsers

    with _quietly():
        table = parsers.read(content.split("\n"), format=form, guess=False)
    facts = header_facts(table.meta)
    return from_columns(form.upper(), list(table.columns.items()), options, facts)


def from_astropy_parquet(content: bytes, options: ReadOptions) -> RawTable:
    """Parquet in which astropy has spread masks or times over several columns."""
    from astropy.table import Table

    with _quietly():
        table = Table.read(io.BytesIO(content), format="parquet")
    return from_columns("Parquet", list(table.columns.items()), options, header_facts(table.meta))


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


def _others(count: int) -> dict[str, Any]:
    note = f"The file holds {count} tables with times, and only the first was read."
    return {"note": note} if count > 1 else {}


def from_columns(
    form: str,
    columns: list[tuple[Any, Any]],
    options: ReadOptions,
    facts: Mapping[str, Any] | None = None,
) -> RawTable:
    """A table of named arrays, lists, Series or Times."""
    arrays, units = {}, {}
    labels = distinct_names([str(name) for name, _ in columns])
    for name, (_, column) in zip(labels, columns, strict=True):
        if hasattr(column, "jd1"):
            arrays[name], units[name] = pa.array(as_days(column)), _time_unit(column)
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
    vectors = {} if listed else nested.vectors(batch)
    chunk = nested.flatten(batch, listed)
    for name, elements in vectors.items():
        numbered = [name, *(f"{name}_{number}" for number in range(2, len(elements) + 1))]
        chunk = chunk | dict(zip(numbered, elements, strict=True)) | chunk
        units = dict.fromkeys(numbered, units.get(name, "")) | units
    facts = {**(facts or {}), "vectors": {name: len(parts) for name, parts in vectors.items()}}
    has_header = not all(isinstance(name, int) for name, _ in columns)
    return RawTable(form, chunk, lambda _: iter([chunk]), units, {}, facts, has_header, listed)


def _time_unit(time: Any) -> str:
    """What ``as_days`` makes of a Time or a TimeDelta, in the words of a column's unit."""
    if hasattr(time, "sec"):
        return "d"
    frame = " barycentric" * (time.scale in ("tdb", "tcb"))
    return f"{day_count(time).upper()} {time.scale}{frame}"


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

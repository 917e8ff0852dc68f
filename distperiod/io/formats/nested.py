"""One row for each measurement, from tables whose cells hold lists and structs."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from distperiod.io import limits
from distperiod.io.table import names
from distperiod.io.table.names import NESTING
from distperiod.io.table.raw import FAULT, Chunk


def guide(schema: pa.Schema, time_column: str | None) -> tuple[str, ...]:
    """The columns inside lists, led by the time whose elements become rows; none if no time is."""
    leaves = [leaf for field in schema for leaf in _leaves(field.name, field.type, False)]
    time = _listed_time(leaves, time_column)
    return (time, *(name for name, listed in leaves if listed)) if time else ()


def _listed_time(leaves: list[tuple[str, bool]], time_column: str | None) -> str | None:
    if time_column is not None:
        for name, listed in leaves:
            spellings = (names.shown(name), name.rpartition(NESTING)[2])
            if time_column.lower() in map(str.lower, spellings):
                return name if listed else None
    ranked = [
        # Forced photometry has every epoch, and a list of detections only the bright ones.
        ("forced" not in name.lower(), rank, place, name)
        for place, (name, listed) in enumerate(leaves)
        if listed and (rank := names.rank("time", name)) is not None
    ]
    return min(ranked)[-1] if ranked else None


def flatten(batch: pa.RecordBatch, listed: tuple[str, ...]) -> Chunk:
    """Unpack the lists that run alongside the time of ``guide``, and repeat what encloses them.

    An empty list leaves one row, so that its object is not lost.
    """
    columns = _without_structs(dict(zip(batch.schema.names, batch.columns, strict=True)))
    while listed:
        outer = next(name for name in columns if (listed[0] + NESTING).startswith(name + NESTING))
        if not _is_list(columns[outer].type):
            break
        columns = _without_structs(_unpacked(columns, outer))
    return {name: _plain(cells) for name, cells in columns.items() if not _is_list(cells.type)}


def vectors(batch: pa.RecordBatch) -> dict[str, list[pa.Array]]:
    """The columns with a few numbers in each cell, as for apertures, with an array for each."""
    return {
        name: [pc.list_element(cells, place) for place in range(cells.type.list_size)]
        for name, cells in zip(batch.schema.names, batch.columns, strict=True)
        if isinstance(cells.type, pa.FixedSizeListType) and cells.type.list_size <= 32
    }


def with_lists(chunk: Chunk) -> pa.RecordBatch:
    """Turn text like [1.5,2.5], as in Gaia's bulk files, into lists."""
    columns = {}
    for name, cells in chunk.items():
        if is_bracketed(cells):
            cells = pc.split_pattern(pc.replace_substring_regex(cells, r'[\[\]" ]', ""), ",")
        columns[name] = cells
    return pa.record_batch(columns)


def is_bracketed(cells: pa.Array) -> bool:
    """Whether a column of text holds lists."""
    some = cells.drop_null()[:1].to_pylist()
    return bool(some) and some[0].startswith("[") and some[0].endswith("]")


def _is_list(kind: pa.DataType) -> bool:
    return isinstance(kind, pa.ListType | pa.LargeListType | pa.FixedSizeListType)


def _leaves(name: str, kind: pa.DataType, listed: bool) -> Iterator[tuple[str, bool]]:
    if _is_list(kind):
        yield from _leaves(name, kind.value_type, True)
    elif pa.types.is_struct(kind):
        for field in kind:
            yield from _leaves(f"{name}{NESTING}{field.name}", field.type, listed)
    else:
        yield name, listed


def _without_structs(columns: Chunk) -> Chunk:
    flat: Chunk = {}
    for name, cells in columns.items():
        if pa.types.is_struct(cells.type):
            inner = zip(cells.type, cells.flatten(), strict=True)
            flat |= _without_structs({f"{name}{NESTING}{f.name}": part for f, part in inner})
        elif not pa.types.is_map(cells.type):
            flat[name] = cells
    return flat


def _lengths(cells: pa.Array) -> Any:
    return pc.list_value_length(cells).fill_null(0).to_numpy().astype(np.int64)


def _unpacked(columns: Chunk, outer: str) -> Chunk:
    lengths = _lengths(columns[outer])
    counts = np.maximum(lengths, 1)
    parent = np.repeat(np.arange(len(counts)), counts)
    place = np.arange(len(parent)) - (np.cumsum(counts) - counts)[parent]
    result = {}
    for name, cells in columns.items():
        if not _is_list(cells.type):
            if pa.types.is_string(cells.type):
                sizes = pc.binary_length(cells).fill_null(0).to_numpy()
                limits.require_size(int(sizes @ counts), 2 * limits.TEXT_BYTES)
            result[name] = cells.take(parent)
        elif name.rpartition(NESTING)[0] == outer.rpartition(NESTING)[0]:
            if name != outer and pa.types.is_struct(cells.type.value_type):
                continue  # Another table, whose rows are not these.
            own = _lengths(cells)
            # Lists of unequal length cannot be lined up, so their cells count as missing.
            absent = ((own != lengths) | (own == 0))[parent]
            at = pa.array((np.cumsum(own) - own)[parent] + place, mask=absent)
            result[name] = cells.flatten().take(at)
    if not lengths.all():
        earlier = result.get(FAULT, pa.nulls(len(parent), pa.string()))
        result[FAULT] = pc.if_else((lengths == 0)[parent], "no measurements", earlier)
    return result


def _plain(cells: pa.Array) -> pa.Array:
    if pa.types.is_dictionary(cells.type):
        cells = cells.dictionary_decode()
    texts = (pa.large_string(), pa.string_view(), pa.binary(), pa.large_binary(), pa.null())
    if cells.type in texts:
        try:
            return cells.cast(pa.string())
        except pa.ArrowInvalid:
            return pa.array([(x or b"").decode(errors="replace") for x in cells.to_pylist()])
    return cells

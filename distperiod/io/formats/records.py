"""JSON: a list of records, a record on each line, or an object of columns."""

import json
import re
from typing import Any

from distperiod.errors import InputError
from distperiod.io import limits
from distperiod.io.formats import tables
from distperiod.io.formats.dialect import COMMENT
from distperiod.io.options import ReadOptions
from distperiod.io.table import names
from distperiod.io.table.raw import RawTable

JSON = rf"\A(?:{COMMENT}.*\n|\n)*+" r"\s*+(\[\s*)*(\{\s*[\"}]|\[\s*[-\d\"]|\]\s*\Z|\[{9})"


def from_json(content: str, options: ReadOptions) -> RawTable:
    """The table in JSON text. Records may hold lists of measurements, as Parquet's rows may."""
    documents = _documents(re.sub(rf"(?m)^{COMMENT}.*", "", content))
    _require_shallow(documents)
    data = documents[0] if len(documents) == 1 else documents
    facts: dict[str, str] = {}
    if isinstance(data, dict):
        data = _one_table(data, options, facts)
    return tables.from_columns("JSON", list(_columns(data).items()), options, facts)


def _require_shallow(parts: list[Any]) -> None:
    for _ in range(limits.DEPTH):
        inner = (
            part.values() if isinstance(part, dict) else part
            for part in parts
            if isinstance(part, dict | list)
        )
        if not (parts := [one for cells in inner for one in cells if isinstance(one, dict | list)]):
            return
    raise InputError(limits.TOO_DEEP)


def _one_table(data: dict[str, Any], options: ReadOptions, facts: dict[str, str]) -> Any:
    """An object with several tables in it, as one: those alike are joined under their keys."""
    inner = {key: _columns(part) for key, part in data.items() if _is_table(part)}
    inner = {k: part for k, part in inner.items() if names.has_time([*part], options.time_column)}
    if len(inner) < 2:
        return data
    valued = [k for k in inner if any(names.rank("value", name) is not None for name in inner[k])]
    first = (valued or [*inner])[0]
    alike = [key for key, part in inner.items() if part.keys() == inner[first].keys()]
    if left := [key for key in inner if key not in alike]:
        facts["note"] = f"Of the tables in the file, these were not read: {', '.join(left)}."
    rest = {key: part for key, part in data.items() if key not in inner}
    if len(alike) == 1:
        return rest | {first: data[first]}
    role = "band" if all(map(names.band_of, alike)) else "object"
    return [rest | {role: key, "rows": data[key]} for key in alike]


def _is_table(part: Any) -> bool:
    """Whether ``part`` is a list of records, or an object of columns."""
    if isinstance(part, dict):
        return any(isinstance(cells, list) for cells in part.values())
    return isinstance(part, list) and all(isinstance(row, dict) for row in part)


def _documents(content: str) -> list[Any]:
    decoder, found, end = json.JSONDecoder(), [], 0
    more = re.compile(r"\S")
    while start := more.search(content, end):
        try:
            document, end = decoder.raw_decode(content, start.start())
        except json.JSONDecodeError as error:
            raise InputError(
                f"its JSON breaks at line {error.lineno}, column {error.colno}: {error.msg}. "
                "Check that it was saved in full."
            ) from None
        found.append(document)
    return found


def _columns(data: Any) -> dict[Any, list[Any]]:
    if isinstance(data, dict):
        if isinstance(data.get("columns"), list) and isinstance(data.get("data"), list):
            return _columns([dict(zip(data["columns"], row, strict=True)) for row in data["data"]])
        if data and all(isinstance(cells, dict) for cells in data.values()):
            # As pandas writes by default: each column maps the index to the cells.
            index = dict.fromkeys(key for cells in data.values() for key in cells)
            if all(key.isdecimal() for key in index):
                limits.require_cells(len(index) * len(data))
                return {name: [cells.get(key) for key in index] for name, cells in data.items()}
            if all(key.isdecimal() for key in data):
                return _columns(list(data.values()))
        return {name: [cell] for name, cell in data.items()}
    for number, row in enumerate(data, 1):
        if not isinstance(row, dict | list):
            raise InputError(f"item {number} is {row!r}, which is no record. Remove it.")
    rows = [row if isinstance(row, dict) else dict(enumerate(row)) for row in data]
    found = dict.fromkeys(name for row in rows for name in row)
    limits.require_cells(len(rows) * len(found))
    return {name: [row.get(name) for row in rows] for name in found}

"""QDP, in which Swift and XRONOS give light curves: commands, then vectors with their bars."""

import re
from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa

from distperiod.curve import Floats
from distperiod.errors import InputError
from distperiod.io.formats.dialect import SPACES, split
from distperiod.io.table import cells, names
from distperiod.io.table.raw import FAULT, RawTable, distinct_names, from_rows

_MODE = re.compile(r"(?i)(WTSLEW|WT|PC)(_incbad)?( data)?")


def from_qdp(lines: Iterable[str]) -> RawTable:
    """The first vector is the time and the second the value; blocks are told by their comments."""
    bars, header, unit = dict[str, int](), list[str](), ""
    label, found = "", list[tuple[str, str]]()
    for row in _joined(lines):
        line = row.replace('"', "").strip(" \t,;")
        words = re.split(r"[\s,;]+", line.lstrip("! "))
        if command := re.match(r"(?i)READ\W+([ST])ERR", line):
            bars |= dict.fromkeys(words[2:], 1 if command[1] in "Ss" else 2)
        elif axis := re.match(r"(?i)LAB?E?L?\s+X\s.*\((.*)\)", line):
            unit = axis[1]
        elif line.startswith("!"):
            if len(words) > 2 and names.rank("time", words[0]) is not None:
                header = words
            elif words[0]:
                label = line.strip("! ")
        elif re.match(r"[-+.]*\d", line):
            found.append((label, row.partition("!")[0].strip()))
    if not found:
        raise InputError("there are no rows of data. Check that it was saved in full.")
    place = 1 + bars.get("1", 0)
    needed = place + 1 + bars.get("2", 0)
    table = [(label, _cells(row, needed)) for label, row in found]
    width = int(np.median([len(row) for _, row in table]))
    if width < needed:
        raise InputError(
            f"its READ commands need {needed} columns, but the rows have {width}. Correct them."
        )
    if len(header) != width:
        header = ["time", *(f"column {number}" for number in range(2, width + 1))]
    header = distinct_names(header)
    blocks = _blocks({label for label, _ in found})
    rows = [
        blocks[label]
        | (
            dict(zip(header, ("" if x.upper() == "NO" else x for x in row), strict=True))
            if len(row) == width
            else {FAULT: "wrong number of cells"}
        )
        for label, row in table
    ]
    chunk = from_rows("QDP", [dict.fromkeys(header, "") | row for row in rows]).whole()
    if sides := [np.abs(_numbers(chunk[name])) for name in header[place + 1 : needed]]:
        # A bar on one side only marks a limit.
        error = np.where(np.min(sides, axis=0) == 0, 0, np.mean(sides, axis=0))
        chunk[f"{header[place]} error"] = pa.array(error)
    facts = {"value": names.parse(header[place]).key}
    if not unit and not _are_dates(header[0], chunk[header[0]]):
        unit = "s"
        facts["note"] = "QDP states no unit of time. It is taken as seconds, or as --time-unit."
    return RawTable("QDP", chunk, lambda _: iter([chunk]), {header[0]: unit}, facts=facts)


def _joined(lines: Iterable[str]) -> Iterator[str]:
    """Lines, of which one that ends in a hyphen goes on in the next."""
    start = ""
    for line in lines:
        line = start + line.strip()
        start = line[:-1] if line.endswith(" -") and not line.startswith("!") else ""
        if not start:
            yield line


def _cells(row: str, needed: int) -> list[str]:
    """QDP allows spaces, tabs and commas, and a spreadsheet may have saved it with semicolons."""
    spaced = [cell.rstrip(",") for cell in split(row, SPACES) if cell != ","]
    # Between tabs, a space either marks thousands or separates too.
    tabbed = spaced if re.search(r"\d +(?!\d{3}\b)\S", row) else split(row, "\t")
    ways = (tabbed, split(row, ";"), spaced, split(row, ","))
    return next(
        (found for found in ways if len(found) >= needed and all(found[:needed])),
        max(ways, key=len),
    )


def _numbers(column: pa.Array) -> Floats:
    return cells.numbers(column, cells.decimal_mark(column).startswith("comma")).numbers


def _blocks(labels: set[str]) -> dict[str, dict[str, str]]:
    """The cells that each comment gives its rows. Other blocks may hold other quantities."""
    limits = {label for label in labels if re.search("(?i)upper ?limit|(WT|PC)UL", label)}
    modes = {label: mode[1].upper() for label in labels if (mode := _MODE.fullmatch(label))}
    others = labels - limits - modes.keys()
    return (
        {label: {"band": label} if len(labels - limits) > 1 else {} for label in others}
        | {label: {"instrument": mode} for label, mode in modes.items()}
        | {label: {FAULT: "upper limit"} for label in limits}
    )


def _are_dates(name: str, column: pa.Array) -> bool:
    time = _numbers(column)
    time = time[np.isfinite(time)]
    in_era = (np.all((time > low) & (time < high)) for low, high in ((4e4, 7e4), (2.44e6, 2.47e6)))
    return bool(re.search("(?i)jd|day", name)) or any(in_era)

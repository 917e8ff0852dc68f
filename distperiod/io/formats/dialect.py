"""How a text table is laid out: its separator, its header, and where its data begin."""

import csv
import re
from collections import Counter
from typing import NamedTuple

from distperiod.errors import InputError
from distperiod.io.table import names
from distperiod.io.table.cells import DATE
from distperiod.io.table.raw import distinct_names

SPACES = " "
SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", SPACES: "spaces"}
# Spreadsheets' errors, such as #N/A, begin like comments but are cells.
COMMENT = r"[ \t]*(?:#(?!N/A|[A-Z/0]+[!?])|%|//|```)"

_NUMBER = re.compile(r"[-+−<>(]?[.,]?\d[\d.,'\xa0\u202f]*([eEdD][-+]?\d+)?[-):]?")
_WORD = re.compile(r'"((?:[^"]|"")*)"(?!\S)|(\S+)')
_ENOUGH = 20  # Rows of data that settle the layout.


class Dialect(NamedTuple):
    """The layout of a text table."""

    separator: str
    names: list[str]
    has_header: bool
    units: dict[str, str]
    skip: int
    """Lines before the first row of data."""


def split(line: str, separator: str, width: int | None = None) -> list[str]:
    """The cells of one row, fitted to ``width`` where that is not in doubt."""
    if separator != SPACES:
        cells = line.split(separator) if '"' not in line else _quoted(line, separator, True)
        cells = [cell.strip() for cell in cells]
    else:
        cells = [quoted or bare for quoted, bare in _WORD.findall(line)]
        if width is not None and len(cells) < width and "  " in line:
            # Where single spaces separate, two in a row enclose an empty cell.
            single = _quoted(line, SPACES, False)
            cells = single if len(single) == width and line[0] != SPACES else cells
        if any(remarks := [cell.startswith("#") for cell in cells[1:]]) and len(cells) != width:
            cells = cells[: remarks.index(True) + 1]
    if width is not None and len(cells) > width and not any(cells[width:]):
        return cells[:width]
    return cells


def _quoted(line: str, separator: str, padded: bool) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=padded))
    except csv.Error:
        return [line]


def sniff(lines: list[str]) -> Dialect:
    """Work out the layout from the first lines of a file."""
    comment = re.compile(COMMENT)
    body = [(i, line) for i, line in enumerate(lines) if line.strip() and not comment.match(line)]
    separator, width, data = _separator(body[:1000])
    header, found = _header(lines, data, separator, width)
    start, units = header + 1, list[str]()
    if not found:
        # Damaged rows at the top are data too, to be counted; a title is not.
        damaged = (i for i, line in body if _numbers(split(line, separator)[:1]))
        start = min(data[0], next(damaged, data[0]))
        found = [f"column {number + 1}" for number in range(width)]
        return Dialect(separator, found, False, {}, start)
    for i in range(start, next((row for row in data if row > header), start)):
        cells = split(lines[i].lstrip("#% "), separator, len(found))
        if _numbers(cells):
            break
        start = i + 1
        if len(cells) == len(found) and not units and not all(map(_is_blank, cells)):
            units = ["" if _is_blank(cell) else cell.strip("[]()") for cell in cells]
    found = distinct_names(found)
    return Dialect(separator, found, True, dict(zip(found, units, strict=False)), start)


def _is_blank(cell: str) -> bool:
    return re.fullmatch(r"[-=_:]*|nan|n/?a|null|none", cell, re.IGNORECASE) is not None


def _numbers(cells: list[str]) -> int:
    return sum(
        bool(_NUMBER.fullmatch(cell) or DATE.fullmatch(cell) or re.match(r"\[[-\d].*,", cell))
        for cell in cells
    )


def _separator(body: list[tuple[int, str]]) -> tuple[str, int, list[int]]:
    """The separator, the number of columns, and the first lines that are surely data."""
    layouts = []
    for separator in SEPARATORS:
        rows = []
        for i, line in body:
            if separator in line or separator == SPACES:
                if _numbers(cells := split(line, separator)) >= 2:
                    rows.append((i, len(cells)))
                if len(rows) == _ENOUGH:
                    break
        if rows:
            width = Counter(width for _, width in rows[::-1]).most_common(1)[0][0]
            layouts.append((separator, width, [i for i, own in rows if own == width]))
    if not layouts:
        seen = f"; it begins {body[0][1][:60]!r}" if body else ""
        raise InputError(
            f"no row of data has both a time and a value{seen}. Check that it is a light curve."
        )
    most = max(len(rows) for *_, rows in layouts)
    layouts = [layout for layout in layouts if 2 * len(layout[2]) > most]
    if layouts[0][0] == "," and layouts[-1][0] == SPACES:
        words = split(dict(body)[layouts[-1][2][0]], SPACES)
        if any(re.fullmatch(r"[-+]?\d+,\d+", word) for word in words):
            return layouts[-1]  # The commas are decimal marks.
    if layouts[0][0] == "\t" and layouts[-1][0] == SPACES and _only_aligned(body, layouts):
        return layouts[-1]
    return layouts[0]


def _only_aligned(body: list[tuple[int, str]], layouts: list[tuple[str, int, list[int]]]) -> bool:
    """Whether tabs serve only to line up a narrow table, doubled or mixed with spaces."""
    (_, by_tabs, rows), (_, by_spaces, spaced_rows) = layouts[0], layouts[-1]
    if rows != spaced_rows or by_tabs > 8:
        return False
    above = [line for i, line in body if i < rows[0]][-1:]
    if above and sum(map(names.is_known, split(above[0], SPACES))) >= 2:
        header = above[0]
        return len(split(header, SPACES)) == by_spaces and len(split(header, "\t")) != by_tabs
    cells = split(dict(body)[rows[0]], "\t")
    worded = any(" " in cell and not _NUMBER.fullmatch(cell.split()[0]) for cell in cells)
    return by_tabs != by_spaces and not worded and not above


def _header(lines: list[str], data: list[int], separator: str, width: int) -> tuple[int, list[str]]:
    """The line of column names and its cells; none if the table has no header."""
    fitting, misfit = [], None
    # A title may hold numbers and pass for data, so look a little beyond the first row.
    for i, line in enumerate(lines[: data[min(2, len(data) - 1)]]):
        text = re.sub(r"(?i)^\s*(#+|%+|//)\s*((columns?|fields)\s*:)?", "", line)
        commented = text != line
        for mark in dict.fromkeys([separator, *((",", SPACES) if commented else ())]):
            cells = _header_cells(text, mark, width)
            known = sum(map(names.is_known, cells))
            if 2 * _numbers(cells) >= len(cells) or all(map(_is_blank, cells)):
                continue
            timed = any(names.rank("time", cell) is not None for cell in cells)
            spare = len(cells) < width and mark != SPACES and _ends_empty(lines, data, mark, cells)
            if len(cells) != width and not spare:
                leading = i == data[0] - 1 and known >= 3 and names.is_known(cells[0])
                # Prose that starts with the time does not contradict the customary order.
                prose = commented and width <= 3 and names.rank("time", cells[0]) is not None
                if timed and known >= 2 and not prose and (leading or 2 * known > len(cells)):
                    misfit = (i, len(cells))
            elif (timed and known >= 2) or (i < data[0] and not commented and not _numbers(cells)):
                fitting.append((timed * known, i < data[0], i, cells))
    if misfit and not any(known for known, *_ in fitting):
        raise InputError(
            f"line {misfit[0] + 1} names {misfit[1]} columns, but line {data[0] + 1} has {width}. "
            "Give each column one name, and quote cells that hold the separator."
        )
    if not fitting:
        return -1, []
    if not any(known for known, *_ in fitting):
        # Without a familiar name, a header is told from the units below it by coming first.
        above = {entry[2]: entry for entry in fitting}
        return above.get(max(above) - 1, above[max(above)])[2:]
    return max(fitting)[2:]


def _header_cells(text: str, separator: str, width: int) -> list[str]:
    cells = split(text, separator, width)
    if separator == SPACES and len(cells) > width:
        # A unit in brackets, or a zero point, belongs to the name before it.
        joined = re.sub(r"\s*-\s*(?=24\d{5})", "-", re.sub(r"\s+(?=[(\[])", "", text))
        return split(joined, separator, width)
    return cells


def _ends_empty(lines: list[str], data: list[int], separator: str, header: list[str]) -> bool:
    """Whether the rows have only empty cells beyond the header's."""
    return all(len(split(lines[i], separator, len(header))) == len(header) for i in data)

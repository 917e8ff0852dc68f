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

_NUMBER = re.compile(r"(?:[<>] *)?[-+−(]?[.,]?\d[\d.,'\xa0\u202f]*([eEdD][-+]?\d+)?[-):]?")
_WORD = re.compile(r'"((?:[^"]|"")*)"(?!\S)|([<>] [-+.]?\d\S*|\S+)')
_ENOUGH = 20  # Rows of data that settle the layout.
_COMMON = 0.2  # The share of rows from which a number of cells is a habit, and no damage.
_MARK = re.compile(r"(?i)^\s*(#+|%+|//)\s*((columns?|fields)\s*:)?")
_LABELLED = re.compile(r"[A-Za-z]+: ")  # As in "Aperture: 2, Filter: V".
_REMARKS = re.compile(r"(?i)(notes?|comments?|remarks?|flags?)")


class Dialect(NamedTuple):
    """The layout of a text table."""

    separator: str
    names: list[str]
    has_header: bool
    units: dict[str, str]
    skip: int
    """Lines before the first row of data."""
    fewest: int
    """The cells that a row must have; those beyond are optional."""
    commented: bool = False
    """Whether the header is a comment, and so may recur unseen among the rows."""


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
    some = ((i, split(line, separator)) for i, line in body[:200])
    rows = [row for i, row in some if (len(row) == width and i >= data[0]) or _numbers(row) >= 2]
    header, found = _header(lines, data, separator, width, rows)
    start, units = header + 1, list[str]()
    if not found:
        # Damaged rows at the top are data too, to be counted; a title is not.
        damaged = (i for i, line in body if _numbers(split(line, separator)[:1]))
        start = min(data[0], next(damaged, data[0]))
        for i, line in reversed([pair for pair in body if pair[0] < start]):
            cells = split(line, separator, width)
            if len(cells) != width or not any(re.fullmatch(r"-?\d+[.,]\d+", x) for x in cells):
                break
            start = i
        if listed := _listed_names(lines[:start], width):
            return Dialect(separator, listed, True, {}, start, width)
        most = max([width, *(len(row) for row in rows if not _numbers(row[width:]))])
        found = [f"column {n + 1}" for n in range(max([most, *_common_widths(rows)]))]
        return Dialect(separator, found, False, {}, start, _fewest(found, rows, separator, False))
    for i in range(start, next((row for row in data if row > header), start)):
        cells = split(lines[i].lstrip("#% "), separator, len(found))
        remark = _numbers(cells) < 2 and _LABELLED.match(lines[i])
        if _numbers(cells) and not remark:
            break
        start = i + 1
        if len(cells) == len(found) and not (remark or units or all(map(_is_blank, cells))):
            units = ["" if _is_blank(cell) else cell.strip("[]()") for cell in cells]
    found = distinct_names(found)
    fewest, commented = _fewest(found, rows, separator, True), bool(comment.match(lines[header]))
    named_units = dict(zip(found, units, strict=False))
    return Dialect(separator, found, True, named_units, start, fewest, commented)


def reordered(line: str, dialect: Dialect) -> list[str] | None:
    """The names in a comment that repeats the header, in any order."""
    found = _header_cells(_MARK.sub("", line), dialect.separator, len(dialect.names))
    return found if sorted(found) == sorted(dialect.names) else None


def _listed_names(lines: list[str], width: int) -> list[str]:
    """Names from comments that number the columns, a line for each, as in "# 000 - rjd - ..."."""
    found: list[str] = []
    last = -2
    for match in filter(None, (re.match(r"\s*#\s*(\d+)\W+([^\W\d]\w*)", x) for x in lines)):
        number = int(match[1])
        found = [*found, match[2]] if number == last + 1 else [match[2]]
        last = number
        whole = len(set(found)) == len(found) == width > 3 and number in (width - 1, width)
        if whole and any(names.rank("time", name) is not None for name in found):
            return found
    return []


def _common_widths(rows: list[list[str]]) -> list[int]:
    widths = Counter(map(len, rows))
    return [width for width, count in widths.items() if count >= max(3, _COMMON * len(rows))]


def _fewest(header: list[str], rows: list[list[str]], separator: str, named: bool) -> int:
    """How many cells a row needs. Any may be left off the end that nothing is read from."""
    habit, fewest = min(_common_widths(rows), default=len(header)), len(header)
    while fewest > 2 and not _is_measurement(name := header[fewest - 1]):
        # Between spaces, a number missing from the middle would shift those after it.
        worded = not _numbers([row[fewest - 1] for row in rows if len(row) >= fewest])
        spare = not names.is_known(name) and (worded or (named and separator != SPACES))
        if not (spare or fewest > habit):
            break
        fewest -= 1
    return fewest


def _is_measurement(name: str) -> bool:
    timed = names.rank("time", name) is not None
    return timed or (names.rank("value", name) is not None and names.rank("error", name) is None)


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


def _header(
    lines: list[str], data: list[int], separator: str, width: int, rows: list[list[str]]
) -> tuple[int, list[str]]:
    """The line of column names and its cells; none if the table has no header."""
    fitting, misfit = [], None
    # A title may hold numbers and pass for data, so look a little beyond the first row.
    for i, line in enumerate(lines[: data[min(2, len(data) - 1)]]):
        text = _MARK.sub("", line)
        commented = text != line
        if commented and _heads_a_count(split(line, separator, width), rows, width):
            text = line
        for mark in dict.fromkeys([separator, *((",", SPACES) if commented else ())]):
            cells = _header_cells(text, mark, width)
            known = sum(map(names.is_known, cells))
            if 2 * _numbers(cells) >= len(cells) or all(map(_is_blank, cells)):
                continue
            timed = any(names.rank("time", cell) is not None for cell in cells)
            spare = len(cells) < width and mark != SPACES and _ends_empty(lines, data, mark, cells)
            spare |= mark == separator and _ends_optional(cells, rows, width, mark, commented)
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


def _heads_a_count(cells: list[str], rows: list[list[str]], width: int) -> bool:
    """Whether a line's # is no comment mark, but the name of a column that numbers the rows."""
    if cells[:1] != ["#"] or len(cells) != width:
        return False
    rows = rows[:20]
    # Under "# time mag", the whole numbers may be the times, unless dates stand next to them.
    dated = all(re.match(r"\d{5}", row[1]) for row in rows)
    whole = all(re.fullmatch(r"\d+([.,]0*)?", row[0]) for row in rows)
    return whole and (dated or names.rank("time", cells[1]) is None)


def _ends_optional(
    header: list[str], rows: list[list[str]], width: int, separator: str, commented: bool
) -> bool:
    """Whether the header's names beyond ``width`` are of columns that most rows leave off."""
    extra = header[width:]
    timed = any(names.rank("time", name) is not None for name in header[:width])
    if not extra or not timed or any(map(_is_measurement, extra)):
        return False
    if any(len(row) == len(header) for row in rows) or all(map(_REMARKS.fullmatch, extra)):
        return True
    # Spaces may lie within names, and a comment may be prose.
    return separator != SPACES and not commented and not any(map(names.is_known, extra))


def _header_cells(text: str, separator: str, width: int) -> list[str]:
    if separator == SPACES and all(word.endswith(",") for word in text.split()[:-1]):
        text = text.replace(", ", " ")  # ZTF puts commas between the names, and not the cells.
    cells = split(text, separator, width)
    if separator == SPACES and len(cells) > width:
        # A unit in brackets, or a zero point, belongs to the name before it.
        joined = re.sub(r"\s*-\s*(?=24\d{5})", "-", re.sub(r"\s+(?=[(\[])", "", text))
        return split(joined, separator, width)
    return cells


def _ends_empty(lines: list[str], data: list[int], separator: str, header: list[str]) -> bool:
    """Whether the rows have only empty cells beyond the header's."""
    return all(len(split(lines[i], separator, len(header))) == len(header) for i in data)

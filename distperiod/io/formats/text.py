"""Delimited text, decoded and parsed a block at a time. Every cell stays text."""

import io
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from distperiod.errors import InputError
from distperiod.io import limits
from distperiod.io.files.opening import Opener
from distperiod.io.formats import nested
from distperiod.io.formats.dialect import (
    COMMENT,
    SEPARATORS,
    SPACES,
    Dialect,
    reordered,
    sniff,
    split,
)
from distperiod.io.table import names
from distperiod.io.table.raw import FAULT, SECTION, Chunk, RawTable, joined

BLOCK = 8_000_000  # Characters.
_SUMMARY = re.compile(r'(?i)\W*(grand total|totals?|sum|mean|average|median)"?\s*([,;|:\s]|$)')


@contextmanager
def decoded(opener: Opener, encoding: str) -> Iterator[IO[str]]:
    """The file as text. Undecodable bytes become U+FFFD, and are refused where they matter."""
    with opener() as file:
        text = io.TextIOWrapper(file, encoding, errors="replace")
        try:
            yield text
        finally:
            text.detach()


def open_text(opener: Opener, encoding: str, head: str, time_column: str | None) -> RawTable:
    """A text table whose first characters, up to the end of a line, are ``head``."""
    lines = cleaned(head).split("\n", 5000)[:5000]
    dialect = sniff(lines)

    def blocks(wanted: Sequence[str]) -> Iterator[Chunk]:
        current, section = dialect, 1
        with decoded(opener, encoding) as file:
            for _ in range(dialect.skip):
                file.readline()
            while block := _block(file):
                parts, pieces = [], _sections(block, dialect)
                for number, (header, piece) in enumerate(pieces, 1):
                    if header:
                        current, section = dialect._replace(names=header), section + 1
                    last = len(block) < BLOCK and number == len(pieces)
                    for chunk in _parse(piece, current, wanted, last):
                        if dialect.commented:
                            chunk[SECTION] = pa.repeat(str(section), len(chunk[wanted[0]]))
                        parts.append(chunk)
                if parts:
                    yield joined(parts)

    first = blocks(dialect.names)
    sample = next(first, None)
    if sample is None:
        raise InputError("there are no rows of data. Check that it was saved in full.")
    rest = next(first, None)
    listed: tuple[str, ...] = ()
    if any(map(nested.is_bracketed, sample.values())):
        listed = nested.guide(nested.with_lists(sample).schema, time_column)

    def flat(chunk: Chunk) -> Chunk:
        return nested.flatten(nested.with_lists(chunk), listed) if listed else chunk

    def chunks(wanted: Sequence[str]) -> Iterator[Chunk]:
        return iter([start]) if whole else map(flat, blocks(wanted))

    start, whole = flat(sample), rest is None
    form = f"text separated by {SEPARATORS[dialect.separator]}"
    form += "" if encoding.startswith("utf-8") else f" in {encoding}"
    form += "" if dialect.has_header else ", without a header"
    facts = {"comments": "\n".join(lines[: dialect.skip])}
    return RawTable(form, start, chunks, dialect.units, {}, facts, dialect.has_header, listed)


def cleaned(block: str) -> str:
    """Without byte-order marks, padding, and the colour codes of a terminal."""
    for junk in "\ufeff\0\x1a":
        if junk in block:
            block = block.replace(junk, "")
    return re.sub(r"\x1b\[[\d;]*m", "", block) if "\x1b" in block else block


def _block(file: IO[str]) -> str:
    """Whole lines, not ending inside a quoted cell."""
    block = file.read(BLOCK) + limits.rest_of_line(file)
    is_open = '"' in block and block.count('"') % 2
    more: list[str] = []
    while is_open and len(more) < 100 and (line := limits.rest_of_line(file)):
        more.append(line)
        is_open = line.count('"') % 2 == 0
    return block + "".join(more)


def _sections(block: str, dialect: Dialect) -> list[tuple[list[str] | None, str]]:
    """The block cut at each comment that repeats the header, each piece with its own names."""
    pieces, header, start = list[tuple[list[str] | None, str]](), None, 0
    possible = dialect.commented and any(mark in block for mark in ("#", "%", "//"))
    for comment in re.finditer(rf"(?m)^{COMMENT}.*", block) if possible else ():
        if found := reordered(comment.group(), dialect):
            pieces.append((header, block[start : comment.start()]))
            header, start = found, comment.end()
    return [*pieces, (header, block[start:])]


def _parse(block: str, dialect: Dialect, wanted: Sequence[str], last: bool) -> Iterator[Chunk]:
    block = cleaned(block)
    unfinished = not block.endswith("\n")
    if any(mark in block for mark in "#%`") or "//" in block:
        # Where rows begin with a name, #12 is a star.
        named = dialect.has_header and names.rank("id", dialect.names[0]) is not None
        unless = r"(?!#\d)" if named else ""
        block = re.sub(rf"\n{unless}{COMMENT}.*", "", "\n" + block)
    block = block.strip("\n")
    summary = last and _SUMMARY.match(final := block[block.rfind("\n") + 1 :])
    # A star may be called Mean, but then it has other rows.
    if summary and f"\n{summary.group()}" not in "\n" + block[: -len(final)]:
        block = block[: -len(final)]
    else:
        summary = None
    quick = _by_spaces if dialect.separator == SPACES else _by_separator
    chunk = quick(block, dialect, wanted) or _by_lines(block, dialect, wanted, unfinished)
    n = len(chunk[wanted[0]])
    if summary:
        faults = chunk.get(FAULT, pa.nulls(n, pa.string()))
        chunk = {k: pa.concat_arrays([v, pa.nulls(1, pa.string())]) for k, v in chunk.items()}
        chunk[FAULT] = pa.concat_arrays([faults, pa.array(["summary row"])])
    if n or summary:
        yield chunk


def _by_separator(block: str, dialect: Dialect, wanted: Sequence[str]) -> Chunk | None:
    """Arrow's parser, for a block in which every row is regular."""
    mark = dialect.separator
    # Arrow would take a quote after a space for text, and let a stray one swallow rows.
    irregular = rf'(?m)[{mark}] +"|^[^"\n]*("[^"\n]*"[^"\n]*)*"[^"\n]*$'
    if '"' in block and pc.match_substring_regex(pa.array([block]), irregular)[0].as_py():
        return None
    data = block.encode()
    with suppress(pa.ArrowInvalid):
        table = pyarrow.csv.read_csv(
            pa.BufferReader(data + b"\n"),
            pyarrow.csv.ReadOptions(
                column_names=dialect.names, use_threads=False, block_size=len(data) + 1
            ),
            pyarrow.csv.ParseOptions(delimiter=mark),
            pyarrow.csv.ConvertOptions(
                column_types=dict.fromkeys(wanted, pa.string()),
                include_columns=wanted,
                null_values=[""],
                strings_can_be_null=True,
                check_utf8=False,
            ),
        )
        chunk = {name: table[name].combine_chunks() for name in wanted}
        bare = mark * (len(dialect.names) - 1)
        if all(cells.null_count for cells in chunk.values()) and f"\n{bare}\n" in f"\n{block}\n":
            return None
        return chunk
    return None


def _by_spaces(block: str, dialect: Dialect, wanted: Sequence[str]) -> Chunk | None:
    """Arrow's string functions, for a block in which every row is regular."""
    if '"' in block or "< " in block or "> " in block:
        return None
    lines = pc.utf8_trim_whitespace(pc.split_pattern(pa.array([block]), "\n").flatten())
    rows = pc.utf8_split_whitespace(lines.filter(pc.not_equal(lines, "")))
    width = len(dialect.names)
    if np.any(pc.list_value_length(rows).to_numpy() != width):
        return None
    cells, starts = rows.flatten(), np.arange(len(rows)) * width
    return {name: cells.take(starts + dialect.names.index(name)) for name in wanted}


def _by_lines(block: str, dialect: Dialect, wanted: Sequence[str], unfinished: bool) -> Chunk:
    """Row by row, keeping the place of each that has the wrong number of cells."""
    width, rows = len(dialect.names), []
    lines, i, short = block.split("\n"), 0, False
    while i < len(lines):
        cells, used = split(lines[i], dialect.separator, width), 1
        if lines[i].count('"') % 2 and dialect.separator != SPACES:
            cells, used = _continued(lines[i : i + 20], dialect) or (cells, 1)
        i += used
        # A file that ends within its only short row was cut off, perhaps within a number.
        cut_off = unfinished and i == len(lines) and not short
        if dialect.fewest <= len(cells) < width and not cut_off:
            cells, short = cells + [""] * (width - len(cells)), True
        if any(cells):
            rows.append(cells if len(cells) == width else None)
    places = {name: dialect.names.index(name) for name in wanted}
    chunk = {
        name: pa.array([(row[place] or None) if row else None for row in rows], pa.string())
        for name, place in places.items()
    }
    if None in rows:
        faults = [None if row else "wrong number of cells" for row in rows]
        chunk[FAULT] = pa.array(faults, pa.string())
    return chunk


def _continued(lines: list[str], dialect: Dialect) -> tuple[list[str], int] | None:
    """A row whose quoted cell holds line breaks, and the number of lines that it takes."""
    width = len(dialect.names)
    for count, line in enumerate(lines[1:], 2):
        if line.count('"') % 2:
            cells = split("\n".join(lines[:count]), dialect.separator, width)
            return (cells, count) if len(cells) == width else None
        if len(split(line, dialect.separator, width)) == width:
            break  # A whole row: the quote was a stray one.
    return None

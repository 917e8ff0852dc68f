"""From a table's chunks to canonical rows, each with the reason if it cannot be used."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from distperiod.curve import Floats
from distperiod.errors import InputError
from distperiod.io.archives import Calibrated, Cut
from distperiod.io.columns.plan import Plan
from distperiod.io.objects import doubts, positions
from distperiod.io.schema import COVARIATE, MINOR_FLAG, NO_ERROR, SCHEMA, ZERO_ERROR, Origin
from distperiod.io.table import cells, names
from distperiod.io.table.raw import FAULT, Chunk

Labels = tuple[list[str], NDArray[Any]]
"""Distinct words, and each row's position among them."""
Faults = list[tuple[str, NDArray[np.bool_] | None]]


def convert(plan: Plan, origin: Origin, name: str, band: str) -> Iterator[pa.Table]:
    """The table in ``SCHEMA``; ``name`` and ``band`` serve where no column gives them."""
    layout, first, previous = plan.layout, 1, name
    matched = _match(plan, name) if plan.by_position else None
    for chunk in plan.raw.chunks(plan.wanted):
        n = len(chunk[layout.series[0].time])
        if not n:
            continue
        faults: Faults = []
        if FAULT in chunk:
            words, codes = cells.labels(chunk[FAULT])
            faults += [(word, codes == code) for code, word in enumerate(words) if word]
        if matched is not None:
            objects = matched[0], matched[1][first - 1 : first - 1 + n]
        else:
            objects = _objects(plan, chunk, first) if layout.id else _same(name, n)
        ids, nameless = _filled(objects, previous)
        previous = ids[-1].as_py()
        faults.append(("missing position" if matched else "missing object id", nameless))
        ra, dec = _position(plan, chunk, n)
        instruments = _instruments(plan, chunk, first, n)
        for number, series in enumerate(layout.series):
            time, measured, own = _measurements(plan, number, chunk, first)
            bands, levels = _bands(plan, chunk, series.band or band, first, n), instruments
            if measured.no_reference is not None:
                levels = _paired(levels, (["", "no reference"], measured.no_reference.astype(int)))
            columns = [ids, time, measured.value, measured.error, _coded(bands), ra, dec]
            reasons = _reasons(faults + own, n)
            columns += [np.arange(first, first + n), _coded(reasons)]
            columns += [_coded(_same(origin.encode(), n)), _coded(levels)]
            table = pa.table(columns, schema=SCHEMA)
            if layout.id and first == 1 and number == 0:
                origin = origin._replace(levels=doubts.first_levels(table, plan.kind))
                place = SCHEMA.get_field_index("origin")
                table = table.set_column(place, "origin", _coded(_same(origin.encode(), n)))
            for given, column in layout.covariates.items():
                numbers = _covariate(plan, chunk[column], column, reasons[1] == 0, first)
                table = table.append_column(COVARIATE + given, pa.array(numbers))
            yield table
        first += n


def _same(word: str, n: int) -> Labels:
    return [word], np.zeros(n, dtype=np.int32)


def _coded(labels: Labels) -> pa.Array:
    distinct = {word: code for code, word in enumerate(dict.fromkeys(labels[0]))}
    codes = np.array([distinct[word] for word in labels[0]], dtype=np.int32)[labels[1]]
    return pa.DictionaryArray.from_arrays(codes, pa.array(distinct.keys(), pa.string()))


def _reasons(faults: Faults, n: int) -> Labels:
    """Each row's first fault."""
    words, codes = [""], np.zeros(n, dtype=np.int32)
    for reason, rows in reversed(faults):
        if rows is not None and rows.any():
            codes[rows] = len(words)
            words.append(reason)
    return words, codes


def _text(chunk: Chunk, name: str, first: int) -> Labels:
    words, codes = cells.labels(chunk[name])
    if "\ufffd" in "".join(words):
        code = next(code for code, word in enumerate(words) if "\ufffd" in word)
        raise InputError(
            f"row {first + np.argmax(codes == code)} of column {name} is {words[code]!r}, which is "
            "not in the expected encoding. Give --encoding, such as cp1252, or save it as UTF-8."
        )
    return words, codes


def _objects(plan: Plan, chunk: Chunk, first: int) -> Labels:
    name = str(plan.layout.id)
    words, codes = _text(chunk, name, first)
    rounded = re.search(r"(?m)^\d[.,]\d+[eE]\+\d\d$", "\n".join(words)) is not None
    if pa.types.is_floating(chunk[name].type):
        exact = 2.0 ** (53 if pa.types.is_float64(chunk[name].type) else 24)
        rounded = bool(np.any(np.abs(cells.numbers(chunk[name]).numbers) > exact))
    if rounded:
        raise InputError(
            f"the names in column {name} were stored as floating-point numbers and have lost "
            "digits, so objects may have merged. Save them as text, or give --id-column."
        )
    if plan.archive.upper_case_names:
        words = [" ".join(word.upper().split()) for word in words]
    return words, codes


def _filled(objects: Labels, previous: str) -> tuple[pa.Array, NDArray[np.bool_] | None]:
    """Each row's object, and the rows that name none; those are counted with the one above."""
    words, codes = objects
    if "" not in words:
        return pa.array(words, pa.string()).take(codes), None
    nameless = np.array([not word for word in words])[codes]
    named = np.flatnonzero(~nameless)
    if not len(named):
        return pa.repeat(previous, len(codes)), nameless
    above = np.maximum.accumulate(np.where(nameless, named[0], np.arange(len(codes))))
    return pa.array(words, pa.string()).take(codes[above]), nameless


def _match(plan: Plan, name: str) -> Labels:
    """Every row's object by position; several in one file are named after their places."""
    parts, keys = [], dict[str, int]()
    for chunk in plan.raw.chunks(plan.wanted):
        n = len(chunk[plan.layout.series[0].time])
        words, codes = cells.labels(chunk[plan.match_by]) if plan.match_by else _same("", n)
        numbers = np.array([keys.setdefault(word, len(keys)) for word in words], np.int32)
        parts.append((*_position(plan, chunk, n), numbers[codes]))
    ra, dec, key = map(np.concatenate, zip(*parts, strict=True))
    if plan.match_by:
        # Each key stands at the place of its row of median declination.
        order = np.lexsort((dec, key))
        starts = np.searchsorted(key[order], np.arange(len(keys)))
        middle = order[starts + np.bincount(key, np.isfinite(dec)).astype(int) // 2]
        ra, dec = ra[middle], dec[middle]
    groups, places = positions.group(ra, dec, plan.archive.match_radius or 0)
    words = [name] if len(places) == 1 else [f"{name}_{place}" for place in places]
    return [*words, ""], (groups[key] if plan.match_by else groups) % (len(words) + 1)


def _position(plan: Plan, chunk: Chunk, n: int) -> tuple[Floats, Floats]:
    if plan.layout.position:
        ra, dec = (
            cells.degrees(chunk[name], name in plan.commas, hours).numbers
            for name, hours in zip(plan.layout.position, (True, False), strict=True)
        )
    else:
        facts = [plan.raw.facts.get(key) for key in ("ra", "dec")]
        ra, dec = (np.full(n, x if isinstance(x, float | np.floating) else np.nan) for x in facts)
    valid = (np.abs(ra) <= 360) & (np.abs(dec) <= 90)
    ra = np.where(valid, ra, np.nan).astype(float)
    return ra + 360 * (ra < 0), np.where(valid, dec, np.nan).astype(float)


def _bands(plan: Plan, chunk: Chunk, fixed: str, first: int, n: int) -> Labels:
    words, codes = _same(fixed, n)
    if plan.layout.band and len(plan.layout.series) == 1:
        words, codes = _text(chunk, plan.layout.band, first)
        words = [plan.archive.band_names.get(re.sub("[.,]0+$", "", word), word) for word in words]
    if plan.differential:
        return _paired((words, codes), (["", "DIFF"], _is_differential(plan, chunk).astype(int)))
    return words, codes


def _is_differential(plan: Plan, chunk: Chunk) -> NDArray[np.bool_]:
    methods, codes = cells.labels(chunk[plan.differential[0]])
    return np.array([method.upper().startswith("DIF") for method in methods])[codes]


def _instruments(plan: Plan, chunk: Chunk, first: int, n: int) -> Labels:
    found = _same("", n)
    for name in plan.layout.instruments:
        words, codes = cells.labels(chunk[name])
        # A garbled accent still tells instruments apart, and their names are not in the results.
        if not all(re.search("[A-Za-z0-9]", word) for word in words if word):
            _text(chunk, name, first)
        # A bare number would say nothing in a message, as "sector 7" does.
        key = names.parse(name).key
        found = _paired(found, ([f"{key} {w}" if w.isdecimal() else w for w in words], codes))
    if len(plan.differential) > 1:
        # Each observer and comparison star has a zero point of its own.
        observer, star = (cells.labels(chunk[name]) for name in plan.differential[1:])
        found = _paired(found, _only(observer, ~_is_visual(plan, chunk, n)))
        found = _paired(found, _only(star, _is_differential(plan, chunk)))
    return found


def _is_visual(plan: Plan, chunk: Chunk, n: int) -> NDArray[np.bool_]:
    """Estimates by eye scatter far more than their hundreds of observers differ."""
    bands, codes = cells.labels(chunk[plan.layout.band]) if plan.layout.band else _same("", n)
    return np.array([band.upper().startswith("VIS") for band in bands])[codes]


def _only(labels: Labels, rows: NDArray[np.bool_]) -> Labels:
    return ["", *labels[0]], np.where(rows, labels[1] + 1, 0)


def _paired(one: Labels, other: Labels) -> Labels:
    """Each row's two labels as one."""
    if one[0] == [""]:
        return other
    size = len(other[0])
    pairs, codes = np.unique(one[1].astype(np.int64) * size + other[1], return_inverse=True)
    return [f"{one[0][pair // size]} {other[0][pair % size]}".strip() for pair in pairs], codes


def _measurements(
    plan: Plan, number: int, chunk: Chunk, first: int
) -> tuple[Floats, Calibrated, Faults]:
    """The times of a series, its values and errors, and its faults in order of precedence."""
    series = plan.layout.series[number]

    def parse(name: str, role: str) -> cells.Parsed:
        if role == "time" and plan.clock.date_order:
            parsed = cells.dates(chunk[name], plan.clock.date_order)
        else:
            parsed = cells.numbers(chunk[name], name in plan.commas)
        _check_readable(plan, chunk[name], name, role, parsed, first)
        return parsed

    time, value = parse(series.time, "time"), parse(series.value, "value")
    t, y = time.numbers * plan.clock.scale, value.numbers
    error = parse(series.error, "error") if series.error else cells.Parsed(np.full(len(t), np.nan))
    s = error.numbers
    if plan.clock.time_of_day:
        t = t + cells.clock(chunk[plan.clock.time_of_day]).numbers
    if plan.clock.light_time:
        t = t + np.nan_to_num(cells.numbers(chunk[plan.clock.light_time]).numbers)
    if plan.small:
        placeholder = cells.is_nines(np.abs(y), 99) | cells.is_nines(s, 9.99)
    else:
        # A flux may really be 99 or -99, but not with such an error too.
        nines = cells.is_nines(np.abs(y), 99)
        placeholder = nines & ((y <= -999) | cells.is_nines(np.abs(s), 99))
    measured = _calibrated(plan, chunk, y, s * plan.error_scales[number])
    cuts = [
        (cut.reason, _failing(cut, chunk[cut.column], cut.column in plan.commas))
        for cut in series.cuts
    ]
    faults = [
        ("unreadable time", time.unreadable),
        ("missing time", ~np.isfinite(t) | cells.is_nines(-time.numbers, 99.9)),
        ("upper limit", value.limit),
        ("unreadable value", value.unreadable),
        ("missing value", ~np.isfinite(y)),
        ("placeholder such as 99.99", placeholder),
        ("unreadable error", error.unreadable),
        (ZERO_ERROR, s < 0),
        *measured.faults.items(),
        *(cut for cut in cuts if cut[0] != MINOR_FLAG),
    ]
    if plan.errors_expected[number]:
        counted = False if measured.exposed is None else measured.exposed & (y == 0)
        faults += [(NO_ERROR, ~np.isfinite(s)), (ZERO_ERROR, (s == 0) & np.logical_not(counted))]
    return t, measured, [*faults, *(cut for cut in cuts if cut[0] == MINOR_FLAG)]


def _calibrated(plan: Plan, chunk: Chunk, value: Floats, error: Floats) -> Calibrated:
    if (calibration := plan.layout.calibration) is None:
        return Calibrated(value, error, {})
    beside = dict.fromkeys(calibration.may_use, np.full(len(value), np.nan))
    for key, name in plan.layout.beside.items():
        beside[key] = cells.truths(chunk[name], name in plan.commas)
    with np.errstate(all="ignore"):  # The rows that cannot be used are worked out too.
        return calibration.apply(value, error, beside)


def _covariate(
    plan: Plan, column: pa.Array, name: str, used: NDArray[np.bool_], first: int
) -> Floats:
    """A covariate's numbers. In the rows that are ``used``, a cell is a number or is empty."""
    parsed = cells.numbers(column, name in plan.commas)
    for odd in (parsed.unreadable, parsed.limit):
        if odd is not None and (odd & used).any():
            row = int(np.argmax(odd & used))
            raise InputError(
                f"a covariate must hold numbers, but row {first + row} of column "
                f"{names.shown(name)} is {column[row].as_py()[:40]!r}. Correct or empty such "
                "cells, or take it out of --covariates. Labels can be an --instrument-column."
            )
    return parsed.numbers


def _failing(cut: Cut, column: pa.Array, comma: bool) -> NDArray[np.bool_]:
    if cut.test == "set":
        return cells.is_set(column)
    if cut.test in ("one of", "none of"):
        words, codes = cells.labels(column)
        among = np.array([word.upper() in cut.bound for word in words])[codes]
        return among if cut.test == "one of" else ~among
    numbers = cells.numbers(column, comma).numbers
    if cut.test == "empty":
        return np.isnan(numbers)
    if cut.test == "bits":
        return np.where(np.abs(numbers) < 2**53, numbers, 0).astype(np.int64) & cut.bound != 0
    return numbers >= cut.bound if cut.test == "at least" else numbers <= cut.bound


def _check_readable(
    plan: Plan, column: pa.Array, name: str, role: str, parsed: cells.Parsed, first: int
) -> None:
    """Refuse a column whose unreadable cells are no accident: dropping them could bias it."""
    if parsed.unreadable is None or not len(rows := np.flatnonzero(parsed.unreadable)):
        return
    odd = {int(row): column[row].as_py().strip() for row in rows}
    odd = {row: cell for row, cell in odd.items() if cell != name}
    for row, cell in odd.items():
        if cell in plan.raw.sample and names.is_known(cell) and len(cell) > 1:
            raise InputError(
                f"row {first + row} is a second header, with {cell!r} where the first has "
                f"{name!r}. Save each table as a file of its own."
            )
    if len(odd) > max(2, 0.05 * len(column)) or len(odd) == len(column):
        row, cell = next(iter(odd.items()))
        raise InputError(
            f"column {names.shown(name)} cannot be read as {role}s in {len(odd)} of {len(column)} "
            f"rows, as with {cell[:40]!r} in row {first + row}. Correct them, or "
            f"give --{role}-column."
        )

"""Which columns hold what: by the options, then by the archive, then by general rules."""

import re
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from distperiod.errors import InputError
from distperiod.io.archives import GENERAL_CUTS, Archive, Calibration, Cut, Series
from distperiod.io.columns.headless import by_position, looks_like_epochs, names_say_nothing
from distperiod.io.columns.sample import Sample
from distperiod.io.table import cells, names

_NOT_AN_OBJECT = (
    "exp|frame|visit|field|ccd|rc|^qid|image|file|obs|cam|chip|det|program|transit|solution|user|"
    "device|fits|filter|band|fid|tel|inst|site|comp|check|^[ck]name|valid|mid|grid|resid|centroid"
    "|orbit|sector|quarter|campaign|night|session"
)


class Layout(NamedTuple):
    """The chosen columns, by their names in the table."""

    series: list[Series]
    band: str | None
    instruments: list[str]
    """Columns whose cells together name a level."""
    id: str | None
    position: tuple[str, str] | None
    calibration: Calibration | None
    beside: dict[str, str]
    """The calibration's columns, by key."""
    covariates: dict[str, str]
    """Their columns, under the names that the user gave."""
    notes: list[str]


def choose(sample: Sample, archive: Archive) -> Layout:
    """Give every role its column, or refuse."""
    options, notes = sample.options, list[str]()
    guessed = by_position(sample, notes) if names_say_nothing(sample) else {}
    band = sample.named("band")
    if options.band_column is None:
        known = [sample.keys[key] for key in archive.band if key in sample.keys]
        found = [*known, *(name for _, name in sample.suited("band"))]
        band = guessed.get("band") or next(iter([*filter(sample.words, found), *found]), None)
    series = _series(sample, archive, guessed, notes)
    cuts = (*archive.cuts, *GENERAL_CUTS)
    series = [one._replace(cuts=(*one.cuts, *_cuts(sample, cuts, one.value))) for one in series]
    value = names.parse(series[0].value).key
    calibration, beside = _calibration(sample, archive, value)
    if calibration:
        notes += filter(None, [calibration.note])
    elif options.value_column is None and (remark := archive.remarks.get(value)):
        name = names.shown(series[0].value)
        notes.append(f"The values are {name}, {remark}; --value-column chooses others.")
    position = _position(sample, notes)
    identity = sample.named("id")
    if options.id_column is None and not (archive.match_radius and position):
        identity = guessed.get("id") or _identity(sample, series[0].time, notes)
    taken = [band, identity, *(name for one in series for name in (one.time, one.value))]
    named = guessed.get("instrument")
    instruments = [named] if named else _instruments(sample, archive, taken)
    if calibration and options.instrument_column is None:
        instruments += [sample.keys[key] for key in calibration.levels if _filled(sample, key)][:1]
    covariates = _covariates(sample, series)
    return Layout(
        series, band, instruments, identity, position, calibration, beside, covariates, notes
    )


def _filled(sample: Sample, key: str) -> bool:
    if key not in sample.keys:
        return False
    name = sample.keys[key]
    return bool(np.isfinite(cells.truths(sample.some(name), sample.has_commas(name))).any())


def _calibration(
    sample: Sample, archive: Archive, value: str
) -> tuple[Calibration | None, dict[str, str]]:
    for one in archive.calibrations:
        if re.fullmatch(one.value, value) and all(_filled(sample, key) for key in one.needs):
            found = {key: sample.keys[key] for key in one.needs + one.may_use if key in sample.keys}
            if found:
                return one, found
    return None, {}


def _covariates(sample: Sample, series: list[Series]) -> dict[str, str]:
    found = {name: sample.column(name, "--covariates") for name in sample.options.covariates or ()}
    for given, name in found.items():
        if any(name == one.value for one in series):
            raise InputError(f"column {given} holds the values. Take it out of --covariates.")
    return found


def _instruments(sample: Sample, archive: Archive, taken: list[str | None]) -> list[str]:
    if sample.options.instrument_column is not None:
        return list(filter(None, [sample.named("instrument")]))
    found = [sample.keys[key] for key in archive.instrument if key in sample.keys]
    found = found or [name for _, name in sample.suited("instrument")]
    # Fractions are measurements, as in a column "inst" of instrumental magnitudes.
    return [name for name in found if name not in taken and not np.any(sample.finite(name) % 1)]


def _position(sample: Sample, notes: list[str]) -> tuple[str, str] | None:
    found = [[name for _, name in sample.suited(role)] for role in ("ra", "dec")]
    if not all(found):
        return None
    for name in (ra := found[0][0], dec := found[1][0]):
        column = sample.some(name)
        comma = sample.has_commas(name)
        unreadable = cells.degrees(column, comma, hours=False).unreadable
        if unreadable is not None and unreadable.any():
            example = column[int(unreadable.argmax())].as_py()
            notes.append(f"Positions like {example!r} in column {name} could not be read.")
    return ra, dec


def _cuts(sample: Sample, cuts: tuple[Cut, ...], column: str) -> tuple[Cut, ...]:
    """Those of ``cuts`` that the table allows and that hold for a column of values."""
    value = names.parse(column).key
    words = {"value": value, "number": value[len(value.rstrip("0123456789")) :]}
    return tuple(
        cut._replace(column=sample.keys[key])
        for cut in cuts
        if (key := cut.column.format(**words)) in sample.keys
        and cut.of in ("", value)
        and (cut.always or sample.options.quality_cuts)
    )


def _series(
    sample: Sample, archive: Archive, guessed: dict[str, str], notes: list[str]
) -> list[Series]:
    options, keys = sample.options, sample.keys
    value = sample.named("value") or guessed.get("value")
    if value is None and (known := [s for s in archive.series if {s.time, s.value} <= keys.keys()]):
        return [
            Series(
                one.band,
                sample.named("time") or keys[one.time],
                keys[one.value],
                sample.named("error") if options.error_column else keys.get(one.error or ""),
                _cuts(sample, one.cuts, one.value),
            )
            for one in known
        ]
    time = sample.named("time") or guessed.get("time") or _time(sample, archive, notes)
    values = [value] if value else _values(sample, archive, time, notes)
    series = []
    for name in values:
        band = names.band_of(name) if len(values) > 1 or value else None
        error = sample.named("error")
        if options.error_column is None:
            error = guessed.get("error") or _error(sample, archive, name, len(values) == 1)
        own = time if options.time_column else _time_of_band(sample, time, band)
        cuts = [cut for one in archive.series if keys.get(one.value) == name for cut in one.cuts]
        label = band if band and len(values) > 1 else ""
        series.append(Series(label, own, name, error, _cuts(sample, tuple(cuts), name)))
    if any(one.value in (one.time, one.error) for one in series):
        raise InputError(f"column {names.shown(values[0])} cannot play two parts. Name the others.")
    return series


def _time(sample: Sample, archive: Archive, notes: list[str]) -> str:
    if sample.raw.listed:
        return sample.raw.listed[0]
    known = [sample.keys[key] for key in archive.time if key in sample.keys]
    found = known or [name for _, name in sample.suited("time")]
    # A reference epoch is the same in every row, and a second time may be filled only in part.
    filled = {name: len(sample.finite(name)) for name in found}
    varied = [name for name in found if filled[name] and np.ptp(sample.finite(name))]
    for name in varied:
        if filled[name] >= 0.98 * max(filled[other] for other in varied):
            return name
    if found:
        return max(found, key=filled.__getitem__)
    dated = [
        name
        for name in sample.columns
        if not names.is_known(name) and looks_like_epochs(sample, name)
    ]
    if len(dated) == 1:
        notes.append(f"Column {names.shown(dated[0])} was taken for the time, from its values.")
        return dated[0]
    raise InputError(f"no column is known as a time. Give --time-column. {sample.listing()}")


def _time_of_band(sample: Sample, time: str, band: str | None) -> str:
    """The band's own time column, such as mjd_g, if it has one."""
    for _, name in sample.suited("time") if band else ():
        if re.fullmatch(f"{band}[hbm]*jd|[hbm]*jd{band}", names.parse(name).key, re.IGNORECASE):
            return name
    return time


def _values(sample: Sample, archive: Archive, time: str, notes: list[str]) -> list[str]:
    keys = (sample.raw.facts.get("value"), *archive.values)
    if known := [sample.keys[key] for key in keys if key in sample.keys]:
        return [next((name for name in known if len(sample.finite(name))), known[0])]
    suited = [pair for pair in sample.suited("value") if sample.beside(pair[1], time)]
    if sample.options.kind == "rv":
        suited = [pair for pair in suited if names.kind_of(pair[1]) == "rv"] or suited
    if "x" in sample.keys and sample.keys["x"] != time:
        suited = [pair for pair in suited if pair[1] != sample.keys.get("y")]  # A pixel.
    found = [
        (rank, name)
        for rank, name in suited
        if name != time and not any(names.is_error_of(name, other) for _, other in suited)
    ]
    filled = [pair for pair in found if len(sample.finite(pair[1]))]
    if len(plain := [pair for pair in filled if pair[0] < 2]) > 1:
        # A magnitude is missing wherever the flux is negative, and leaving those out is a bias.
        most = max(len(sample.finite(name)) for _, name in plain)
        filled = [pair for pair in plain if len(sample.finite(pair[1])) >= 0.8 * most]
        filled = [pair for pair in filled if _error(sample, archive, pair[1], True)] or filled
    if not (found := filled or found):
        return [_only_other_numbers(sample, time, notes)]
    best = [name for rank, name in found if rank == found[0][0]]
    alike = [name for name in best if names.kind_of(name) == names.kind_of(best[0])]
    bands = [names.band_of(name) for name in alike]
    if len(alike) > 1 and all(bands) and len(set(bands)) == len(bands):
        return alike
    chosen = next((name for name in best if _error(sample, archive, name, False)), best[0])
    if twins := [name for name in sample.columns if name.startswith(f"{chosen} #")]:
        raise InputError(
            f"{len(twins) + 1} columns are called {chosen}. Give --value-column with its number."
        )
    if len(best) > 1:
        notes.append(
            f"Of the columns {', '.join(map(names.shown, best))}, {names.shown(chosen)} was "
            "taken; --value-column chooses another."
        )
    return [chosen]


def _only_other_numbers(sample: Sample, time: str, notes: list[str]) -> str:
    others = [
        name
        for name in sample.columns
        if name != time and not names.is_known(name) and np.any(sample.finite(name) % 1)
    ]
    others = [name for name in others if names.parse(name).key != "x"]
    others = [name for name in others if not any(names.is_error_of(name, o) for o in others)]
    if len(others) != 1:
        raise InputError(
            f"no column is known as a magnitude or flux. Give --value-column. {sample.listing()}"
        )
    notes.append(f"Column {names.shown(others[0])} was taken for the values, as the only one left.")
    return others[0]


def _error(sample: Sample, archive: Archive, value: str, alone: bool) -> str | None:
    """The error of ``value``; one that names no column will do if the value is ``alone``."""
    for key in archive.values.get(names.parse(value).key, "").split("|"):
        if key and key in sample.keys:
            return sample.keys[key]
    kind = names.kind_of(value, sample.ucd(value))
    beside = [name for name in sample.columns if name != value and sample.beside(name, value)]
    found = [name for name in beside if names.is_error_of(name, value)]
    found.sort(key=lambda name: -len(names.parse(name).key))
    if alone:
        plain = [name for name in beside if names.is_plain_error(name, kind)]
        plain.sort(key=lambda name: names.rank("error", name) == 0)
        found += [
            name for name in plain if name not in {sample.keys.get(c[0]) for c in archive.cuts}
        ]
        if quantity := sample.ucd(value).partition(";")[0]:
            found += [
                name for name in beside if sample.ucd(name).startswith(f"stat.error;{quantity}")
            ]
    return next((name for name in found if len(sample.finite(name))), found[0] if found else None)


def _identity(sample: Sample, time: str, notes: list[str]) -> str | None:
    def numbers_rows(name: str) -> bool:
        """Whether each row has an id and a time of its own, as measurements of one star do."""
        column, times = sample.columns[name].drop_null(), sample.columns[time]
        unique = pc.count_distinct(column).as_py() == len(column) > 4
        return unique and 2 * pc.count_distinct(times).as_py() > len(times)

    found = [
        name
        for rank, name in sample.suited("id")
        if sample.words(name) and not (rank >= names.DOUBTFUL_ID and numbers_rows(name))
    ]
    for name in found:
        # A source that never changes is more often the survey than the star.
        if names.parse(name).key != "source" or len(sample.words(name)) > 1:
            return name
    first = next(iter(sample.columns))
    for name in sample.columns:
        key = names.parse(name).key
        leads = name == first and not names.is_known(name) and not len(sample.finite(name))
        if not (leads or re.search("(id|name)$", key)) or re.search(_NOT_AN_OBJECT, key):
            continue
        count = len(cells.labels(sample.columns[name])[0])
        if 1 < count <= len(sample.columns[name]) / 2:
            notes.append(
                f"All rows were taken as one object, though column {names.shown(name)} has "
                f"{count} values. If it names objects, give --id-column."
            )
    return None

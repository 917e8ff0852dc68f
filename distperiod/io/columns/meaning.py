"""What the chosen columns' numbers mean: decimal marks, units, zero points, flux or magnitude."""

import re
from typing import Any, NamedTuple, cast

import numpy as np
import pyarrow as pa

from distperiod.curve import Kind
from distperiod.curve.arrays import MJD_ZERO, kind_of_unit
from distperiod.curve.lightcurve import float32_note
from distperiod.errors import InputError
from distperiod.io.archives import Archive, Series
from distperiod.io.columns.sample import Sample
from distperiod.io.options import DAYS_PER_UNIT
from distperiod.io.table import cells, names

_PREFIXES = {"": 1.0, "k": 1e3, "c": 1e-2, "m": 1e-3, "u": 1e-6, "n": 1e-9}


class Clock(NamedTuple):
    """How a time column becomes days."""

    scale: float = 1.0
    zero: float | None = None
    heliocentric: bool | None = None
    date_order: str | None = None
    """Set if the column is text that holds calendar dates."""
    time_of_day: str | None = None
    """A second column to add."""
    description: str = "days"
    correct_from: str = ""
    """The time scale of times that are to be moved to the barycentre."""
    surely_geocentric: bool = False
    """Whether the archive or the header says so. A mere name such as JD is often used loosely."""
    time_scale: str = "utc"
    light_time: str | None = None
    """A column of days to add."""
    frame: tuple[str, str] = ("", "")
    """The time scale and the clock's place, as far as they are stated."""


def decimal_commas(sample: Sample, columns: list[str]) -> set[str]:
    """The columns whose decimal mark is a comma."""
    if sample.options.decimal:
        return set(columns) if sample.options.decimal == "comma" else set()
    if not any(map(sample.has_commas, columns)):
        return set()
    marks = {name: cells.decimal_mark(sample.some(name)) for name in columns}
    sure = {"point", "comma"} & set(marks.values())
    for name, mark in marks.items():
        if (mark == "comma?" and sure != {"comma"}) or (mark == "point?" and sure == {"comma"}):
            example = next(word for word in sample.words(name) if re.search("[.,]", word))
            raise InputError(
                f"in column {name}, the mark in {example!r} could be for decimals or thousands. "
                "Give --decimal comma or --decimal point."
            )
    return {name for name, mark in marks.items() if "comma" in (mark or "".join(sure))}


def clock(sample: Sample, archive: Archive, name: str, notes: list[str]) -> Clock:
    """How a time column counts, and where its clock stands."""
    if pa.types.is_duration(sample.some(name).type):
        return Clock()
    facts = {**sample.raw.facts, **sample.raw.facts.get("clocks", {}).get(name, {})}
    found, unit = _counting(sample, archive, name, facts, notes), sample.unit(name)
    by_name = False if found.date_order else names.is_heliocentric(name, unit)
    by_name = False if pa.types.is_temporal(sample.some(name).type) else by_name
    declared = facts.get("heliocentric")
    told = (by_name or None, declared, by_name, archive.heliocentric)
    heliocentric = next((x for x in told if x is not None), None)
    scales = (unit, str(facts.get("time_scale", "")), archive.time_scale)
    stated = next(filter(None, (names.time_scale(name, scale) for scale in scales)), "")
    on_earth = heliocentric is False and False in (declared, archive.heliocentric)
    place = names.clock_place(name, f"{unit} {'barycentric' * (stated in ('tdb', 'tcb'))}")
    found = found._replace(
        heliocentric=heliocentric,
        surely_geocentric=on_earth and found.zero is not None,
        time_scale=stated or "utc",
        frame=(stated.upper(), place if heliocentric else "TOPOCENTER" * on_earth),
    )
    if archive.light_time in sample.keys and sample.options.barycentric is not False:
        notes.append("The times were corrected for the light's travel from the object.")
        text = f"{found.description}, less the light time"
        return found._replace(light_time=sample.keys[archive.light_time], description=text)
    return found


def _counting(
    sample: Sample, archive: Archive, name: str, facts: dict[str, Any], notes: list[str]
) -> Clock:
    """The unit and the zero point."""
    column, unit = sample.some(name), sample.unit(name)
    if (is_text := cells.looks_like_dates(column)) or pa.types.is_temporal(column.type):
        order = sample.options.date_order
        order = (order or cells.date_order(sample.columns[name], name)) if is_text else None
        return Clock(1, MJD_ZERO, False, order, _time_of_day(sample, name), "dates, as MJD")
    if not unit and names.parse(name).key == "time":
        unit = facts.get("time_unit", "")
    typical, given = sample.typical(name), sample.options.time_unit
    scale = DAYS_PER_UNIT[given] if given else names.days_per_unit(name, unit)
    if scale is None:
        raise InputError(f"column {name} is in {unit!r}, which is no time. Give --time-unit.")
    calendar = names.parse(name).key == "date" and 1800 < typical < 2100
    if scale == 1 and not given and (abs(typical) > 1e7 or calendar):
        raise InputError(
            f"column {name} holds numbers like {typical:.10g}, which do not look like days. "
            "Give --time-unit, or write dates as 2024-01-31."
        )
    zero = names.time_zero(name, unit) or facts.get("time_zero") or archive.time_zero
    if 2.3e6 < typical * scale < 2.6e6:
        zero = 0.0  # Full Julian dates, whatever the file declares.
    elif zero == MJD_ZERO and typical * scale < 10_000:
        zero = None
    if pa.types.is_float32(column.type) and scale != 1:
        step = float(np.spacing(np.float32(abs(typical)))) * scale
        notes += [float32_note(step)] if step > 1e-3 else []
    words = [word for word, days in DAYS_PER_UNIT.items() if days == scale] or [unit]
    text = "days" if scale == 1 else f"{words[0]}, converted to days"
    if zero is not None:
        text += {0: ", JD", MJD_ZERO: ", MJD"}.get(zero, f", JD - {zero:.10g}")
    return Clock(scale, zero, description=text)


def to_barycentre(sample: Sample, name: str, given: Clock, placed: bool, notes: list[str]) -> Clock:
    """The clock of a column that is to be corrected, unless it has been before."""
    shown, zero = names.shown(name), given.zero
    if given.heliocentric:
        notes.append(f"The times in {shown} are already corrected, so they were left as they are.")
        return given
    if not placed:
        raise InputError("--barycentric needs a position. Add the columns ra and dec, in degrees.")
    if zero is None and 40_000 < sample.typical(name) * given.scale < 70_000:
        zero = MJD_ZERO
        notes.append(f"The times in {shown} were taken to be modified Julian dates.")
    if zero is None:
        raise InputError(
            f"--barycentric needs dates, and the zero point of column {shown} is unknown. "
            "Put it in the column's name, as in JD-2450000."
        )
    if given.heliocentric is None:
        notes.append(f"The times in {shown} were taken to be geocentric, and were corrected.")
    scale = given.time_scale
    text = f"{given.description}, moved from {scale.upper()} to the barycentre and TDB"
    moved = given._replace(zero=zero, heliocentric=True, frame=("TDB", "BARYCENTER"))
    return moved._replace(description=text, correct_from=scale)


def _time_of_day(sample: Sample, date: str) -> str | None:
    """The column of times like 21:30:05 that completes a column of bare dates."""
    if np.any(sample.finite(date) % 1):
        return None
    order = list(sample.columns)
    named = [name for _, name in sample.suited("time")]
    for name in [*named, *order[order.index(date) + 1 :][:1]]:
        if (words := sample.words(name)) and cells.CLOCK.fullmatch(words[0]):
            return name
    return None


def kind(sample: Sample, archive: Archive, series: Series, notes: list[str]) -> Kind | None:
    """Whether the values are magnitudes, fluxes or velocities, if anything tells."""
    if sample.options.kind:
        return cast(Kind, sample.options.kind)
    name, unit = series.value, sample.unit(series.value)
    if declared := kind_of_unit(unit):
        return declared
    named = names.kind_of(name, sample.ucd(name))
    if names.parse(name).key == "m" and "ujy" in sample.keys:
        named = "mag"
    named = named or archive.kind
    values = sample.finite(name)
    values = values[np.abs(values) < 99] if named != "flux" else values
    in_range = len(values) > 0 and bool(np.all((values > 3) & (values < 30)))
    if named == "flux" and in_range and not unit and _errors_soar(sample, series):
        notes.append(
            f"Column {names.shown(name)} behaves like magnitudes, and was read so; "
            "--kind flux overrides that."
        )
        return "mag"
    if named is None and in_range and not re.search("rv|vel", names.parse(name).key):
        plausible = 2 * len(values) > len(sample.finite(name)) and np.std(values) < 3
        return "mag" if plausible and not unit else None
    return named


def _errors_soar(sample: Sample, series: Series) -> bool:
    """Whether errors grow much faster than the values, as only those of magnitudes do."""
    if series.error is None:
        return False
    values, errors = sample.numbers(series.value), sample.numbers(series.error)
    good = (values > 0) & (errors > 0) & (errors < 2)
    x, y = np.log(values[good]), np.log(errors[good])
    if len(x) < 20 or x.std() < 1e-9 or y.std() < 1e-9:
        return False
    correlation = np.corrcoef(x, y)[0, 1]
    return bool(correlation > 0.7 and correlation * y.std() / x.std() > 3)


def error_scale(sample: Sample, series: Series) -> float:
    """What brings the errors to the unit of the values, as from mmag to mag."""
    if series.error is None:
        return 1.0
    own, wanted = (
        re.fullmatch(r"([kcmun]?)(mag|jy|m/s)", _plain_unit(sample.unit(name)))
        for name in (series.error, series.value)
    )
    if own and wanted and own[2] != wanted[2]:
        raise InputError(
            f"column {series.value} is in {wanted[0]}, but {series.error} is in {own[0]}. "
            "Give --error-column, which may be 'none'."
        )
    if own and (wanted or own[2] == "mag"):
        return _PREFIXES[own[1]] / _PREFIXES[wanted[1] if wanted else ""]
    return 1.0


def _plain_unit(unit: str) -> str:
    return re.sub(r" ?/ ?s$|[ .]s\^?-1$", "/s", re.sub("[µμ]", "u", unit.lower()))

"""What the metadata of FITS, IPAC and VOTable files say of the position, the band and the times."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from distperiod.curve import Floats
from distperiod.curve.arrays import MJD_ZERO
from distperiod.io.table import cells, names

Header = Mapping[str, Any]

_POSITION = {"ra": ("RA_OBJ", "RA_TARG", "RA"), "dec": ("DEC_OBJ", "DEC_TARG", "DEC")}
_TJD_ZERO = MJD_ZERO + 40_000


def header_facts(header: Header) -> dict[str, Any]:
    """The facts in FITS keywords, or in those of an IPAC table."""
    if isinstance(listed := header.get("keywords"), Mapping):
        header = {key.upper(): e["value"] for key, e in listed.items() if isinstance(e, Mapping)}
    facts: dict[str, Any] = {
        "time_unit": header.get("TIMEUNIT"),
        "time_zero": _time_zero(header),
        "time_scale": header.get("TIMESYS"),
        "band": header.get("FILTER"),
        "mission": header.get("TELESCOP") or header.get("MISSION"),
    }
    for role, keys in _POSITION.items():
        angles = (degrees(header.get(key), role, header.get(f"{key}_UNITS")) for key in keys)
        facts[role] = next((angle for angle in angles if angle is not None), None)
    place = header.get("TREFPOS") or header.get("TIMEREF") or header.get("TIME_REFERENCE_FRAME")
    corrected = bool(_number(header, "BJDREF")) or _is_corrected(place, facts["time_scale"])
    facts["heliocentric"] = corrected
    return {key: value for key, value in facts.items() if isinstance(value, str | int | float)}


def timesys_facts(system: Any) -> dict[str, Any]:
    """The facts in a VOTable's TIMESYS element."""
    origin = {"MJD-origin": MJD_ZERO, "JD-origin": 0.0}.get(system.timeorigin, system.timeorigin)
    return {
        "time_zero": None if origin is None else float(origin),
        "time_scale": system.timescale,
        "heliocentric": _is_corrected(system.refposition, system.timescale),
    }


def degrees(given: Any, role: str, unit: Any = None) -> float | None:
    """A right ascension or declination, from a number or from text such as 17h54m14.5s."""
    if given is None:
        return None
    text = pa.array([str(given)])
    if not np.isfinite(angle := float(cells.degrees(text, False, role == "ra").numbers[0])):
        return None
    in_hours = str(unit).lower().startswith("h") and np.isfinite(cells.numbers(text).numbers[0])
    return angle * 15 if in_hours else angle


def good_time(table: Any, header: Header, intervals: Any) -> Floats | None:
    """The share of each row's bin that lies in the good times, which are the HDU ``intervals``.

    None if the bins are unknown, or if none meets a good time, as when the two count differently.
    """
    columns = {name.upper(): table[name] for name in table.colnames}
    if not {"START", "STOP"} <= {name.upper() for name in intervals.columns.names}:
        return None
    if "TIME" not in columns or columns["TIME"].ndim != 1 or not len(intervals.data):
        return None
    unit = _days(columns["TIME"].unit or header.get("TIMEUNIT"))
    time = np.asarray(columns["TIME"], float) * unit + _offset(header)
    if "TIMEDEL" in columns:
        width = np.asarray(columns["TIMEDEL"], float) * unit
    elif stated := _number(header, "TIMEDEL"):
        width = np.array(stated * _days(header.get("TIMEUNIT")))
    elif len(steps := np.diff(np.unique(time))):
        width = np.nanmedian(steps)
    else:
        return None
    begins = time - width * header.get("TIMEPIXR", 0.5)
    start, stop = (
        np.sort(intervals.data[name].astype(float)) * _days(intervals.columns[name].unit)
        + _offset(intervals.header)
        for name in ("START", "STOP")
    )
    # The good time that has passed, which rises only within the intervals.
    edges = np.maximum.accumulate(np.column_stack([start, stop]).ravel())
    passed = np.append(0, np.cumsum(np.diff(edges) * (np.arange(len(edges) - 1) % 2 == 0)))
    inside = np.interp(begins + width, edges, passed) - np.interp(begins, edges, passed)
    share = np.round(inside / width, 3)
    return share if np.any(share > 0) else None


def _number(header: Header, key: str) -> float | None:
    """A keyword's value, which may be split into a whole part and a fraction."""
    whole, fraction, plain = (
        value if isinstance(value := header.get(name), int | float) else None
        for name in (f"{key[:7]}I", f"{key[:7]}F", key)
    )
    return plain if whole is None else whole + (fraction or 0)


def _days(unit: Any) -> float:
    """The length of a unit of time, which in FITS is a second unless stated."""
    return names.days_per_unit("", str(unit or "s")) or 1.0


def _offset(header: Header) -> float:
    return (_number(header, "TIMEZERO") or 0) * _days(header.get("TIMEUNIT"))


def _time_zero(header: Header) -> float | None:
    offset = _offset(header)
    for key, zero in (("MJDREF", MJD_ZERO), ("JDREF", 0), ("BJDREF", 0)):
        if reference := _number(header, key):
            return zero + reference + offset
    if header.get("TIMEUNIT") != "d" or offset < 5000:
        return None
    # Without a reference the offset is itself a date; XRONOS writes a truncated one.
    return offset + (_TJD_ZERO if offset < 40_000 else MJD_ZERO if offset < MJD_ZERO / 2 else 0)


def _is_corrected(place: Any, scale: Any) -> bool | None:
    if re.match(r"(?i)solar|helio|bary|[hb]jd", str(place)):
        return True
    on_earth = re.match("(?i)local|geo|topo", str(place)) and scale not in ("TDB", "TCB")
    return False if on_earth else None

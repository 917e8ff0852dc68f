"""Plain arrays from whatever users hold: lists, masked arrays, pandas, ``Time``, ``Quantity``.

astropy and pandas are recognised by their attributes, so neither is imported for plain input.
"""

import re
from datetime import UTC, date, datetime, timedelta
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from distperiod.errors import InputError

Floats = NDArray[np.float64]
Kind = Literal["mag", "flux", "rv"]

MJD_ZERO = 2_400_000.5
DAY_COUNTS = {"jd": 0.0, "mjd": MJD_ZERO, "bkjd": 2_454_833.0, "btjd": 2_457_000.0}
"""The formats of a ``Time`` that count days, two of them lightkurve's, and their zero points."""
_MJD_EPOCH = datetime(1858, 11, 17)


def mjd(moment: date) -> float:
    """The modified Julian date of a date or datetime; one without a zone is taken as UTC."""
    if not isinstance(moment, datetime):
        moment = datetime(moment.year, moment.month, moment.day)
    if moment.tzinfo is not None:
        moment = moment.astimezone(UTC).replace(tzinfo=None)
    return (moment - _MJD_EPOCH) / timedelta(days=1)


def day_count(time: Any) -> str:
    """The format in which a ``Time`` is taken: its own, if that counts days."""
    return time.format if time.format in DAY_COUNTS else "mjd"


def as_days(time: Any) -> Floats:
    """Times in days. Calendar dates become modified Julian dates."""
    if type(time) is np.ndarray and time.dtype.kind in "fiu":
        return time.astype(float)
    if hasattr(time, "jd1"):
        # Left on its own time scale, since a conversion could download leap seconds.
        return as_floats(getattr(time, "jd" if hasattr(time, "sec") else day_count(time)), "time")
    data, mask = _unmasked(time, "time")
    if data.dtype.kind in "mM":
        data = data.astype(f"{data.dtype.kind}8[us]")
        elapsed = data if data.dtype.kind == "m" else data - np.datetime64(_MJD_EPOCH)
        return np.where(mask, np.nan, elapsed / np.timedelta64(1, "D"))
    if data.dtype.kind in "OU":
        days = [_day(cell) for cell in np.where(mask, np.array(None), data.astype(object)).flat]
        return as_floats(days, "time").reshape(data.shape)
    unit = str(getattr(time, "unit", None) or "")
    # Kepler and TESS write the zero point where the unit belongs, as in "BJD - 2457000".
    scale = _factor(time.unit, "d", "time") if unit and "jd" not in unit.lower() else 1.0
    return as_floats(time, "time") * scale


def as_floats(given: Any, name: str) -> Floats:
    """A new array of numbers, with NaN for whatever is masked or missing."""
    if type(given) is np.ndarray and given.dtype.kind in "fiu":
        return given.astype(float)
    data, mask = _unmasked(given, name)
    if data.dtype.kind in "cmMV":
        raise InputError(f"{name} must hold real numbers, not {data.dtype}.")
    if data.dtype.kind in "fiub":
        return np.where(mask, np.nan, data.astype(float))
    numbers = np.full(data.shape, np.nan)
    for row, (cell, hidden) in enumerate(zip(data.flat, mask.flat, strict=True)):
        try:
            numbers.flat[row] = np.nan if hidden or _is_missing(cell) else float(cell)
        except (TypeError, ValueError, OverflowError):
            raise InputError(
                f"{name} must hold numbers, but row {row + 1} is {str(cell)!r}. "
                "Correct it, or replace it by NaN."
            ) from None
    return numbers


def as_errors(error: Any, value: Any) -> Floats:
    """Errors in the unit of the values."""
    errors = as_floats(error, "error")
    own, wanted = getattr(error, "unit", None), getattr(value, "unit", None)
    if own is None or wanted is None or own == wanted:
        return errors
    # The error of an AB magnitude is in plain magnitudes.
    own, wanted = (getattr(unit, "function_unit", unit) for unit in (own, wanted))
    return errors * _factor(own, wanted, "error")


def as_labels(given: Any, name: str) -> NDArray[np.str_]:
    """Labels as text, empty where missing."""
    data, mask = _unmasked(given, name)
    if data.dtype.kind in "Of":
        mask = mask | np.reshape([_is_missing(cell) for cell in data.flat], data.shape).astype(bool)
    return np.where(mask, "", data.astype(str)) if mask.any() else data.astype(str)


def kind_of_unit(unit: Any) -> Kind | None:
    """What a unit, or its name, says about the values."""
    text = "" if unit is None else str(unit).lower()
    if "mag" in text and "magg" not in text:  # Maggies are fluxes.
        return "mag"
    if re.fullmatch(r"[kc]?m ?(/ ?s(ec)?|[ .*]s(\^|\*\*)?-1)", text.strip()):
        return "rv"
    fluxes = ("jy", "e-", "electron", "ct", "count", "adu", "erg", "ph", "magg", "mgy", "w /", "pp")
    return "flux" if any(word in text for word in fluxes) else None


def _unmasked(given: Any, name: str) -> tuple[NDArray[Any], NDArray[np.bool_]]:
    """The bare array and where it is masked."""
    try:
        if hasattr(given, "isna"):
            return np.asarray(given), np.asarray(given.isna())
        data = np.asarray(getattr(given, "unmasked", given))
        return data, np.broadcast_to(getattr(given, "mask", False), data.shape)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} cannot be made into one array: {error}.") from error


def _is_missing(cell: Any) -> bool:
    return cell is None or str(cell) in ("", "nan", "NaT", "<NA>", "--")


def _day(cell: Any) -> Any:
    """One date or duration in days; anything else is left for ``as_floats`` to judge."""
    if _is_missing(cell):
        return None
    if isinstance(cell, str) and cell[4:5] == "-" and cell[:4].isdigit():
        try:
            cell = datetime.fromisoformat(cell)
        except ValueError:
            return cell
    if isinstance(cell, timedelta):
        return cell / timedelta(days=1)
    if hasattr(cell, "jd1"):
        return float(as_days(cell))
    return mjd(cell) if isinstance(cell, date) else cell


def _factor(unit: Any, wanted: Any, name: str) -> float:
    try:
        return float(unit.to(wanted))
    except (AttributeError, TypeError, ValueError):
        raise InputError(
            f"{name} is in {str(unit)!r}, which cannot be converted to {str(wanted)!r}. "
            "Correct the unit, or pass plain numbers."
        ) from None

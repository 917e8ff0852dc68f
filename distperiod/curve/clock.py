"""A curve's time system: its name, and other times brought into it."""

from datetime import date
from typing import Any

import numpy as np

from distperiod.curve.arrays import DAY_COUNTS, MJD_ZERO, Floats, as_days, day_count
from distperiod.errors import InputError

# In days. Common zero points, such as those of MJD and of JD - 2450000, are further apart.
_SAME_ERA = 20_000.0


def zero_of(time: Any) -> float | None:
    """The Julian date of time 0 in ``as_days(time)``, or None unless ``time`` holds dates."""
    if type(time) is np.ndarray and time.dtype.kind in "fiu":
        return None
    if hasattr(time, "jd1"):
        return None if hasattr(time, "sec") else DAY_COUNTS[day_count(time)]
    data = np.asarray(getattr(time, "unmasked", time))
    if data.dtype.kind not in "OU":
        return MJD_ZERO if data.dtype.kind == "M" else None
    for cell in data.flat:
        if hasattr(cell, "jd1"):
            return zero_of(cell)
        if isinstance(cell, date) or (isinstance(cell, str) and cell[4:5] == "-" == cell[7:8]):
            return MJD_ZERO
    return None


def system_name(zero: float | None, corrected: bool) -> str:
    """A name such as "JD − 2457000", or nothing if the zero point is unknown."""
    if zero is None:
        return ""
    name = "HJD or BJD" if corrected else "JD"
    if zero == MJD_ZERO and not corrected:
        return "MJD"
    return f"{name} − {zero:.10g}" if zero else name


def on_clock(time: Any, zero: float | None, typical: float) -> Floats:
    """``time`` in days from the Julian date ``zero``; plain numbers are that already.

    If ``zero`` is unknown, the curve's ``typical`` time must show that it is in JD or in MJD.
    """
    days = as_days(time)
    if (own := zero_of(time)) is None or not np.isfinite(days).any():
        return days
    if zero is None:
        zero = 0.0 if typical > MJD_ZERO / 2 else MJD_ZERO
        if np.nanmin(np.abs(days + (own - zero) - typical)) > _SAME_ERA:
            raise InputError(
                f"The times are dates, but the curve's are near {typical:.7g}, from a zero point "
                "that it does not know. Give days from that zero point, as plain numbers."
            )
    return days + (own - zero)

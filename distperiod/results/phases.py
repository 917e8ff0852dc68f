"""Phases, and the period and the time of phase zero that they rest on."""

import math
from typing import Any

from distperiod.curve import Floats, LightCurve
from distperiod.errors import InputError
from distperiod.inference.recipe import checked_frequencies, in_unit


def phase_of(time: Floats, period: float, epoch: float) -> Floats:
    """Phases from 0 to just under 1."""
    # The remainder of a tiny negative number rounds to 1.
    return (time - epoch) / period % 1 % 1


def epoch_of(curve: LightCurve, epoch: float) -> float:
    """The time of phase zero: the result's ``epoch``, or the first point if it has none."""
    return epoch if math.isfinite(epoch) else float(curve.time.min())


def checked_period(period: Any, curve: LightCurve) -> float:
    """A user's period, in days."""
    days = in_unit(period, "d", "period")
    if days.ndim or not 0 < days < math.inf:
        raise InputError(f"period must be one positive, finite number of days, not {period!r}.")
    checked_frequencies(1 / float(days), curve.span)
    return float(days)

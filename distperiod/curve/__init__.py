"""The light curve, and the conversion of users' arrays into it."""

from distperiod.curve.arrays import Floats, Kind
from distperiod.curve.copies import without_copies
from distperiod.curve.levels import levelled
from distperiod.curve.light_time import light_time_note
from distperiod.curve.lightcurve import MAX_POINTS, LightCurve

__all__ = [
    "MAX_POINTS",
    "Floats",
    "Kind",
    "LightCurve",
    "levelled",
    "light_time_note",
    "without_copies",
]

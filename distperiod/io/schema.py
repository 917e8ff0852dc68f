"""The one table layout that every input is turned into."""

import json
from typing import NamedTuple

import pyarrow as pa

from distperiod.curve import Kind

LABEL = pa.dictionary(pa.int32(), pa.string())

SCHEMA = pa.schema(
    [
        ("object_id", pa.string()),
        ("time", pa.float64()),  # days, from the file's own zero point
        ("value", pa.float64()),
        ("error", pa.float64()),  # NaN if the curve has no errors
        ("band", LABEL),
        ("ra", pa.float64()),
        ("dec", pa.float64()),
        ("row", pa.int64()),  # the data row in its file, counted from 1
        ("dropped", LABEL),  # why the row cannot be used; empty if it can
        ("origin", LABEL),  # an Origin, as JSON
        ("instrument", LABEL),  # absent from the rows that release 0.1.0 stored
    ]
)
"""No column holds nulls: a missing number is NaN. Each batch has dictionaries of its own, which
Parquet and Arrow's stream format store; Arrow's file format needs ``unify_dictionaries``."""

COVARIATE = "covariate:"
"""Begins the name of each further column of float64 that holds a covariate."""

MINOR_FLAG = "minor quality flag"
"""Marks a measurement in doubt, which is kept if its object would lose most of its rows so."""
NO_ERROR, ZERO_ERROR = "missing error", "error not positive"
"""Mark rows that are kept only if they prove to be measurements; see ``errorless``."""

Level = tuple[str, float, float]
"""A star with its band and instrument, and the range of its magnitudes."""


class Origin(NamedTuple):
    """What is true of every row of one file."""

    source: str
    kind: Kind | None = None
    unit: str = ""
    """The unit of the values, if declared."""
    time_zero: float | None = None
    """The Julian date of time 0, if known."""
    heliocentric: bool | None = None
    """Whether times are corrected to the Sun or the barycentre, if known."""
    named_after: str = ""
    """The path that gave the object its name; empty if a column did."""
    notes: tuple[str, ...] = ()
    correct_from: str = ""
    """The time scale of times that are to be moved to the barycentre; empty if they stay."""
    unasked: bool = False
    """Whether they are moved by default, and so only for an object that stays in one place."""
    levels: tuple[Level, ...] = ()
    """Of the first stars of a file that numbers them from 1."""
    frame: tuple[str, str] = ("", "")
    """As ``LightCurve.time_frame``, once the times have been moved."""

    def encode(self) -> str:
        """The text of the ``origin`` column."""
        return json.dumps(self)

    @classmethod
    def decode(cls, text: str) -> "Origin":
        """The inverse of ``encode``."""
        origin = cls(*json.loads(text))
        return origin._replace(
            notes=tuple(origin.notes),
            levels=tuple((a, b, c) for a, b, c in origin.levels),
            frame=(origin.frame[0], origin.frame[1]),
        )


class Reading(NamedTuple):
    """What the reader chose for one file. ``str`` gives it as one line."""

    format: str
    choices: tuple[str, ...]

    def __str__(self) -> str:
        return f"{self.format}; {', '.join(self.choices)}"


class Batch(NamedTuple):
    """Some rows of one file, in ``SCHEMA``."""

    table: pa.Table
    reading: Reading

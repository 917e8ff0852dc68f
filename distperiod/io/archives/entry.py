"""The terms in which an archive is described.

Columns are named by key: in lower case, with letters and digits only.
"""

from collections.abc import Callable, Mapping
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from distperiod.curve import Floats, Kind
from distperiod.io.table.raw import RawTable


class Cut(NamedTuple):
    """Rows to drop, if the table has the column."""

    column: str
    """Its key, in which {value} stands for that of the value column, and {number} for the digits
    that end it."""
    test: Literal["set", "bits", "empty", "at least", "at most", "one of", "none of"]
    bound: Any = None
    reason: str = "quality flag"
    of: str = ""
    """The key of the values for which the cut holds, if not for all."""
    always: bool = False
    """Whether the rows are no measurements at all, and so go even without the quality cuts."""


class Calibrated(NamedTuple):
    """Values and errors that other columns have changed."""

    value: Floats
    error: Floats
    faults: dict[str, NDArray[np.bool_]]
    """The rows that cannot be used, by reason."""
    exposed: NDArray[np.bool_] | None = None
    """Rows in which a value and an error of 0 mean that no count came."""
    no_reference: NDArray[np.bool_] | None = None
    """Rows that lack the level that was added to the others."""


class Calibration(NamedTuple):
    """How other columns change the values."""

    value: str
    """A pattern for the key of the values."""
    needs: tuple[str, ...]
    may_use: tuple[str, ...]
    apply: Callable[[Floats, Floats, Mapping[str, Floats]], Calibrated]
    note: str = ""
    kind: Kind | None = None
    """That of the result, which is then in ``unit``; None if both stay as they are."""
    unit: str = ""
    levels: tuple[str, ...] = ()
    """Columns of which the first that is there tells apart the levels of the result."""


class Series(NamedTuple):
    """The columns of one band, in a table that has a set for each."""

    band: str
    time: str
    value: str
    error: str | None
    cuts: tuple[Cut, ...] = ()


class Archive(NamedTuple):
    """One archive. Where several columns are listed, the first that holds data is taken."""

    name: str
    signature: tuple[str, ...] = ()
    """Patterns that must each match a column's key, or "mission:" and the header's mission."""
    file_name: str = ""
    """Or a pattern for the name of a file without a header."""
    header: tuple[str, ...] = ()
    """The columns of a file without a header..."""
    cells: Mapping[int, str] = {}
    """...which is recognised by these patterns in the columns of these numbers."""
    format: str = ""
    """Or the name of a format that only this archive uses."""
    prepare: Callable[[RawTable, str], RawTable] | None = None
    """What its files need that a choice of columns cannot give; it gets the object's name too."""
    time: tuple[str, ...] = ()
    time_zero: float | None = None
    heliocentric: bool | None = None
    """Whether times are corrected to the Sun or the barycentre, where their name does not say.
    If False, they are corrected by default."""
    time_scale: str = ""
    light_time: str | None = None
    """A column of days to add to the times."""
    values: Mapping[str, str] = {}
    """Value columns, each with its error column, or with alternatives between bars."""
    remarks: Mapping[str, str] = {}
    """For value columns whose choice needs a word of explanation, that word."""
    calibrations: tuple[Calibration, ...] = ()
    """The first that fits the table is applied."""
    optional_errors: bool = False
    """Whether observers often give no error, or 0, for a true measurement."""
    kind: Kind | None = None
    """The kind of the values, where neither their unit nor their name says."""
    band: tuple[str, ...] = ()
    band_names: Mapping[str, str] = {}
    instrument: tuple[str, ...] = ()
    """Columns that together fix a level, in place of those that the general rules find."""
    series: tuple[Series, ...] = ()
    differential: tuple[str, ...] = ()
    """A column that reads DIFF for differential magnitudes, the observer, the comparison star."""
    cuts: tuple[Cut, ...] = ()
    upper_case_names: bool = False
    match_radius: float | None = None
    """Arcseconds within which rows are one object, where no column names objects."""
    match_by: str | None = None
    """A column whose rows share a position."""

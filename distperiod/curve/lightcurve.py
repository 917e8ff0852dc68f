"""The light curve: checked arrays, and a count of the rows that could not be used."""

import copy
import warnings
from collections.abc import Iterable, Mapping, Sequence
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from distperiod.curve.arrays import (
    Floats,
    Kind,
    as_days,
    as_errors,
    as_floats,
    as_labels,
    kind_of_unit,
)
from distperiod.curve.clock import system_name, zero_of
from distperiod.curve.selection import positions
from distperiod.errors import DistperiodWarning, InputError
from distperiod.text import html_summary, printable

if TYPE_CHECKING:
    import pandas as pd

MAX_POINTS = 10_000_000
_LARGEST = 1e100  # Sums of squares must stay well within float64.
_TOO_LARGE = f"beyond {_LARGEST:g}"


class CodedLabels(NamedTuple):
    """Bands or instruments as positions in a sorted list of labels, which saves comparing text."""

    labels: Sequence[str]
    codes: NDArray[np.int64]


class LightCurve:
    """Measurements of one object, in the order given.

    Rows that cannot be used (masked, not finite, beyond 1e100, or with an error that is not
    positive) are left out and counted, by reason, in ``dropped``. ``curve[mask]`` is a new curve of
    the points that a boolean mask, a slice or a list of positions selects, and
    ``curve.to_pandas()`` is a DataFrame of the points.

    Args:
        time: Days from any zero point, or a ``Time``, a ``Quantity`` or dates. A ``Time`` keeps
            the format ``jd``, ``mjd``, ``btjd`` or ``bkjd``. Any other, and dates, become MJD.
        value: Magnitudes, fluxes or velocities.
        error: One standard deviation of each value. Without it, points weigh the same.
        band: A label for each point, or one for all.
        instrument: A label for each point, such as a telescope or a sector. The default search
            gives each its own level and scatter in each band, while the band sets the shape.
        covariates: Named arrays with a number for each point, such as the airmass. A point
            whose covariate is missing is kept, with NaN there.
        kind: ``"mag"`` or ``"flux"``, which says which way eclipses point, or ``"rv"`` for radial
            velocities. If neither this nor the unit of ``value`` tells, the search infers the
            direction from the fitted shape.
        object_id: The object's name.
        ra, dec: Its position in degrees.
        rows, dropped, notes, geocentric: For a reader of files: each point's row number, the
            counts of rows already left out, cautions that the search should repeat, and whether
            the times are known to lack a barycentric or heliocentric correction.
    """

    time: Floats
    value: Floats
    error: Floats | None
    bands: tuple[str, ...]
    """The distinct band labels, sorted. A curve without bands has one, the empty string."""
    band_index: NDArray[np.int64]
    """Each point's position in ``bands``."""
    instruments: tuple[str, ...]
    """The distinct instrument labels, sorted. A curve without any has one, the empty string."""
    instrument_index: NDArray[np.int64]
    """Each point's position in ``instruments``."""
    rows: NDArray[np.int64]
    """Each point's row in the input, counted from 1, for messages."""
    dropped: dict[str, int]
    notes: tuple[str, ...]
    """Cautions about the input, which the search repeats in its message."""
    unit: str = ""
    """The unit of the values, if the input declared one."""
    time_zero: float | None = None
    """The Julian date of time 0, if the input declared it."""
    corrected: bool = False
    """Whether the times are known to be heliocentric or barycentric."""
    time_frame: tuple[str, str] = ("", "")
    """The time scale and the clock's place, such as TDB and BARYCENTER, if the input gave them."""

    def __init__(
        self,
        time: Any,
        value: Any,
        error: Any = None,
        band: Any = None,
        *,
        instrument: Any = None,
        covariates: Mapping[str, Any] | None = None,
        kind: Kind | None = None,
        object_id: str = "",
        ra: float | None = None,
        dec: float | None = None,
        rows: Any = None,
        dropped: Mapping[str, int] | None = None,
        notes: Iterable[str] = (),
        geocentric: bool = False,
    ) -> None:
        if kind not in (None, "mag", "flux", "rv"):
            raise InputError(f"kind must be 'mag', 'flux' or 'rv', not {kind!r}.")
        unit = getattr(value, "unit", None)
        self.kind, self.unit = kind or kind_of_unit(unit), "" if unit is None else str(unit)
        self.object_id, self.ra, self.dec = str(object_id), _degrees(ra), _degrees(dec)
        self.dropped, self.notes = dict(dropped or {}), tuple(notes)
        self.geocentric = geocentric
        self.time, self.time_zero = as_days(time), zero_of(time)
        if self.time.ndim != 1:
            raise InputError(f"time must be one-dimensional, but its shape is {self.time.shape}.")
        n = len(self.time)
        if n > MAX_POINTS:
            raise InputError(too_many_points(n))
        self.value = _one_each(as_floats(value, "value"), n, "value", or_one=False)
        self.error = None if error is None else _one_each(as_errors(error, value), n, "error")
        self.rows = np.arange(1, n + 1) if rows is None else _one_each(np.array(rows), n, "rows")
        self._covariates = _named_columns(covariates, n)
        bands, self.band_index = _coded(band, n, "band")
        instruments, self.instrument_index = _coded(instrument, n, "instrument")
        self._drop_unusable()
        self._keep_used(bands, instruments)
        self._check_precision()

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, selection: Any) -> "LightCurve":
        part = copy.copy(self)
        part.dropped = dict(self.dropped)
        part._select(positions(selection, len(self)))
        part._keep_used(self.bands, self.instruments)
        return part

    # With a length and a subscript, Python, pandas and numpy would take a curve for a sequence.
    __iter__ = None

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        whole = np.empty((), dtype=object)
        whole[()] = self
        return whole

    def __repr__(self) -> str:
        return (
            f"LightCurve({printable(self.object_id, 60)!r}, {len(self)} points over "
            f"{self.span:.6g} d, bands={printable(str(self.bands), 80)}, kind={self.kind!r}, "
            f"dropped={self.dropped})"
        )

    def _repr_html_(self) -> str:
        def counts(labels: tuple[str, ...], codes: NDArray[np.int64]) -> str:
            pairs = zip(labels, np.bincount(codes).tolist(), strict=True)
            return ", ".join(f"{label or 'unnamed'} ({n:,})" for label, n in pairs) * any(labels)

        times = f"{self.time.min():.10g} to {self.time.max():.10g}" if len(self) else ""
        values = [self.kind, self.unit * (self.unit != self.kind)]
        facts = {
            "Points": f"{len(self):,} over {self.span:.6g} d",
            "Times": f"{times} ({self.time_system or 'd'})" * bool(times),
            "Values": ", ".join(filter(None, [*values, "no errors" * (self.error is None)])),
            "Bands": counts(self.bands, self.band_index),
            "Instruments": counts(self.instruments, self.instrument_index),
            "Covariates": ", ".join(self._covariates),
            "Dropped": ", ".join(f"{n:,} ({why})" for why, n in self.dropped.items()),
            "Notes": " ".join(self.notes),
        }
        return html_summary(f"LightCurve {self.object_id}", facts)

    def to_pandas(self) -> "pd.DataFrame":
        """The columns time, value, error and band, then any instrument and covariates.

        A covariate called like one of the others has ``covariate_`` before its name.
        """
        import pandas as pd

        error = np.nan if self.error is None else self.error
        frame = pd.DataFrame({"time": self.time, "value": self.value, "error": error})
        frame["band"] = self.band
        if any(self.instruments):
            frame["instrument"] = np.array(self.instruments, dtype=str)[self.instrument_index]
        for name, column in self._covariates.items():
            while name in frame:
                name = f"covariate_{name}"
            frame[name] = column
        return frame

    @property
    def covariates(self) -> Mapping[str, Floats]:
        """Each covariate's value at each point, by name; NaN where it is missing."""
        return MappingProxyType(self._covariates)

    @property
    def time_system(self) -> str:
        """What the times count, such as "MJD"; empty if the input did not say."""
        return system_name(self.time_zero, self.corrected)

    @property
    def band(self) -> NDArray[np.str_]:
        """Each point's band label."""
        return np.array(self.bands, dtype=str)[self.band_index]

    @property
    def series_index(self) -> NDArray[np.int64]:
        """For each point, a number from 0 for its pair of band and instrument."""
        if len(self.instruments) < 2:
            return self.band_index
        pairs = self.band_index * len(self.instruments) + self.instrument_index
        return np.unique(pairs, return_inverse=True)[1]

    @property
    def span(self) -> float:
        """Days from the first point to the last."""
        return float(np.ptp(self.time)) if len(self) else 0.0

    def in_band(self, band: str) -> "LightCurve":
        """The points of one band."""
        if band not in self.bands:
            raise InputError(f"There is no band {band!r}; choose from {self.bands}.")
        part = copy.copy(self)
        part.dropped = {}
        part._select(self.band_index == self.bands.index(band))
        part._keep_used(self.bands, self.instruments)
        return part

    def _without(self, points: NDArray[np.bool_], reason: str, note: str) -> "LightCurve":
        part = copy.copy(self)
        count = self.dropped.get(reason, 0) + int(np.count_nonzero(points))
        part.dropped = self.dropped | {reason: count}
        part.notes += (note,)
        part._select(~points)
        part._keep_used(self.bands, self.instruments)
        return part

    def _select(self, keep: NDArray[Any]) -> None:
        self.time, self.value, self.rows = self.time[keep], self.value[keep], self.rows[keep]
        self.error = None if self.error is None else self.error[keep]
        self.band_index, self.instrument_index = self.band_index[keep], self.instrument_index[keep]
        self._covariates = {name: column[keep] for name, column in self._covariates.items()}

    def _drop_unusable(self) -> None:
        checks = {"missing time": np.isfinite(self.time), "missing value": np.isfinite(self.value)}
        if self.error is not None:
            checks |= {
                "missing error": np.isfinite(self.error),
                "error not positive": self.error > 0,
            }
        size = np.abs(self.value) if self.error is None else np.fmax(np.abs(self.value), self.error)
        checks[_TOO_LARGE] = size <= _LARGEST
        if all(np.count_nonzero(good) == len(good) for good in checks.values()):
            return
        keep = np.ones(len(self), dtype=bool)
        for reason, good in checks.items():
            if count := int(np.count_nonzero(keep & ~good)):
                self.dropped[reason] = self.dropped.get(reason, 0) + count
                keep &= good
        if self.dropped.get(_TOO_LARGE):
            self.notes += (
                f"Rows with a value or an error beyond {_LARGEST:g} were left out. If they are "
                "measurements, use a larger unit.",
            )
        self._select(keep)

    def _keep_used(self, bands: Sequence[str], instruments: Sequence[str]) -> None:
        self.bands, self.band_index = _used(bands, self.band_index)
        self.instruments, self.instrument_index = _used(instruments, self.instrument_index)

    def _check_precision(self) -> None:
        """Note times that have passed through float32, even if they were widened afterwards."""
        if not len(self) or not 2**13 <= abs(first := float(self.time[0])) < 2**23:
            return
        step = 2.0 ** (int(abs(first)).bit_length() - 24)
        # Printed as text, float32 Julian dates are rounded once more, to 0.1 d.
        slack = 0.21 if step == 0.25 and len(self) >= 20 else 0.0
        if abs(first / step - round(first / step)) > slack:
            return
        steps = self.time[np.abs(self.time) >= 2**23 * step] / step
        whole = np.round(steps)
        # Whole and half days are even multiples of the step, and are exact in any type.
        if np.abs(steps - whole).max() > slack or not np.any(whole % 2):
            return
        note = float32_note(step)
        if note not in self.notes:
            self.notes += (note,)
        if step > 0.01:
            warnings.warn(note, DistperiodWarning, stacklevel=3)


def without_stuck_bands(curve: LightCurve) -> LightCurve:
    """``curve`` less any band that repeats one value, as saturation or a placeholder does.

    Such a band is neither signal nor noise, and would pass for infinitely precise.
    """
    if len(curve.bands) < 2:
        return curve
    level = np.empty(len(curve.bands))
    level[curve.band_index] = curve.value
    varies = np.bincount(curve.band_index, curve.value != level[curve.band_index]) > 0
    stuck = ~varies & (np.bincount(curve.band_index) >= 3)
    if not stuck.any() or not varies.any():
        return curve
    names = ", ".join(repr(band) for band, flat in zip(curve.bands, stuck, strict=True) if flat)
    note = f"All values in band {names} are equal, so it was left out."
    return curve._without(stuck[curve.band_index], "in a constant band", note)


def float32_note(step: float) -> str:
    """The caution for times that are known only to ``step`` days."""
    return (
        f"Times have only float32 precision, in steps of {step:.2g} d, so periods under "
        f"{10 * step:.2g} d may be missed or aliased. Use float64 times if you have them."
    )


def too_many_points(count: int) -> str:
    """The refusal of a curve that is over the limit."""
    return (
        f"The curve has {count:,} points, and the limit is {MAX_POINTS:,}. "
        "Bin it, or split it in time."
    )


def _one_each(data: NDArray[Any], n: int, name: str, or_one: bool = True) -> NDArray[Any]:
    if data.shape == (n,):
        return data
    if or_one and data.ndim == 0:
        return np.full(n, data)
    raise InputError(
        f"time and {name} must be one-dimensional and of the same length, but their shapes are "
        f"({n},) and {data.shape}."
    )


def _named_columns(covariates: Any, n: int) -> dict[str, Floats]:
    if covariates is None:
        return {}
    if not hasattr(covariates, "items"):
        raise InputError(
            "covariates must map names to arrays, as in {'airmass': airmass}, but it is a "
            f"{type(covariates).__name__}."
        )
    columns = {}
    for name, given in covariates.items():
        role = f"covariate {str(name)!r}"
        column = _one_each(as_floats(given, role), n, role, or_one=False)
        columns[str(name)] = np.where(np.isfinite(column), column, np.nan)
    return columns


def _coded(given: Any, n: int, name: str) -> CodedLabels:
    if isinstance(given, CodedLabels):
        return given
    if given is None or isinstance(given, str):
        return CodedLabels([str(given or "")], np.zeros(n, dtype=np.int64))
    labels, codes = np.unique(_one_each(as_labels(given, name), n, name), return_inverse=True)
    return CodedLabels(labels.tolist(), codes)


def _used(
    labels: Sequence[str], codes: NDArray[np.int64]
) -> tuple[tuple[str, ...], NDArray[np.int64]]:
    """The labels that occur, and the codes as positions among those."""
    used = np.bincount(codes).nonzero()[0]
    if len(used) and used[-1] >= len(used):
        codes = used.searchsorted(codes)
    return tuple(labels[code] for code in used.tolist()), codes


def _degrees(angle: Any) -> float | None:
    if angle is None:
        return None
    try:
        return float(angle.to_value("deg") if hasattr(angle, "to_value") else angle)
    except (TypeError, ValueError):
        raise InputError(f"ra and dec must be in degrees, not {angle!r}.") from None

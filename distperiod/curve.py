"""The light curve: checked arrays, and a count of the rows that could not be used."""

from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from distperiod.errors import InputError

Floats = NDArray[np.float64]
Kind = Literal["mag", "flux"]


class LightCurve:
    """Measurements of one object, in the order given.

    Rows that cannot be used are left out and counted, by reason, in ``dropped``.

    Args:
        time: Days, from any zero point.
        value: Magnitudes or fluxes.
        error: One standard deviation of each value. Without it, points weigh the same.
        band: A label for each point, or one for all.
        kind: ``"mag"`` or ``"flux"``, which says which way eclipses point. If it is not
            known, the search infers the direction from the fitted shape.
        object_id: The object's name.
        ra, dec: Its position in degrees.
    """

    time: Floats
    value: Floats
    error: Floats | None
    bands: tuple[str, ...]
    """The distinct band labels, sorted. A curve without bands has one, the empty string."""
    band_index: NDArray[np.int64]
    """Each point's position in ``bands``."""
    rows: NDArray[np.int64]
    """Each point's row in the input, counted from 1, for messages."""
    dropped: dict[str, int]
    notes: tuple[str, ...]
    """Cautions about the input, which the search repeats in its message."""

    def __init__(
        self,
        time: Any,
        value: Any,
        error: Any = None,
        band: Any = None,
        *,
        kind: Kind | None = None,
        object_id: str = "",
        ra: float | None = None,
        dec: float | None = None,
        rows: Any = None,
        dropped: Mapping[str, int] | None = None,
    ) -> None:
        t, y = np.array(time, dtype=float), np.array(value, dtype=float)
        s = None if error is None else np.broadcast_to(np.array(error, dtype=float), t.shape)
        if t.ndim != 1 or y.shape != t.shape:
            raise InputError("time and value must be one-dimensional and of the same length.")
        self.kind, self.object_id, self.ra, self.dec = kind, object_id, ra, dec
        self.dropped, self.notes = dict(dropped or {}), ()
        faults = {"missing time": ~np.isfinite(t), "missing value": ~np.isfinite(y)}
        if s is not None:
            faults["error not positive"] = ~(np.isfinite(s) & (s > 0))
        keep = np.ones(len(t), dtype=bool)
        for reason, bad in faults.items():
            if count := int((bad & keep).sum()):
                self.dropped[reason] = self.dropped.get(reason, 0) + count
                keep &= ~bad
        self.time, self.value, self.error = t[keep], y[keep], None if s is None else s[keep]
        self.rows = (np.arange(1, len(t) + 1) if rows is None else np.asarray(rows))[keep]
        labels = np.broadcast_to(np.asarray("" if band is None else band, dtype=str), t.shape)
        names, self.band_index = np.unique(labels[keep], return_inverse=True)
        self.bands = tuple(str(name) for name in names)

    def __len__(self) -> int:
        return len(self.time)

    @property
    def band(self) -> NDArray[np.str_]:
        """Each point's band label."""
        return np.array(self.bands, dtype=str)[self.band_index]

    @property
    def span(self) -> float:
        """Days from the first point to the last."""
        return float(np.ptp(self.time)) if len(self) else 0.0

    def in_band(self, band: str) -> "LightCurve":
        """The points of one band."""
        if band not in self.bands:
            raise InputError(f"There is no band {band!r}; choose from {self.bands}.")
        keep = self.band_index == self.bands.index(band)
        error = None if self.error is None else self.error[keep]
        return LightCurve(
            self.time[keep],
            self.value[keep],
            error,
            band,
            kind=self.kind,
            object_id=self.object_id,
            ra=self.ra,
            dec=self.dec,
            rows=self.rows[keep],
        )

"""The catalogue's ``mean_BAND`` and ``amplitude_BAND``, for a survey's commonest bands."""

from collections import Counter

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from distperiod.curve import Floats
from distperiod.results.result import COLUMNS, Column

MOST_BANDS = 8
_ABOUT = {
    "mean": "Mean level in band {}",
    "amplitude": "Peak-to-peak range of the fitted shape in band {}",
}


class BandColumns:
    """Sees the ``BY_BAND`` cells of all the objects, and then spreads them over columns."""

    def __init__(self) -> None:
        self._objects = Counter[str]()

    def see(self, cells: pa.Array) -> None:
        """Count the objects that have each band."""
        for entry in pc.value_counts(cells.flatten().field("band")).to_pylist():
            self._objects[entry["values"]] += entry["counts"]

    @property
    def columns(self) -> list[Column]:
        """The commonest band's come first."""
        return [
            Column(name, float, "", _ABOUT[quantity].format(band), measure=True)
            for name, (quantity, band) in self._names().items()
        ]

    def values(self, cells: pa.Array) -> dict[str, Floats]:
        """By column; NaN for an object that lacks the band."""
        entries, rows, found = cells.flatten(), pc.list_parent_indices(cells).to_numpy(), {}
        for name, (quantity, band) in self._names().items():
            own = np.flatnonzero(pc.equal(entries.field("band"), band))
            found[name] = np.full(len(cells), np.nan)
            found[name][rows[own]] = entries.field(quantity).to_numpy()[own]
        return found

    def _names(self) -> dict[str, tuple[str, str]]:
        bands = sorted(filter(None, self._objects), key=lambda band: (-self._objects[band], band))
        taken, names = {column.name for column in COLUMNS}, dict[str, tuple[str, str]]()
        for band in bands[:MOST_BANDS]:
            label = band
            while f"amplitude_{label}".lower() in taken or f"mean_{label}" in names:
                label = f"band_{label}"
            names |= {f"{quantity}_{label}": (quantity, band) for quantity in _ABOUT}
        return names

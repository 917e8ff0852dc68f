"""The fitted signal as users hold it: any kind of time in, the curve's values out."""

from typing import Any

import numpy as np

from distperiod.curve import Floats, LightCurve
from distperiod.curve.arrays import as_labels
from distperiod.curve.clock import on_clock
from distperiod.errors import InputError
from distperiod.searching.default.choose.shape import Shape
from distperiod.searching.default.dips.fit import Dip
from distperiod.searching.default.drifting.fit import Drifting
from distperiod.text import html_summary, printable


class FittedShape:
    """A periodic shape, a drifting signal or a dip, which ``predict`` evaluates."""

    def __init__(self, shape: Shape | Drifting | Dip, curve: LightCurve, period: float) -> None:
        self._shape, self._period = shape, period
        self._fit = shape._fit if isinstance(shape, Shape) else shape
        self._bands, self._zero, self._first = curve.bands, curve.time_zero, float(curve.time[0])

    def predict(self, time: Any, band: Any = None) -> tuple[Floats, Floats]:
        """The fitted values, in the curve's unit, and their standard errors.

        Args:
            time: Days from the curve's zero point, or a ``Quantity``, a ``Time`` or dates.
            band: One label, or one for each time. A curve of one band needs none.
        """
        days = on_clock(time, self._zero, self._first).ravel()
        labels = None if band is None else as_labels(band, "band")
        if labels is None or labels.size == 1:
            return self._shape.predict(days, None if labels is None else labels.item())
        if labels.size != len(days):
            raise InputError(
                f"There are {len(days):,} times and {labels.size:,} bands. Give one band for all "
                "the times, or one for each."
            )
        value, error = np.empty((2, len(days)))
        for label in np.unique(labels).tolist():
            own = labels.ravel() == label
            value[own], error[own] = self._shape.predict(days[own], label)
        return value, error

    def __repr__(self) -> str:
        bands = f" in {printable(', '.join(self._bands), 60)}" * any(self._bands)
        return f"<{self._kind} of period {self._period:.8g} d{bands}>"

    def _repr_html_(self) -> str:
        facts = {"Period": f"{self._period:.8g} d", "Bands": ", ".join(self._bands)}
        return html_summary(self._kind, facts | {"Values": "shape.predict(time, band)"})

    @property
    def _kind(self) -> str:
        kinds = {Shape: "Periodic shape", Drifting: "Drifting signal", Dip: "Dip"}
        return kinds[type(self._shape)]

"""A curve beside a model of it: folded, or with the model taken away."""

import copy
import math
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from distperiod.curve import Floats, LightCurve, levelled
from distperiod.errors import InputError
from distperiod.results.findings import searched
from distperiod.results.fitted import FittedShape
from distperiod.results.fourier import FourierShape
from distperiod.results.phases import checked_period, epoch_of, phase_of

if TYPE_CHECKING:
    import pandas as pd

    from distperiod.results.result import Result


class Fold(NamedTuple):
    """A curve, with its instruments on one level, and a shape of one period."""

    curve: LightCurve
    period: float
    epoch: float
    shape: FittedShape | FourierShape
    model: Floats
    """The shape at each point."""

    @property
    def phase(self) -> Floats:
        return phase_of(self.curve.time, self.period, self.epoch)

    def to_pandas(self) -> "pd.DataFrame":
        frame = self.curve.to_pandas().assign(model=self.model)
        frame.insert(1, "phase", self.phase)
        frame.attrs |= {"period": self.period, "epoch": self.epoch}
        return frame

    def residuals(self) -> LightCurve:
        left = copy.deepcopy(self.curve)
        left.value -= self.model
        return left


def fold_of(result: "Result", period: Any = None) -> Fold:
    """The fold under the search's own shape if it has one of this period."""
    curve = searched(result)[0]
    if period is None and math.isnan(result.period):
        raise InputError(
            f"{result.object_id or 'The curve'} was not searched ({result.status}), so it has no "
            f"period and no fit. {result.message}"
        )
    period = result.period if period is None else checked_period(period, curve)
    if result.shape is None or period != result.period:
        return fold_curve(curve, period, result.epoch)
    shape, model = result.shape, result.shape.parts(curve)[0]
    return Fold(levelled(curve, model), period, epoch_of(curve, result.epoch), shape, model)


def fold_curve(curve: LightCurve, period: float, epoch: float = math.nan) -> Fold:
    """The fold under a Fourier series."""
    if not len(curve):
        raise InputError(f"{curve.object_id or 'The curve'} has no usable points to fold.")
    # An instrument that saw part of a cycle finds its level only beside the shape.
    shifted = levelled(curve)
    for _ in range(1 if shifted is curve else 4):
        shape = FourierShape(shifted, period)
        model = _at_points(shape, curve)
        shifted = levelled(curve, model)
    return Fold(shifted, period, epoch_of(curve, epoch), shape, model)


def _at_points(shape: FourierShape, curve: LightCurve) -> Floats:
    model = np.empty(len(curve))
    for index, band in enumerate(curve.bands):
        own = curve.band_index == index
        model[own] = shape.predict(curve.time[own], band)[0]
    return model

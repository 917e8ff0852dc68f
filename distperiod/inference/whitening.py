"""A light curve with its noise filtered out and its means removed: where every fast test starts."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from distperiod.curve import Floats, LightCurve
from distperiod.errors import UnusableCurve
from distperiod.kernels.kalman import Filter, whiten_in_place, whitened_rows
from distperiod.kernels.one_frequency import design
from distperiod.noise.model import NoiseModel
from distperiod.noise.one_band import sampling_of
from distperiod.noise.terms import Noise


class Whitened(NamedTuple):
    """Points in time order. With LLᵀ = Σ, the null model's columns X become L⁻¹X."""

    time: Floats
    """Days from the middle of the span."""
    filter: Filter
    signal: Floats
    """The factor on the periodic shape at each point, which lets bands differ in amplitude."""
    basis: Floats
    """Orthonormal rows that span L⁻¹X."""
    z: Floats
    """L⁻¹y with ``basis`` projected out."""
    weight: Floats
    """Each point's inverse innovation variance, for the periodic shape."""
    total_weight: float
    floor: float = 0.0
    """If positive, a prior is relative to the noise: each harmonic's variance is divided by the
    share of ``total_weight`` that its whitened cosine and sine keep, plus this floor."""

    @property
    def dof(self) -> int:
        return len(self.z) - len(self.basis)

    def whitened(self, column: Floats) -> Floats:
        """L⁻¹ times one column."""
        whitened = column[:, None].copy()
        whiten_in_place(self.filter, whitened)
        return whitened[:, 0]

    def projected(self, column: Floats) -> Floats:
        """One column, treated as the values were."""
        whitened = self.whitened(column)
        return whitened - (self.basis @ whitened) @ self.basis

    def design(self, frequency: float, terms: int) -> Floats:
        """U, (points, 2 · terms): cosine and sine of each harmonic, treated as the values were."""
        return design(self.time, self.signal, self.filter, self.basis, float(frequency), terms)[0]


def whiten(curve: LightCurve, noise: Noise) -> Whitened:
    """Whiten a curve as given, with one mean for all its points."""
    return whiten_model(curve, NoiseModel(noise, sampling_of(curve)))


def whiten_model(curve: LightCurve, model: NoiseModel) -> Whitened:
    """``whiten``, for noise that is already laid on the curve's points."""
    order, time = np.argsort(curve.time, kind="stable"), model.sampling.time
    if model.parts.order.all():
        require_distinct_times(time, curve.rows[order])
    ones, value = np.ones(len(time)), curve.value[order]
    return whiten_arrays(time, value - value[0], model.filter(model.given), ones, ones[:, None])


def whiten_arrays(
    time: Floats, value: Floats, noise_filter: Filter, signal: Floats, fixed: Floats
) -> Whitened:
    """Whiten sorted points whose null model has the columns ``fixed``."""
    columns = np.empty((len(time), fixed.shape[1] + 1))
    columns[:, :-1], columns[:, -1] = fixed, value
    basis, z, weight, total = whitened_rows(noise_filter, columns, signal)
    return Whitened(time, noise_filter, signal, basis, z, weight, total)


def require_distinct_times(time: Floats, rows: NDArray[np.int64]) -> None:
    """Refuse sorted times that repeat, where noise without a white part is singular."""
    if (same := np.diff(time) == 0).any():
        first = int(same.argmax())
        raise UnusableCurve(
            "repeated_times",
            f"Rows {rows[first]} and {rows[first + 1]} have the same time, which AR(1) noise "
            "cannot describe. Average them, or use a damped random walk.",
        )

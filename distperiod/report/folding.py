"""Folding a curve, and a shape to draw over it where the search fitted none."""

import math
from typing import NamedTuple

import numpy as np

from distperiod.curve import Floats, LightCurve

_MOST_TERMS = 12
_UNCERTAIN = 5


def phase_of(time: Floats, period: float, epoch: float) -> Floats:
    """Phases from 0 to 1."""
    return (time - epoch) / period % 1


def epoch_of(curve: LightCurve, epoch: float) -> float:
    """The time of phase zero: the result's ``epoch``, or the first point if it has none."""
    return epoch if math.isfinite(epoch) else float(curve.time.min())


def band_medians(curve: LightCurve, values: Floats) -> Floats:
    """For each point, the median of ``values`` over its band."""
    medians = [np.median(values[curve.band_index == band]) for band in range(len(curve.bands))]
    return np.array(medians)[curve.band_index]


def bulk_range(curve: LightCurve, values: Floats) -> tuple[float, float]:
    """The range of ``values``, without wild or very uncertain points that would flatten it."""
    if curve.error is not None:
        values = values[curve.error <= _UNCERTAIN * band_medians(curve, curve.error)]
    ranked = np.sort(values)
    cut = max(len(ranked) // 100, 2) if len(ranked) >= 20 else 0
    low, high = ranked[cut], ranked[-1 - cut]
    if high > low:
        ranked = ranked[(ranked >= low - (high - low)) & (ranked <= high + (high - low))]
    return float(ranked[0]), float(ranked[-1])


class FourierShape(NamedTuple):
    """Each band's least-squares Fourier series at a given period, of the order that BIC prefers."""

    curve: LightCurve
    period: float

    def predict(self, time: Floats, band: str) -> tuple[Floats, Floats]:
        """The fitted values at ``time``, and their standard errors if the noise is white."""
        part = self.curve.in_band(band)
        n, centre = len(part), np.median(part.value)
        weight = np.ones(n) if part.error is None else part.error.min() / part.error
        target = weight * (part.value - centre)
        columns = self._design(part.time) * weight[:, None]
        fits = []
        for size in range(1, min(columns.shape[1], max(n // 2, 1)) + 1, 2):
            inverse = np.linalg.pinv(columns[:, :size], 1e-6)
            left = max(np.sum((target - columns[:, :size] @ (inverse @ target)) ** 2), 1e-300)
            fits.append((n * math.log(left) + size * math.log(n), size, left))
        _, size, left = min(fits)
        inverse, design = np.linalg.pinv(columns[:, :size], 1e-6), self._design(time)[:, :size]
        variance = np.sum(design @ (inverse @ inverse.T) * design, axis=1) * left / max(n - size, 1)
        return centre + design @ (inverse @ target), np.sqrt(np.abs(variance))

    def _design(self, time: Floats) -> Floats:
        phase = phase_of(time, self.period, self.curve.time[0])
        angle = 2 * np.pi * np.outer(phase, np.arange(1, _MOST_TERMS + 1))
        design = np.ones((len(time), 1 + 2 * _MOST_TERMS))
        design[:, 1::2], design[:, 2::2] = np.cos(angle), np.sin(angle)
        return design

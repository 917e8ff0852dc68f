"""A shape for a period at which the search fitted none."""

import math

import numpy as np

from distperiod.curve import Floats, LightCurve
from distperiod.results.ranges import bulk_range

_MOST_TERMS = 12


class FourierShape:
    """Each band's least-squares Fourier series at a given period, of the order that BIC prefers."""

    def __init__(self, curve: LightCurve, period: float) -> None:
        self._period, self._origin = period, float(curve.time[0])
        self._fits = {band: self._fitted(curve.in_band(band)) for band in curve.bands}

    def predict(self, time: Floats, band: str) -> tuple[Floats, Floats]:
        """The fitted values at ``time``, and their standard errors if the noise is white."""
        coefficients, root = self._fits[band]
        design = self._design(time)[:, : len(coefficients)]
        return design @ coefficients, np.linalg.norm(design @ root, axis=1)

    def _fitted(self, part: LightCurve) -> tuple[Floats, Floats]:
        """The coefficients, and a root of their covariance. Wild points take no part."""
        low, high = bulk_range(part, part.value)
        part = part[(part.value >= low) & (part.value <= high)]
        n, centre = len(part), np.median(part.value)
        weight = np.ones(n) if part.error is None else part.error.min() / part.error
        table = np.column_stack([self._design(part.time), part.value - centre]) * weight[:, None]
        # The triangular factor has the same sums of products as the table, in fewer rows.
        table = np.asarray(np.linalg.qr(table, mode="r"))
        columns, target, fits = table[:, :-1], table[:, -1], []
        for size in range(1, min(columns.shape[1], max(n // 2, 1)) + 1, 2):
            inverse = np.linalg.pinv(columns[:, :size], 1e-6)
            left = max(np.sum((target - columns[:, :size] @ (inverse @ target)) ** 2), 1e-300)
            fits.append((n * math.log(left) + size * math.log(n), size, left))
        _, size, left = min(fits)
        inverse = np.linalg.pinv(columns[:, :size], 1e-6)
        coefficients = inverse @ target
        coefficients[0] += centre
        return coefficients, inverse * math.sqrt(left / max(n - size, 1))

    def _design(self, time: Floats) -> Floats:
        phase = (time - self._origin) / self._period % 1
        angle = 2 * np.pi * np.outer(phase, np.arange(1, _MOST_TERMS + 1))
        design = np.ones((len(time), 1 + 2 * _MOST_TERMS))
        design[:, 1::2], design[:, 2::2] = np.cos(angle), np.sin(angle)
        return design

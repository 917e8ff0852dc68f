"""The fitted periodic shape, in the units of the curve."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from distperiod.curve import Floats
from distperiod.errors import InputError
from distperiod.searching.default.choose.candidate import Candidate

# Spotted and dusty stars pass this ``red_ratio``; binaries and pulsators seldom do.
MUCH_RED = 0.2


@dataclass(frozen=True)
class Shape:
    """Each band's fitted Fourier series, evaluated by ``predict``."""

    _fit: Candidate
    _bands: tuple[str, ...]

    def predict(self, time: Any, band: str | None = None) -> tuple[Floats, Floats]:
        """The fitted values at ``time`` (days), and their standard errors at this period."""
        index, fit, points = band_number(self._bands, band), self._fit, self._fit.points
        series, covariance = band_series(fit, index)
        phase = (np.asarray(time, dtype=float).ravel() - points.epoch) * fit.frequency % 1
        angle = 2 * np.pi * np.outer(phase, np.arange(1, len(series) // 2 + 1))
        design = np.ones((len(phase), len(series)))
        design[:, 1::2], design[:, 2::2] = np.cos(angle), np.sin(angle)
        variance = np.sum((design @ covariance) * design, axis=1)
        value = points.centre[points.main_group(index)] + points.unit * (design @ series)
        return value, points.unit * np.sqrt(np.abs(variance))


def band_number(bands: tuple[str, ...], band: str | None) -> int:
    """The place of the band that a user named; the only band needs no name."""
    if band is None and len(bands) == 1:
        return 0
    if band is None or band not in bands:
        raise InputError(f"Give band, one of {bands}; got {band!r}.")
    return bands.index(band)


def band_series(candidate: Candidate, band: int) -> tuple[Floats, Floats]:
    """One band's mean, a_1, b_1, a_2, b_2, ... on the points' scale, and their covariance."""
    matrix = candidate.band_map(band)
    root = np.linalg.solve(candidate.factor, matrix.T)
    return matrix @ candidate.coefficients, candidate.scale * root.T @ root


def skewness(shape: Floats) -> float:
    """Of a shape whose mean is zero."""
    shape = shape / (np.abs(shape).max() + 1e-300)
    squares = shape * shape
    return float(squares @ shape * math.sqrt(len(shape)) / (squares.sum() ** 1.5 + 1e-300))


def red_ratio(candidate: Candidate) -> float:
    """How much red noise moves the star within five cycles, over the range of its shape."""
    noise, points = candidate.noise, candidate.points
    variances = noise.model.variances(noise.theta)[:, points.members[points.main_band]].mean(axis=1)
    total = 0.0
    for row in noise.model.correlated(noise.theta):
        timescale = math.exp(noise.theta[2 + 3 * row])
        # In a single band, noise that is gone within hours is more likely the night's.
        if noise.model.names[row] != "visit" and (timescale > 0.3 or len(points.members) > 1):
            change = -math.expm1(-5 / (candidate.frequency * timescale))
            total += variances[row] * change ** noise.model.parts.order[row]
    spread = math.sqrt(candidate.scale * total) * points.unit
    return float(spread / (np.ptp(candidate.profile) + 1e-300))

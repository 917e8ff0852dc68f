"""The fitted periodic shape, in the units of the curve."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from distperiod.curve import Floats
from distperiod.errors import InputError
from distperiod.searching.candidates import Candidate


@dataclass(frozen=True)
class Shape:
    """Band b follows ``means[b] + scales[b] · Σ_k (a_k cos kθ + b_k sin kθ)``.

    Here θ = 2π (t - reference) / period, and ``coefficients`` is a_1, b_1, a_2, b_2, ...
    For a binary with equal eclipses, ``period`` is half the orbital one.
    """

    period: float
    reference: float
    bands: tuple[str, ...]
    means: Floats
    scales: Floats
    coefficients: Floats
    covariance: Floats
    """Of the means followed by the coefficients."""

    def predict(self, time: Any, band: str | None = None) -> tuple[Floats, Floats]:
        """The fitted values at ``time`` (days), and their standard errors at this period."""
        if band is None and len(self.bands) == 1:
            band = self.bands[0]
        if band is None or band not in self.bands:
            raise InputError(f"Give band, one of {self.bands}; got {band!r}.")
        index = self.bands.index(band)
        phase = (np.atleast_1d(np.asarray(time, dtype=float)) - self.reference) / self.period % 1
        angle = 2 * np.pi * np.outer(phase, np.arange(1, len(self.coefficients) // 2 + 1))
        design = np.zeros((len(phase), len(self.covariance)))
        design[:, index] = 1.0
        design[:, len(self.bands) :: 2] = self.scales[index] * np.cos(angle)
        design[:, len(self.bands) + 1 :: 2] = self.scales[index] * np.sin(angle)
        variance = np.sum((design @ self.covariance) * design, axis=1)
        return design @ np.concatenate([self.means, self.coefficients]), np.sqrt(np.abs(variance))


def covariance_of(candidate: Candidate) -> Floats:
    """The posterior covariance of a candidate's coefficients."""
    inverse = np.linalg.inv(candidate.factor)
    return candidate.scale * inverse.T @ inverse


def shape_of(candidate: Candidate, bands: tuple[str, ...]) -> Shape:
    """A candidate's shape on the curve's own scale."""
    points, count = candidate.points, len(bands)
    return Shape(
        period=1 / candidate.frequency,
        reference=points.epoch,
        bands=bands,
        means=points.centre + points.unit * candidate.coefficients[:count],
        scales=candidate.signal[[own[0] for own in points.members]],
        coefficients=points.unit * candidate.coefficients[count:],
        covariance=points.unit**2 * covariance_of(candidate),
    )


def profile(candidate: Candidate, samples: int = 512) -> Floats:
    """The main band's shape over one cycle from the points' epoch, in the curve's units."""
    points = candidate.points
    spectrum = np.zeros(samples // 2 + 1, dtype=complex)
    spectrum[1 : 1 + len(candidate.harmonics)] = candidate.harmonics
    scale = points.unit * candidate.signal[points.members[points.main_band][0]]
    return np.fft.irfft(spectrum, samples) * (scale * samples / 2)

"""One trial period, with its fitted shape, noise and band amplitudes."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from distperiod.curve import Floats
from distperiod.kernels.scanning import fill_harmonics
from distperiod.kernels.shape_fit import DEPARTING_TERMS, fit_shape, layout
from distperiod.models import kernel_spectrum
from distperiod.noise.fitting import NoiseFit
from distperiod.searching.default.points import Points


class Priors(NamedTuple):
    """Priors to choose among, from smooth to sharp: harmonic variances, and how many count."""

    spectra: Floats
    terms: NDArray[np.int64]
    smoothness: Floats
    free: bool = True
    """Whether the amplitude is fitted."""


def _kernel_priors() -> Priors:
    """The periodic kernel, from a sinusoid to an eclipse of 2% of the cycle."""
    smoothness = np.array([12, 4, 2, 1.2, 0.8, 0.55, 0.4, 0.28, 0.2, 0.14, 0.1, 0.07, 0.05])
    terms = np.ceil(1 + 3.1 / smoothness).astype(np.int64)
    spectra = np.array([kernel_spectrum(h, terms[-1]) for h in smoothness])
    return Priors(spectra / spectra.sum(axis=1, keepdims=True), terms, smoothness)


KERNELS = _kernel_priors()
_nothing = partial(np.empty, 0)


@dataclass(frozen=True)
class Candidate:
    """value ≈ the group's mean + ``periodic`` + noise; see ``kernels.shape_fit``."""

    points: Points
    value: Floats
    signals: Floats
    noise: NoiseFit
    priors: Priors
    frequency: float
    sharpness: int
    """The index of its prior."""
    sizes: tuple[float, float]
    evidence: float = -math.inf
    """The log marginal likelihood at this frequency."""
    error: float = math.inf
    scale: float = 1.0
    """The factor on the variance of ``noise``."""
    coefficients: Floats = field(default_factory=_nothing)
    upper: Floats = field(default_factory=_nothing)
    periodic: Floats = field(default_factory=_nothing)
    explored: bool = False
    """Whether every term of the noise has been tried beside this very fit."""

    @property
    def terms(self) -> int:
        return int(self.priors.terms[self.sharpness])

    @property
    def factor(self) -> Floats:
        """The lower Cholesky factor of the coefficients' precision."""
        return np.triu(self.upper[:, : len(self.upper)]).T

    def band_map(self, band: int) -> Floats:
        """The matrix that takes the coefficients to one band's mean, a_1, b_1, a_2, b_2, ..."""
        points = self.points
        number, owner = layout(len(points.members), self.terms, self.sizes[1] > 0).T
        common, departure = self.signals[:, points.members[band][0]]
        factor = np.where(owner < 0, common, departure * (owner == band))
        matrix = np.zeros((1 + 2 * self.terms, len(self.coefficients)))
        matrix[0, points.main_group(band)] = 1.0
        first = len(points.groups) + 2 * np.arange(len(number))
        for part in (0, 1):
            matrix[1 + 2 * number + part, first + part] = factor
        return matrix

    @cached_property
    def harmonics(self) -> NDArray[np.complex128]:
        """c_k such that the main band's shape is Re Σ c_k exp(2πikft)."""
        points = self.points
        pairs = self.coefficients[len(points.groups) :].view(complex).conj()
        first = points.members[points.main_band][0]
        if not self.sizes[1] > 0:
            return self.signals[0, first] * pairs
        owner = layout(len(points.members), self.terms, True)[:, 1]
        found = self.signals[0, first] * pairs[owner < 0]
        found[:DEPARTING_TERMS] += self.signals[1, first] * pairs[owner == points.main_band]
        return found

    @cached_property
    def power(self) -> list[float]:
        """Of each of the ``harmonics``."""
        return [abs(c) ** 2 for c in self.harmonics.tolist()]

    @cached_property
    def profile(self) -> Floats:
        """The main band's shape over one cycle from the points' epoch, in the curve's units."""
        samples = 512 if len(self.harmonics) < 64 else 4096
        spectrum = np.zeros(samples // 2 + 1, dtype=complex)
        spectrum[1 : 1 + len(self.harmonics)] = self.harmonics
        return np.fft.irfft(spectrum, samples) * (self.points.unit * samples / 2)

    @property
    def residual(self) -> Floats:
        return self.value - self.coefficients[self.points.group] - self.periodic

    @property
    def width(self) -> float:
        """The width in frequency over which the likelihood is near its peak."""
        return math.sqrt(2 * math.pi) * self.error

    @cached_property
    def log_posterior(self) -> float:
        """The evidence integrated over the peak, with a prior even in log frequency."""
        return self.evidence + math.log(self.width / self.frequency)

    def design(self) -> tuple[Floats, Floats]:
        """The columns of the means, the common shape and the departures, and their precisions."""
        points, spectrum = self.points, self.priors.spectra[self.sharpness, : self.terms].repeat(2)
        waves = np.empty((len(points.time), 2 * self.terms))
        fill_harmonics(points.time, np.ones(len(waves)), self.frequency, self.terms, waves)
        columns = [points.means, waves * self.signals[0][:, None]]
        ridge = [np.zeros(len(points.groups)), 1 / (self.scale * self.sizes[0] * spectrum)]
        for band in range(len(points.members) if self.sizes[1] else 0):
            own = self.signals[1] * (points.band == band)
            columns.append(waves[:, : 2 * DEPARTING_TERMS] * own[:, None])
            ridge.append(1 / (self.scale * self.sizes[1] * spectrum[: 2 * DEPARTING_TERMS]))
        return np.hstack(columns), np.concatenate(ridge)

    def with_noise(self, noise: NoiseFit) -> "Candidate":
        """The same prior in absolute terms, beside noise whose scale is fitted already."""
        common, departure = (size * self.scale for size in self.sizes)
        return replace(self, noise=noise, sizes=(common, departure), scale=1.0)

    def optimised(
        self, low: float, high: float, steps: int = 8, start: float | None = None
    ) -> "Candidate":
        """Refit the frequency, from its own or ``start``, and the shape, in the same noise."""
        points, priors = self.points, self.priors
        evidence, frequency, error, sharpness, sizes, *rest = fit_shape(
            points.time, self.value, points.band, points.group, self.signals, self.noise.filter,
            float(start or self.frequency), low, high, priors.spectra, priors.terms, self.sharpness,
            self.sizes, priors.free, steps,
        )  # fmt: skip
        error = min(error, 0.4 / points.span)  # A peak is no wider, however flat its top.
        return Candidate(
            points, self.value, self.signals, self.noise, priors, frequency, sharpness, sizes,
            evidence + self.noise.adjustment, error, *rest,
        )  # fmt: skip

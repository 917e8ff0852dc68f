"""One trial period, with its fitted shape, noise, band amplitudes and outliers."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from distperiod.curve import Floats
from distperiod.kernels.kalman import left_out_residuals, whiten_in_place
from distperiod.kernels.shape_fit import fit_shape, layout
from distperiod.models import kernel_spectrum
from distperiod.searching.noise_fit import NoiseFit, fit_noise
from distperiod.searching.null_model import OUTLIER_SIGMAS, robust_scale
from distperiod.searching.points import Points
from distperiod.searching.settings import Settings

# What calling a point an outlier costs: the log of a prior probability of 0.3%.
OUTLIER_PENALTY = -math.log(0.003)
# With fewer points a band, a departure from the common shape cannot be told from jitter.
_POINTS_TO_DEPART, _POINTS_TO_SCALE = 15, 5


class Ladder(NamedTuple):
    """Priors to choose among: each rung's harmonic variances, and how many of them count."""

    spectra: Floats
    terms: NDArray[np.int64]
    smoothness: Floats
    free: bool = True
    """Whether the amplitude is fitted."""


def _kernel_ladder() -> Ladder:
    smoothness = np.array([12, 4, 2, 1.2, 0.8, 0.55, 0.4, 0.28, 0.2, 0.14, 0.1, 0.07, 0.05])
    terms = np.ceil(1 + 3.1 / smoothness).astype(np.int64)
    spectra = np.array([kernel_spectrum(h, terms[-1]) for h in smoothness])
    return Ladder(spectra / spectra.sum(axis=1, keepdims=True), terms, smoothness)


KERNELS = _kernel_ladder()
_nothing = partial(np.empty, 0)


@dataclass(frozen=True)
class Candidate:
    """value ≈ the band's mean + ``periodic`` + noise; see ``kernels.shape_fit``."""

    value: Floats
    signals: Floats
    noise: NoiseFit
    ladder: Ladder
    frequency: float
    rung: int
    sizes: tuple[float, float]
    evidence: float = -math.inf
    """The log marginal likelihood at this frequency, less the cost of the outliers."""
    error: float = math.inf
    scale: float = 1.0
    coefficients: Floats = field(default_factory=_nothing)
    factor: Floats = field(default_factory=_nothing)
    periodic: Floats = field(default_factory=_nothing)

    @property
    def points(self) -> Points:
        return self.noise.points

    def band_map(self, band: int) -> Floats:
        """The matrix that takes the coefficients to one band's mean, a_1, b_1, a_2, b_2, ..."""
        bands, terms = len(self.points.members), self.ladder.terms[self.rung]
        number, owner = layout(bands, terms, self.sizes[1] > 0).T
        common, departure = self.signals[:, self.points.members[band][0]]
        factor = np.where(owner < 0, common, departure * (owner == band))
        matrix = np.zeros((1 + 2 * terms, len(self.coefficients)))
        matrix[0, band] = 1.0
        for part in (0, 1):
            matrix[1 + 2 * number + part, bands + 2 * np.arange(len(number)) + part] = factor
        return matrix

    @cached_property
    def harmonics(self) -> NDArray[np.complex128]:
        """c_k such that the main band's shape is Re Σ c_k exp(2πikft)."""
        if len(self.points.members) == 1:
            series = self.signals[0, 0] * self.coefficients
        else:
            series = self.band_map(self.points.main_band) @ self.coefficients
        return series[1::2] - 1j * series[2::2]

    @property
    def outliers(self) -> NDArray[np.bool_]:
        return self.noise.base > self.points.variance

    @property
    def residual(self) -> Floats:
        return self.value - self.coefficients[self.points.band] - self.periodic

    @property
    def width(self) -> float:
        """The width in frequency over which the likelihood is near its peak."""
        return math.sqrt(2 * math.pi) * self.error

    @cached_property
    def log_posterior(self) -> float:
        """The evidence integrated over the peak, with a prior even in log frequency."""
        return self.evidence + math.log(self.width / self.frequency)

    def climbed(self, low: float, high: float, steps: int = 8) -> "Candidate":
        """Refit the frequency, within bounds, and the shape; the noise keeps its form."""
        points, ladder = self.points, self.ladder
        evidence, frequency, error, rung, sizes, *rest = fit_shape(
            points.time, self.value, points.band, self.signals, self.noise.filter,
            float(self.frequency), low, high, ladder.spectra, ladder.terms, self.rung,
            self.sizes, ladder.free, steps,
        )  # fmt: skip
        error = min(error, 0.4 / points.span)  # A peak is no wider, however flat its top.
        evidence -= OUTLIER_PENALTY * np.count_nonzero(self.outliers)
        return Candidate(
            self.value, self.signals, self.noise, ladder, frequency, rung, sizes,
            evidence, error, *rest,
        )  # fmt: skip


def refit(candidate: Candidate, settings: Settings, low: float, high: float) -> Candidate:
    """Alternate between the shape and everything else, on the values as they were measured."""
    points = candidate.points
    bands = len(points.members)
    best = None
    for _ in range(5):
        current = _with_band_amplitudes(candidate) if bands > 1 else candidate
        current = replace(current, value=points.value)
        inflation = _outlier_variance(current) if settings.noise == "auto" else 0.0
        noise = fit_noise(points, current.residual, settings, inflation, start=candidate.noise)
        common, departure = candidate.sizes
        if candidate.ladder.free:
            if bands > 1 and len(points.time) >= _POINTS_TO_DEPART * bands:
                departure = max(departure, 1e-3 * common)
            common, departure = (x * candidate.scale / noise.scale for x in (common, departure))
        candidate = replace(current, noise=noise, sizes=(common, departure)).climbed(low, high)
        gain = candidate.evidence - best.evidence if best else math.inf
        if gain > 0:
            best = candidate
        if not gain > 2 + 0.005 * len(points.time):
            break
    best = best or candidate
    # Residuals understate noise that bands share, since the shape has taken some of the visits.
    while bands > 1 and settings.noise == "auto" and best.noise.red:
        louder = replace(best.noise, theta=best.noise.theta + np.array([0, 0.4, 0, 0]))
        trial = replace(best, noise=louder).climbed(low, high, steps=1)
        if not trial.evidence > best.evidence + 0.1:
            break
        best = trial
    return best


def _with_band_amplitudes(candidate: Candidate) -> Candidate:
    """Refit each band's mean and amplitude to its shape, by generalised least squares."""
    points = candidate.points
    bands = len(points.members)
    means = points.indicators()
    angle = 2 * np.pi * (candidate.frequency * points.time % 1)
    owner = layout(bands, candidate.ladder.terms[candidate.rung], candidate.sizes[1] > 0)[:, 1]
    pairs = candidate.coefficients[bands:].reshape(-1, 2)[owner < 0]
    series = np.append(0, pairs[:, 0] - 1j * pairs[:, 1])
    shape = np.polynomial.polynomial.polyval(np.exp(1j * angle), series).real
    columns = np.column_stack([means, means * shape[:, None], candidate.value])
    whiten_in_place(candidate.noise.filter, columns)
    gram = columns.T @ columns / candidate.scale
    # A band with a handful of points could fit any shape, so it keeps its expected amplitude.
    doubt = np.array([1.0 if len(own) >= _POINTS_TO_SCALE else 1e-3 for own in points.members])
    expected = candidate.signals[1, [own[0] for own in points.members]]
    precision = np.concatenate([np.zeros(bands), 1 / (doubt * expected) ** 2])
    target = gram[:-1, -1] + precision * np.concatenate([expected, expected])
    # A band seen at one phase only cannot tell its mean from its amplitude.
    precision += 1e-12 * gram.diagonal()[:-1]
    solution = np.linalg.solve(gram[:-1, :-1] + np.diag(precision), target)
    signals = np.array([solution[bands:][points.band], candidate.signals[1]])
    if candidate.sizes[1] > 0:
        # The departures have already taken up the difference, so the residuals stand.
        return replace(candidate, signals=signals)
    coefficients = np.concatenate([solution[:bands], candidate.coefficients[bands:]])
    return replace(
        candidate, signals=signals, coefficients=coefficients, periodic=signals[0] * shape
    )


def _outlier_variance(candidate: Candidate) -> Floats:
    """Extra variance for points that stray both from the fit and from their neighbours in phase.

    A point in an eclipse may stray from too smooth a fit, but its neighbours go with it.
    """
    points, noise = candidate.points, candidate.noise
    left_out, spread = left_out_residuals(noise.filter, candidate.residual)
    spread = np.sqrt(np.maximum(spread**2 - (noise.base - points.variance), 1e-6 * spread**2))
    sigma = spread * robust_scale(left_out / spread, candidate.scale)
    stray = np.flatnonzero(np.abs(left_out) > OUTLIER_SIGMAS * sigma)
    inflation = np.zeros(len(sigma))
    if len(stray):
        order = np.argsort(points.time * candidate.frequency % 1)
        place = np.empty_like(order)
        place[order] = np.arange(len(order))
        near = order[(place[stray, None] + np.array([-3, -2, -1, 1, 2, 3])) % len(order)]
        height = candidate.value - candidate.coefficients[points.band]
        signal = candidate.signals[1]
        others = height[near] * (signal[stray, None] / signal[near])
        # The most extreme neighbour is passed over, since two outliers can meet by chance.
        bottom, top = np.sort(others, axis=1)[:, [1, -2]].T
        beyond = np.maximum(height[stray] - top, bottom - height[stray])
        alone = stray[beyond > np.maximum(top - bottom, sigma[stray])]
        inflation[alone] = left_out[alone] ** 2 / candidate.scale
    return inflation

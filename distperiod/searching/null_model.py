"""The null hypothesis of the default search: noise fitted to the curve, with outliers reined in."""

import math
from dataclasses import dataclass

import numpy as np

from distperiod.curve import Floats
from distperiod.inference.whitening import Whitened, whiten_arrays
from distperiod.kernels.kalman import left_out_residuals
from distperiod.searching.noise_fit import NoiseFit, band_levels, fit_noise
from distperiod.searching.points import Points, middle
from distperiod.searching.settings import Settings

# Gaussian noise passes this many standard deviations once in 16,000 points.
OUTLIER_SIGMAS = 4.0


@dataclass(frozen=True)
class NullModel:
    """The values that are tested, and the noise that they are tested against."""

    value: Floats
    noise: NoiseFit
    signal: Floats
    """The amplitude expected at each point, relative to the main band's."""
    data: Whitened

    def band_data(self, band: int, noise: NoiseFit | None = None) -> Whitened:
        """One band alone, whitened for the null's noise or for another."""
        points = self.noise.points
        own = points.members[band]
        time = points.time[own]
        return whiten_arrays(
            time - (time[0] + time[-1]) / 2,
            self.value[own],
            (noise or self.noise).band_filter(band),
            self.signal[own],
            np.ones((len(own), 1)),
        )


def fit_null(points: Points, value: Floats, settings: Settings) -> NullModel:
    """Fit the noise. With automatic noise, wild values are pulled in, but never removed.

    A pulled-in point keeps its side and stays extreme, so an eclipse still shows. The rule does
    not know the trial period, so it cannot favour one.
    """
    robust = settings.noise == "auto"
    if robust:
        value = _within_range(points, value)
    noise = fit_noise(points, value, settings)
    if robust:
        left_out, spread = left_out_residuals(noise.filter, value - band_means(noise, value))
        limit = OUTLIER_SIGMAS * spread * robust_scale(left_out / spread, noise.scale)
        excess = left_out - np.clip(left_out, -limit, limit)
        if excess.any():
            value = value - excess
            noise = fit_noise(points, value, settings, start=noise)
    signal = np.ones(len(value))
    if len(points.members) > 1:
        levels = band_levels(points, value)
        signal = (levels / levels[points.main_band])[points.band]
    if settings.amplitude is not None:
        # The user's amplitude is in squared units of the values, whatever the noise's scale.
        fitted = settings.noise == "auto" or (settings.noise == "drw" and settings.variance is None)
        signal = signal / (points.unit * math.sqrt(noise.scale if fitted else 1.0))
    data = whiten_arrays(points.time, value, noise.filter, signal, points.indicators())
    return NullModel(value, noise, signal, data)


def band_means(noise: NoiseFit, value: Floats) -> Floats:
    """The mean of each point's band, weighted by the inverse total variance."""
    weight = 1 / (noise.base + np.exp(noise.theta[:2]).sum() * noise.level**2)
    band = noise.points.band
    return (np.bincount(band, weight * value) / np.bincount(band, weight))[band]


def robust_scale(standardised: Floats, variance: float) -> float:
    """The standard deviation of the bulk, allowing for the error of a median of few points."""
    deviation = 1.4826 * middle(np.abs(standardised)) * (1 + 2 / math.sqrt(len(standardised)))
    return min(max(deviation, 0.3 * math.sqrt(variance)), 1.2 * math.sqrt(variance))


def _within_range(points: Points, value: Floats) -> Floats:
    """Limit each band to the range of its central 90%, widened by that range on each side."""
    value = value.copy()
    for own in points.members:
        if len(own) < 10:
            continue
        ranked = np.sort(value[own])
        cut = max(1, len(own) // 20)
        low, high = ranked[cut], ranked[-1 - cut]
        margin = np.maximum(high - low, OUTLIER_SIGMAS * np.sqrt(points.variance[own]))
        value[own] = np.clip(value[own], low - margin, high + margin)
    return value

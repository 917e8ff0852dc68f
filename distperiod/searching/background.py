"""Checking the noise model where it matters: in the periodogram around the peak.

Real noise can have more power near a peak than the fitted model allows, from quasi-periodic
flickering, or from errors that a night's points share. With the peak's own fit removed, the
neighbouring frequencies measure that excess, and the test is then made against it.
"""

import math
from typing import NamedTuple

import numpy as np

from distperiod.inference.scan import scan_statistic
from distperiod.inference.whitening import Whitened
from distperiod.models import Harmonic
from distperiod.searching.noise_fit import NoiseFit

# Half-widths of the neighbourhoods, in units of 1/span, and the frequencies sampled in each.
_WIDTHS = np.array([15.0, 45.0, 135.0, 400.0])
_SAMPLES = 160
_LEAST_DOF = 25
# Standard errors at which an excess of power, or of kurtosis, counts against the model. They are
# high enough that correct noise seldom pays, and low enough that wrong noise seldom slips by.
_POWER_SIGMAS, _KURTOSIS_SIGMAS = 1.5, 2.0


class Background(NamedTuple):
    """Noise power near a frequency, over what the model expects there."""

    excess: float = 1.0
    """The largest level that is significantly above 1, or 1."""
    nearby: float = 1.0
    dof: float = math.inf
    """The degrees of freedom of ``nearby``; infinite if the model's spectrum can be trusted."""


def background(residuals: Whitened, noise: NoiseFit, frequency: float) -> Background:
    """Measure the background at ``frequency`` in residuals that ``noise`` has whitened."""
    time, z = residuals.time, residuals.z
    if residuals.dof < 12 or not z.any():
        return Background()
    widths = np.unique(np.minimum(_WIDTHS / (time[-1] - time[0]), frequency))
    trial = np.linspace(np.maximum(frequency - widths, frequency / 2), frequency + widths, _SAMPLES)
    f = scan_statistic(residuals, Harmonic(1).prior(), trial.ravel()).reshape(trial.shape)
    levels = np.mean(f / (1 + f), axis=0) * residuals.dof / 2
    leverage = np.sum(residuals.design(frequency, 1) ** 2, axis=1)
    weight = leverage / (leverage.sum() + 1e-300)
    # A band of frequencies holds one independent value for each occupied stretch of 1/width.
    shares = [np.bincount(((time - time[0]) * w).astype(int), weight) for w in trial[-1] - trial[0]]
    variances = np.maximum([share @ share for share in shares], 1 / _SAMPLES)
    excess = float(np.max(levels, where=levels > 1 + _POWER_SIGMAS * np.sqrt(variances), initial=1))
    kurtosis = float(np.mean(z**4) / np.mean(z**2) ** 2)
    # Outliers whose weight was cut no longer show in the kurtosis.
    outlying = np.count_nonzero(noise.base > noise.points.variance) >= max(3, 0.005 * len(z))
    bursty = outlying or kurtosis > 3 + _KURTOSIS_SIGMAS * math.sqrt(24 / len(z))
    if bursty and _mostly_red(residuals, noise, leverage.sum()):
        # Bursts and dips have time scales of their own, so the model's spectrum is no guide: only
        # the nearest frequencies are, and heavy tails make their level less certain still.
        nearest = int(np.argmax(2 / variances >= min(_LEAST_DOF, 2 / variances.min())))
        efficiency = min(max(2 / (kurtosis - 1 + 1e-9), 0.5), 1.0)
        return Background(excess, float(levels[nearest]), efficiency * 2 / variances[nearest])
    if _repeats_exposures(noise):
        # A night's exposures share its weather, so the nights set the level and not the points.
        return Background(excess, float(levels[-1]), 2 / float(variances[-1]))
    return Background(excess)


def _repeats_exposures(noise: NoiseFit) -> bool:
    """Whether a band is typically exposed several times in each of many visits."""
    points = noise.points
    visits = sum(1 + np.count_nonzero(np.diff(points.time[own]) > 0.3) for own in points.members)
    return bool(20 <= visits <= len(points.time) / 2)


def _mostly_red(data: Whitened, noise: NoiseFit, kept: float) -> bool:
    """Whether red noise takes more than half of a sinusoid's weight, leaving ``kept``."""
    if not noise.red:
        return False
    white = noise.base + math.exp(noise.theta[0]) * noise.level**2
    return bool(kept < 0.5 * np.sum(data.signal**2 / white))

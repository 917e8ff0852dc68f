"""Fitting jitter and red noise, to a curve or to the residuals from a periodic shape."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from distperiod.curve import Floats
from distperiod.kernels.kalman import Filter
from distperiod.kernels.noise_likelihood import filter_for, maximise
from distperiod.searching.points import Points
from distperiod.searching.settings import Settings

# Red noise is adopted if it raises the log likelihood by this much. The bar is low on purpose:
# missing red noise causes false alarms, while assuming it only costs some power.
_RED_GAIN = 1.0
_OFF = -math.inf
_SHARES = np.array([[-0.1, -3.0], [-0.7, -0.7], [-4.0, 0.0]])


@dataclass(frozen=True)
class NoiseFit:
    """Noise as ``kernels.noise_likelihood`` defines it; its covariance is ``scale`` · Σ."""

    points: Points
    base: Floats
    level: Floats
    theta: Floats
    log_likelihood: float
    scale: float

    @property
    def red(self) -> bool:
        return bool(self.theta[1] > _OFF)

    @property
    def red_share(self) -> float:
        """The share of a typical point's variance that is red."""
        jitter, red = np.exp(self.theta[:2])
        return float(np.mean(red / (self.base / self.level**2 + jitter + red)))

    @cached_property
    def filter(self) -> Filter:
        return filter_for(self.points.time, self.base, self.level, self.points.band, self.theta)

    def band_filter(self, band: int) -> Filter:
        """The filter of one band seen alone."""
        own = self.points.members[band]
        alone = np.zeros(len(own), dtype=np.int64)
        return filter_for(self.points.time[own], self.base[own], self.level[own], alone, self.theta)

    def whitened(self, jitter: float) -> "NoiseFit":
        """Unfitted white noise whose jitter is the share ``jitter`` of the excess variance."""
        return replace(self, theta=np.array([math.log(jitter), _OFF, 0.0, math.inf]))


def band_levels(points: Points, value: Floats) -> Floats:
    """How much each band varies beyond its errors, as a standard deviation.

    The logarithms are shrunk towards their mean (empirical Bayes), so that a band with few
    points borrows from the others.
    """
    logs, noise = np.zeros((2, len(points.members)))
    for band, own in enumerate(points.members):
        y, errors = value[own], points.variance[own]
        # Weights that suit a star which varies, and still silence its very poor points.
        weight = 1 / (errors + np.sort(y * y)[len(y) // 2])
        weight /= weight.sum()
        total = weight @ (y - weight @ y) ** 2 * len(y) / max(len(y) - 1, 1)
        expected = weight @ errors
        doubt = max(total, 1e-3 * expected) * math.sqrt(2 / max(len(y) - 1, 1))
        excess = max(total - expected, doubt)
        logs[band], noise[band] = math.log(excess), (doubt / excess) ** 2 if len(y) > 2 else 1e6
    if len(logs) > 1:
        weight = 1 / (noise + 0.3)
        mean = weight @ logs / weight.sum()
        spread = max(0.3, weight @ ((logs - mean) ** 2 - noise) / weight.sum())
        logs = mean + (logs - mean) * spread / (spread + noise)
    return np.exp(logs / 2)


def fit_noise(
    points: Points,
    value: Floats,
    settings: Settings,
    inflation: Floats | float = 0.0,
    start: NoiseFit | None = None,
) -> NoiseFit:
    """Fit whatever ``settings`` leave open. ``inflation`` adds variance to single points."""
    time, band = points.time, points.band
    base = points.variance + inflation
    gaps = np.diff(time)
    shortest = math.log(min(np.sort(gaps[gaps > 0])[np.count_nonzero(gaps) // 4], 0.1) / 2)
    longest = math.log(points.span)
    low, high = np.array([-12.0, -12.0, shortest, -4.0]), np.array([8.0, 8.0, longest + 2, 7.0])
    if len(points.members) == 1:
        low[3] = high[3] = math.inf
    given: dict[int, float | None] = {}
    if settings.noise == "ar1" and settings.rho != 0:
        base, level = base - points.variance, np.sqrt(points.variance)
        given = {0: 0.0, 1: 1.0, 2: settings.rho and -1 / math.log(settings.rho)}
    elif settings.noise == "drw":
        given = {0: settings.jitter, 1: settings.variance, 2: settings.timescale}
        level = np.full(len(time), 1 / points.unit)
        if settings.jitter is None and settings.variance is None:
            level = band_levels(points, value)[band]
    else:
        level = band_levels(points, value)[band]
        if settings.noise != "auto":
            given = {0: 0.0, 1: 0.0, 2: 1.0, 3: 1.0}
    # The starts and bounds are relative to the variance of the values.
    offset = math.log(np.mean(value**2) / np.mean(level**2)) if given else 0.0
    low[:2] += offset
    high[:2] += offset
    for index, number in given.items():
        if number is not None:
            low[index] = high[index] = math.log(number) if number else _OFF

    if start is not None and start.red:
        starts = np.array([start.theta, [0.0, 0.0, *start.theta[2:]]])
    else:
        starts = np.empty((6, 3, 4))
        starts[..., :2], starts[..., 3] = _SHARES + offset, 1.5
        starts[..., 2] = shortest + (longest - shortest) * (np.arange(6)[:, None] + 0.5) / 6
        starts = starts.reshape(-1, 4)
    best = maximise(time, value, base, level, band, starts, low, high)
    if settings.noise == "auto":
        low[1:] = high[1:] = _OFF, 0.0, math.inf
        starts = np.zeros((4, 4))
        starts[:, 0] = -12.0, -2.0, 0.0, 3.0
        white = maximise(time, value, base, level, band, starts, low, high)
        if best[1] < white[1] + _RED_GAIN:
            best = white
    return NoiseFit(points, base, level, *best)

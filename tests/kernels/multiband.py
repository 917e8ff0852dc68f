"""A random multi-band curve, and its noise covariance written out in full."""

from typing import NamedTuple

import numpy as np
from hypothesis import strategies as st

from distperiod.kernels.noise_likelihood import filter_for


class Problem(NamedTuple):
    time: np.ndarray
    value: np.ndarray
    base: np.ndarray
    level: np.ndarray
    band: np.ndarray
    theta: np.ndarray

    @property
    def filter(self):
        return filter_for(self.time, self.base, self.level, self.band, self.theta)

    @property
    def means(self):
        return (self.band[:, None] == np.unique(self.band)).astype(float)

    @property
    def covariance(self):
        jitter, variance, timescale = np.exp(self.theta[:3])
        shared = 1 / (1 + np.exp(-self.theta[3]))
        decay = np.exp(-np.abs(np.subtract.outer(self.time, self.time)) / timescale)
        across = np.where(np.equal.outer(self.band, self.band), 1.0, shared)
        red = variance * np.outer(self.level, self.level) * decay * across
        return red + np.diag(self.base + jitter * self.level**2)

    def harmonics(self, frequency, terms):
        """cos 1, sin 1, cos 2, sin 2, ..."""
        angle = 2 * np.pi * frequency * np.outer(self.time, np.arange(1, terms + 1))
        return np.stack([np.cos(angle), np.sin(angle)], axis=-1).reshape(len(angle), -1)


def problem(seed, n, bands, red, span=100.0):
    rng = np.random.default_rng(seed)
    time = np.sort(rng.uniform(0, span, n))
    time[3] = time[2]  # Bands are often exposed at once.
    band = rng.permutation(np.arange(n) % bands)
    theta = np.array([rng.uniform(-4, 1), rng.uniform(-2, 3), rng.uniform(-3, 5), rng.normal()])
    if not red:
        theta[1] = -np.inf
    if bands == 1:
        theta[3] = np.inf
    base, level = rng.uniform(0.2, 3, n), rng.uniform(0.5, 2, bands)[band]
    return Problem(time - (time[0] + time[-1]) / 2, rng.normal(size=n), base, level, band, theta)


problems = st.builds(
    problem, st.integers(0, 2**32), st.integers(20, 150), st.integers(1, 4), st.booleans()
)


def log_evidence(value, covariance, means):
    """The restricted log likelihood with the scale at its best, and that scale."""
    inverse, dof = np.linalg.inv(covariance), len(value) - means.shape[1]
    information = means.T @ inverse @ means
    residual = value - means @ np.linalg.solve(information, means.T @ inverse @ value)
    scale = residual @ inverse @ residual / dof
    volumes = np.linalg.slogdet(covariance)[1] + np.linalg.slogdet(information)[1]
    return -0.5 * (dof * np.log(scale) + volumes), scale

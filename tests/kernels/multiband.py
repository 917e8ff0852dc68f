"""A random multi-band curve, and its noise covariance written out in full."""

from typing import NamedTuple

import numpy as np
from hypothesis import strategies as st

import distperiod as dp
from distperiod.kernels.state_space import Shocks
from distperiod.noise.blocks import Sampling
from distperiod.noise.model import NoiseModel

TERMS = dp.Jitter() + dp.VisitError() + dp.DampedRandomWalk() + dp.Matern32() + dp.Granulation()
# Where θ holds each term's log variance. A time scale follows, and for the walk its bands' logit.
JITTER, VISIT, WALK, SMOOTH, GRANULATION, SIZE = 2, 3, 4, 7, 9, 11


class Problem(NamedTuple):
    time: np.ndarray
    value: np.ndarray
    error: np.ndarray
    level: np.ndarray
    band: np.ndarray
    theta: np.ndarray
    shocks: Shocks

    @property
    def model(self):
        sampling = Sampling(self.time, self.error, self.band, self.level, self.level)
        return NoiseModel(TERMS, sampling, heavy_tails=True)

    @property
    def filter(self):
        return self.model.filter(self.theta, self.shocks)

    @property
    def means(self):
        return (self.band[:, None] == np.unique(self.band)).astype(float)

    @property
    def visit(self):
        return np.append(0, np.cumsum(np.diff(self.time) > 0.3))

    @property
    def covariance(self):
        theta, lag = self.theta, np.abs(np.subtract.outer(self.time, self.time))
        walk, smooth, convective = (
            lag / np.exp(theta[at + 1]) for at in (WALK, SMOOTH, GRANULATION)
        )
        across = np.where(
            np.equal.outer(self.band, self.band), 1, 1 / (1 + np.exp(-theta[WALK + 2]))
        )
        together = np.equal.outer(self.visit, self.visit)
        correlations = {
            JITTER: np.eye(len(lag)),
            VISIT: together,
            WALK: np.exp(-walk) * across,
            SMOOTH: (1 + smooth) * np.exp(-smooth),
            GRANULATION: np.exp(-convective) * (np.cos(convective) + np.sin(convective)),
        }
        total = sum(np.exp(theta[0] + theta[at]) * matrix for at, matrix in correlations.items())
        total = total + together * np.bincount(self.visit, self.shocks.state)[self.visit]
        white = np.exp(theta[0]) * self.error**2 + self.shocks.point
        return total * np.outer(self.level, self.level) + np.diag(white)

    def harmonics(self, frequency, terms):
        """cos 1, sin 1, cos 2, sin 2, ..."""
        angle = 2 * np.pi * frequency * np.outer(self.time, np.arange(1, terms + 1))
        return np.stack([np.cos(angle), np.sin(angle)], axis=-1).reshape(len(angle), -1)


def problem(seed, n, bands, red, span=100.0):
    """With ``red``, each correlated term is on with a chance of 0.6."""
    rng = np.random.default_rng(seed)
    time = np.sort(rng.uniform(0, span, n))
    time[3] = time[2]  # Bands are often exposed at once.
    band = rng.permutation(np.arange(n) % bands)
    theta = np.zeros(SIZE)
    theta[[0, JITTER, WALK + 2]] = rng.normal(), rng.uniform(-4, 1), rng.normal()
    for at in (VISIT, WALK, SMOOTH, GRANULATION):
        theta[at] = rng.uniform(-2, 2) if red and rng.random() < 0.6 else -np.inf
        theta[at + 1] = rng.uniform(-3, 5) * (at != VISIT)
    error, level = rng.uniform(0.5, 1.7, n), rng.uniform(0.5, 2, bands)[band]
    starts = np.append(True, np.diff(time) > 0.3) & (theta[VISIT] > -np.inf)
    point, state = rng.exponential(20, (2, n)) * (rng.random((2, n)) < 0.1)
    time = time - (time[0] + time[-1]) / 2
    return Problem(
        time, rng.normal(size=n), error, level, band, theta, Shocks(point, state * starts, 2)
    )


problems = st.builds(
    problem, st.integers(0, 2**32), st.integers(20, 150), st.integers(1, 4),
    st.sampled_from([True, True, False]),
)  # fmt: skip


def log_evidence(value, covariance, means, scale=None):
    """The restricted log likelihood at ``scale``, by default the best, and that scale."""
    inverse, dof = np.linalg.inv(covariance), len(value) - means.shape[1]
    information = means.T @ inverse @ means
    residual = value - means @ np.linalg.solve(information, means.T @ inverse @ value)
    misfit = residual @ inverse @ residual
    scale = scale or misfit / dof
    volumes = np.linalg.slogdet(covariance)[1] + np.linalg.slogdet(information)[1]
    return -0.5 * (dof * np.log(scale) + misfit / scale + volumes), scale

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import block_diag
from scipy.special import logsumexp
from scipy.stats import multivariate_normal as normal

from distperiod.kernels.shape_prior import integrate
from distperiod.searching.default.choose.classes import ShapePrior
from distperiod.searching.default.choose.harmonics import TERMS

POINTS, SIZE = 12, 2 * TERMS


def dense(design, data, mean, covariance, log_period, first):
    """The integrand at one fundamental, as the density of the data with y integrated out."""
    size, phase = np.hypot(*first), np.arctan2(first[1], first[0])
    angles = phase * np.arange(2, TERMS + 1)
    turn = size * block_diag(*([[np.cos(a), -np.sin(a)], [np.sin(a), np.cos(a)]] for a in angles))
    # The joint Gaussian of (log period, log A) and the data, given the fundamental's part.
    mixing = block_diag(np.eye(2), design[:, 2:] @ turn)
    joint = mixing @ covariance @ mixing.T + np.diag([0, 0, *[1] * POINTS])
    seen = [log_period, np.log(size), *(data - design[:, :2] @ first)]
    density = normal.logpdf(seen, mixing @ mean, joint) - np.log(2 * np.pi * size**2)
    return density - normal.logpdf(data, np.zeros(POINTS))


@given(st.integers(0, 2**32))
def test_the_integral_over_higher_harmonics_is_the_dense_one(seed):
    rng = np.random.default_rng(seed)
    design, data = rng.normal(size=(POINTS, SIZE)), rng.normal(size=POINTS)
    mean, root = rng.uniform(-1, 1, SIZE), rng.normal(size=(SIZE, SIZE)) / 3
    covariance = root @ root.T + np.eye(SIZE)
    gaussian = {"class": "a", "orbits": 1, "weight": 1.0, "mean": mean, "covariance": covariance}
    prior = ShapePrior({"gaussians": [gaussian], "powers": {"a": [0.5, 0.1]}})
    draws, log_weight = rng.uniform(0.2, 1, (3, 2)) * rng.choice([-1, 1], (3, 2)), rng.random(3)
    found = integrate(prior.mixture, 0.3, design.T @ design, design.T @ data, draws, log_weight)
    each = [dense(design, data, mean, covariance, 0.3, first) for first in draws]
    assert found[0] == pytest.approx(logsumexp(each + log_weight), abs=1e-8)

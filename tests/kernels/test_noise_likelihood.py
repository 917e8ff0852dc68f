import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose
from scipy.optimize import minimize

from distperiod.kernels.noise_likelihood import log_likelihood, maximise
from tests.kernels.multiband import log_evidence, problem, problems


@given(problems)
def test_the_likelihood_equals_dense_algebra(problem):
    dense = log_evidence(problem.value, problem.covariance, problem.means)
    assert_allclose(log_likelihood(*problem), dense, rtol=1e-9, atol=1e-8)


@pytest.mark.parametrize("seed", range(6))
def test_the_optimiser_reaches_scipys_maximum(seed):
    case = problem(seed, 120, 2, red=True)._replace(theta=np.array([-1.0, 2.0, 2.0, 1.0]))
    case = case._replace(value=np.linalg.cholesky(case.covariance) @ case.value)
    low, high = np.full(4, -4.0), np.full(4, 6.0)
    starts = np.array([[0.0, 0.0, timescale, 1.5] for timescale in (-2, 1, 4)])
    theta, height, _ = maximise(*case[:-1], starts, low, high)
    assert ((low <= theta) & (theta <= high)).all()
    best = minimize(
        lambda x: -log_evidence(case.value, case._replace(theta=x).covariance, case.means)[0],
        case.theta,
        bounds=list(zip(low, high, strict=True)),
    )
    # Half a unit of log likelihood is one standard error in one parameter.
    assert height > -best.fun - 0.5

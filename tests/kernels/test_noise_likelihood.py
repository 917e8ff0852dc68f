import numpy as np
from hypothesis import given
from numpy.testing import assert_allclose
from scipy.optimize import minimize

from distperiod.kernels import noise_likelihood as likelihood
from tests.kernels.multiband import SIZE, SMOOTH, WALK, log_evidence, problem, problems

PRIOR = np.array([2.0, 2.0, 0.3, 0.3])


def posed(case):
    columns = np.column_stack([case.means, case.harmonics(0.7, 2), case.value, case.value])
    ridge = np.append(np.zeros(case.means.shape[1]), 1 / PRIOR)
    return likelihood.Problem(case.model.parts, case.shocks, columns, ridge, 0.0)


def dense(case, theta):
    waves = case.harmonics(0.7, 2)
    total = case._replace(theta=theta).covariance + (waves * PRIOR) @ waves.T
    return log_evidence(case.value, total, case.means, scale=1.0)[0]


@given(problems)
def test_every_lane_has_the_dense_likelihood(case):
    # More rows than a register holds.
    shifts = np.random.default_rng(0).normal(0, 0.5, (11, SIZE)) * (np.arange(SIZE) != 1)
    rows = case.theta + shifts
    volume, misfit, _ = likelihood.evaluate(posed(case), rows)
    # The covariances have condition numbers below 1e6, and the filter's exp has 13 digits.
    assert_allclose(-0.5 * (volume + misfit), [dense(case, row) for row in rows], atol=1e-7)


def test_scoring_reaches_the_maximum_that_scipy_finds_on_dense_algebra():
    for seed in range(6):
        case = problem(seed, 120, 1 + seed % 2, red=False)
        case.theta[[WALK, WALK + 1, SMOOTH, SMOOTH + 1]] = 1.0, 0.0, 3.0, 2.0
        draw = np.random.default_rng(seed).normal(size=120)
        case = case._replace(value=np.linalg.cholesky(case.covariance) @ draw)
        low, high = case.model.bounds
        theta, height, _ = likelihood.maximise(posed(case), case.theta, low, high)
        assert_allclose(height, dense(case, theta), atol=1e-7)
        free = np.flatnonzero((low < high) & np.isfinite(theta[[0, 1, 2, 3, 4, 4, 4, 7, 7, 9, 9]]))

        def loss(values, case=case, theta=theta, free=free):
            trial = theta.copy()
            trial[free] = values
            return -dense(case, trial)

        best = minimize(loss, theta[free], bounds=list(zip(low[free], high[free], strict=True)))
        # It stops when a step promises under 0.02, and a flat ridge can hold several such steps.
        assert height > -best.fun - 0.2

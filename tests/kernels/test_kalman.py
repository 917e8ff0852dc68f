import numpy as np
from hypothesis import given
from numpy.testing import assert_allclose

from distperiod.kernels import kalman
from tests.kernels.multiband import problems

# The covariances have condition numbers below 1e5, so both sides keep eleven digits.
CLOSE = {"rtol": 1e-9, "atol": 1e-10}


@given(problems)
def test_the_filter_is_the_inverse_cholesky_factor(problem):
    root = np.linalg.cholesky(problem.covariance)
    columns = np.eye(len(root))
    kalman.whiten_in_place(problem.filter, columns)
    assert_allclose(columns, np.linalg.inv(root), **CLOSE)
    kalman.whiten_transposed_in_place(problem.filter, columns)
    assert_allclose(columns, np.linalg.inv(problem.covariance), **CLOSE)
    assert_allclose(kalman.colour(problem.filter, problem.value), root @ problem.value, **CLOSE)


@given(problems)
def test_left_out_residuals_equal_predictions_from_the_other_points(problem):
    left_out, spread = kalman.left_out_residuals(problem.filter, problem.value)
    covariance = problem.covariance
    for j in (0, 3, len(covariance) // 2, len(covariance) - 1):
        rest = np.arange(len(covariance)) != j
        weights = np.linalg.solve(covariance[np.ix_(rest, rest)], covariance[rest, j])
        assert_allclose(left_out[j], problem.value[j] - weights @ problem.value[rest], **CLOSE)
        assert_allclose(spread[j] ** 2, covariance[j, j] - weights @ covariance[rest, j], **CLOSE)

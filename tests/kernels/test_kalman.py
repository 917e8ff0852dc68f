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
    columns = np.eye(len(root))
    kalman.colour_in_place(problem.filter, columns)
    assert_allclose(columns, root, **CLOSE)


@given(problems)
def test_the_backward_pass_gives_the_diagonal_of_the_inverse(problem):
    expected = np.linalg.inv(problem.covariance).diagonal()
    assert_allclose(kalman.precision_diagonal(problem.filter)[0], expected, **CLOSE)

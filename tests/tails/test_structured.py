import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import distperiod as dp
from distperiod.tails.structured import Structured, structured_log_p


@given(
    st.integers(0, 1000),
    st.sampled_from([-30, -3, -0.1, -0.015, -0.002, 0, 1e-6, 0.03, 2]),
    st.sampled_from(["saddlepoint", "lugannani-rice"]),
)
def test_determinant_lemma_equals_eigenvalues(seed, mean_in_sigmas, method):
    rng = np.random.default_rng(seed)
    vectors, signs = rng.normal(size=(80, 5)) / 9, np.array([1.0, 1, 1, -1, -1])
    diagonal = rng.normal(size=80) * 0.1
    weights = np.linalg.eigvalsh(np.diag(diagonal) + vectors * signs @ vectors.T)
    shift = max(mean_in_sigmas * np.sqrt(2 * weights @ weights) - weights.sum(), -40) / 80
    expected = dp.quadform_logsf(weights + shift, 0, method=method)
    found = structured_log_p(Structured(diagonal + shift, vectors, signs), method)
    # Within 0.003 standard deviations, the mean is bridged with an error of the second order.
    assert found == pytest.approx(expected, abs=1e-5)

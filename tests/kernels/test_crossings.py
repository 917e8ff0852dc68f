import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import chi2

from distperiod.inference.whitening import whiten_arrays
from distperiod.kernels.crossings import alias_correlation, crossing_rate
from tests.kernels.multiband import problems


@given(problems, st.floats(0.05, 3))
def test_an_alias_is_as_like_its_peak_as_dense_algebra_says(case, frequency):
    data = whiten_arrays(case.time, case.value, case.filter, case.level, case.means)
    inverse, means = np.linalg.inv(case.covariance), case.means
    metric = inverse - inverse @ means @ np.linalg.solve(
        means.T @ inverse @ means, means.T @ inverse
    )
    window = [abs(data.weight @ np.exp(2j * np.pi * f * case.time)) for f in (1.0, 0.7)]
    shift = (1.0, 0.7)[np.argmax(window)]
    a, b = (case.level * np.exp(2j * np.pi * f * case.time) for f in (frequency, frequency + shift))
    lengths = (a.conj() @ metric @ a).real * (b.conj() @ metric @ b).real
    found = alias_correlation(case.time, data.filter, case.level, data.basis, frequency, (1.0, 0.7))
    assert found == pytest.approx(abs(a.conj() @ metric @ b) / np.sqrt(lengths), abs=1e-8)


@given(st.floats(10, 200), st.integers(1, 4), st.integers(0, 2**32))
def test_a_sinusoid_crosses_a_level_at_the_rate_that_davies_gives(x, number, seed):
    time, weight = np.random.default_rng(seed).uniform(1, 100, (2, 30))
    spread = np.sqrt(np.cov(time, aweights=weight, bias=True))
    two = np.ones(2)
    log_rate, sharpness = crossing_rate(two, two, x, 0.0, two * number**2, time, weight)
    exact = np.sqrt(2 * np.pi * x) * spread * number * chi2(2).sf(x)
    # The saddlepoint density of a χ² has Stirling's error, which is e/√(2π) for two degrees.
    assert np.exp(log_rate) == pytest.approx(exact * np.e / np.sqrt(2 * np.pi), rel=1e-6)
    assert sharpness == pytest.approx(number**2)

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from distperiod.kernels.shape_fit import DEPARTING_TERMS, fit_shape
from distperiod.searching.default.choose.candidate import KERNELS
from tests.kernels.multiband import log_evidence, problem, problems


@given(problems, st.integers(1, 12), st.booleans(), st.floats(0.05, 9))
def test_evidence_and_fit_equal_a_dense_gaussian_process(problem, terms, departing, frequency):
    spectrum, sizes = 0.7 ** np.arange(terms), (2.0, 0.3 * departing)
    signals = np.array([1 + 0.3 * problem.band, 2 - 0.2 * problem.band])
    evidence, *_, scale, coefficients, _, periodic = fit_shape(
        problem.time, problem.value, problem.band, problem.band, signals, problem.filter,
        frequency, frequency, frequency, spectrum[None], np.array([terms]), 0, sizes, False, 1,
    )  # fmt: skip

    phase = 2 * np.pi * frequency * np.subtract.outer(problem.time, problem.time)
    waves = [variance * np.cos(k * phase) for k, variance in enumerate(spectrum, 1)]
    prior = sizes[0] * np.outer(signals[0], signals[0]) * sum(waves)
    own = np.equal.outer(problem.band, problem.band) * np.outer(signals[1], signals[1])
    prior += sizes[1] * own * sum(waves[:DEPARTING_TERMS])
    total, means = prior + problem.covariance, problem.means
    assert_allclose((evidence, scale), log_evidence(problem.value, total, means), 1e-8, 1e-7)
    residual = problem.value - means @ coefficients[: means.shape[1]]
    assert_allclose(periodic, prior @ np.linalg.solve(total, residual), atol=1e-7)


def test_the_ascent_finds_the_frequency_with_the_textbook_error():
    case = problem(1, 400, 1, red=False)
    case = case._replace(error=np.ones(400), shocks=case.model.no_shocks)
    value = 5 * np.sin(2 * np.pi * 1.3 * case.time) + case.value
    _, frequency, error, sharpness, *_ = fit_shape(
        case.time, value, case.band, case.band, np.ones((2, 400)), case.filter, 1.303, 1.0, 2.0,
        KERNELS.spectra, KERNELS.terms, 3, (1.0, 0.0), True, 12,
    )  # fmt: skip
    # The Cramér–Rao bound for a sinusoid of amplitude 5; σ is estimated to 4% from 400 points.
    bound = np.sqrt(2 / 400) / (2 * np.pi * 5 * case.time.std())
    assert_allclose(error, bound, rtol=0.15)
    assert abs(frequency - 1.3) < 4 * bound
    assert sharpness <= 1

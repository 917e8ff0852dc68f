"""Each route of the scan against n × n algebra."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from distperiod.inference import scan as scanning
from distperiod.inference.fourier import Transform
from distperiod.inference.whitening import whiten_arrays
from tests import dense
from tests.kernels.multiband import log_evidence, problem, problems


def whitened(case, signal):
    return whiten_arrays(case.time, case.value, case.filter, signal, case.means)


def dense_scan(case, signal, prior, frequency):
    """F, and the score, at one frequency."""
    sigma, y = case.covariance, case.value
    columns = signal[:, None] * case.harmonics(frequency, len(prior))
    null = y @ dense.projector(sigma, case.means) @ y
    if np.isinf(prior[0]):
        root = np.linalg.cholesky(sigma)
        design, z = (np.linalg.solve(root, x) for x in (np.hstack([case.means, columns]), y))
        left = np.sum((z - design @ np.linalg.lstsq(design, z, rcond=None)[0]) ** 2)
        return null / left - 1, 0.5 * (len(y) - case.means.shape[1]) * np.log(null / left)
    total = sigma + (columns * np.repeat(prior, 2)) @ columns.T
    weights = dense.projector(total, case.means) @ y
    score = log_evidence(y, total, case.means)[0] - log_evidence(y, sigma, case.means)[0]
    return null / (weights @ sigma @ weights) - 1, score


def check(case, signal, prior, frequency, chosen):
    data = whitened(case, signal)
    found = scanning.scan(data, prior, frequency)
    f, score = np.transpose([dense_scan(case, signal, prior, x) for x in frequency[chosen]])
    # The scan promises 1e-5 in 1 + F, and the score is half the degrees of freedom times its log.
    assert_allclose(1 + found.statistic[chosen], 1 + f, rtol=1e-5)
    assert_allclose(found.score[chosen], score, atol=1e-5 * data.dof)
    assert_allclose(1 + scanning.scan_statistic(data, prior, frequency)[chosen], 1 + f, rtol=1e-5)


@given(problems, st.integers(1, 6), st.booleans(), st.integers(1, 40))
def test_filtering_every_point(case, terms, flat, count):
    prior = np.full(terms, np.inf) if flat else 0.5 ** np.arange(terms)
    frequency = np.random.default_rng(count).uniform(0.02, 20, count)
    check(case, 1 + 0.4 * case.band, prior, frequency, [0, count // 2, count - 1])


@pytest.mark.parametrize("prior", [[np.inf], [np.inf] * 4, [0.1, 0.03, 0.01]])
def test_fourier_sums(prior):
    case, prior = problem(2, 600, 1, red=False), np.array(prior)
    signal, frequency = np.ones(600), np.linspace(0.005, 30, 30_001)
    assert scanning._sums_apply(whitened(case, signal), prior, frequency)
    check(case, signal, prior, frequency, [0, 1, 4095, 4096, 17_777, 30_000])


@pytest.mark.parametrize("noise", [1e-2, 1e-4, 1e-7])
def test_a_nearly_perfect_fit_is_redone_more_precisely(noise):
    case = problem(3, 80, 1, red=False)
    case = case._replace(value=np.sin(2 * np.pi * 2.5 * case.time) + noise * case.value)
    check(case, np.ones(80), np.array([np.inf]), np.array([2.4, 2.5, 2.500001]), [0, 1, 2])


@given(st.integers(0, 1000), st.sampled_from([256, 2048, 4096]), st.floats(0.3, 40))
def test_the_transform_equals_plain_sums(seed, size, oversample):
    rng = np.random.default_rng(seed)
    time, strength, step = rng.uniform(-50, 50, 30), rng.normal(size=30), 0.01 / oversample
    sums = np.empty(size, dtype=complex)
    Transform(time, step, size, 1e-9).sums(strength, 3.7, sums)
    plain = np.exp(2j * np.pi * np.outer(3.7 + step * np.arange(size), time)) @ strength
    # The scan allows each sum an error of 1e-8 of the total strength.
    assert_allclose(sums, plain, atol=1e-8 * np.abs(strength).sum(), rtol=0)


@given(problems, st.floats(1e-3, 1), st.floats(0.01, 5))
def test_a_prior_relative_to_the_noise(case, floor, frequency):
    signal, prior = 1 + 0.4 * case.band, np.array([0.5, 0.1, 0.02])
    data = whitened(case, signal)._replace(floor=floor)
    columns = signal[:, None] * case.harmonics(frequency, 3)
    gram = columns.T @ dense.projector(case.covariance, case.means) @ columns
    absolute = prior / (gram.diagonal().reshape(3, 2).sum(axis=1) / data.total_weight + floor)
    f, score = dense_scan(case, signal, absolute, frequency)
    trial = np.array([frequency])
    ((_, exact, shrink),) = scanning.scan_eigenvalues(data, prior, trial)
    fit = scanning.fit_frequency(data, prior, frequency)
    for found in (scanning.scan(data, prior, trial), exact, fit):
        assert_allclose(1 + found.statistic, 1 + f, rtol=1e-5)
        assert_allclose(found.score, score, atol=1e-5 * data.dof)
    root = np.sqrt(absolute).repeat(2)
    assert_allclose(
        1 / shrink[0] - 1, np.linalg.eigvalsh(gram * np.outer(root, root))[::-1], atol=1e-7
    )

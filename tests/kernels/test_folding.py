"""The candidates' Fourier series, against plain ridge regressions."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from distperiod.kernels import folding
from distperiod.kernels.lanes import DOUBLES
from distperiod.searching.choosing.candidates import SPECTRA, _folded


@given(st.integers(0, 10**6), st.integers(1, 3), st.integers(2, 12))
def test_evidence_series_and_residuals_equal_dense_algebra(seed, bands, registers):
    rng, each = np.random.default_rng(seed), registers * DOUBLES
    n, band = bands * each, np.arange(bands).repeat(each)
    time, weight, level = (
        rng.uniform(-50, 50, n),
        rng.uniform(0.5, 2, n),
        rng.uniform(0.5, 2, bands)[band],
    )
    means = np.eye(bands)[band]
    centring = np.eye(n) - means @ np.linalg.solve(means.T * weight @ means, means.T * weight)
    value = (rng.normal(size=(3, n)) + 2 * level * np.sin(2 * np.pi * 0.7 * time)) @ centring.T
    points = folding.Points(
        time, weight, level, value, each * np.arange(bands + 1), float(n - bands)
    )
    folds = _folded(points, np.array([0.7]), 100.0)

    def regression(view, prior, even, count):
        number = (1 + even) * np.arange(1, count + 1)
        waves = np.exp(2j * np.pi * folds.frequency[0] * np.outer(time, number)).view(float)
        design, variance = centring @ (level[:, None] * waves), SPECTRA[prior, :count].repeat(2)
        covariance = np.diag(1 / weight) + design * variance @ design.T
        y, pull = value[view], np.linalg.solve(covariance, value[view])
        volume = np.linalg.slogdet(covariance * weight)[1]
        evidence = -0.5 * ((n - bands) * np.log(y @ pull / (y * weight @ y)) + volume)
        return evidence, number, variance * (design.T @ pull), pull / weight

    terms = folds.evidence.shape[-1]
    for view in range(3):
        # The first two harmonics are never limited.
        for prior, even, count in np.ndindex(2, 2, 2):
            expected = regression(view, prior, even, count + 1)[0]
            assert_allclose(folds.evidence[0, view, prior, even, count], expected, atol=1e-7)
        whole = [regression(view, p, even, terms // (1 + even))[0] for p, even in np.ndindex(2, 2)]
        assert_allclose(folds.unlimited[0, view], max(whole), atol=1e-7)
    view, prior, even, last = folds.best[0]
    _, number, coefficients, residual = regression(view, prior, even, last + 1)
    assert_allclose(folds.series[0].reshape(-1, 2)[number - 1].ravel(), coefficients, atol=1e-8)
    # The series is read from a table of 512 phases.
    expected = residual * weight @ residual / (value[view] * weight @ value[view])
    assert_allclose(folds.summary[0, 2], expected, rtol=0.01)

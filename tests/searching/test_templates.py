"""The fixed shapes' likelihoods, against least squares with explicit columns."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import distperiod as dp
from distperiod.fitting.points import prepare
from distperiod.searching.choosing import templates


def sparse_star(seed, kind="mag", rough=0.0):
    rng = np.random.default_rng(seed)
    time, band = np.sort(rng.uniform(0, 900, 25)), rng.permutation(25) % 5
    mean = np.array([18.3, 18.1, 18.05, 18.03, 18.03]) + rough * rng.normal(size=5)
    value = mean[band] + 0.7 * np.interp(time / 0.57 % 1, [0, 0.8, 1], [-0.5, 0.5, -0.5])
    value, error = value + rng.normal(0, 0.02, 25), 0.02
    if kind == "flux":
        value = 10 ** (-0.4 * (value - 18))
        error = 0.92 * error * value
    points = prepare(dp.LightCurve(time, value, error, np.array(list("grizy"))[band], kind=kind))
    return points, templates.sample_of(points, np.ones(25), points.value, 0.03 / points.unit)


@given(st.integers(0, 10**6), st.floats(0.5, 4))
def test_free_means_equal_least_squares(seed, frequency):
    points, sample = sparse_star(seed)
    apart = 3**0.5 * np.abs(points.time[:, None] - points.time) / 0.03
    misfit = (0.03 / points.unit) ** 2 * (0.7 * (1 + apart) * np.exp(-apart) + 0.3 * np.eye(25))
    root = np.linalg.inv(np.linalg.cholesky(np.diag(points.error**2) + misfit))
    phase = frequency * points.time - np.arange(32)[:, None] / 32
    waves = np.exp(2j * np.pi * phase[..., None] * np.arange(1, 7)).view(float)

    def left(columns):
        c, chi2, *_ = np.linalg.lstsq(root @ columns, root @ points.value)
        return c[0], chi2[0]

    found = templates.matched(sample, np.array([frequency]))[0]
    for shape, (height, _, _) in zip(templates.SHAPES[:, 0], found, strict=True):
        fits = [left(np.column_stack([column, points.means])) for column in waves @ shape]
        chi2 = np.array([own if size > 0 else left(points.means)[1] for size, own in fits])
        assert_allclose(height, np.log(np.mean(((chi2 + 8) / 28) ** -14)), atol=0.01)


@pytest.mark.parametrize("kind", ["mag", "flux"])
def test_smooth_means_sharpen_the_true_period_only_if_they_are_smooth(kind):
    frequency, gains = np.append(1 / 0.57, np.linspace(1, 3, 3000)), {}
    for rough in (0.0, 0.5):
        found = [templates.matched(sparse_star(s, kind, rough)[1], frequency) for s in range(6)]
        heights = np.array(found)[..., :2].max(axis=2)
        lead = heights[:, 0] - np.quantile(heights[:, 1:], 0.99, axis=1)
        gains[rough] = np.mean(lead[:, 1] - lead[:, 0])
    assert gains[0.0] > 0 > gains[0.5]

import math
from itertools import product

import numpy as np
import pytest
from astropy import units
from astropy.timeseries import LombScargle

import distperiod as dp
from distperiod.validation import paper_tests
from tests import dense

MODELS = [dp.GaussianProcess(), dp.Harmonic(2), dp.Spline(5), dp.NadarayaWatson()]


@pytest.mark.parametrize("weighted", [True, False])
def test_sinusoid_is_the_lomb_scargle_periodogram(weighted):
    curve, frequency = dense.noisy_curve(120, 0, amplitude=2), np.linspace(0.01, 8, 5000)
    curve = dp.LightCurve(curve.time, curve.value, curve.error if weighted else None)
    power = LombScargle(curve.time, curve.value, curve.error).power(frequency, method="cython")
    table = paper_tests.periodogram(curve, frequency, model=dp.Harmonic(1))
    assert table.statistic.dims == ("frequency",)
    np.testing.assert_allclose(1 + table.statistic, 1 / (1 - power), rtol=1e-5)


@pytest.mark.parametrize("noise", [dp.White(), dp.AR1(0.5), dp.DampedRandomWalk(1, 3)])
@pytest.mark.parametrize("model", MODELS)
def test_each_frequency_equals_dense_algebra(model, noise):
    curve, frequency = dense.noisy_curve(40, 1, amplitude=1), np.array([2.3, 1 / 5.2, 0.03, 0.9])
    cases = [dense.statistic_and_weights(curve, 1 / value, model, noise) for value in frequency]
    plain = paper_tests.periodogram(curve, frequency, model=model, noise=noise)
    full = paper_tests.periodogram(curve, frequency, model=model, noise=noise, log10_p=True)
    assert "log10_p" not in plain
    for table in (plain, full):
        np.testing.assert_allclose(1 + table.statistic, [1 + f for f, _ in cases], rtol=1e-5)
    log_p = [dp.quadform_logsf(weights, 0) for _, weights in cases]
    np.testing.assert_allclose(full.log10_p * math.log(10), log_p, atol=1e-5)


@pytest.mark.parametrize(
    ("model", "noise", "statistic", "residuals", "method"),
    list(
        product(MODELS, [dp.White(), dp.AR1(0.5)], ["f", "cvf"], ["raw"], ["saddlepoint", "exact"])
    ),
)
def test_whole_number_times_at_their_aliases(model, noise, statistic, residuals, method):
    curve = dp.LightCurve(np.arange(40), np.random.default_rng(2).normal(size=40))
    options = {"statistic": statistic, "residuals": residuals, "method": method}
    table = paper_tests.periodogram(
        curve, [0, 1, 0.5, 0.25], model=model, noise=noise, log10_p=True, **options
    )
    assert np.isfinite(table.statistic).all()
    # At 0 and 1 a day all points have one phase, so there is nothing to find.
    assert list(table.log10_p[:2]) == [0, 0]
    assert (table.log10_p[2:] > -4).all()


def test_bands_are_tested_apart_and_a_useless_one_is_named():
    one = dense.noisy_curve(42, 3)
    curve = dp.LightCurve(one.time, one.value, one.error, ["r", "g"] * 20 + ["u"] * 2)
    with pytest.warns(dp.DistperiodWarning, match="Band 'u' is not tested"):
        table = paper_tests.periodogram(curve, [0.1, 0.2], log10_p=True)
    assert table.statistic.dims == table.log10_p.dims == ("band", "frequency")
    assert table.statistic.sel(band="u").isnull().all()
    alone = paper_tests.periodogram(curve.in_band("r"), [0.1, 0.2], log10_p=True)
    assert table.sel(band="r", drop=True).equals(alone)


def test_frequencies_may_carry_a_unit_and_select_rows():
    table = paper_tests.periodogram(dense.noisy_curve(30, 4), [0.5, 0.25] / units.hour)
    assert table.statistic.sel(frequency=6.1, method="nearest") == table.statistic[1]


@pytest.mark.parametrize(
    ("frequency", "words"),
    [
        ([0.1, -1], "entry 1 is -1"),
        ([math.nan], "entry 0 is nan"),
        ([0.1, math.inf], "entry 1 is inf"),
        (np.ma.array([1.0, 2], mask=[0, 1]), "entry 1 is nan"),
        ([], "1 to 20,000,000"),
        ([[1, 2]], "Flatten"),
        (np.broadcast_to(1.0, 20_000_001), "in parts"),
        ([1] * units.day, "unit 1/d"),
    ],
)
def test_refusals(frequency, words):
    with pytest.raises(dp.InputError, match=words):
        paper_tests.periodogram(dense.noisy_curve(20, 5), frequency)

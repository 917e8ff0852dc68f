"""Terms and their sums, as a user passes them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import distperiod as dp
from distperiod.kernels.kalman import whiten_in_place
from distperiod.noise.blocks import Sampling
from distperiod.noise.model import NoiseModel
from distperiod.noise.one_band import completed
from distperiod.noise.spelling import parsed, spelt
from distperiod.settings import Settings
from distperiod.validation import paper_tests
from tests import dense
from tests.searching.curves import flags, is_right, star

SUMS = [
    dp.Jitter(0.4),
    dp.VisitError(0.7),
    dp.Matern32(2.0, 3.0),
    dp.Granulation(2.0, 3.0) + dp.Jitter(0.1),
    dp.White() + dp.AR1(0.6),
    dp.DampedRandomWalk(1.0, 0.5, 0.2) + dp.Matern32(3.0, 9.0) + dp.VisitError(0.3),
]


@pytest.mark.parametrize("noise", SUMS, ids=spelt)
@pytest.mark.parametrize(("statistic", "residuals"), [("f", "whitened"), ("cvf", "raw")])
def test_any_sum_gives_the_test_of_its_dense_covariance(noise, statistic, residuals):
    curve, model = dense.noisy_curve(70, 0, amplitude=1.0, span=30), dp.Harmonic(2)
    null, fitted = dense.forms(curve, 5.2, model, noise, statistic, residuals)
    y = curve.value - curve.value.mean()
    f = (y @ null @ y) / (y @ fitted @ y) - 1
    root = np.linalg.cholesky(dense.covariance(curve, noise))
    weights = np.linalg.eigvalsh(root.T @ (null - (1 + f) * fitted) @ root)
    options = {"model": model, "noise": noise, "statistic": statistic, "residuals": residuals}
    found = paper_tests.significance(curve, 5.2, **options)
    assert found.statistic == pytest.approx(f, rel=1e-7)
    assert found.log10_p == pytest.approx(dp.quadform_logsf(weights, 0) / np.log(10), abs=1e-5)
    assert paper_tests.periodogram(curve, [1 / 5.2], **options).statistic[0] == pytest.approx(
        f, rel=1e-4
    )


def test_open_parameters_are_fitted_and_given_ones_are_kept():
    rng = np.random.default_rng(0)
    time = np.sort(rng.uniform(0, 600, 900))
    truth = dense.covariance(dp.LightCurve(time, time), dp.Matern32(25.0, 2.0))
    curve = dp.LightCurve(time, np.linalg.cholesky(truth) @ rng.normal(size=900), np.ones(900))
    fitted = paper_tests.significance(curve, 7.0, noise=dp.Matern32()).noise
    # The span holds about 120 independent stretches, so three standard errors are 40%.
    assert (fitted.variance, fitted.timescale) == pytest.approx((25, 2), rel=0.4)
    assert completed(dp.Matern32(timescale=3.0) + dp.Jitter(0.5), curve).parameters == {
        "smooth.variance": pytest.approx(40, rel=0.7),
        "smooth.timescale": 3.0,
        "jitter.variance": 0.5,
    }


def test_a_sum_can_be_fitted_at_the_period():
    noise = dp.Matern32(1.0, 3.0) + dp.Jitter(0.2)
    curve = dense.noisy_curve(60, 1, amplitude=1.0)
    found = paper_tests.significance(
        curve, 5.2, noise=noise, fit="likelihood", hold="smooth.timescale"
    )
    assert found.noise.parameters["smooth.timescale"] == 3.0
    assert found.noise.parameters["smooth.variance"] < 0.3


@pytest.mark.parametrize("options", [{}, {"statistic": "cvf", "min_period": 2, "max_period": 4}])
def test_a_search_takes_a_sum(options):
    noise = dp.Jitter() + dp.DampedRandomWalk(timescale=20)
    result = dp.search(star(0, red=0.1), noise=noise, **{"min_period": 0.5} | options)
    assert result.significant
    assert is_right(result, 2.7)
    assert (result.noise, result.noise_timescale) == ("drw", pytest.approx(20))
    assert "noise_misfit" not in flags(result)


sizes = st.one_of(st.none(), st.floats(1e-30, 1e30))


@given(sizes, sizes, sizes)
def test_a_sum_survives_being_written_down(variance, timescale, jitter):
    noise = dp.DampedRandomWalk(variance, timescale, jitter) + dp.Matern32(timescale, variance)
    assert parsed(spelt(noise)) == noise
    assert Settings.from_options(noise=noise).noise_terms == noise


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("pink", "one of white, jitter"),
        ("smooth(length=3)", "variance, timescale"),
        ("smooth(timescale=-1)", "positive"),
        ("drw+drw", "twice"),
    ],
)
def test_a_mistaken_sum_is_explained(text, said):
    with pytest.raises(dp.InputError, match=said):
        Settings(noise=text)


def covariance_of(noise, time):
    """By whitening the identity."""
    ones = np.ones(len(time))
    model = NoiseModel(noise, Sampling(time, ones, np.zeros(len(time), dtype=int), ones, ones))
    root = np.eye(len(time))
    whiten_in_place(model.filter(model.given), root)
    return np.linalg.inv(root.T @ root) - np.eye(len(time))


def test_steep_noise_has_nearly_the_gaussian_correlation():
    time = np.sort(np.random.default_rng(0).uniform(0, 10, 80))
    expected = 4 * np.exp(-0.5 * (np.subtract.outer(time, time) / 0.7) ** 2)
    # The series of the inverse spectrum is cut after six terms, which leaves 0.3% of the variance.
    assert covariance_of(dp.Steep(4.0, 0.7), time) == pytest.approx(expected, abs=4 * 0.005)


@pytest.mark.parametrize("slope", [1.0, 1.25, 1.5])
def test_a_power_law_has_its_slope(slope):
    covariance = covariance_of(dp.PowerLaw(1.0, slope), np.arange(1024) / 10)[0]
    power = np.fft.rfft(np.append(covariance, covariance[-2:0:-1])).real
    number = np.geomspace(40, 300, 20).astype(int)
    # Five walks ripple about the law. A slope under 1 needs the jitter too, at short scales.
    assert -np.polyfit(np.log(number), np.log(power[number]), 1)[0] == pytest.approx(slope, abs=0.2)

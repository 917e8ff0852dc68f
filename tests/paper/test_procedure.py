import math

import numpy as np
import pytest
from scipy import stats

import distperiod as dp
from distperiod.grid.frequencies import cube_axis
from distperiod.results.api import search_with_periodograms
from distperiod.settings import Settings
from tests import dense

STEPS = {"min_period": 3, "max_period": 8, "period_step": 0.05}
GIVEN = {"model": dp.GaussianProcess(1, 1), "noise": dp.AR1(0.3), "statistic": "cvf"}


def test_a_small_grid_is_the_best_p_value_with_sidak():
    curve, periods = dense.noisy_curve(50, 0, amplitude=1.2), np.linspace(3, 8, 101)
    cases = [dense.statistic_and_weights(curve, period, **GIVEN) for period in periods]
    log_p = np.array([dp.quadform_logsf(weights, 0) for _, weights in cases])
    found = dp.search(curve, **STEPS, **GIVEN)
    assert found.period == pytest.approx(periods[log_p.argmin()])
    assert found.statistic == pytest.approx(cases[log_p.argmin()][0])
    assert 10**found.log10_fap == pytest.approx(1 - (1 - np.exp(log_p.min())) ** 101, rel=1e-5)
    assert (found.fap_method, found.n_frequencies, found.noise) == ("sidak", 101, "ar1")


@pytest.mark.parametrize("seed", range(3))
def test_the_screen_keeps_the_best_of_a_large_grid(seed):
    curve = dense.noisy_curve(60, seed, amplitude=2, period=0.7)
    found = dp.search(curve, min_period=0.5, max_period=20, residuals="raw", **GIVEN)
    grid = np.linspace(1 / 20, 2, found.n_frequencies)
    every = dp.periodogram(curve, grid, residuals="raw", log10_p=True, **GIVEN).log10_p
    assert len(grid) > 1000
    best = 1 / every.idxmin().item(), every.min().item()
    assert (found.period, found.log10_p) == pytest.approx(best)


@pytest.mark.parametrize(
    "options",
    [
        {"preset": "paper"},
        {"preset": "paper", "noise": "ar1", "weighted": False},
        {"preset": "paper", "model": "kernel"},
        {"noise": "drw", "timescale": 2, "fit": "loo", "statistic": "cvf"},
        {"model": "spline", "method": "classical"},
        {"model": "sinusoid", "method": "lugannani-rice", "weighted": False},
        {"model": "harmonic", "method": "exact", "two_stage": True, "oversample": 3},
    ],
)
def test_every_kind_of_test_finds_a_period_on_a_large_grid(options):
    found = dp.search(dense.noisy_curve(80, 1, amplitude=3, period=0.37, span=100), **options)
    assert found.significant
    assert abs(found.period - 0.37) < 4 * found.period_err < 0.37**2 / 100
    assert ("optimistic" in found.flags) == ("preset" in options or "fit" in options)
    assert found.noise_timescale == pytest.approx(2) or "timescale" not in options


def test_noise_is_rarely_significant():
    options = {"min_period": 1, "noise": "white", "statistic": "cvf", "alpha": 0.2}
    hits = sum(dp.search(dense.noisy_curve(30, s), **options).significant for s in range(100))
    assert hits <= stats.binom.isf(0.001, 100, 0.2)


def test_two_stages_refine_the_period_and_count_the_fine_grid():
    curve = dense.noisy_curve(100, 2, amplitude=30)
    options = {"min_period": 1, "model": "sinusoid", "noise": "white", "oversample": 2}
    coarse = dp.search(curve, correction="sidak", **options)
    fine = dp.search(curve, two_stage=True, **options)
    assert abs(fine.period - 5.2) < 0.05 * 5.2**2 / 60 < abs(coarse.period - 5.2)
    assert fine.n_frequencies >= 10 * (coarse.n_frequencies - 1)


def test_a_coarse_grid_is_flagged():
    found = dp.search(dense.noisy_curve(50, 3, amplitude=2, span=800), **STEPS)
    assert "coarse_grid" in found.flags
    assert "too coarse" in found.message
    assert math.isnan(found.period_err)


def test_a_second_signal_is_an_extra_period():
    one = dense.noisy_curve(200, 4, amplitude=2)
    curve = dp.LightCurve(one.time, one.value + 1.5 * np.sin(one.time / 3.3 * 2 * np.pi), one.error)
    found = dp.search(curve, **STEPS, model="sinusoid", noise="white")
    assert (found.period, found.extra_period) == pytest.approx((5.2, 3.3))
    assert found.n_extra == len(found.extra_periods.split(","))


def two_bands():
    one = dense.noisy_curve(82, 5, amplitude=2)
    return dp.LightCurve(one.time, one.value, one.error, ["r"] * 50 + ["g"] * 30 + ["u"] * 2)


def test_bands_combine_by_the_smallest_probability_times_their_number():
    curve = two_bands()
    alone = [dp.search(curve.in_band(band), **STEPS, **GIVEN).log10_fap for band in "gr"]
    found = dp.search(curve, **STEPS, **GIVEN)
    assert found.log10_fap == pytest.approx(min(alone) + math.log10(2))
    assert (found.flags, found.main_band) == ("band_skipped", "r")


@pytest.mark.parametrize("bins", [16, None])
def test_the_cube_holds_the_test_within_the_curves_range(bins):
    curve, settings = two_bands(), Settings.from_options(min_period=3, **GIVEN)
    axis = cube_axis(settings, bins, span=120, log10_p=True)
    found, cube = search_with_periodograms(curve, settings, axis)
    assert found.log10_p == dp.search(curve, min_period=3, **GIVEN).log10_p
    inside = np.isfinite(cube.score)
    assert not inside[axis.frequency < 1 / 35].any()
    assert inside[axis.frequency > 1 / 28].all()
    assert np.isnan(cube.statistic[2]).all()
    if bins:
        assert np.nanmin(cube.log10_p) == pytest.approx(found.log10_p, rel=0.05)
    else:
        table = dp.periodogram(curve.in_band("r"), axis.frequency[inside], log10_p=True, **GIVEN)
        np.testing.assert_allclose(cube.statistic[1, inside], table.statistic)
        np.testing.assert_allclose(cube.log10_p[1, inside], table.log10_p)


def test_what_cannot_be_done_is_refused_with_the_remedy():
    curve = dense.noisy_curve(60, 6)
    found = dp.search(curve, method="montecarlo")
    assert (found.status, "Raise draws" in found.message) == ("method_too_coarse", True)
    found = dp.search(dense.noisy_curve(9000, 6), model="kernel", noise="white")
    assert "Bin the curve" in found.message
    settings = Settings.from_options(preset="paper", oversample=200)
    found, _ = search_with_periodograms(curve, settings, cube_axis(settings, None, 60))
    assert (found.status, "--cube" in found.message) == ("too_costly", True)


def test_monte_carlo_at_its_limit_is_flagged():
    found = dp.search(dense.noisy_curve(80, 7, 3), **STEPS, method="montecarlo", draws=99_999)
    assert (found.period, found.log10_p) == pytest.approx((5.2, -5))
    assert "unresolved" in found.flags


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"model": "kernel", "fit": "likelihood"}, "no likelihood"),
        ({"method": "classical"}, "classical F law"),
        ({"method": "classical", "model": "sinusoid", "residuals": "raw"}, "classical F law"),
        ({"preset": "paper", "simulate_fap": 100}, "Leave simulate_fap out"),
        ({"model": "spline", "knots": 3}, "from 4 to 200"),
    ],
)
def test_senseless_options_are_refused(options, words):
    with pytest.raises(dp.InputError, match=words):
        Settings.from_options(**options)


@pytest.mark.parametrize(("band", "noise"), [(None, "auto"), ("g", "ar1")])
def test_two_stages_reach_the_period_of_the_papers_star(shared, band, noise):
    path = shared / "data" / "catalogues" / "ztf_pelican_hoys_stars.parquet"
    curve = dp.read(path, object_id="HOYS_6149")
    options = {"min_period": 0.5, "max_period": 30, "oversample": 2, "two_stage": True}
    found = dp.search(
        curve.in_band(band) if band else curve, preset="paper", noise=noise, **options
    )
    assert found.significant
    assert found.period == pytest.approx(2.175, abs=0.001)


def test_a_detection_that_rests_on_one_point_is_flagged():
    curve = dense.noisy_curve(40, 8)
    spike = dp.LightCurve(curve.time, curve.value + 200 * (np.arange(40) == 6), curve.error)
    found = dp.search(spike, preset="paper", noise="white")
    assert "outlier" in found.flags
    assert "Row 7 alone" in found.message

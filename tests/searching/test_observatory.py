"""What is not the star: the calendar, the user's covariates, rounding and many instruments."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom

import distperiod as dp
from distperiod.sky import zoo
from tests.searching import curves
from tests.searching.curves import changed, is_right, star

RANGE = {"min_period": 0.3, "extra_periods": 0}


def alarms(cadence, noise, count, **options):
    stars = (zoo.noise_curve(np.random.default_rng(seed), cadence, noise) for seed in range(count))
    return sum(dp.search(curve, **RANGE | options).significant for curve in stars)


@pytest.mark.parametrize("noise", ["airmass", "moonlight", "season"])
def test_the_calendar_is_in_the_null_unless_it_is_left_out(noise):
    assert alarms("ground", noise, 30) <= binom.isf(0.01, 30, 0.01)
    assert alarms("ground", noise, 6, systematics=False) >= 4


@pytest.mark.parametrize(
    ("cadence", "noise", "count"),
    [("ground", "rounded", 30), ("ground", "counted", 30), ("space, 30 minutes", "very smooth", 8)],
)
def test_noises_that_a_walk_and_outliers_cannot_hold(cadence, noise, count):
    assert alarms(cadence, noise, count) <= binom.isf(0.01, count, 0.01)


@pytest.mark.parametrize(("period", "size"), [(0.5003, 0.3), (29.6, 0.3), (365.25, 3.0)])
def test_a_star_that_is_far_larger_than_a_calendar_term_is_found(period, size):
    found = 0
    for seed in range(10):
        rng = np.random.default_rng(seed)
        sky = zoo.CADENCES["ground"](rng)
        value = size / 2 * curves.sawtooth(sky.time / period + rng.random())
        result = dp.search(zoo.observed(rng, sky, value), **RANGE)
        found += result.significant and is_right(result, period)
    assert found >= 9


def test_a_faint_period_of_a_day_is_found_from_space():
    time = np.arange(0, 27, 1 / 48)
    value = 0.4 * curves.sinusoid(time) + np.random.default_rng(0).normal(size=len(time))
    result = dp.search(dp.LightCurve(time, value, 1.0), **RANGE)
    assert result.significant and is_right(result, 1.0)


@pytest.mark.parametrize("noise", ["auto", "white"])
def test_a_covariate_takes_its_own_period_and_uncovers_the_stars(noise):
    curve, rng = star(0, size=0.02), np.random.default_rng(0)
    seeing = curves.sinusoid(curve.time / 6.1) + rng.normal(size=150)
    frame = pd.DataFrame(
        {"time": curve.time, "mag": curve.value + 0.3 * seeing, "mag_err": curve.error}
    )
    frame["seeing"] = seeing
    assert is_right(dp.search(frame, noise=noise, **RANGE), 6.1)
    result = dp.search(frame, covariates=["seeing"], noise=noise, **RANGE)
    assert result.significant and is_right(result, 2.7)
    assert dp.significance(result.curve, 6.1).log10_p > -3


def test_a_covariate_that_is_constant_or_missing_changes_nothing():
    curve = star(0, size=0.03)
    idle = changed(curve, covariates={"same": np.ones(150), "none": np.full(150, np.nan)})
    assert dp.search(idle, **RANGE).row() == pytest.approx(
        dp.search(curve, **RANGE).row(), nan_ok=True
    )


@pytest.mark.parametrize("size", [0.0, 1.0])
def test_hundreds_of_observers_each_have_their_level(size):
    rng = np.random.default_rng(0)
    time, observer = np.sort(rng.uniform(0, 1500, 2400)), rng.integers(300, size=2400)
    value = size * curves.sinusoid(time / 130) + rng.normal(0, 0.5, 300)[observer]
    curve = dp.LightCurve(
        time, value + rng.normal(0, 0.1, 2400), 0.1, instrument=observer, kind="mag"
    )
    result = dp.search(curve, min_period=5, extra_periods=0)
    assert result.shape._fit.design[0].shape[1] < 100
    assert result.significant == is_right(result, 130) == bool(size)
    assert result.residuals.value.std() < 0.11


def test_the_papers_tests_refuse_covariates_and_do_not_ignore_them():
    curve = changed(star(0), covariates={"seeing": np.arange(150.0)})
    for call in (partial(dp.search, curve), partial(dp.significance, curve, 2.7)):
        with pytest.raises(dp.InputError, match="covariates seeing"):
            call(statistic="cvf")

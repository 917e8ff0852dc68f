import numpy as np
import pytest

import distperiod as dp
from tests.searching import curves
from tests.searching.curves import changed, is_right, star

RANGE = {"min_period": 0.2, "max_period": 100}


def test_further_periods_come_strongest_first():
    curve = star(0, curves.sawtooth, 0.57, size=0.4, points=250)
    others = 0.1 * curves.sinusoid(curve.time / 0.425) + 0.04 * curves.sinusoid(curve.time / 7.3)
    curve = changed(curve, value=curve.value + others)
    result = dp.search(curve, extra_periods=4, **RANGE)
    periods = [result.period, *map(float, result.extra_periods.split(","))]
    assert periods == pytest.approx([0.57, 0.425, 7.3], rel=2e-3)
    assert (result.n_extra, result.extra_period) == (2, pytest.approx(periods[1]))
    assert result.extra_log10_fap < -2
    assert [dp.search(curve, extra_periods=k, **RANGE).n_extra for k in (0, 1)] == [0, 1]


@pytest.mark.parametrize("shape", [curves.sinusoid, curves.sawtooth, curves.binary(0.6)])
def test_aliases_and_harmonics_are_not_further_periods(shape):
    stars = [star(seed, shape, 0.3 * 1.17**seed, noise=0.004) for seed in range(20)]
    # At 1% each, three or more of twenty would happen once in a thousand seeds.
    assert sum(dp.search(curve, **RANGE).n_extra for curve in stars) <= 2


def test_the_search_says_why_it_stopped():
    curve = star(0)
    assert dp.search(curve, **RANGE).message == ""
    result = dp.search(curve, extra_periods=3, **RANGE)
    assert result.modes.attrs["stopped"] == "no other was significant"
    assert "further periods stopped: no other was significant" in result.message


def test_the_search_goes_on_past_a_peak_that_is_excluded():
    """A wave at a half-harmonic is not reported, and the weaker one after it is."""
    curve = star(0, period=0.61, size=0.4, points=250)
    others = 0.08 * curves.sinusoid(curve.time * 2.5 / 0.61) + 0.025 * curves.sinusoid(
        curve.time / 7.3
    )
    result = dp.search(changed(curve, value=curve.value + others), shape_prior=False, **RANGE)
    assert is_right(result, 0.61)
    assert (result.n_extra, result.extra_period) == (1, pytest.approx(7.3, rel=2e-3))


def test_a_mode_whose_mirror_is_a_harmonic_is_reported():
    time = np.arange(0, 60, 1 / 48)
    value = np.sin(2 * np.pi * 13.1 * time) + 0.3 * np.sin(2 * np.pi * (48 - 2.5 * 13.1) * time + 1)
    value += np.random.default_rng(0).normal(0, 0.1, len(time))
    result = dp.search(dp.LightCurve(time, 10 + 0.01 * value, kind="mag"), min_period=0.045)
    assert [1 / result.period, 1 / result.extra_period] == pytest.approx([13.1, 15.25], abs=1e-3)


def test_a_dozen_modes_are_all_found_and_no_other():
    rng, time = np.random.default_rng(1), np.arange(0, 40, 1 / 48)
    frequency, size = (
        rng.permutation(np.linspace(5, 20, 12) + rng.uniform(0, 1, 12)),
        0.004 * 0.8 ** np.arange(12),
    )
    value = np.sin(2 * np.pi * (np.outer(time, frequency) + rng.random(12))) @ size
    curve = dp.LightCurve(time, 10 + value + rng.normal(0, 5e-4, len(time)), kind="mag")
    modes = dp.search(curve, min_period=0.045, max_period=1, extra_periods=14, alpha=0.001).modes
    assert np.sort(modes.frequency) == pytest.approx(np.sort(frequency), abs=0.1 / 40)


@pytest.mark.parametrize("seed", range(4))
def test_a_further_period_is_found_beside_one_of_a_day(seed):
    # The nights cover a quarter of its cycle, so its many harmonics nearly repeat one another.
    curve = star(seed, lambda phase: curves.binary(0)(phase + 0.03), 1.0, points=300)
    curve = changed(curve, value=curve.value + 0.02 * curves.sinusoid(curve.time / 7.3))
    assert dp.search(curve, **RANGE).extra_period == pytest.approx(7.3, rel=2e-3)

"""What the default search reports for stars whose truth is known."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import distperiod as dp
from tests.searching import curves
from tests.searching.curves import changed, flags, is_right, star

RANGE = {"min_period": 0.2, "max_period": 100}


def search(curve, **options):
    return dp.search(curve, **RANGE | options)


@pytest.mark.parametrize("red", [0, 0.1])
@pytest.mark.parametrize("period", [0.31, 0.57, 2.7, 17.3])
@pytest.mark.parametrize("shape", [curves.sinusoid, curves.sawtooth])
def test_period_amplitude_and_noise(shape, period, red):
    # At 1% each, one of these sixteen would get a false further period in one seed of seven.
    result = search(star(0, shape, period, red=red), alpha=0.001)
    assert result.significant
    assert abs(result.period - period) < 4 * result.period_err
    assert result.log10_p < result.log10_fap < -6
    assert result.amplitude == pytest.approx(0.4, rel=0.2)
    assert (result.n_extra, flags(result)) == (0, set())
    if red:
        # 400 d hold ten independent stretches of the walk, so its parameters are rough.
        assert result.noise == "drw"
        assert 1 / 3 < result.noise_variance / red**2 < 3
        assert 1 / 3 < result.noise_timescale / 20 < 3


def test_the_epoch_is_maximum_light_in_magnitudes_and_in_flux():
    curve = star(1)
    for kind, phase in (("mag", 0.75), ("flux", 0.25)):
        assert search(changed(curve, kind=kind)).epoch / 2.7 % 1 == pytest.approx(phase, abs=0.03)


def test_the_fitted_shape_covers_the_truth():
    time = np.linspace(150, 153, 50)
    value, error = search(star(2)).shape.predict(time)
    assert (np.abs(value - 15 - 0.2 * curves.sinusoid(time / 2.7)) < 4 * error).all()
    assert error.max() < 0.01


@settings(max_examples=10)
@given(st.integers(0, 1000), st.integers(-12, 12), st.floats(0, 2.5e6))
def test_units_offsets_and_row_order_change_nothing(seed, decade, start):
    curve, unit = star(seed, size=0.03, points=80), 10.0**decade
    order = np.random.default_rng(seed).permutation(80)
    other = dp.LightCurve(
        curve.time[order] + start, unit * (curve.value[order] - 3), unit * curve.error[order]
    )
    # The prior on shapes knows magnitudes, and so depends on the unit.
    first, second = (search(c, shape_prior=False) for c in (changed(curve, kind=None), other))
    assert abs(second.period - first.period) < 0.1 * first.period_err
    assert second.log10_fap == pytest.approx(first.log10_fap, abs=0.05)


@pytest.mark.parametrize("factor", [0.1, 10])
def test_wrong_error_bars_neither_hide_a_signal_nor_make_one(factor):
    for size in (0, 0.03):
        curve = star(3, size=size)
        result = search(changed(curve, error=factor * curve.error))
        assert result.significant == is_right(result, 2.7) == bool(size)


def test_wild_points_are_counted_and_do_not_hide_a_weak_signal():
    curve = star(4, size=0.03)
    value = curve.value.copy()
    value[[10, 50, 90, 130]] += [3, -2, 1, 8]
    result = search(changed(curve, value=value))
    assert result.significant
    assert is_right(result, 2.7)
    # Four raise the fitted share of outliers, and a point at three deviations may then join them.
    assert result.n_outliers in (4, 5)
    assert result.n_points == 150


def test_sparse_bands_find_together_what_none_can_alone():
    found = 0
    for seed in range(10):
        curve = star(seed, curves.sawtooth, 0.57, size=0.4, points=42)
        band = np.random.default_rng(seed).permutation(42) % 6
        value = 15 + (curve.value - 15) * (1.2 - 0.1 * band) + band
        curve = changed(curve, value=value, band=np.array(list("ugrizy"))[band])
        result = search(curve)
        found += result.significant and is_right(result, 0.57)
        assert not search(curve.in_band("r")).significant
    assert found >= 9


@pytest.mark.parametrize("other", ["opposite", "constant", "noise"])
@pytest.mark.parametrize("share", [0.4, 0.6])
def test_a_second_band_that_disagrees_does_not_hide_the_period(other, share):
    curve, rng = star(5), np.random.default_rng(5)
    second = rng.random(150) < share
    values = {"opposite": 30 - curve.value, "constant": 15, "noise": rng.normal(15, curve.error)}
    value = np.where(second, values[other], curve.value)
    result = search(changed(curve, value=value, band=np.where(second, "g", "r")))
    assert result.significant
    assert is_right(result, 2.7)
    flat = (other, result.main_band) == ("noise", "g")
    assert result.amplitude == pytest.approx(0 if flat else 0.4, abs=0.08)
    if other == "constant":
        assert (result.bands, result.n_dropped) == ("r", second.sum())
        assert "band 'g' are equal" in result.message


def test_flag_for_a_period_of_the_sampling_only_if_it_could_be_an_error():
    assert "window" in flags(search(star(6, period=0.99727, size=0.05), systematics=False))
    strong = search(star(6, period=0.99727, size=1))
    assert strong.significant and "window" not in flags(strong)


def test_flag_for_too_few_cycles():
    assert "few_cycles" in flags(search(star(7, period=160), max_period=300, noise="white"))


def test_flag_for_a_peak_that_the_range_cuts():
    assert "edge" in flags(search(star(8, period=2.701), min_period=2, max_period=2.7))


def test_an_alias_that_the_times_cannot_exclude_is_flagged_and_given():
    curve = star(9, size=0)
    time = np.round(curve.time) + (curve.time - np.round(curve.time)) / 1000
    curve = changed(curve, time=time, value=curve.value + 0.1 * curves.sinusoid(time / 2.7))
    result = search(curve, min_period=0.7)
    assert "alias" in flags(result)
    assert any(period == pytest.approx(2.7, 1e-3) for period in (result.period, result.period_2))


def test_noise_that_the_user_chose_wrongly_is_flagged():
    assert "noise_misfit" in flags(search(star(10, size=0, red=0.2), noise="white"))
    assert "noise_misfit" not in flags(search(star(10), noise="white"))


def test_a_coarse_grid_is_flagged():
    result = search(star(11), oversample=1)
    assert "coarse_grid" in flags(result)
    assert "oversample" in result.message


@pytest.mark.parametrize(
    "options",
    [
        {"model": "sinusoid"},
        {"model": dp.Harmonic(2), "noise": dp.White()},
        {"model": dp.GaussianProcess(10, 1), "noise": dp.AR1(0.2)},
        {"noise": "drw"},
        {"weighted": False},
    ],
)
def test_a_chosen_model_or_noise(options):
    result = search(star(12, curves.sawtooth), **options)
    assert result.significant
    assert is_right(result, 2.7)


def test_a_given_test_has_the_p_value_of_significance():
    curve, test = star(13, size=0.02), {"model": dp.Harmonic(2), "noise": dp.White()}
    result = search(curve, **test)
    # The reported period is climbed a little beyond the tested one, on a flat top.
    expected = dp.significance(curve, result.period, **test).log10_p
    assert result.log10_p == pytest.approx(expected, abs=0.02)

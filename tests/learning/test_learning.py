"""What a sample of curves shows, and what a search does with it."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binom

import distperiod as dp
from distperiod.learning.sample import MOST_CURVES, sampled
from distperiod.noise.observatory import MONTH, SIDEREAL_DAY
from distperiod.sky import processes, zoo
from tests.learning import fields
from tests.learning.fields import RANGE, ROLL, learned_from, star_in
from tests.searching.curves import is_right, nights


def search(curve, learned):
    return dp.search(curve, learned=learned, extra_periods=0, **RANGE)


@pytest.fixture(scope="module")
def spoilt():
    curves, periods = fields.spoilt_field(0, 100, 30)
    return curves, periods, learned_from(curves)


def test_a_shared_saw_tooth_and_bad_nights_are_learned(spoilt):
    curves, _, learned = spoilt
    assert 1 / learned.lines[0].frequency == pytest.approx(ROLL, rel=1e-4)
    assert np.count_nonzero(learned.fields[0].inflation > 1) == 5
    assert sum(search(curve, None).significant for curve in curves[30:50]) > 10
    assert sum(search(c, learned).significant for c in curves[30:]) <= binom.isf(0.01, 70, 0.01)


def test_stars_get_their_own_periods_back(spoilt):
    curves, periods, learned = spoilt
    found = [
        sum(
            (r := search(c, given)).significant and is_right(r, p)
            for c, p in zip(curves, periods, strict=False)
        )
        for given in (None, learned)
    ]
    assert found[0] < 20 < 26 <= found[1]


def test_a_far_stronger_star_at_a_shared_period_is_found():
    rng = np.random.default_rng(1)

    def star(size):
        time = nights(rng, 150, 240)
        return star_in(rng, time, size * np.sin(2 * np.pi * (time / 3.1 + rng.random())))

    # They share no exposure and no phase.
    learned = learned_from([star(rng.uniform(0.5, 1.5)) for _ in range(30)])
    assert [1 / line.frequency for line in learned.lines[:1]] == [pytest.approx(3.1, rel=1e-3)]
    assert not learned.fields
    assert not search(star(1.5), learned).significant
    strong = search(star(20), learned)
    assert strong.significant
    assert is_right(strong, 3.1)


@pytest.mark.parametrize("even", [True, False])
@pytest.mark.parametrize("spread", [0.01, 0.1])
def test_a_cluster_whose_stars_rotate_alike_shares_nothing(even, spread):
    rng = np.random.default_rng(2)
    time = np.arange(0, 60, 0.2) if even else fields.exposures()
    curves = [
        star_in(rng, time, 5 * zoo.spots(rng, time, 6 * rng.normal(1, spread), 20))
        for _ in range(60)
    ]
    learned = learned_from(curves)
    assert (learned.lines, learned.fields) == ((), ())


def test_red_noise_and_one_bright_variable_are_no_trend():
    rng, time = np.random.default_rng(3), fields.exposures(3, 150, 900)
    curves = [star_in(rng, time, 8 * processes.red_noise(rng, time, 200)) for _ in range(60)]
    learned = learned_from([*curves, star_in(rng, time, 1000 * rng.normal(size=len(time)))])
    assert (learned.lines, learned.fields) == ((), ())


def test_each_field_has_its_own_trend():
    rng, curves, trends = np.random.default_rng(4), [], []
    for seed in (1, 2):
        time, trend = fields.exposures(seed), rng.normal(size=150)
        curves += [star_in(rng, time, rng.normal(0, 3) * trend) for _ in range(30)]
        trends.append(trend)
    learned = learned_from(curves)
    likeness = np.abs(np.corrcoef([*(field.trends[0] for field in learned.fields), *trends]))
    assert [len(field.trends) for field in learned.fields] == [1, 1]
    assert likeness[:2, 2:].max(axis=0).min() > 0.98
    curve = star_in(rng, time, 5 * trend + 1.2 * np.sin(2 * np.pi * time / 2.7))
    assert not search(curve, None).significant
    assert search(curve, learned).significant


def test_rounded_values_show_their_trend_and_share_no_period():
    rng, time = np.random.default_rng(7), fields.exposures(7)
    trend = 0.04 * rng.normal(size=150)
    values = rng.uniform(12, 15, (40, 1)) + trend + 0.02 * rng.normal(size=(40, 150))
    learned = learned_from([dp.LightCurve(time, v.round(1), 0.02, kind="mag") for v in values])
    (field,) = learned.fields
    assert (learned.lines, len(field.trends), field.inflation.max()) == ((), 1, 1)
    assert abs(np.corrcoef(field.trends[0], trend)[0, 1]) > 0.95


def test_a_roll_whose_phase_wanders_is_a_trend():
    rng, time = np.random.default_rng(8), np.arange(0, 40, 0.1)
    # Stars feel the two axes differently, so their highest peaks do not coincide.
    axes = [np.sin(2 * np.pi * time * (1 / ROLL + aside / 40)) for aside in (0, 1)]
    curves = [star_in(rng, time, 2 * axes[index % 2]) for index in range(24)]
    assert [len(field.trends) for field in learned_from(curves).fields] == [2]


def with_a_roll(time, period, count=30):
    rng = np.random.default_rng(0)
    roll = 2e-3 * fields.saw_tooth(time + 0.3 * period, period)
    noise = 5e-4 * rng.normal(size=(count, len(time)))
    flux = 1 + rng.uniform(0.3, 1.5, (count, 1)) * roll + noise
    return [dp.LightCurve(time, own, 5e-4, kind="flux") for own in flux]


def test_a_shared_period_may_have_another_phase_and_shape_in_one_star():
    rng, time = np.random.default_rng(11), np.arange(0, 40, 0.02)
    learned = learned_from(with_a_roll(time, ROLL))
    flux = 1 + 2.5e-3 * fields.saw_tooth(-time) + 5e-4 * rng.normal(size=len(time))
    star = dp.LightCurve(time, flux, 5e-4, kind="flux")
    assert search(star, None).significant
    assert not search(star, learned).significant


def test_a_rotator_with_the_roll_of_k2_keeps_its_period_among_neighbours(shared):
    star = dp.read(shared / "inputs/open/k2_roll_rotator.csv")
    learned = learned_from([star, *with_a_roll(star.time, 0.2452)], min_period=None)
    result = dp.search(star, learned=learned)
    assert result.significant
    assert is_right(result, 7.42)
    assert result.extra_period != pytest.approx(0.2452, rel=0.01)


def with_airmass(size, count):
    """Stars that share no exposure, with errors of either sign that follow the hour angle."""
    rng = np.random.default_rng(9)
    for _ in range(count):
        time = nights(rng, 100, 240)
        yield star_in(rng, time, rng.normal(0, size) * np.cos(4 * np.pi * time / SIDEREAL_DAY))


def test_a_survey_without_calendar_errors_finds_faint_stars_at_the_calendars_periods():
    rng, curves = np.random.default_rng(10), list(with_airmass(0, 150))
    time = nights(rng, 150, 240)
    star = star_in(rng, time, 1.2 * np.sin(2 * np.pi * time / MONTH))
    learned = learned_from([star, *curves])
    assert learned.calendar == 0
    assert "calendar terms: none" in str(learned).lower()
    assert not search(star, None).significant
    assert search(star, learned).significant
    # So few cannot show that such errors are rare.
    assert learned_from(curves[:40]).calendar == 1


def test_the_calendar_grows_with_a_surveys_errors():
    curves = list(with_airmass(4, 60))
    learned = learned_from(curves[:40])
    assert learned.calendar > 1
    assert sum(search(c, learned).significant for c in curves[40:]) <= binom.isf(0.01, 20, 0.01)


def test_too_few_curves_teach_nothing_and_copies_count_once(spoilt):
    assert learned_from(spoilt[0][:19]) is None
    copies = pickle.loads(pickle.dumps(spoilt[0][:25]))
    for curve in copies:
        curve.ra, curve.dec = 10.001, 20.001
    assert learned_from(copies) is None


def test_what_was_learned_is_refused_where_it_cannot_be_used(spoilt, tmp_path):
    with pytest.raises(dp.InputError, match="noise 'auto'"):
        dp.search(spoilt[0][0], learned=spoilt[2], noise="white")
    with pytest.raises(dp.InputError, match=r"learned\.json cannot be read"):
        dp.search(spoilt[0][0], learned=tmp_path)


@given(st.integers(1, 10**9) | st.integers(1, 1000))
def test_the_sample_is_everything_or_of_a_fixed_size(count):
    places = [place for run in sampled(count) for place in run]
    assert len(set(places)) == len(places) == min(count, MOST_CURVES)
    assert max(places) < count


@pytest.mark.parametrize("repeats", [1, 2])
def test_an_eclipse_or_a_wild_value_is_no_trend(repeats):
    rng = np.random.default_rng(5)
    time, trend = fields.exposures(5, 200, 900), rng.normal(size=200)
    time, trend = time.repeat(repeats), trend.repeat(repeats)
    curves = [star_in(rng, time, rng.uniform(1, 2) * trend) for _ in range(30)]
    curves[0].value[7] = 1e60
    binary = star_in(rng, time, 1.5 * trend + 50 * (np.abs(time / 4.1 % 1 - 0.5) < 0.04))
    learned = learned_from([binary, *curves])
    assert [(len(field.trends), field.inflation.max()) for field in learned.fields] == [(1, 1)]
    assert search(binary, learned).significant
    faint = star_in(rng, time, 4 * trend + np.sin(2 * np.pi * time / 2.7))
    assert search(faint, learned).log10_fap < search(faint, None).log10_fap - 4


def test_simulated_curves_have_the_shared_periods_in_their_null(spoilt):
    rng = np.random.default_rng(6)
    time = nights(rng, 80, 240)
    wave = np.sin(2 * np.pi * time / 2.7)
    noise = rng.normal(size=80) + 2 * np.sin(2 * np.pi * time / ROLL)
    sizes = np.arange(0.5, 2, 0.05)
    stars = (dp.LightCurve(time, 15 + 0.02 * (k * wave + noise), 0.02) for k in sizes)
    faint = next(star for star in stars if search(star, spoilt[2]).log10_fap < -2)
    result = dp.search(faint, learned=spoilt[2], simulate_fap=100, **RANGE)
    assert result.fap_method == "simulation"
    assert result.log10_fap < -1.3

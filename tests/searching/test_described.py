"""The numbers that go into a paper: bands, errors, depths, modes and limits."""

import numpy as np
import pytest
from scipy.stats import binom

import distperiod as dp
from tests.searching import curves
from tests.searching.curves import changed, star

RANGE = {"min_period": 0.2, "max_period": 100}


def search(curve, **options):
    return dp.search(curve, **RANGE | options)


def assert_covers(misses):
    """The errors cover the truth two times in three."""
    within, count = np.count_nonzero(np.abs(misses) < 1), np.size(misses)
    assert binom.ppf(0.005, count, 0.68) <= within <= binom.isf(0.005, count, 0.68)


def two_bands(seed):
    """B varies four times as much as R, and has one point fewer."""
    curve, blue = star(seed, size=0, points=119), np.arange(119) % 2 == 1
    value = curve.value + blue + np.where(blue, 0.6, 0.15) * curves.sinusoid(curve.time / 2.7)
    return changed(curve, value=value, band=np.where(blue, "B", "R"))


@pytest.mark.parametrize(("asked", "band", "size"), [(None, "R", 0.3), ("V,B", "B", 1.2)])
def test_the_main_band_changes_what_is_described_and_not_what_is_found(asked, band, size):
    result = search(two_bands(0), main_band=asked)
    assert (result.main_band, result.amplitude) == (band, pytest.approx(size, rel=0.06))
    assert result.modes.peak_to_peak[0] == pytest.approx(result.amplitude)
    assert result.log10_fap == search(two_bands(0)).log10_fap
    assert result.by_band.n_points.to_dict() == {"B": 59, "R": 60}


def test_each_bands_mean_and_amplitude_cover_the_truth():
    tables = [search(two_bands(seed), extra_periods=0).by_band for seed in range(30)]
    assert_covers([(table["mean"] - [16, 15]) / table.mean_err for table in tables])
    assert_covers([(table.amplitude - [1.2, 0.3]) / table.amplitude_err for table in tables])


def test_the_epoch_covers_the_truth():
    results = [search(star(seed, size=0.1, period=7.3), extra_periods=0) for seed in range(50)]
    assert_covers([((r.epoch / 7.3 - 0.25) % 1 - 0.5) * 7.3 / r.epoch_err for r in results])


def transits(seed, odd, even, second):
    time = np.arange(0, 26, 1 / 100)
    halves = 2 * (time - 1) / 2.1
    depth = np.array([even, second, odd, second])[np.rint(halves).astype(int) % 4]
    dip = np.clip((0.06 - 1.05 * np.abs(halves - np.rint(halves))) / 0.02, 0, 1)
    value = 1 - depth * dip + 4e-4 * np.random.default_rng(seed).normal(size=len(time))
    return dp.LightCurve(time, value, 4e-4, kind="flux")


def test_a_dips_depths():
    # The range holds no double of the period.
    result = search(transits(0, 0.0100, 0.0092, 0.0006), min_period=1.5, max_period=3)
    assert result.signal == "dips"
    depths = [result.dip_depth_even, result.dip_depth_odd]
    if round((result.epoch - 1) / 2.1) % 2:
        depths.reverse()
    assert [*depths, result.dip_depth_secondary] == pytest.approx([0.0092, 0.01, 0.0006], abs=2e-4)
    # A hundred points lie on the floor of the dips.
    assert result.dip_snr == pytest.approx(0.0096 / 4e-5, rel=0.3)


def test_a_dips_errors_cover_the_truth():
    results = [
        search(transits(s, 0.003, 0.003, 0), min_period=1.5, extra_periods=0) for s in range(20)
    ]
    assert_covers(
        [
            [
                (r.period - 2.1) / r.period_err,
                ((r.epoch + 0.05) % 2.1 - 1.05) / r.epoch_err,
                (r.amplitude - 0.003) / r.amplitude_err,
            ]
            for r in results
        ]
    )


def test_edges_between_points_bound_a_dips_errors():
    time, misses = np.arange(0, 27, 1 / 48), []
    for seed in range(20):
        rng = np.random.default_rng(seed)
        period, epoch = rng.uniform(2, 3), rng.uniform(0, 2)
        late = (time - epoch + period / 2) % period - period / 2
        flux = 1 - 0.006 * (np.abs(late) < 0.06) + rng.normal(0, 0.001, len(time))
        curve = dp.LightCurve(time, flux, 0.001, kind="flux")
        r = search(curve, min_period=1.9, max_period=3.1, extra_periods=0)
        # Any one dip gives its middle to within a cadence.
        assert r.epoch_err < 1 / 48 and r.period_err < 1 / 48 / 4
        late = (r.epoch - epoch + period / 2) % period - period / 2
        misses.append([(r.period - period) / r.period_err, late / r.epoch_err])
    assert_covers(misses)


def test_modes_name_their_parents_and_their_signal_to_noise():
    time, rng = np.arange(0, 30, 0.02), np.random.default_rng(0)
    sizes = {5.13: 0.02, 6.71: 0.012, 8.377: 0.006, 11.84: 0.004, 1.58: 0.003}
    value = sum(a * np.cos(2 * np.pi * (f * time + rng.random())) for f, a in sizes.items())
    curve = dp.LightCurve(time, 10 + value + rng.normal(0, 0.002, len(time)), 0.002, kind="mag")
    modes = dp.search(curve, min_period=0.05, max_period=2, extra_periods=5).modes
    assert modes.frequency.tolist() == pytest.approx(list(sizes), abs=0.005)
    assert modes.combination.tolist() == ["", "", "", "f1+f2", "f2-f1"]
    # The mean of the noise's amplitude spectrum is σ √(π/n).
    expected = np.array(list(sizes.values())) / (0.002 * np.sqrt(np.pi / len(time)))
    assert modes.snr.tolist() == pytest.approx(expected, rel=0.1)


@pytest.mark.parametrize("red", [0, 0.1])
def test_a_sinusoid_at_the_limit_is_found_and_one_of_half_that_is_not(red):
    found, rng = [], np.random.default_rng(0)
    for seed in range(40):
        curve = star(seed, size=0, red=red)
        result = search(curve)
        assert result.amplitude_limit == np.median(result.sensitivity.amplitude)
        period, size = result.sensitivity.iloc[seed]
        wave = size / 2 * curves.sinusoid(curve.time / period + rng.random())
        found.append(
            [
                search(changed(curve, value=curve.value + k * wave), extra_periods=0).significant
                for k in (1, 0.5)
            ]
        )
    whole, half = np.sum(found, axis=0)
    assert whole >= binom.ppf(0.01, 40, 0.9)
    assert half <= 20


def test_only_the_periodic_test_has_a_limit():
    for options in ({"model": "box"}, {"preset": "paper", "min_period": 2, "max_period": 3}):
        result = search(star(0, size=0, points=40), **options)
        assert np.isnan(result.amplitude_limit)
        assert result.sensitivity.empty

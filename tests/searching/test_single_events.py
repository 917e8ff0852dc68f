"""One night or one event is no period, however well a sharp shape fits it."""

from dataclasses import replace

import numpy as np
import pytest

import distperiod as dp
from distperiod.searching.default.choose.proposals import fit_at
from distperiod.searching.default.choose.refitting import refit
from distperiod.searching.default.detect.evidence import evidence_test
from distperiod.searching.default.pipeline import null_of
from distperiod.searching.settings import Settings
from tests.searching import curves


def with_a_bad_night(seed, signal=0.0):
    """Three bands a night, and one long night from another longitude that is wrong in one band."""
    rng = np.random.default_rng(seed)
    nights = curves.nights(rng, 120, 200)
    time = np.append(
        nights.repeat(3) + np.tile([0, 0.002, 0.004], 120), 100.4 + np.arange(20) / 150
    )
    band = np.append(np.tile(["a", "b", "c"], 120), ["b"] * 20)
    value = 12 + signal * np.sin(2 * np.pi * time / 2.7) + 0.01 * rng.normal(size=len(time))
    value[-20:] += 2 + 0.1 * rng.normal(size=20)
    return dp.LightCurve(time, value, np.full(len(time), 0.01), band, kind="mag")


@pytest.mark.parametrize("seed", range(4))
def test_a_bad_night_is_not_significant(seed):
    assert dp.search(with_a_bad_night(seed), min_period=0.5).log10_fap > -3


def test_a_bad_night_is_not_taken_for_its_bands_amplitude():
    level = null_of(with_a_bad_night(0, 0.05), Settings()).signal
    assert level.max() / level.min() < 2


@pytest.mark.parametrize("seed", range(2))
def test_a_period_is_found_beside_a_bad_night(seed):
    result = dp.search(with_a_bad_night(seed, 0.05), min_period=0.5)
    assert result.significant
    assert curves.is_right(result, 2.7)


def test_the_evidence_of_a_shape_that_one_cycle_holds_does_not_count():
    null = null_of(curves.star(0), Settings())
    fit = refit(fit_at(null, null.noise, 1 / 2.7, 0.01, 2), 0.01, 2, explore=True)
    assert evidence_test(null.noise, fit, 0.01, 2).log_fap < -100
    once = replace(fit, periodic=fit.periodic * np.where(np.arange(150) == 70, 1e4, 1))
    assert evidence_test(null.noise, once, 0.01, 2).log_fap == 0


def test_observers_zero_points_make_no_period(shared):
    assert not dp.search(
        dp.read(shared / "data/formats/aavso/aavsodata.txt"), min_period=0.5
    ).significant

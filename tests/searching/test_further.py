import numpy as np
import pytest

import distperiod as dp
from distperiod.searching.default.further import _alias_shifts, _are_echoes
from distperiod.searching.explore.findings import findings_of
from tests.searching import curves
from tests.searching.curves import changed, star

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


@pytest.mark.parametrize("shift", [1.0, 1.002738, 2.0, 2.002738, 2.005476])
def test_every_daily_alias_of_a_harmonic_is_an_echo(shift):
    curve = star(0, curves.sawtooth, 3.4554, points=250)
    signal = findings_of(dp.search(curve, **RANGE)).tests.periodic.candidates[0]
    peaks = shift - 3 * signal.frequency + np.array([0.0, 0.05])
    assert _are_echoes(peaks, [signal], _alias_shifts(curve.time), 3000).tolist() == [True, False]


@pytest.mark.parametrize("seed", range(4))
def test_a_further_period_is_found_beside_one_of_a_day(seed):
    # The nights cover a quarter of its cycle, so its many harmonics nearly repeat one another.
    curve = star(seed, lambda phase: curves.binary(0)(phase + 0.03), 1.0, points=300)
    curve = changed(curve, value=curve.value + 0.02 * curves.sinusoid(curve.time / 7.3))
    assert dp.search(curve, **RANGE).extra_period == pytest.approx(7.3, rel=2e-3)

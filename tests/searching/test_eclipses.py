import pytest
from scipy.stats import binom, norm

import distperiod as dp
from tests.searching import curves
from tests.searching.curves import changed, flags, is_right, star

RANGE = {"min_period": 0.2, "max_period": 100}


@pytest.mark.parametrize("period", [0.37, 3.3])
@pytest.mark.parametrize(
    ("secondary", "why"), [(1.0, "equal_minima"), (0.8, "unequal_minima"), (0.3, "unequal_minima")]
)
@pytest.mark.parametrize("kind", ["mag", "flux"])
def test_a_binary_gets_its_orbital_period(period, secondary, why, kind):
    curve = star(0, curves.binary(secondary), period, size=0.5, noise=0.01, points=250)
    if kind == "flux":
        flux = 10 ** (-0.4 * curve.value)
        curve = changed(curve, value=flux, error=0.92 * flux * curve.error, kind=kind)
    result = dp.search(curve, **RANGE)
    assert result.significant
    assert is_right(result, period)
    assert result.half_period == result.period / 2
    assert flags(result) == {"eclipsing", why}
    assert result.n_outliers == 0
    cycle = period / 2 if secondary == 1 else period
    assert abs((result.epoch / cycle + 0.5) % 1 - 0.5) < 0.02


@pytest.mark.parametrize(
    ("depth", "expected"), [(0.015, {"shallow_dip"}), (1.5, {"eclipsing", "single_minimum"})]
)
def test_a_dip_that_twin_stars_would_not_make_keeps_its_period(depth, expected):
    curve = star(1, curves.binary(0), 3.3, size=depth, noise=depth / 40, points=250)
    result = dp.search(curve, **RANGE)
    assert is_right(result, 3.3)
    assert flags(result) == expected


@pytest.mark.parametrize("shape", [curves.sinusoid, curves.sawtooth])
def test_pulsators_are_not_doubled(shape):
    wrong = 0
    for seed in range(100):
        period = 0.26 * 1.035**seed
        result = dp.search(star(seed, shape, period, noise=0.04, points=80), **RANGE)
        wrong += not is_right(result, period)
    # Sharp minima need three standard errors, which noise gives a sinusoid once in 740.
    assert wrong <= binom.isf(1e-3, 100, norm.sf(3))

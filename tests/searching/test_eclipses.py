from functools import partial

import numpy as np
import pytest
from scipy.stats import poisson

import distperiod as dp
from distperiod.sky.zoo import dip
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
    # A Gaussian's wings reach beyond any trapezoid, so one of the 45 points in eclipse may stray.
    assert result.n_outliers <= 1
    cycle = period / 2 if secondary == 1 else period
    assert abs((result.epoch / cycle + 0.5) % 1 - 0.5) < 0.02


@pytest.mark.parametrize(
    ("depth", "expected"), [(0.015, {"shallow_dip"}), (1.5, {"eclipsing", "single_minimum"})]
)
def test_a_dip_that_twin_stars_would_not_make_keeps_its_period(depth, expected):
    # The shallow one has a level floor. Without that, it could be twins beside a brighter star.
    shape = curves.binary(0) if depth > 1 else partial(dip, share=0.06)
    curve = star(1, shape, 3.3, size=depth, noise=depth / 40, points=250)
    result = dp.search(curve, **RANGE)
    assert is_right(result, 3.3)
    assert flags(result) == expected


@pytest.mark.parametrize("shape", [curves.sinusoid, curves.sawtooth])
def test_pulsators_are_doubled_no_more_often_than_their_probabilities_admit(shape):
    periods = 0.26 * 1.035 ** np.arange(100)
    stars = [star(seed, shape, p, noise=0.04, points=80) for seed, p in enumerate(periods)]
    results = [dp.search(curve, extra_periods=0, **RANGE) for curve in stars]
    wrong = [r for r, p in zip(results, periods, strict=True) if not is_right(r, p)]
    assert len(wrong) <= poisson.isf(1e-3, np.nansum([1 - r.period_probability for r in results]))
    assert len(wrong) <= 5
    assert not any(result.period_probability >= 0.95 for result in wrong)

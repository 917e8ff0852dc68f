"""Eclipses that are seen one visit at a time."""

from itertools import permutations, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binom

import distperiod as dp
from distperiod.kernels.ranks import rank_factors
from distperiod.searching.default.describe.spectrum import spectrum_of
from distperiod.searching.default.dips import faintest as ranking
from distperiod.searching.default.dips.faintest import cells_near, eclipses, faintest_of, visits_of
from distperiod.searching.default.pipeline import null_of
from distperiod.searching.explore.findings import findings_of
from distperiod.searching.settings import Settings
from distperiod.sky import processes
from tests.searching.curves import flags

RANGE = {"min_period": 0.2, "max_period": 50}


def v_shaped(time, period, phase=0.0, width=0.1):
    return np.maximum(1 - np.abs((time / period - phase + 0.5) % 1 - 0.5) / (width / 2), 0)


def curve_of(rng, time, dimming, **others):
    error = 0.02 * processes.uneven_errors(rng, len(time))
    value = 15 + dimming + error * rng.normal(size=len(time))
    return dp.LightCurve(time, value, error, kind="mag", **others)


def is_right(result, period, multiples=(1, 2)):
    """Whether it is significant at the period; a lone V may be taken for one of twin eclipses."""
    near = [abs(k / result.period - 1 / period) * result.span < 1 for k in multiples]
    return result.significant and any(near)


@pytest.mark.parametrize(
    ("points", "span", "bands", "gap"),
    [(120, 120, 1, 0), (120, 1500, 3, 0.002), (120, 1500, 2, 0.04)],
)
def test_a_dozen_visits_in_eclipse_are_enough(points, span, bands, gap):
    found = 0
    for seed in range(10):
        rng = np.random.default_rng(seed)
        time, period = processes.clumped_times(rng, points * bands, span, bands, gap), 1.3 + seed / 3
        band = np.arange(len(time)) % bands
        curve = curve_of(rng, time, 0.5 * v_shaped(time, period), band=band)
        found += is_right(dp.search(curve, extra_periods=0, **RANGE), period)
    assert found >= 9


def test_twin_eclipses_with_few_points_give_the_orbit():
    found = []
    for seed in range(10):
        rng = np.random.default_rng(seed)
        time = processes.nightly_times(rng, 110, 2000)
        result = dp.search(curve_of(rng, time, 0.4 * v_shaped(time, 1.37, width=0.12)), **RANGE)
        found.append(is_right(result, 2 * 1.37, [1]) and "equal_minima" in flags(result))
    assert sum(found) >= 7


def test_the_periodogram_is_that_of_the_test():
    rng = np.random.default_rng(0)
    time = processes.nightly_times(rng, 110, 300)
    result = dp.search(curve_of(rng, time, 0.5 * v_shaped(time, 2.37)), **RANGE)
    tests, _, grid = findings_of(result)
    assert tests.dips.ranked
    frequency, log_p, level = spectrum_of(tests, Settings(**RANGE), grid, grid[::10])
    best = log_p.argmin()
    assert 1 / frequency[best] == pytest.approx(2.37, rel=1e-3)
    assert log_p[best] == pytest.approx(result.log10_p * np.log(10))
    assert log_p[best] - level[best] == pytest.approx((result.log10_fap + 2) * np.log(10))


@pytest.mark.parametrize(("duration", "exposures"), [(0.05, 1), (4.0, 1), (0.3, 4)])
def test_the_bound_holds_for_dips_at_random_times(duration, exposures):
    factors = []
    for seed in range(60):
        rng = np.random.default_rng(seed)
        time = processes.clumped_times(rng, 100 * exposures, 150, exposures, 0.04)
        starts = rng.choice(time, 7 if duration > 1 else 12)
        inside = np.abs(time[:, None] - starts) < duration / 2
        curve = curve_of(rng, time, inside @ rng.uniform(0.2, 1, len(starts)))
        null = null_of(curve, Settings())
        if faintest := faintest_of(null, np.ones(len(time)), visits_of(null.points.time)):
            grid = np.arange(0.02, 5, 0.1 / curve.span)
            factors.append(eclipses(faintest, grid, curve.span)[0].log_factor)
    assert len(factors) > 30
    for level in (0.1, 0.01):
        passed = np.count_nonzero(np.array(factors) > -np.log(level))
        assert passed <= binom.isf(1e-3, len(factors), level)


def test_the_factor_has_a_mean_of_one_when_whole_nights_are_faint(monkeypatch):
    # Every order of four faint nights among six, and every deepest visit of two in each. The
    # twelve nights between them only set the noise level, and are left out of the draw.
    nights = np.array([0.0, 10.3, 19.8, 30.1, 40.6, 49.5])
    time = np.sort(np.append(nights[:, None] + [0, 0.04], nights[:, None] + [4, 4.04, 6, 6.04]))
    visits, first = visits_of(time), np.searchsorted(time, nights)
    quiet, factors = np.random.default_rng(0).uniform(-1, 1, len(time)), []
    for order, deepest in product(permutations(first, 4), product((0, 1), repeat=4)):
        dimming = quiet.copy()
        for depth, night, visit in zip((90, 70, 50, 30), order, deepest, strict=True):
            dimming[[night + visit, night + 1 - visit]] = depth, depth - 10
        monkeypatch.setattr(ranking, "_dimming", lambda *_, d=dimming: (d, np.ones(len(d))))
        own, weight, drawn, _ = faintest_of(None, None, visits)
        at_risk = np.abs(own - nights[:, None]).min(axis=0) < 0.1
        drawn = np.cumsum(at_risk)[drawn] - 1
        at = np.array([0.1]), np.zeros(1), 0.03
        factors.append(rank_factors(own[at_risk], weight[at_risk], drawn, *at)[0, 0])
    assert np.mean(factors, axis=0) == pytest.approx(np.ones(4))


@given(st.floats(0.1, 5), st.floats(1e-6, 3e-4), st.floats(1e-4, 1e-3))
def test_a_narrow_range_has_the_whole_prior_and_no_more(low, width, step):
    trial, mass = cells_near(low, step, low, low + width)
    assert mass.sum() == pytest.approx(1)
    assert ((trial >= low) & (trial <= low + width)).all()


def test_a_daily_alias_that_fits_as_well_is_flagged():
    rng = np.random.default_rng(0)
    time = np.sort(rng.choice(300, 110, replace=False)) + rng.uniform(0, 0.002, 110)
    curve = curve_of(rng, time, 0.5 * v_shaped(time, 2.37))
    result = dp.search(curve, model="box", min_period=0.6, max_period=50)
    assert (result.significant, result.signal) == (True, "dips")
    assert "alias" in flags(result)
    aliases = 1 / np.array([1 / 2.37, 1 - 1 / 2.37, 1 + 1 / 2.37])
    assert np.abs(aliases / result.period_2 - 1).min() < 1e-3
    assert np.abs(result.candidates["period"] / result.period_2 - 1).min() < 2e-3

"""Radial velocities get Keplerian orbits."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq
from scipy.stats import binom

import distperiod as dp
from distperiod.signals.orbits import _waves

RANGE = {"min_period": 2, "max_period": 3000}


def velocity(time, period, k, e, omega, periastron):
    """By the textbook's half angles, with ω in degrees."""
    mean = 2 * np.pi * ((time - periastron) / period % 1)
    anomaly = np.array([brentq(lambda x, m=m: x - e * np.sin(x) - m, -1, 8) for m in mean])
    true = 2 * np.arctan(np.sqrt((1 + e) / (1 - e)) * np.tan(anomaly / 2))
    return k * (np.cos(true + np.radians(omega)) + e * np.cos(np.radians(omega)))


def observed(seed, *orbits, points=80):
    """Two spectrographs, of which the later reads 30 higher."""
    rng = np.random.default_rng(seed)
    time = np.sort(rng.uniform(0, 1500, points))
    value = sum(velocity(time, *orbit) for orbit in orbits) + rng.normal(0, 2, points)
    later = time > 700
    return dp.LightCurve(
        time, value + 30 * later, 2.0, instrument=np.where(later, "new", "old"), kind="rv"
    )


@given(st.floats(0, 0.97), st.floats(0, 1), st.floats(0, 360))
def test_the_columns_equal_the_textbooks_orbit(e, phase, omega):
    time = np.linspace(-3, 4, 61)
    waves = _waves(time, e, 2 * np.pi * phase) * np.exp(
        1j * (np.radians(omega) - 2 * np.pi * phase)
    )
    np.testing.assert_allclose(waves.real, velocity(time, 1, 1, e, omega, phase), atol=1e-6)


@pytest.mark.parametrize("e", [0.3, 0.7])
def test_the_elements_and_offsets_cover_the_truth(e):
    misses = []
    for seed in range(40):
        period, omega = 20 * 1.05**seed, 47.0 * seed % 360
        result = dp.search(observed(seed, (period, 40, e, omega, 5)), extra_periods=0, **RANGE)
        assert (result.signal, result.amplitude) == ("orbit", 2 * result.semi_amplitude)
        offsets = result.by_instrument.set_index("instrument")
        misses += [
            (result.period - period) / result.period_err,
            (result.semi_amplitude - 40) / result.semi_amplitude_err,
            (result.eccentricity - e) / result.eccentricity_err,
            ((result.omega - omega + 180) % 360 - 180) / result.omega_err,
            ((result.epoch - 5 + period / 2) % period - period / 2) / result.epoch_err,
            (offsets["mean"]["new"] - 30) / offsets["mean_err"]["new"],
        ]
    # One star's six numbers are correlated, so each is counted alone.
    within = np.count_nonzero(np.abs(misses).reshape(-1, 6) < 1, axis=0)
    assert binom.ppf(0.001, 40, 0.68) <= within.min() <= within.max() <= binom.isf(0.001, 40, 0.68)
    # K and e have no errors if the points missed the periastron.
    assert np.nanmax(np.abs(misses)) < 4.5


def test_planets_near_resonance_are_two_orbits():
    curve = observed(0, (61, 60, 0.05, 10, 0), (30.1, 25, 0.1, 100, 3))
    result = dp.search(curve, **RANGE)
    assert result.modes.period.tolist() == pytest.approx([61, 30.1], rel=1e-3)
    assert result.modes.semi_amplitude.tolist() == pytest.approx([60, 25], rel=0.1)
    # One signal has one period.
    assert result.period == result.modes.period[0]


@pytest.fixture(scope="module")
def california(shared):
    return {c.object_id: c for c in dp.read_all(next(shared.rglob("rv_california.parquet")))}


def test_hd_80606_keeps_its_periastron(california):
    """Hébrard et al. (2010) give K = 476 m/s and e = 0.933."""
    result = dp.search(california["HD80606"], **RANGE)
    assert result.semi_amplitude == pytest.approx(476, rel=0.03)
    assert result.eccentricity == pytest.approx(0.933, abs=0.005)


@pytest.mark.parametrize(("name", "pair"), [("GL876", (61.03, 30.23)), ("HD37124", (1770, 887))])
def test_resonant_pairs_are_shown(california, name, pair):
    periods = dp.search(california[name], extra_periods=2, **RANGE).modes.period
    assert [np.abs(periods / period - 1).min() < 0.03 for period in pair] == [True, True]


def test_one_wild_velocity_does_not_hide_the_orbit():
    curve = observed(1, (37, 20, 0.3, 50, 5))
    curve.value[11] = 1e9
    result = dp.search(curve, **RANGE)
    assert (result.signal, result.semi_amplitude) == ("orbit", pytest.approx(20, rel=0.1))

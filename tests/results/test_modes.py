"""Modes fitted together."""

import numpy as np
import pytest
from scipy.optimize import curve_fit
from scipy.stats import chi2

import distperiod as dp
from tests.searching import curves
from tests.searching.curves import changed, star

RANGE = {"min_period": 0.2, "max_period": 100}
# Frequency, amplitude and phase at time 200.
WAVES = np.array([[1 / 0.57, 0.2, 1.0], [1 / 0.425, 0.08, 4.0], [1 / 7.3, 0.04, 2.5]])


def waves(time, rows, origin=200):
    return sum(a * np.cos(2 * np.pi * f * (time - origin) + phase) for f, a, phase in rows)


def pulsator(seed, rows=WAVES, **options):
    curve = star(seed, size=0, **options)
    return changed(curve, value=curve.value + waves(curve.time, rows))


def deviations(modes, rows):
    """Of each frequency, amplitude and phase from the truth, in standard errors."""
    frequency, amplitude, phase = rows.T
    turn = modes.phase - phase - 2 * np.pi * frequency * (modes.t0 - 200)
    return np.array(
        [
            (modes.frequency - frequency / modes.harmonic) / modes.frequency_err,
            (modes.amplitude - amplitude) / modes.amplitude_err,
            ((turn + np.pi) % (2 * np.pi) - np.pi) / modes.phase_err,
        ]
    )


def test_sinusoids_in_white_noise_equal_plain_least_squares():
    curve = pulsator(0)
    modes = dp.search(curve, model="sinusoid", noise="white", extra_periods=2, **RANGE).modes

    def model(time, mean, *numbers):
        return mean + waves(time, np.reshape(numbers, (3, 3)), modes.t0[0])

    found = modes[["frequency", "amplitude", "phase"]].to_numpy().ravel()
    errors = modes[["frequency_err", "amplitude_err", "phase_err"]].to_numpy().ravel()
    best, covariance = curve_fit(model, curve.time, curve.value, [15, *found], curve.error)
    # Steps end below 0.03 of an error. The two fits count the noise's freedom alike to 3 in 140.
    assert np.abs((found - best[1:]) / errors).max() < 0.03
    assert errors == pytest.approx(np.sqrt(covariance.diagonal()[1:]), rel=3 / 140)


@pytest.mark.parametrize("kind", ["white", "red", "bands"])
def test_the_errors_cover_the_truth(kind):
    found = []
    for seed in range(8):
        curve = pulsator(seed, WAVES[:2], red=0.03 * (kind == "red"))
        if kind == "bands":
            other = np.arange(len(curve)) % 3 == 0
            value = curve.value + other * (1 + 0.6 * waves(curve.time, WAVES[:2]))
            curve = changed(curve, value=value, band=np.where(other, "g", "r"))
        found.append(deviations(dp.search(curve, **RANGE).modes, WAVES[:2]))
    low, high = chi2.interval(0.999, 48)
    assert low < np.sum(np.square(found)) < high


def test_the_first_row_is_the_result_and_noise_has_none():
    result = dp.search(star(0, curves.binary(1.0), size=0.5), **RANGE)
    (mode,) = result.modes.itertuples()
    assert (mode.period, mode.period_err) == (result.period, result.period_err)
    assert result.half_period == pytest.approx(1.35, rel=1e-3)
    assert mode.peak_to_peak == pytest.approx(result.amplitude, rel=0.02)
    quiet = dp.search(star(0, size=0), **RANGE).modes
    assert quiet.empty and quiet.dtypes.equals(result.modes.dtypes)


def test_a_transit_beside_a_drifting_wave():
    rng, time = np.random.default_rng(0), np.arange(0, 25, 1 / 36)
    phase = 2 * np.pi * time / 1.04 + np.cumsum(rng.normal(0, 0.07, len(time)))
    dips = 0.008 * (np.abs(time % 1.3 - 0.6) < 0.05)
    value = 1 + 0.01 * np.sin(phase) - dips + rng.normal(0, 0.001, len(time))
    result = dp.search(dp.LightCurve(time, value, 0.001, kind="flux"), min_period=0.5)
    dip, wave = result.modes.sort_values("signal").itertuples()
    assert (wave.signal, dip.signal) == ("drifting", "dips")
    assert abs(dip.period - 1.3) < 4 * dip.period_err
    assert abs(dip.amplitude - 0.008) < 4 * dip.amplitude_err < 0.002
    centre = dip.t0 - dip.phase / (2 * np.pi) * dip.period
    assert abs(centre % 1.3 - 0.6) < 0.03

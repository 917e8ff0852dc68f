"""Averaging dense points, and what the bands' names tell."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import distperiod as dp
from distperiod.fitting.averaging import averaged
from distperiod.fitting.passbands import wavelengths
from distperiod.fitting.points import prepare
from distperiod.sky.zoo import dip
from tests.searching import curves

TWO_MINUTES = np.arange(0, 12, 1 / 720)


def test_a_bin_holds_the_weighted_mean_of_its_rows():
    rng = np.random.default_rng(0)
    time, error = rng.permutation(TWO_MINUTES), rng.uniform(0.9, 1.1, len(TWO_MINUTES))
    curve = dp.LightCurve(
        time, rng.uniform(-1, 1, len(time)), error, rng.choice(["a", "b"], len(time))
    )
    points = averaged(prepare(curve), 0.5)
    assert len(points.time) < len(time) / 4
    assert (np.diff(points.time) >= 0).all()
    for index in rng.integers(len(points.time), size=20):
        rows = points.place == index
        assert set(curve.band_index[rows]) == {points.band[index]}
        assert np.ptp(curve.time[rows]) < points.exposure
        mean = points.centre[points.group[index]] + points.unit * points.value[index]
        assert_allclose(mean, np.average(curve.value[rows], weights=curve.error[rows] ** -2))


def test_the_errors_of_bins_follow_the_scatter_within_them():
    value = np.random.default_rng(1).normal(size=len(TWO_MINUTES)) * np.where(TWO_MINUTES < 6, 1, 2)
    points = averaged(prepare(dp.LightCurve(TWO_MINUTES, value, 1 + 0 * value)), 0.5)
    ratio = np.median(points.error[points.time > 0]) / np.median(points.error[points.time < 0])
    # The whole curve's scatter counts for a sixth, which draws 2 to about 1.75.
    assert 1.6 < ratio < 2


@pytest.mark.parametrize("shortest", [0.5, 0.1])
def test_a_deep_transit_has_its_whole_depth_and_duration(shortest):
    noise = np.random.default_rng(2).normal(0, 1e-4, len(TWO_MINUTES))
    value = 10 + 0.007 * dip(TWO_MINUTES / 2.2 + 0.3, 0.07) + noise
    curve = dp.LightCurve(TWO_MINUTES, value, 1e-4 + 0 * value, kind="mag")
    result = dp.search(curve, min_period=shortest, extra_periods=0)
    assert result.period == pytest.approx(2.2, rel=1e-3)
    assert result.dip_depth == pytest.approx(0.007, rel=0.03)
    assert result.dip_duration == pytest.approx(1.1 * 0.07 * 2.2, rel=0.05)


@pytest.mark.parametrize(
    ("bands", "expected"),
    [
        (("zg", "ztf_r", "SDSS-i'", "z"), [480, 630, 770, 880]),
        (("BP", "G", "RP"), [510, 620, 780]),
        (("V", "Ic", "W1"), [550, 790, 3400]),
        (("g", "clear"), None),
        (("0", "1"), None),
    ],
)
def test_wavelengths(bands, expected):
    found = wavelengths(bands)
    assert (found if found is None else found.tolist()) == expected


def test_an_amplitude_without_colour_speaks_for_a_binary():
    binary = []
    for power in (0.0, 1.2):
        rng = np.random.default_rng(4)
        time, red = curves.nights(rng, 160), np.arange(160) % 2 == 1
        value = 0.15 * np.sin(2 * np.pi * time / 0.24) * np.where(red, (770 / 480) ** -power, 1)
        # The minima are a little sharper than the maxima, as they are in either kind of star.
        value += 15 + 0.015 * np.sin(4 * np.pi * time / 0.24 - np.pi / 2) + rng.normal(0, 0.05, 160)
        curve = dp.LightCurve(time, value, 0.05, np.where(red, "i", "g"), kind="mag")
        table = dp.search(curve, min_period=0.1).candidates
        binary.append(table.probability[np.isclose(table.period, 0.48, 1e-3)].sum())
    assert binary[0] > binary[1]


def test_two_close_modes_are_not_one_drifting_signal():
    time = np.arange(0, 80, 1 / 48)
    value = sum(a * np.sin(2 * np.pi * f * time) for a, f in ((1, 8.22), (0.8, 7.79), (0.6, 7.24)))
    value += np.random.default_rng(5).normal(0, 0.1, len(time))
    result = dp.search(dp.LightCurve(time, value), min_period=0.05, max_period=1, extra_periods=2)
    found = 1 / np.array([result.period, *map(float, result.extra_periods.split(","))])
    assert result.signal == "periodic"
    assert_allclose(np.sort(found), [7.24, 7.79, 8.22], atol=1e-3)

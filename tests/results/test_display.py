"""The periodogram that is drawn must agree with the search that it illustrates."""

import numpy as np
import pytest

import distperiod as dp
from distperiod.results.display import spectrum, window_peaks
from tests.searching import curves


def star(amplitude, points=80, period=0.31):
    rng = np.random.default_rng(0)
    time = rng.integers(0, 300, points) + rng.uniform(0, 0.25, points)
    return dp.LightCurve(
        time, amplitude * np.sin(2 * np.pi * time / period) + rng.normal(size=points)
    )


@pytest.mark.parametrize("options", [{}, {"correction": "sidak"}])
def test_with_alpha_at_the_reported_probability_the_level_touches_the_peak(options):
    options = {"model": "sinusoid", "noise": "white", "min_period": 0.2, **options}
    result = dp.search(star(1.3), **options)
    again = dp.search(result.curve, alpha=10**result.log10_fap, **options)
    found = spectrum(again)
    (log10_p,) = found.log10_p.values()
    assert len(log10_p) < result.n_frequencies / 5
    assert log10_p.argmin() == np.abs(np.log(found.frequency * result.period)).argmin()
    # The search moves its peak off the grid, which ten samples a width leave within 1%.
    assert log10_p.min() == pytest.approx(result.log10_p, rel=0.02)
    assert found.log10_level[log10_p.argmin()] == pytest.approx(result.log10_p, abs=0.01)


@pytest.mark.parametrize(
    ("shape", "size", "red", "period", "method"),
    [
        (curves.sinusoid, 0.0, 0.0, 2.7, "rice"),
        (curves.sinusoid, 0.0, 0.1, 2.7, "rice"),
        (curves.sinusoid, 0.02, 0.0, 2.7, "rice"),
        (curves.sawtooth, 0.3, 0.1, 0.57, "rice"),
        (curves.sinusoid, 1.0, 0.05, 110, "rice"),
        (curves.binary(0.5), 0.5, 0.0, 2.7, "evidence"),
    ],
)
def test_the_heading_is_the_peak_that_stands_furthest_over_the_level(
    shape, size, red, period, method
):
    result = dp.search(curves.star(0, shape, period, size, red=red), min_period=0.2)
    found = spectrum(result)
    log10_p = found.log10_p[None]
    best = np.argmin(log10_p - found.log10_level)
    assert result.fap_method == method
    assert log10_p[best] == pytest.approx(result.log10_p, abs=0.05)
    assert (log10_p[best] < found.log10_level[best]) == result.significant == bool(size)


def test_long_periods_have_the_easier_level():
    result = dp.search(star(0), min_period=0.2)
    level = spectrum(result).log10_level
    # Half is spent evenly in frequency, and half evenly in its logarithm.
    low, high = 1 / result.max_period, 5
    ends = 1 / (high - low) + 1 / (np.array([low, high]) * np.log(high / low))
    assert level[0] - level[-1] == pytest.approx(np.log10(ends[0] / ends[1]), abs=0.02)


@pytest.mark.parametrize("points", [200, 3000])
def test_nightly_sampling_has_daily_peaks_and_random_sampling_has_none(points):
    peaks = window_peaks(star(0, points), 0.02, 2.5)
    assert set(peaks.round(1)) == {1.0, 2.0}
    time = np.random.default_rng(1).uniform(0, 300, points)
    assert not len(window_peaks(dp.LightCurve(time, time), 0.02, 2.5))

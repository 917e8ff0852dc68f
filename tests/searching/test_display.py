"""The periodogram that is drawn must agree with the search that it illustrates."""

import numpy as np
import pytest

import distperiod as dp
from distperiod.searching.display import spectrum, window_peaks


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
    found = spectrum(again.curve, again.settings)
    (log10_p,) = found.log10_p.values()
    assert len(log10_p) < result.n_frequencies / 5
    assert log10_p.argmin() == np.abs(np.log(found.frequency * result.period)).argmin()
    # The search moves its peak off the grid, which ten samples a width leave within 1%.
    assert log10_p.min() == pytest.approx(result.log10_p, rel=0.02)
    assert found.log10_level == pytest.approx(result.log10_p, abs=0.01)


def test_the_level_allows_for_the_other_tests_of_the_default_search():
    alone, shared = (
        spectrum(star(0), dp.search(star(0), min_period=0.2, **options).settings)
        for options in ({"smoothness": 1.0}, {})
    )
    # The default search gives this test about half of alpha.
    assert 0.2 < alone.log10_level - shared.log10_level < 0.5
    assert shared.log10_p[None].min() > shared.log10_level


@pytest.mark.parametrize("points", [200, 3000])
def test_nightly_sampling_has_daily_peaks_and_random_sampling_has_none(points):
    peaks = window_peaks(star(0, points), 0.02, 2.5)
    assert set(peaks.round(1)) == {1.0, 2.0}
    time = np.random.default_rng(1).uniform(0, 300, points)
    assert not len(window_peaks(dp.LightCurve(time, time), 0.02, 2.5))

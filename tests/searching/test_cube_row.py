import numpy as np
from numpy.testing import assert_allclose

import distperiod as dp
from distperiod.grid.frequencies import cube_axis
from distperiod.results.api import search_with_periodograms
from distperiod.settings import Settings
from distperiod.validation import paper_tests
from tests.searching.curves import changed, star

TEST = {"model": "sinusoid", "noise": "white"}


def test_a_whole_grid_holds_each_bands_periodogram():
    curve = changed(star(0, size=0.02, points=60), band=["g", "r"] * 30)
    settings = Settings(min_period=1, max_period=20, **TEST)
    axis = cube_axis(settings, None, curve.span, log10_p=True)
    row = search_with_periodograms(curve, settings, axis)[1]
    table = paper_tests.periodogram(curve, axis.frequency, model=dp.Harmonic(1), log10_p=True)
    assert_allclose(row.statistic, table.statistic, rtol=1e-6)
    assert_allclose(row.log10_p, table.log10_p, atol=1e-6)


def test_a_bin_holds_its_best_trial_frequency_and_nan_outside_the_range():
    curve, settings = star(1, size=0.02, points=60, span=100), Settings(min_period=1, **TEST)
    axis = cube_axis(settings, 20, 400)
    result, row = search_with_periodograms(curve, settings, axis)
    grid = np.linspace(1 / result.max_period, 1, result.n_frequencies)
    exact = paper_tests.periodogram(curve, grid, model=dp.Harmonic(1)).statistic.to_numpy()
    bins = np.minimum(np.digitize(grid, axis.edges) - 1, 19)
    expected = [exact[bins == k].max() if k in bins else np.nan for k in range(20)]
    assert np.isnan(expected[0])
    assert_allclose(1 + row.statistic[0], 1 + np.array(expected), rtol=2e-5)


def test_a_band_that_was_left_out_keeps_its_place():
    curve, band = star(2, points=90), np.array(["g", "i", "r"] * 30)
    curve = changed(curve, value=np.where(band == "i", 99, curve.value), band=band)
    settings = Settings(min_period=1, max_period=20)
    row = search_with_periodograms(curve, settings, cube_axis(settings, 20, 400, True))[1]
    for values in (row.statistic, row.log10_p):
        assert list(np.isnan(values).sum(axis=1)) == [0, 20, 0]


def test_a_bin_keeps_the_frequency_of_its_peak():
    curve = star(1, period=0.61, points=100)
    for options in ({}, {"preset": "paper", **TEST}):
        settings = Settings.from_options(min_period=0.5, max_period=20, **options)
        axis = cube_axis(settings, 20, 400)
        row = search_with_periodograms(curve, settings, axis)[1]
        best = np.nanargmax(row.score)
        assert abs(axis.frequency[best] - 1 / 0.61) * curve.span > 1
        assert abs(row.peak_frequency[best] - 1 / 0.61) * curve.span < 0.1
        assert (abs(np.log(row.peak_frequency / axis.frequency)) < np.log(40) / 39).all()

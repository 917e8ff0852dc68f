"""What a result offers beyond its columns."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from astropy import units
from astropy.time import Time
from numpy.testing import assert_allclose, assert_array_equal

import distperiod as dp
from distperiod.results import findings, periodogram
from distperiod.results.api import search_with_periodograms
from distperiod.searching import default
from tests import dense
from tests.searching import curves, test_dips, test_drifting
from tests.searching.curves import changed, star

RANGE = {"min_period": 0.3, "max_period": 50}


@pytest.fixture(scope="module")
def curve():
    """Two bands, two instruments and two modes, out of time order."""
    plain = star(0, curves.sawtooth, 2.7, points=200)
    band, second = np.resize(["g", "r", "r"], 200), np.arange(200) % 4 == 0
    value = plain.value + 0.04 * curves.sinusoid(plain.time / 0.83) + (band == "g") + 3 * second
    made = changed(plain, time=plain.time + 60000, value=value, band=band, instrument=second)
    return made[np.random.default_rng(0).permutation(200)]


@pytest.fixture(scope="module")
def result(curve):
    return dp.search(curve, **RANGE)


@pytest.fixture
def searches(monkeypatch):
    """One entry for each time that the default search runs."""
    calls, run = [], default.screen_of
    monkeypatch.setattr(default, "screen_of", lambda *given: calls.append(1) or run(*given))
    return calls


def test_the_periodogram_is_the_whole_grid_and_peaks_at_the_period(result):
    table = result.periodogram
    assert table.score.dims == ("frequency",) and len(table.score) == result.n_frequencies
    assert table.period[table.score.argmax("frequency")] == pytest.approx(2.7, rel=1e-3)


@pytest.mark.parametrize("options", [{}, {"correction": "sidak"}])
def test_the_score_of_a_sinusoid_is_its_log_likelihood_ratio(options):
    curve = star(1, size=0.02, points=60)
    table = dp.search(curve, model="sinusoid", noise="white", **options, **RANGE).periodogram[
        {"frequency": slice(None, None, 1000)}
    ]
    plain = [
        dense.statistic_and_weights(curve, period, dp.Harmonic(1), dp.White())[0]
        for period in table.period.values
    ]
    assert_allclose(table.score, 59 / 2 * np.log1p(plain), atol=59 / 2 * 1e-5)


def test_a_costly_periodogram_keeps_its_peaks(result, monkeypatch):
    monkeypatch.setattr(periodogram, "MOST_WORK", 1)
    binned, whole = replace(result).periodogram, result.periodogram
    assert binned.frequency_axis == "bins" and len(binned.score) < len(whole.score) / 3
    assert binned.score.idxmax() == whole.score.idxmax()
    assert_allclose(binned.score, whole.score.sel(frequency=binned.frequency), atol=2e-3)


def test_the_candidates_are_the_posterior(result):
    table = result.candidates
    assert (table.period[0], table.probability[0]) == (result.period, result.period_probability)
    # The rest is for periods outside the range, and for none of the candidates.
    assert 0.99 < table.probability.sum() <= 1
    assert table.probability.dropna().is_monotonic_decreasing
    assert np.isclose(table.period, result.period_2).any()
    named = dict(zip(table.period.round(2), table.relation, strict=True))
    assert (named[5.4], named[1.59]) == ("double", "daily alias")


def test_the_fold_and_the_residuals_follow_the_curve(result, curve):
    fold, left = result.fold(), result.residuals
    assert {"phase", "value", "error", "band", "model"} <= set(fold)
    assert_array_equal(fold.time, curve.time)
    assert_allclose(fold.phase, (curve.time - result.epoch) / result.period % 1)
    assert_allclose(fold.model, result.shape.predict(curve.time, curve.band)[0])
    assert_allclose(left.value, fold.value - fold.model)
    # The second mode and the noise give 0.035; the instruments differ by 3.
    assert left.value.std() < 0.045 and left.bands == curve.bands
    assert dp.search(left, **RANGE).period == pytest.approx(0.83, rel=1e-3)


def test_another_period_has_its_own_model(result):
    own, double, wrong = (result.fold(p) for p in (None, 2 * result.period * 24 * units.h, 3.1))
    scatter = [(fold.value - fold.model).std() for fold in (own, double, wrong)]
    assert scatter[1] < 1.3 * scatter[0] < scatter[2] / 2
    assert double.attrs["period"] == pytest.approx(2 * result.period)
    for period in (0, np.nan, [1, 2], "soon", 3 * units.m):
        with pytest.raises(dp.InputError, match="period"):
            result.fold(period)


def test_predict_takes_units_dates_and_bands(result):
    time, bands = 60000 + np.array([0.3, 10.9, 50.1]), ["r", "g", "r"]
    each = np.hstack([result.shape.predict(t, band) for t, band in zip(time, bands, strict=True)])
    dates = Time(time, format="mjd")
    for given in (time, 24 * time * units.hour, dates, Time(dates, format="jd"), dates.datetime):
        assert_allclose(result.shape.predict(given, pd.Series(bands)), each, atol=1e-8)
    for given, band, words in [
        (time, None, "Give band"),
        (time, ["r", "g", "x"], "'x'"),
        (time, ["r", "g"], "3 times and 2 bands"),
        (time * units.m, "r", "cannot be converted"),
    ]:
        with pytest.raises(dp.InputError, match=words):
            result.shape.predict(given, band)


def test_reprs_are_short_and_names_stay_text(result):
    named = replace(result, object_id="<b>" * 500, message="<i>")
    assert len(repr(named)) < 200 and len(repr(result.shape)) < 80
    for page in (named._repr_html_(), result.shape._repr_html_()):
        assert "2.7" in page or "2.69" in page
        assert page.count("<b>") == 1 and "<i>" not in page and len(page) < 2500


def test_exploring_and_drawing_do_not_search_again(curve, searches):
    result = dp.search(curve, **RANGE)
    assert not {"periodogram", "candidates", "modes", "residuals"} & set(vars(result))
    assert len(result.modes) == 2 and len(result.candidates) > 2 and result.periodogram.score.size
    assert dp.plot(result).axes and len(searches) == 1


def test_only_the_latest_results_hold_their_fits(result, curve, searches, monkeypatch):
    monkeypatch.setattr(findings, "_keepers", type(findings._keepers)())
    monkeypatch.setattr(findings, "MOST_KEPT", 2)
    results = [dp.search(curve, **RANGE) for _ in range(3)]
    results.append(search_with_periodograms(curve, result.settings, None)[0])
    assert ["_findings" in vars(each) for each in results] == [False, True, True, False]
    pd.testing.assert_frame_equal(results[0].modes, results[2].modes)
    assert len(searches) == 5


def test_a_pickle_is_small_and_can_be_explored(result):
    bare = len(pickle.dumps(replace(result)))
    assert result.periodogram.nbytes > bare == len(pickle.dumps(result))
    again = pickle.loads(pickle.dumps(result))
    pd.testing.assert_frame_equal(again.candidates, result.candidates)
    pd.testing.assert_frame_equal(again.fold(), result.fold())


def test_a_curve_that_was_not_searched():
    result = dp.search(dp.LightCurve([1, 2, 3], [1, 2, 1]))
    assert result.modes.empty and result.candidates.empty and not result.periodogram.score.size
    assert "too_few_points" in repr(result) and "too_few_points" in result._repr_html_()
    assert list(result.fold(2).phase) == [0, 0.5, 0]
    for ask in (result.fold, lambda: result.residuals):
        with pytest.raises(dp.InputError, match=r"not searched \(too_few_points\)"):
            ask()


def test_the_papers_procedures_can_be_explored():
    result = dp.search(star(0), model="sinusoid", correction="sidak", **RANGE)
    assert list(result.candidates.period[:2]) == [result.period, result.period_2]
    assert list(result.modes.period) == [result.period]
    assert result.residuals.value.std() < 0.025


def test_dips_have_their_own_periodogram():
    result = dp.search(test_dips.flux(0, test_dips.boxes(test_dips.TRANSITS, 0.004)), min_period=1)
    table = result.periodogram
    assert table.signal == "dips" and 1 / table.score.idxmax() == pytest.approx(3.7, rel=3e-3)
    assert result.residuals.value.std() == pytest.approx(0.001, rel=0.06)
    assert result.candidates.period[0] == result.period


def test_the_parts_of_a_drifting_star_equal_dense_algebra():
    curve = test_drifting.drifting(0)[0]
    slow = 0.1 * curves.wander(np.random.default_rng(5), curve.time, 60)
    curve = changed(curve, value=curve.value + slow)[::-1]
    result = dp.search(curve, noise=dp.DampedRandomWalk(0.01, 60), **RANGE)
    (mode,) = result.modes.itertuples()
    assert (mode.signal, mode.period) == ("drifting", result.period) and np.isnan(mode.phase)
    assert mode.peak_to_peak == pytest.approx(result.amplitude, rel=0.05)
    fit = result.shape._fit
    signal, rest = result.shape.parts(result.curve)
    assert_allclose(signal, result.shape.predict(curve.time)[0], atol=1e-9)
    lag, scale = np.subtract.outer(curve.time, curve.time), np.exp(fit.noise.theta[0])
    walk = scale * 0.01 * np.exp(-np.abs(lag) / 60)
    wave = test_drifting.covariance_of(result, lag)
    total = walk + wave + np.diag(scale * curve.error**2)
    assert_allclose(rest, walk @ dense.projector(total, np.ones((250, 1))) @ curve.value, atol=1e-7)

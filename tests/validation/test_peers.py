import numpy as np
import pytest
from astropy.timeseries import LombScargle
from scipy.stats import f as f_law

import distperiod as dp
from distperiod.sky import processes
from distperiod.validation import peers

PERIOD = 1.37


def star(shape, bands=2, points=120, size=1.0, kind="mag"):
    rng = np.random.default_rng(0)
    time, error = 5e4 + rng.uniform(0, 30, points), 0.3 * processes.uneven_errors(rng, points)
    band = np.arange(points) % bands
    value = 3 * band + size * processes.wave(shape, time / PERIOD) + error * rng.normal(size=points)
    return dp.LightCurve(time, value, error, band.astype(str), kind=kind)


def chi2(band, model=None):
    model = np.average(band.value, weights=band.error**-2) if model is None else model
    return np.sum(((band.value - model) / band.error) ** 2)


def log10_p(curve, left, columns):
    total, used = sum(chi2(curve.in_band(band)) for band in curve.bands), 2 * columns
    rest = len(curve) - 2 - used
    return f_law.logsf((total / left - 1) * rest / used, used, rest) / np.log(10)


@pytest.mark.parametrize("terms", [1, 3])
def test_lomb_scargle_sums_astropys_fits(terms):
    curve = star("saw-tooth", size=0.3)
    found = peers.lomb_scargle(curve, 1, 2, terms)

    def left(frequency):
        bands = [curve.in_band(band) for band in curve.bands]
        fits = [LombScargle(b.time, b.value, b.error, nterms=terms) for b in bands]
        return sum(chi2(b, f.model(b.time, frequency)) for b, f in zip(bands, fits, strict=True))

    best = left(1 / found.period)
    assert best < min(left(1 / found.period + step) for step in (-3e-4, 3e-4))
    assert found.log10_p == pytest.approx(log10_p(curve, best, 2 * terms), rel=1e-4)


def test_phase_dispersion_is_the_scatter_within_bins():
    curve = star("saw-tooth", size=0.3)
    found, left = peers.phase_dispersion(curve, 1, 2), 0.0
    for band in map(curve.in_band, curve.bands):
        for shift in (0, 0.5):
            bins = (10 * (band.time - curve.time.min()) / found.period + shift).astype(int) % 10
            weight = band.error**-2
            means = [np.average(band.value[bins == k], weights=weight[bins == k]) for k in bins]
            left += chi2(band, np.array(means)) / 2
    assert found.log10_p == pytest.approx(log10_p(curve, left, 9))


@pytest.mark.parametrize("bands", [2, 40])
@pytest.mark.parametrize("name", peers.PEERS)
def test_each_peer_finds_the_shape_that_it_is_for(name, bands):
    curve = star("eclipse" if name == "box search" else "saw-tooth", bands, points=400)
    assert abs(1 / peers.PEERS[name](curve, 0.8, 2.5).period - 1 / PERIOD) * curve.span < 0.2


def test_a_box_is_a_loss_of_light():
    mag, flux, flare = (
        peers.box_search(star("eclipse", points=400, size=size, kind=kind), 1, 2)
        for size, kind in [(1, "mag"), (-1, "flux"), (1, "flux")]
    )
    assert max(mag.log10_p, flux.log10_p) < 10 * flare.log10_p


def test_detrending_keeps_only_what_is_brief():
    time = np.arange(200.0)[::-1]
    spike = 5.0 * (time == 100)
    curve = dp.LightCurve(time, 0.01 * time + 7 * (time % 2) + spike, band=(time % 2).astype(str))
    np.testing.assert_allclose(peers.detrended(curve, 9).value, spike, atol=0.021)


@pytest.mark.parametrize("name", peers.PEERS)
def test_a_cleaned_search_passes_over_a_daily_peak_and_takes_the_next(name):
    curve = star("eclipse" if name == "box search" else "sinusoid", points=400)
    daily = 1.3 * processes.wave("eclipse" if name == "box search" else "sinusoid", curve.time)
    curve = dp.LightCurve(curve.time, curve.value + daily, curve.error, curve.band, kind="mag")
    plain, cleaned, *_ = peers.in_each_form(name, curve, 0.8, 1.9).values()
    assert (plain.period, cleaned.period) == pytest.approx((1, PERIOD), rel=0.01)


def test_only_the_short_window_finds_a_period_under_stronger_slow_noise():
    rng = np.random.default_rng(0)
    time = np.sort(rng.uniform(0, 100, 300))
    value = 2 * np.sin(2 * np.pi * time / 45) + np.sin(2 * np.pi * time / PERIOD)
    curve = dp.LightCurve(time, value + 0.1 * rng.standard_normal(300), 0.1)
    periods = [peak.period for peak in peers.in_each_form("Lomb–Scargle", curve, 0.5, 50).values()]
    assert periods == pytest.approx([45, 45, 45, 45, PERIOD], rel=0.1)


def test_the_form_without_a_window_keeps_a_signal_seen_once_in_each_window():
    time = np.cumsum(np.random.default_rng(0).uniform(5, 9, 60))
    curve = dp.LightCurve(time, np.sin(2 * np.pi * time / PERIOD), 0.1)
    peaks = peers.in_each_form("Lomb–Scargle", curve, 0.8, 1.9)
    assert peaks["Lomb–Scargle, cleaned"].period == pytest.approx(PERIOD, rel=1e-3)
    assert np.isnan(peaks["Lomb–Scargle, cleaned, medium window"].period)


@pytest.mark.parametrize(("kind", "faint"), [("mag", 1), ("flux", -1)])
def test_cleaning_keeps_eclipses_for_the_box_search_alone(kind, faint):
    value = np.random.default_rng(0).uniform(-1, 1, 100) * np.tile([1, 50], 50)
    value[[10, 20]] = 30 * faint, -30 * faint
    curve = dp.LightCurve(np.arange(100.0), value, 0.1, np.arange(100) % 2, kind=kind)
    for keep, lost in ((True, {20}), (False, {10, 20})):
        clean = peers.cleaned(curve, 200, keep_faint=keep)
        assert set(range(100)) - set(clean.time) == lost
        assert clean.error == pytest.approx(1)

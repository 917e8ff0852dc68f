"""Words, instruments and bands in ``significance`` and ``periodogram``."""

import math

import numpy as np
import pytest
from scipy.stats import binom

import distperiod as dp
from distperiod.settings import Settings
from tests import dense
from tests.searching import curves, test_dips, test_drifting
from tests.searching.curves import changed, star

CHOICES = {
    name: Settings.__dataclass_fields__[name].metadata["choices"] for name in ("model", "noise")
}


def in_two_bands(curve):
    band = np.resize(["g", "r"], len(curve))
    return changed(curve, value=np.where(band == "g", 2 * curve.value, curve.value), band=band)


@pytest.mark.parametrize(
    "words",
    [
        *({"model": word} for word in CHOICES["model"] if word != "box"),
        *({"noise": word} for word in (*CHOICES["noise"], "jitter+smooth(timescale=20)")),
        {"noise": "auto", "statistic": "cvf"},
    ],
    ids=str,
)
def test_every_word_of_the_search_finds_a_plain_signal(words):
    curve = star(0, size=0.03, points=100)
    assert dp.significance(curve, 2.7, **words).log10_p < -4
    right, wrong = dp.periodogram(curve, [1 / 2.7, 1 / 9.1], log10_p=True, **words).log10_p
    assert right < -4 < wrong


def test_a_known_transit():
    curve = test_dips.flux(0, test_dips.boxes(test_dips.TRANSITS, 0.004))
    right, wrong = dp.periodogram(curve, [1 / 3.7, 1 / 3.1], model="box", log10_p=True).log10_p
    assert dp.significance(curve, 3.7, model="box").log10_p == right < -5 and wrong > -1


def test_words_are_the_objects():
    curve = star(0, size=0.01)
    for word, model in [("sinusoid", dp.Harmonic(1)), ("harmonic", dp.Harmonic(4))]:
        found = dp.significance(curve, 2.7, model=word, noise="drw(variance=1e-4,timescale=5)")
        given = dp.significance(curve, 2.7, model=model, noise=dp.DampedRandomWalk(1e-4, 5))
        assert (found.log10_p, found.model, found.noise) == (given.log10_p, model, given.noise)


@pytest.mark.parametrize(
    "words", [{}, {"noise": "white"}, {"model": dp.GaussianProcess()}], ids=str
)
def test_only_a_given_amplitude_depends_on_the_unit(words):
    curve = star(0, size=0.015)
    scaled = [changed(curve, value=curve.value * k, error=curve.error * k) for k in (1, 1e5)]
    one, other = (dp.significance(each, 2.7, **words).log10_p for each in scaled)
    assert (one == pytest.approx(other, abs=1e-3)) == ("model" not in words)
    tables = [dp.periodogram(each, [1 / 2.7], **words).statistic.item() for each in scaled]
    assert (tables[0] == pytest.approx(tables[1], rel=1e-3)) == ("model" not in words)


@pytest.mark.parametrize("noise", [dp.White(), dp.DampedRandomWalk(1.5, 4, 0.2)])
@pytest.mark.parametrize("model", [dp.GaussianProcess(2, 0.7), dp.Harmonic(2)])
def test_instruments_have_their_own_means_as_in_dense_algebra(model, noise):
    plain, label = dense.noisy_curve(45, 1, amplitude=1), np.arange(45) % 3
    curve = changed(plain, value=plain.value + 40 * label, instrument=label)
    sigma, means = dense.covariance(curve, noise), np.eye(3)[label]
    prior, design = dense.prior_and_design(curve.time, 5.2, model)
    m0 = dense.projector(sigma, means)
    q1 = dense.projector(prior + sigma, np.hstack([means, design[:, 1:]]))
    f, root = dense.statistic_of(curve.value, m0, q1 @ sigma @ q1), np.linalg.cholesky(sigma)
    weights = np.linalg.eigvalsh(root.T @ (m0 - (1 + f) * q1 @ sigma @ q1) @ root)
    for method in ["saddlepoint", "exact", *["classical"] * isinstance(model, dp.Harmonic)]:
        options = {"model": model, "noise": noise, "method": method}
        log_p = dp.quadform_logsf(weights, 0, method=method.replace("classical", "exact"))
        found = dp.significance(curve, 5.2, **options)
        table = dp.periodogram(curve, [1 / 5.2], log10_p=True, **options)
        assert [found.statistic, table.statistic.item()] == pytest.approx([f, f], abs=1e-9)
        for log10_p in (found.log10_p, table.log10_p.item()):
            assert log10_p * math.log(10) == pytest.approx(log_p, abs=1e-5)
        assert found.flags == table.flags == ""


def test_other_tests_level_the_instruments_and_say_so():
    plain, label = star(0, size=0.03), np.arange(150) % 2
    found = [
        dp.significance(
            changed(plain, value=plain.value + step * label, instrument=label), 2.7, statistic="cvf"
        )
        for step in (0, 40)
    ]
    assert found[0].log10_p == pytest.approx(found[1].log10_p) and found[0].log10_p < -10
    assert found[0].flags == "levelled" and "approximate" in found[0].message


def test_bands_together_are_stronger_than_either():
    curve = in_two_bands(star(0, size=0.025, red=0.02))
    alone = [dp.significance(curve.in_band(b), 2.7, noise="auto").log10_p for b in curve.bands]
    for noise in ("auto", "drw"):
        assert dp.significance(curve, 2.7, noise=noise).log10_p < min(alone) - 1


def test_a_narrow_eclipse_is_not_taken_for_outliers():
    curve = star(0, curves.binary(0, 0.015), points=350)
    assert dp.significance(curve, 2.7, noise="auto").log10_p < -10


def test_red_noise_in_several_bands_is_not_significant():
    stars = [in_two_bands(star(seed, size=0, red=0.05, points=80)) for seed in range(60)]
    found = np.array([dp.significance(curve, 23.0, noise="auto").log10_p for curve in stars])
    assert np.count_nonzero(found < -1) <= binom.ppf(0.999, 60, 0.1)
    assert np.count_nonzero(found < math.log10(0.5)) >= binom.ppf(0.001, 60, 0.5)


def test_copied_rows_are_left_out_and_named():
    curve = star(0, size=0.01)
    once, twice = (dp.significance(c, 2.7, noise="auto") for c in (curve, curve[[*range(150)] * 2]))
    assert (twice.log10_p, twice.flags) == (once.log10_p, "rows_dropped")
    assert "150 of 300" in twice.message


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"noise": "auto", "statistic": "cvf"}, r"in_band\('g'\)"),
        ({"noise": "pink"}, "noise must be"),
        ({"model": "wavelet"}, "gp, sinusoid"),
        ({"model": "box", "method": "exact"}, "a test of its own"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(dp.InputError, match=words):
        dp.significance(in_two_bands(star(0)), 2.7, **options)


def test_by_default_red_noise_is_not_significant_at_its_highest_peak():
    curve = star(3, size=0, red=0.2, points=200)
    frequency = np.linspace(0.005, 0.1, 200)
    white = dp.periodogram(curve, frequency, model="sinusoid", noise="white", log10_p=True).log10_p
    assert white.min() < -8
    assert dp.significance(curve, 1 / white.idxmin().item()).log10_p > -3
    assert dp.periodogram(curve, frequency, log10_p=True).log10_p.min() > -3


@pytest.mark.parametrize(
    "curve",
    [
        star(0, size=0.015),
        star(1, size=1.0, red=0.05),
        star(2, curves.sawtooth, 0.57, red=0.1),
        star(3, curves.binary(1.0), size=0.5),
        star(4, curves.binary(0, 0.015), size=1.5, points=350),
        test_drifting.drifting(0)[0],
        test_dips.flux(0, test_dips.boxes(test_dips.TRANSITS, 0.004)),
    ],
    ids=["faint", "bright", "red", "twins", "narrow", "drifting", "transit"],
)
def test_one_period_is_no_less_significant_than_the_search_that_found_it(curve):
    result = dp.search(curve, min_period=0.3, extra_periods=0)
    assert result.significant
    assert dp.significance(curve, result.period).log10_p <= result.log10_fap

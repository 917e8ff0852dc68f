"""The choice of period, its probability, and the class."""

import numpy as np
import pytest
from scipy.stats import binom

import distperiod as dp
from distperiod.searching.choosing import network
from distperiod.sky.zoo import dip
from tests.searching import curves
from tests.searching.curves import changed, flags, is_right, star

RANGE = {"min_period": 0.2, "max_period": 100}


@pytest.mark.parametrize("kind", ["mag", "flux"])
@pytest.mark.parametrize(
    ("shape", "period", "size", "name"),
    [
        (curves.sawtooth, 0.57, 0.4, "RRab"),
        (curves.sawtooth, 5.2, 0.35, "cepheid"),
        (curves.binary(0.6), 3.3, 0.5, "detached_binary"),
    ],
)
def test_classes(shape, period, size, name, kind):
    curve = star(0, shape, period, size, points=200)
    if kind == "flux":
        flux = 10 ** (-0.4 * (curve.value - 25))
        curve = changed(curve, value=flux, error=0.92 * flux * curve.error, kind=kind)
    result = dp.search(curve, **RANGE)
    assert is_right(result, period)
    assert result.shape_class == name
    assert min(result.shape_probability, result.period_probability) > 0.8


def test_a_shape_of_no_known_class_keeps_its_period():
    def backwards(phase):
        return curves.sawtooth(-phase) + 0.5 * np.sin(6 * np.pi * phase)

    for seed in range(10):
        period = 0.27 * 1.6**seed
        result = dp.search(star(seed, backwards, period, 0.3), **RANGE)
        assert is_right(result, period)
        assert result.period_probability > 0.9


@pytest.mark.parametrize("options", [{"shape_prior": False}, {"kind": "rv"}])
def test_without_the_prior_like_eclipses_are_not_doubled(options):
    curve = star(0, curves.binary(1.0), 3.3, size=0.5, noise=0.01, points=250)
    curve = changed(curve, kind=options.get("kind", "mag"))
    result = dp.search(curve, shape_prior=options.get("shape_prior", True), **RANGE)
    assert is_right(result, 1.65)
    assert result.shape_class == ""


def test_a_confident_period_is_right_as_often_as_stated():
    stars = [star(seed, curves.sawtooth, 0.45 + seed / 300, 0.4, 0.12, 22) for seed in range(60)]
    results = [dp.search(curve, min_period=0.2, max_period=1) for curve in stars]
    right = np.array([is_right(r, 0.45 + seed / 300) for seed, r in enumerate(results)])
    stated = np.nan_to_num([r.period_probability for r in results])
    for sure in (stated > 0.8, (stated > 0.3) & (stated <= 0.8)):
        assert sure.sum() > 10
        assert right[sure].sum() >= binom.ppf(0.01, sure.sum(), stated[sure].mean())
    assert right[stated <= 0.8].mean() < right[stated > 0.8].mean()


def test_a_signal_beyond_either_end_is_flagged_and_named():
    fast = dp.search(star(1, period=0.0825, size=0.1), **RANGE)
    assert fast.significant
    assert "outside_range" in flags(fast)
    assert "0.082" in fast.message
    slow = dp.search(star(2, period=130, size=0.3), **RANGE)
    assert "outside_range" in flags(slow) or not slow.significant


def test_the_default_range_follows_a_dense_cadence():
    rng = np.random.default_rng(0)
    time = np.arange(100) / 1440 + rng.uniform(0, 1e-5, 100)
    result = dp.search(
        dp.LightCurve(time, np.sin(2 * np.pi * time / 0.011) + rng.normal(0, 0.3, 100))
    )
    assert result.significant
    assert result.period == pytest.approx(0.011, rel=0.03)
    assert dp.search(star(0)).min_period == 0.05


def test_few_points_do_not_let_a_multiple_win():
    for seed in range(15):
        period = 0.55 + 0.1 * seed
        result = dp.search(
            star(seed, period=period, size=1, noise=0.2, points=38, span=60), **RANGE
        )
        assert not any(is_right(result, k * period) for k in (3, 4))


def test_a_transit_is_no_binary_and_has_a_probability():
    time = np.arange(0, 25, 1 / 48)
    value = (
        1 - 0.006 * dip(time / 3.3 + 0.3, 0.035) + np.random.default_rng(0).normal(0, 1e-3, 1200)
    )
    result = dp.search(dp.LightCurve(time, value, 1e-3, kind="flux"), min_period=0.5)
    assert is_right(result, 3.3)
    assert (result.signal, result.shape_class) == ("dips", "transit")
    assert result.period_probability > 0.9


def test_a_users_weights_change_the_choice_and_never_the_verdict(tmp_path):
    with np.load(network.SHIPPED) as shipped:
        np.savez(tmp_path / "reversed.npz", **dict(shipped) | {"odds": -shipped["odds"]})
    curve = star(0, curves.sawtooth, 0.57, size=0.05)
    usual, other = (dp.search(curve, weights=w, **RANGE) for w in (None, tmp_path / "reversed.npz"))
    assert is_right(usual, 0.57) and not is_right(other, 0.57)
    assert (
        usual.log10_fap == other.log10_fap == dp.search(curve, shape_prior=False, **RANGE).log10_fap
    )


@pytest.mark.parametrize("content", [None, b"", b"text", "other shapes"])
def test_weights_that_cannot_be_used_are_named(tmp_path, content):
    path = tmp_path / "mine.npz"
    if isinstance(content, bytes):
        path.write_bytes(content)
    elif content:
        np.savez(path, **{name: np.zeros((3, 3)) for name in network.shapes(2)})
    with pytest.raises(dp.InputError, match=r"mine\.npz.*scripts/train"):
        dp.search(star(0, size=0), weights=path, **RANGE)


def test_padding_and_order_do_not_change_the_networks_answer():
    count = np.load(network.SHIPPED)["first"].shape[1] - 1
    weights, features = network.load(None), np.random.default_rng(0).normal(size=(9, count + 2))
    odds = network.forward(weights, features[:6], np.ones(6, dtype=bool))[0][0]
    again = network.forward(weights, features[::-1], np.arange(9) >= 3)[0][0]
    assert np.exp(odds).sum() == pytest.approx(1)
    assert again[[8, 7, 6, 5, 4, 3, 9]] == pytest.approx(odds)

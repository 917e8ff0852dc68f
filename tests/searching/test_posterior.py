"""The prior of shapes, and what follows from the posterior."""

import json
from importlib.resources import files

import numpy as np
import pytest
from scipy.special import logsumexp
from scipy.stats import binom

import distperiod as dp
from distperiod.searching.default.choose import classes
from distperiod.searching.default.choose.harmonics import Harmonics
from tests.searching import curves
from tests.searching.curves import changed, flags, is_right, star

RANGE = {"min_period": 0.2, "max_period": 100}


@pytest.mark.parametrize("seed", range(3))
def test_the_evidence_of_a_class_equals_drawing_from_its_prior(seed):
    stored = json.loads((files(classes.__package__) / "classes.json").read_text("utf-8"))
    entry = next(entry for entry in stored["gaussians"] if entry["class"] == "RRab")
    mean, covariance = np.array(entry["mean"]), np.array(entry["covariance"])
    rng = np.random.default_rng(seed)

    def draws(count):
        """At the mean log period, which fixes the first feature."""
        rest = (
            covariance[1:, 1:] - np.outer(covariance[0, 1:], covariance[0, 1:]) / covariance[0, 0]
        )
        x = rng.multivariate_normal(mean[1:], rest, count)
        y = np.column_stack([np.ones(count), x[:, 1::2] + 1j * x[:, 2::2]])
        turn = np.exp(2j * np.pi * np.outer(rng.random(count), [1, 2, 3, 4]))
        return (np.exp(x[:, :1]) * y * turn).view(float)

    angle = 2 * np.pi * np.outer(rng.random(60), [1, 2, 3, 4])
    design = np.stack([np.cos(angle), np.sin(angle)], axis=-1).reshape(60, 8) / 0.3
    value = design @ draws(1)[0] + rng.normal(size=60)
    light = Harmonics(np.exp(-mean[0]), design.T @ design, design.T @ value, value @ value, 0, 0.3)
    prior = classes.ShapePrior(stored | {"gaussians": [entry]})
    found = prior.log_evidence(light)[0] - logsumexp(prior.log_weight)
    heights = -0.5 * np.sum((value - draws(200_000) @ design.T) ** 2, axis=1)
    plain = logsumexp(heights) - np.log(200_000) - 0.5 * np.log(2 * np.pi * covariance[0, 0])
    # The fundamental is integrated with sixteen draws, which is good to about a fifth.
    assert found == pytest.approx(plain, abs=0.3)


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

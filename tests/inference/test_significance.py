import math
from itertools import product

import numpy as np
import pytest
from astropy import units
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import distperiod as dp
from distperiod.inference import comparisons
from distperiod.validation import paper_tests
from tests import dense

MODELS = [dp.GaussianProcess(2, 0.7), dp.Harmonic(2), dp.Spline(6), dp.NadarayaWatson(0.08)]
NOISES = [dp.White(), dp.AR1(0.6), dp.DampedRandomWalk(1.5, 4, 0.2)]
FORMS = list(product(["f", "cvf"], ["whitened", "raw"]))


def options_of(model, noise, form):
    return {"model": model, "noise": noise, "statistic": form[0], "residuals": form[1]}


@pytest.mark.parametrize(("model", "noise", "form"), list(product(MODELS, NOISES, FORMS)))
def test_every_test_equals_dense_algebra(model, noise, form):
    curve, options = dense.noisy_curve(45, 1, amplitude=1), options_of(model, noise, form)
    f, weights = dense.statistic_and_weights(curve, 5.2, **options)
    found = paper_tests.significance(curve, 5.2, **options)
    assert found.statistic == pytest.approx(f, abs=1e-9)
    assert found.log10_p * math.log(10) == pytest.approx(dp.quadform_logsf(weights, 0), abs=1e-7)
    assert found.flags == ""


@given(
    st.integers(0, 1000),
    st.sampled_from([dp.GaussianProcess(0.01, 2), dp.GaussianProcess(30, 2), *MODELS[1:3]]),
    st.sampled_from([(NOISES[0], FORMS[2]), (NOISES[1], FORMS[1]), (NOISES[2], FORMS[1])]),
    st.sampled_from([0, 0.3, 3, 300]),
)
def test_diagonal_plus_low_rank_equals_dense_algebra(seed, model, test, amplitude):
    curve, options = dense.noisy_curve(160, seed, amplitude), options_of(model, *test)
    _, weights = dense.statistic_and_weights(curve, 5.2, **options)
    with pytest.MonkeyPatch.context() as patch:
        patch.delattr(comparisons.dense, "dense_tail")
        found = paper_tests.periodogram(curve, [1 / 5.2], log10_p=True, **options).log10_p.item()
    assert found * math.log(10) == pytest.approx(dp.quadform_logsf(weights, 0), 1e-6, 5e-5)


@pytest.mark.parametrize(("model", "noise"), list(product(MODELS[:3], NOISES)))
def test_cvf_equals_literal_refits(model, noise):
    curve = dense.noisy_curve(30, 2, amplitude=1)
    sigma = dense.covariance(curve, noise)
    prior, design = dense.prior_and_design(curve.time, 5.2, model)
    null = dense.refit_errors(curve.value, sigma, np.ones((30, 1))) ** 2 @ (1 / np.diag(sigma))
    fit = dense.refit_errors(curve.value, prior + sigma, design) ** 2 @ (1 / np.diag(sigma))
    found = paper_tests.significance(curve, 5.2, model=model, noise=noise, statistic="cvf")
    assert found.statistic == pytest.approx(null / fit - 1, abs=1e-9)


def test_cvf_of_the_running_mean_equals_literal_refits():
    curve = dense.noisy_curve(30, 2, amplitude=1)
    w, near = curve.error**-2, dense.kernel(curve.time, 5.2, 2 * np.pi * 0.1)
    errors = np.zeros(2)
    for j, rest in enumerate(~np.eye(30, dtype=bool)):
        means = [np.average(curve.value[rest], weights=k[rest]) for k in (w, w * near[j])]
        errors += w[j] * (curve.value[j] - np.array(means)) ** 2
    found = paper_tests.significance(curve, 5.2, model=dp.NadarayaWatson(0.1), statistic="cvf")
    assert found.statistic == pytest.approx(errors[0] / errors[1] - 1, abs=1e-10)


@pytest.mark.parametrize(("model", "noise", "form"), list(product(MODELS, NOISES[:2], FORMS[:3])))
def test_every_method_agrees_with_simulated_noise(model, noise, form):
    curve, options, draws = dense.noisy_curve(40, 3), options_of(model, noise, form), 20_000
    root = np.linalg.cholesky(dense.covariance(curve, noise))
    nulls = np.random.default_rng(4).normal(size=(draws, 40)) @ root.T
    ranked = np.argsort(-dense.statistic_of(nulls, *dense.forms(curve, 5.2, **options)))
    methods = ["saddlepoint", "lugannani-rice", "imhof", "exact", "montecarlo"]
    if isinstance(model, dp.Harmonic | dp.Spline) and form == FORMS[0]:
        methods.append("classical")
    for p, method in product([0.05, 0.005], methods):
        drawn = dp.LightCurve(curve.time, nulls[ranked[int(p * draws)]], curve.error)
        found = paper_tests.significance(drawn, 5.2, method=method, **options)
        error = math.hypot(math.sqrt(p * (1 - p) / draws), np.nan_to_num(found.p_err))
        assert 10**found.log10_p == pytest.approx(p, abs=4 * error)


def test_classical_is_the_f_law():
    found = paper_tests.significance(
        dense.noisy_curve(30, 5, 1), 5.2, model=MODELS[1], method="classical"
    )
    assert 10**found.log10_p == pytest.approx(stats.f.sf(found.statistic * 25 / 4, 4, 25))


@pytest.mark.parametrize("form", FORMS)
def test_any_smoother_against_arma_noise(form):
    rng, lag = np.random.default_rng(6), np.abs(np.subtract.outer(np.arange(35), np.arange(35)))
    sigma = np.where(lag == 0, 1.0, 0.8 * (-0.5) ** lag)
    smoother = 0.8 * (lag % 7 == 0) / 5 + 0.01 * rng.normal(size=(35, 35))
    value, root = rng.normal(size=35) + 9, np.linalg.cholesky(sigma)
    m0, m1 = dense.smoother_forms(smoother, sigma, *form)
    f = dense.statistic_of(value, m0, m1)
    log_p = dp.quadform_logsf(np.linalg.eigvalsh(root.T @ (m0 - (1 + f) * m1) @ root), 0)
    found = dp.smoother_significance(value, smoother, sigma, statistic=form[0], residuals=form[1])
    assert (found.statistic, found.log10_p * math.log(10)) == pytest.approx((f, log_p), abs=1e-9)


@pytest.mark.parametrize(("model", "noise", "form"), list(product(MODELS[:2], NOISES[:2], FORMS)))
def test_a_curve_without_noise_has_a_finite_tiny_p(model, noise, form, recwarn):
    time = dense.noisy_curve(200, 7).time
    curve = dp.LightCurve(time, np.sin(2 * np.pi * time / 5.2), 1e-9)
    found = paper_tests.significance(curve, 5.2, **options_of(model, noise, form))
    assert -math.inf < found.log10_p < -500
    assert ("unresolved" in found.flags) == bool(recwarn)


def test_monte_carlo_reports_its_limit():
    with pytest.warns(dp.DistperiodWarning, match="Raise draws"):
        found = paper_tests.significance(
            dense.noisy_curve(60, 8, 5), 5.2, method="montecarlo", draws=999
        )
    assert (found.log10_p, found.flags) == (pytest.approx(-3), "unresolved")


def test_large_curves_use_structure_or_are_refused():
    curve = dense.noisy_curve(20_000, 9, amplitude=0.05)
    f, cvf = (paper_tests.significance(curve, 5.2, statistic=name) for name in ("f", "cvf"))
    # With many points every leverage is small, and the two tests nearly coincide.
    assert cvf.log10_p == pytest.approx(f.log10_p, rel=0.1)
    for options in ({"model": MODELS[3]}, {"noise": NOISES[1], "residuals": "raw"}):
        with pytest.raises(dp.InputError, match="limit is 4,000 points"):
            paper_tests.significance(curve, 5.2, **options)


def test_a_period_may_carry_a_unit():
    curve = dense.noisy_curve(30, 10)
    in_hours = paper_tests.significance(curve, 48 * units.hour)
    assert in_hours.statistic == pytest.approx(paper_tests.significance(curve, 2).statistic)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"period": 0}, "positive"),
        ({"period": [1, 2]}, "periodogram"),
        ({"period": 1e-15}, "lost to rounding"),
        ({"model": dp.Harmonic}, r"GaussianProcess\(\)"),
        ({"noise": dp.White}, r"White\(\)"),
        ({"statistic": "r2"}, "f, cvf"),
        ({"method": "classical"}, "Harmonic or Spline"),
        ({"model": MODELS[3], "fit": "likelihood"}, "no likelihood"),
        ({"fit": "loo", "hold": "rho"}, "amplitude, smoothness"),
        ({"model": dp.Harmonic(10)}, "needs 22"),
        ({"curve": [1, 2, 3]}, "LightCurve"),
        ({"curve": dp.LightCurve(range(9), [1] * 9)}, "values are the same"),
        (
            {"curve": dp.LightCurve(range(9), range(9), band=[*"grgrgrgrg"]), "fit": "loo"},
            "in_band",
        ),
        ({"curve": dp.LightCurve([1, 1, 2, 3], range(4)), "noise": NOISES[1]}, "same time"),
    ],
)
def test_refusals(change, words):
    with pytest.raises(dp.InputError, match=words):
        paper_tests.significance(**{"curve": dense.noisy_curve(20, 11), "period": 5.2} | change)


@pytest.mark.parametrize(
    ("smoother", "covariance", "words"),
    [
        (np.eye(4), None, "merely repeats"),
        (np.eye(3), None, "4 × 4"),
        (np.eye(4) / 2, np.ones((4, 4)), "positive definite"),
        (np.eye(4) / 2, np.tri(4), "symmetric"),
        (np.eye(4) * np.nan, None, "missing"),
    ],
)
def test_smoother_refusals(smoother, covariance, words):
    with pytest.raises(dp.InputError, match=words):
        dp.smoother_significance([1, 3, 2, 5], smoother, covariance)

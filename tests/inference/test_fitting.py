from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import distperiod as dp
from distperiod.noise.terms import TERMS
from distperiod.validation import paper_tests
from tests import dense


def red_curve(seed):
    """A saw-tooth in AR(1) noise."""
    curve = dense.noisy_curve(50, seed, span=40)
    root = np.linalg.cholesky(dense.covariance(curve, dp.AR1(0.5)))
    noise = root @ np.random.default_rng(seed).normal(size=50)
    return dp.LightCurve(curve.time, 4 * (curve.time / 5.2 % 1) + noise, curve.error)


def loss(curve, fit, model, noise):
    if fit == "likelihood":
        return -dense.restricted_log_likelihood(curve, 5.2, model, noise)
    prior, design = dense.prior_and_design(curve.time, 5.2, model)
    q = dense.projector(prior + dense.covariance(curve, noise), design)
    return len(curve) / 2 * np.log(np.sum((q @ curve.value / np.diag(q) / curve.error) ** 2))


@pytest.mark.parametrize(("fit", "seed"), list(product(["likelihood", "loo"], range(3))))
def test_fit_is_as_good_as_a_grid_of_dense_fits(fit, seed):
    curve = red_curve(seed)
    found = paper_tests.significance(curve, 5.2, noise=dp.AR1(0.1), fit=fit)
    grid = product(np.geomspace(0.1, 30, 6), np.geomspace(0.2, 5, 6), [0.01, 0.2, 0.4, 0.6, 0.8])
    best = min(loss(curve, fit, dp.GaussianProcess(a, h), dp.AR1(rho)) for a, h, rho in grid)
    # A hundredth of a unit of log likelihood is the optimiser's tolerance.
    assert loss(curve, fit, found.model, found.noise) < best + 0.01
    again = paper_tests.significance(curve, 5.2, model=found.model, noise=found.noise)
    assert (again.log10_p, again.flags, found.flags) == (found.log10_p, "", "optimistic")


@pytest.mark.parametrize("fit", ["likelihood", "loo"])
@pytest.mark.parametrize("model", [dp.Harmonic(2), dp.Spline(5)])
def test_noise_is_fitted_under_least_squares(fit, model):
    curve = red_curve(3)
    found = paper_tests.significance(
        curve, 5.2, model=model, noise=dp.DampedRandomWalk(1, 2), fit=fit, hold="jitter"
    )
    assert found.noise.jitter == 0
    reached = loss(curve, fit, model, found.noise)
    for name, factor in product(["variance", "timescale"], [0.8, 1.25]):
        near = replace(found.noise, **{name: getattr(found.noise, name) * factor})
        assert reached < loss(curve, fit, model, near) + 0.01


@pytest.mark.parametrize("fit", ["likelihood", "loo"])
@pytest.mark.parametrize("term", [term for term in TERMS if term is not dp.White])
def test_every_term_of_the_noise_can_be_fitted(fit, term):
    found = dp.significance(red_curve(3), 5.2, model=dp.Harmonic(2), noise=term(), fit=fit)
    assert type(found.noise) is term
    assert None not in found.noise.parameters.values()
    assert found.log10_p < -2


def test_bandwidth_minimises_the_leave_one_out_error():
    curve = red_curve(4)
    found = paper_tests.significance(
        curve, 5.2, model=dp.NadarayaWatson(), statistic="cvf", fit="loo"
    )
    for width in np.geomspace(0.01, 0.5, 15):
        other = paper_tests.significance(
            curve, 5.2, model=dp.NadarayaWatson(width), statistic="cvf"
        )
        assert found.statistic > other.statistic - 1e-4


def test_nothing_to_fit_is_not_optimistic():
    assert paper_tests.significance(red_curve(5), 5.2, model=dp.Harmonic(), fit="loo").flags == ""


def test_fit_does_not_depend_on_the_unit_of_the_values():
    curve = red_curve(6)
    tiny = dp.LightCurve(curve.time, curve.value * 1e-15, curve.error * 1e-15)
    a, b = (
        paper_tests.periodogram(c, [1 / 5.2, 0.7], fit="likelihood", log10_p=True)
        for c in (curve, tiny)
    )
    np.testing.assert_allclose(a.log10_p, b.log10_p, atol=1e-3)
    assert a.attrs["flags"] == "optimistic"


def test_rho_can_reach_zero_when_points_are_seconds_apart():
    rng = np.random.default_rng(7)
    time = (rng.uniform(0, 50, 20)[:, None] + 1e-5 * np.arange(4)).ravel()
    curve = dp.LightCurve(time, np.sin(2 * np.pi * time / 5.2) + 0.3 * rng.normal(size=80))
    assert paper_tests.significance(curve, 5.2, noise=dp.AR1(0.5), fit="likelihood").noise.rho == 0


@pytest.mark.parametrize(
    ("model", "hold"),
    [(dp.Harmonic(6), ()), (dp.GaussianProcess(3.0, 0.3), ("amplitude", "smoothness"))],
)
def test_rho_is_the_dense_maximum_beside_a_shape_of_many_columns(model, hold):
    curve = red_curve(8)
    found = paper_tests.significance(
        curve, 5.2, model=model, noise=dp.AR1(0.1), fit="likelihood", hold=hold
    )
    best = min(loss(curve, "likelihood", model, dp.AR1(rho)) for rho in np.arange(0.02, 1, 0.02))
    assert found.model == model
    # Fisher scoring stops when a step would gain less than this.
    assert loss(curve, "likelihood", model, found.noise) < best + 0.02


@pytest.mark.parametrize("model", [dp.GaussianProcess(), dp.Harmonic(2)])
def test_a_likelihood_fit_survives_no_noise_and_no_phase_coverage(model):
    time = np.arange(40.0)
    curve = dp.LightCurve(time, np.sin(2 * np.pi * time / 5.2))
    table = paper_tests.periodogram(
        curve, [0, 1 / 5.2, 0.5, 1], model=model, noise=dp.AR1(0.5), fit="likelihood", log10_p=True
    )
    assert (table.log10_p < -20).values.tolist() == [False, True, False, False]
    assert np.isfinite(table.log10_p).all()


@pytest.mark.parametrize("noise", [dp.White(), dp.AR1(0.5)])
def test_a_likelihood_fit_does_not_depend_on_the_scale_of_the_errors(noise):
    curve = red_curve(6)
    huge = dp.LightCurve(curve.time, curve.value * 1e12, curve.error)
    a, b = (paper_tests.significance(c, 5.2, noise=noise, fit="likelihood") for c in (curve, huge))
    assert a.log10_p == pytest.approx(b.log10_p, abs=1e-3)

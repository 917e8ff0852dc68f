"""Signals whose phase drifts."""

import numpy as np
import pytest
from scipy.stats import binom

import distperiod as dp
from distperiod.fitting.fit import Fit
from distperiod.fitting.signal import Signal
from distperiod.signals.drifting import Drifting, Oscillation, log_p_of_gain
from tests import dense
from tests.searching import curves
from tests.searching.curves import changed, star

RANGE = {"min_period": 0.5, "max_period": 100}


def kernel(lag, frequency, coherence):
    x, omega = np.abs(lag) * frequency / coherence, 2 * np.pi * coherence
    return np.exp(-x) * (np.cos(omega * x) + np.sin(omega * x) / omega)


def covariance_of(result, lag):
    """That of a drifting signal, from its columns of the catalogue."""
    sizes = np.array([1, result.r21**2]) * result.amplitude**2 / 8 / (1 + result.r21**2)
    waves = [kernel(lag, k / result.period, k * result.coherence) for k in (1, 2)]
    return np.tensordot(sizes, waves, 1)


def drifting(seed, period=4.3, coherence=8, size=0.06, points=250):
    curve = star(seed, size=0, points=points)
    root = np.linalg.cholesky(
        kernel(np.subtract.outer(curve.time, curve.time), 1 / period, coherence)
    )
    wave = size * root @ np.random.default_rng(seed + 1).normal(size=points)
    return changed(curve, value=curve.value + wave), wave


@pytest.mark.parametrize("noise", [dp.White(), dp.DampedRandomWalk(4e-4, 10)])
@pytest.mark.parametrize(("coherence", "amplitude"), [(3, 3e-4), (12, 2e-4), (200, 4e-4)])
def test_the_p_value_is_the_dense_tail_of_the_generalised_f(noise, coherence, amplitude):
    curve = star(0, size=0)
    sigma = dense.covariance(curve, noise)
    signal = amplitude * kernel(np.subtract.outer(curve.time, curve.time), 0.3, coherence)
    root = np.linalg.cholesky(sigma)
    inner = root.T @ dense.projector(sigma, np.ones((150, 1))) @ root
    mu = np.linalg.eigvalsh(inner @ np.linalg.solve(root, np.linalg.solve(root, signal).T) @ inner)[
        1:
    ]
    # The F at which this amplitude is the best fit.
    f = mu.mean()
    gain = 0.5 * (149 * np.log1p(f) - np.log1p(mu).sum())
    exact = dp.quadform_logsf(1 - (1 + f) / (1 + mu), 0, method="exact")
    null, term = curves.screen_of(curve, noise=noise).null, Oscillation(0.3, (0.1, 1), 3.0)
    start = null.noise.under(null.noise.model.with_added((term,)))
    start.theta[start.model.place(term, "coherence")] = np.log(coherence)
    found = Fit(
        null.points, start, null.regressors, (Signal(Drifting(), 0.3, (0.1, 1), terms=(term,)),)
    )
    assert exact < np.log(0.01)
    # The saddlepoint is within 16% of the truth, and the amplitude is interpolated.
    assert log_p_of_gain(null, found, gain) == pytest.approx(exact, abs=0.2)


def test_period_coherence_and_model():
    results = [dp.search(drifting(seed)[0], **RANGE) for seed in range(12)]
    assert all(r.significant and r.signal == "drifting" for r in results)
    assert np.median([r.coherence for r in results]) == pytest.approx(8, rel=0.35)
    assert np.median([r.period_err for r in results]) == pytest.approx(
        4.3 / (2 * np.pi * 8), rel=0.4
    )
    assert sum(abs(r.period - 4.3) < r.period_err for r in results) >= binom.ppf(0.01, 12, 0.68)
    assert all(r.period_probability > 0.5 and r.shape_class for r in results)
    curve, wave = drifting(0)
    value, error = results[0].shape.predict(curve.time)
    assert np.std((value - 15 - wave) / error) == pytest.approx(1, abs=0.25)


def test_the_prediction_is_the_dense_gaussian_process():
    curve = drifting(1, points=80)[0]
    result = dp.search(curve, noise="white", model="quasiperiodic", **RANGE)
    fit = result.shape._fit

    def signal(one, other):
        return covariance_of(result, np.subtract.outer(one, other))

    total = signal(curve.time, curve.time) + np.exp(fit.noise.theta[0]) * np.diag(curve.error**2)
    pull, when = dense.projector(total, np.ones((80, 1))) @ curve.value, np.linspace(0, 400, 30)
    mean = (curve.value - total @ pull)[0]
    assert result.shape.predict(when)[0] == pytest.approx(
        mean + signal(when, curve.time) @ pull, abs=1e-6
    )


@pytest.mark.parametrize("shape", [curves.sinusoid, curves.sawtooth])
def test_a_strict_period_stays_strict(shape):
    for seed in range(10):
        result = dp.search(star(seed, shape, 1.3 + seed, size=0.05), **RANGE)
        assert (result.signal, np.isnan(result.coherence)) == ("periodic", True)


def test_several_bands_and_the_model_alone():
    curve, wave = drifting(2)
    band = np.arange(250) % 2
    curve = changed(curve, value=curve.value + band * (1 + 0.5 * wave), band=band.astype(str))
    for options in ({}, {"model": "quasiperiodic"}):
        result = dp.search(curve, **RANGE | options)
        assert (result.significant, result.signal) == (True, "drifting")
        assert result.period == pytest.approx(4.3, rel=0.04)


def test_noise_without_a_white_term_gives_finite_starts():
    result = dp.search(drifting(2)[0], model="quasiperiodic", noise="ar1", **RANGE)
    assert result.significant
    assert result.period == pytest.approx(4.3, rel=0.04)


@pytest.mark.parametrize("red", [0, 0.06])
def test_noise_is_called_drifting_no_more_often_than_stated(red):
    stars = (star(seed, size=0, points=80, red=red, span=150) for seed in range(150))
    fap = 10 ** np.array(
        [dp.search(c, model="quasiperiodic", min_period=2).log10_fap for c in stars]
    )
    assert np.count_nonzero(fap <= 0.1) <= binom.isf(1e-3, 150, 0.1)
    assert np.count_nonzero(fap <= 0.01) <= binom.isf(1e-3, 150, 0.01)
    assert np.count_nonzero(fap <= 0.9) > 5

import numpy as np
import pytest
from astropy.timeseries import LombScargle

import distperiod as dp
from distperiod.validation.searches import lomb_scargle
from distperiod.validation.studies.weighted import literal_log_p


@pytest.fixture
def curve():
    rng = np.random.default_rng(0)
    time, error = np.sort(rng.uniform(0, 30, 50)), rng.gamma(3, 0.1, 50)
    return dp.LightCurve(time, 0.2 * np.sin(time * 2) + error * rng.standard_normal(50), error)


def test_lomb_scargle_is_astropys(curve):
    result = dp.search(curve, min_period=0.5, max_period=10)
    frequency = np.linspace(0.1, 2, result.n_frequencies)
    peer = LombScargle(curve.time, curve.value, curve.error)
    power = peer.power(frequency, method="cython")
    fap = peer.false_alarm_probability(power.max(), minimum_frequency=0.1, maximum_frequency=2)
    expected = 1 / frequency[power.argmax()], fap
    assert lomb_scargle(curve, result) == pytest.approx(expected, rel=1e-3, abs=0)


@pytest.mark.parametrize("frequency", [0.11, 1 / np.pi, 0.9])
def test_the_literal_formula_is_the_dense_smoother_test(curve, frequency):
    angle = 2 * np.pi * frequency * curve.time
    design = np.column_stack([np.ones(50), np.cos(angle), np.sin(angle)])
    hat = design @ np.linalg.pinv(design / curve.error[:, None]) / curve.error
    expected = dp.smoother_significance(curve.value, hat).log10_p * np.log(10)
    assert literal_log_p(curve, np.array([frequency]))[0] == pytest.approx(expected, rel=1e-6)

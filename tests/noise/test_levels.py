import numpy as np
import pytest
from numpy.testing import assert_allclose

from distperiod.noise.levels import without_lone_visit


@pytest.mark.parametrize(("nights", "scaled"), [(30, True), (19, False)])
def test_one_bad_night_gets_the_power_of_the_rest_of_its_band(nights, scaled):
    rng = np.random.default_rng(0)
    time = (np.arange(nights)[:, None] + 0.01 * np.arange(4)).ravel()
    band, value = np.arange(len(time)) % 2, rng.normal(size=len(time))
    bad = (time.astype(int) == 7) & (band == 1)
    value[bad] = 50, 70
    expected = value.copy()
    if scaled:
        expected[bad] *= np.linalg.norm(value[(band == 1) & ~bad]) / np.hypot(50, 70)
    assert_allclose(without_lone_visit(time, value, band), expected)

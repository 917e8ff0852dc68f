import numpy as np
import pytest
from scipy import stats

import distperiod as dp
from distperiod.paper import baselines
from tests import dense


@pytest.mark.parametrize(
    ("weights", "fit", "score"), [("both", 1, 1), ("fit", 1, 0), ("none", 0, 0)]
)
def test_r_squared_equals_the_normal_equations(weights, fit, score):
    curve = dense.noisy_curve(50, 0, amplitude=1)
    _, x = dense.prior_and_design(curve.time, 5.2, dp.Harmonic(1))
    w, y = curve.error ** (-2.0 * fit), curve.value
    left = y - x @ np.linalg.solve(x.T * w @ x, x.T * w @ y)
    sums = np.array([left, y - w @ y / w.sum()]) ** 2 @ curve.error ** (-2.0 * score)
    found = baselines.r_squared(curve, np.array([1 / 5.2]), weights)
    assert found == pytest.approx([1 - sums[0] / sums[1]], abs=1e-5)


def test_standard_f_is_the_f_law():
    r2 = np.array([-0.01, 0.02, 0.6])
    expected = stats.f.logsf(r2 / (1 - r2) * 37 / 2, 2, 37)
    assert baselines.standard_f_log_p(r2, 40) == pytest.approx(expected)


@pytest.mark.parametrize("count", [196, 50_000])
def test_beta_fit_recovers_a_law_and_ignores_a_peak(count):
    r2 = stats.beta.ppf((np.arange(count) + 0.5) / count, 1.3, 40)
    r2[-1] = 0.9
    assert baselines.fit_beta(r2) == pytest.approx((1.3, 40), rel=0.01)
    some = r2[[5, -2, -1]]
    assert baselines.thieler_log_p(some, (1.3, 40)) == pytest.approx(
        stats.beta.logsf(some, 1.3, 40)
    )


def test_a_flat_periodogram_has_no_beta_law():
    with pytest.raises(dp.InputError, match="Widen the grid"):
        baselines.fit_beta(np.zeros(20))

import numpy as np
import pytest
from scipy.stats import binom

from distperiod.validation.rates import FALSE_FAILURE, Check, Rate, false_alarm_checks


def test_no_hits_give_the_rule_of_the_exact_interval():
    assert Rate(0, 100).interval == pytest.approx((0, 1 - 0.025 ** (1 / 100)))


@pytest.mark.parametrize("checks", [1, 30])
def test_a_true_rate_seldom_fails(checks):
    failing = [k for k in range(301) if not Check("", Rate(k, 300), 0.1, 0.1).passes(checks)]
    assert FALSE_FAILURE / 4 < checks * binom.pmf(failing, 300, 0.1).sum() <= FALSE_FAILURE


@pytest.mark.parametrize(("factor", "passes"), [(1.3, False), (1, True), (0.3, True), (0.1, False)])
def test_false_alarms_may_be_rare_but_not_too_rare(factor, passes):
    fap = np.arange(1, 20_001) / 20_000 / factor
    checks = false_alarm_checks("", np.log10(fap), least=0.02)
    assert all(check.passes(len(checks)) for check in checks) == passes


def test_a_missing_number_fails():
    assert not Check("", float("nan"), 0, 1).passes(1)

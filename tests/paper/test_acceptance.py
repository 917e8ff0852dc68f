from decimal import Decimal, localcontext

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from distperiod.paper import acceptance


@given(st.floats(-900, 0), st.integers(1, 10**7))
def test_sidak_equals_long_arithmetic(log_p, tests):
    with localcontext(prec=450):
        truth = float((1 - (1 - Decimal(log_p).exp()) ** tests).ln())
    assert acceptance.sidak_log_fap(log_p, tests) == pytest.approx(truth, abs=1e-9)


def test_sidak_level_of_the_paper():
    assert 1 - acceptance.sidak_level(0.05, 91) == pytest.approx(0.9994365, abs=1e-7)


def test_a_wide_peak_counts_once_and_the_best_comes_first():
    frequency = np.linspace(0.1, 1.1, 1001)
    log_p = np.minimum(-20 + 600 * abs(frequency - 0.25), -30 + 600 * abs(frequency - 0.5))
    assert frequency[acceptance.distinct_peaks(frequency, log_p, 100)] == pytest.approx([0.5, 0.25])


def test_neighbours_on_a_coarse_grid_are_separate_periods():
    frequency = 1 / np.array([2.1, 2.2, 2.3])
    found = acceptance.distinct_peaks(frequency, np.array([-9.0, -12, -1]), 800)
    assert list(found) == [1, 0, 2]


@pytest.mark.parametrize(("oversample", "warns"), [(1, True), (1.9, True), (2, False), (10, False)])
def test_a_grid_needs_two_points_across_a_peak(oversample, warns):
    frequency = 0.1 + np.arange(50) / (300 * oversample)
    assert bool(acceptance.coarse_grid_warning(frequency, 300)) == warns

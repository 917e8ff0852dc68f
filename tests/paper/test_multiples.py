import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import distperiod as dp
from distperiod.paper.multiples import choose_period
from tests import dense


@given(st.integers(0, 1000), st.integers(2, 6), st.sampled_from([1, 10, 1e4]))
def test_equal_cycles_give_the_fundamental(seed, times, amplitude):
    curve = dense.noisy_curve(90, seed, amplitude, period=1.3)
    place, cautions = choose_period([1.3 * times, 0.77, 1.3], curve)
    assert (place, list(cautions)) == (2, ["fundamental"])


@pytest.mark.parametrize("periods", [[2.6, 1.3], [5.2, 1.3, 2.6]])
def test_unequal_cycles_keep_their_period(periods):
    one = dense.noisy_curve(120, 0, amplitude=4, period=1.3)
    curve = dp.LightCurve(one.time, one.value + 1.5 * np.cos(2 * np.pi * one.time / 2.6), one.error)
    assert periods[choose_period(periods, curve).place] == 2.6


@pytest.mark.parametrize("periods", [[], [1.3], [1.3, 2.6, 0.9]])
def test_without_a_rival_there_is_no_flag(periods):
    assert choose_period(periods, dense.noisy_curve(40, 1)) == (0, {})


def test_the_alias_of_a_multiple_gives_way_too():
    time = np.arange(60.0)
    value = np.sin(2 * np.pi * 0.175 * time) + 0.2 * np.random.default_rng(2).normal(size=60)
    assert choose_period([3 / 1.175, 1 / 0.175], dp.LightCurve(time, value)).place == 1

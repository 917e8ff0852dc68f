import numpy as np
import pytest

from distperiod.searching.window import are_aliases, at_window_peak
from tests.searching.curves import nights

NIGHTLY = nights(np.random.default_rng(0), 100)
RANDOM = np.sort(np.random.default_rng(0).uniform(0, 400, 100))


@pytest.mark.parametrize(("other", "nightly"), [(1.3, True), (0.7, True), (0.6, False)])
def test_aliases_come_from_the_sampling(other, nightly):
    assert are_aliases(NIGHTLY, 0.3, other) == nightly
    assert not are_aliases(RANDOM, 0.3, other)


@pytest.mark.parametrize(
    ("period", "nightly"), [(1, True), (0.5, True), (29.53, True), (0.9, False), (11, False)]
)
def test_peaks_of_the_window(period, nightly):
    assert at_window_peak(NIGHTLY, 1 / period) == nightly
    assert not at_window_peak(RANDOM, 1 / period)

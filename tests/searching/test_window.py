import numpy as np
import pytest

from distperiod.searching.window import at_window_peak
from tests.searching.curves import nights

NIGHTLY = nights(np.random.default_rng(0), 100)
RANDOM = np.sort(np.random.default_rng(0).uniform(0, 400, 100))


@pytest.mark.parametrize(
    ("period", "nightly"), [(1, True), (0.5, True), (29.53, True), (0.9, False), (11, False)]
)
def test_peaks_of_the_window(period, nightly):
    assert at_window_peak(NIGHTLY, 1 / period) == nightly
    assert not at_window_peak(RANDOM, 1 / period)

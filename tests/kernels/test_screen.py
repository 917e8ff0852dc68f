import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from distperiod.kernels import kalman, screen
from distperiod.kernels.fourier import waves_at
from distperiod.kernels.lane_fourier import SINGLES, lane_sums, plan_for
from distperiod.kernels.lanes import aligned
from tests.kernels.multiband import problems


@given(st.integers(0, 99), st.sampled_from([64, 256, 1024]), st.floats(1e-5, 0.02))
def test_lane_sums_equal_the_plain_sums(seed, size, step):
    rng = np.random.default_rng(seed)
    time, strength = rng.uniform(-900, 900, 20), rng.normal(size=20)
    out = np.empty((2, size * SINGLES), "f4")
    lane_sums(time, strength, 7.3, step, plan_for(size), aligned(2 * size, "f4"), out)
    found = (out[0] + 1j * out[1]).reshape(2, size // 2, SINGLES).transpose(0, 2, 1).ravel()
    chosen = rng.integers(0, len(found), 200)
    plain = np.exp(2j * np.pi * np.outer(7.3 + step * chosen, time)) @ strength
    # Four digits are what the screen asks for.
    assert_allclose(found[chosen], plain, atol=1e-4 * np.abs(strength).sum())


@given(problems, st.sampled_from([2, 16, 4096]))
def test_binned_lags_hold_the_inverse_covariance(case, slots):
    vectors = kalman.precision_diagonal(case.filter)[1]
    lags, sums = screen.bin_lags(case.time, case.level, case.filter, vectors, 0.5, 1e9, slots)
    bins = np.bincount(np.rint(lags / 0.5).astype(int), sums, int(np.ptp(case.time) / 0.5) + 2)
    entries = np.linalg.inv(case.covariance) * np.outer(case.level, case.level)
    before, after = np.triu_indices(len(case.time), 1)
    places = ((case.time[after] - case.time[before]) / 0.5 + 0.5).astype(int)
    plain = np.bincount(places, entries[before, after], len(bins))
    # A row is cut where a thousandth of its state is left.
    assert_allclose(bins, plain, atol=1e-3 * np.trace(entries))


def test_the_highest_bump_is_found_with_its_excess():
    frequency = np.linspace(0.1, 5, 4901)
    spectrum = 1.0 * (np.abs(frequency - 2) < 0.05)
    sums = np.append(0, np.cumsum(spectrum))
    excess, place = screen.highest_bump(sums, 0.1, 0.001, 0.2, 0.02, 300.0)
    assert place == pytest.approx(2, abs=0.05)
    assert excess == pytest.approx(np.sqrt(1 + place * 0.02 * 300), rel=1e-6)


@given(st.integers(0, 2**32), st.sampled_from([0.01, 0.03, 0.1]))
def test_the_highest_bump_is_that_of_plain_means(seed, width):
    frequency = np.linspace(0.1, 5, 49_001)
    spectrum = np.random.default_rng(seed).exponential(size=491).repeat(100)[:49_001]
    centres = np.exp(np.arange(np.log(0.2), np.log(4.9999), np.arctanh(width / 2) / 1.5))
    edges = np.searchsorted(frequency, np.outer(centres, [1 - width / 2, 1 + width / 2]))
    sums = np.array([(spectrum[first:last] - spectrum.mean()).sum() for first, last in edges])
    excess = sums * 1e-4 / (centres * width) * np.sqrt(1 + centres * width * 100)
    found, _ = screen.highest_bump(screen.centred_sums(spectrum), 0.1, 1e-4, 0.2, width, 100.0)
    # Plain sums take whole samples, of which the narrowest window has twenty.
    assert found == pytest.approx(excess.max(), rel=0.05)


@given(problems)
def test_waves_are_numpys(case):
    frequency = np.array([1e-4, 0.37, 1.0027, 12.5, 333.3])
    plain = np.exp(2j * np.pi * np.outer(case.time, frequency))
    assert_allclose(waves_at(case.time, frequency), plain, atol=1e-9)

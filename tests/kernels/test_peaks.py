import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy.signal import argrelmax

from distperiod.kernels.peaks import best_in_bins, likeliest_tops, surroundings

seeds = st.integers(0, 2**32)


@given(seeds, st.integers(1, 400), st.integers(1, 60), st.floats(0, 5))
def test_the_likeliest_tops_are_the_best_of_scipys(seed, size, count, even):
    score, grid = np.random.default_rng(seed).normal(size=size), 0.01 + 0.02 * np.arange(size)
    tops = argrelmax(np.pad(score, 1, constant_values=-np.inf))[0] - 1
    best = tops[np.argsort(-score[tops] - np.log(even + 1 / grid[tops]))[:count]]
    assert_array_equal(likeliest_tops(score, count, grid, even), np.sort(best))


def test_a_flat_top_counts_once_at_its_last_point():
    score = np.array([0.0, 1, 1, 1, 0, 2, 0])
    assert likeliest_tops(score, 5, np.arange(1.0, 8)).tolist() == [3, 5]


def test_a_bin_holds_its_lower_edge_and_prefers_a_rank_that_is_a_number():
    edges, grid = np.array([0.0, 1, 2]), np.array([0.0, 0.5, 1, 1.5, 2])
    assert best_in_bins(edges, grid, np.array([np.nan, 1, 5, np.nan, 9])).tolist() == [0.5, 1]


@given(st.sets(st.integers(0, 99)), st.integers(1, 8))
def test_surroundings_hold_each_nearby_index_once(centres, reach):
    near = [i for i in range(100) if any(abs(i - c) <= reach for c in centres | {0, 99})]
    assert surroundings(np.array(sorted(centres), dtype=np.int64), reach, 100).tolist() == near


@given(seeds, st.integers(1, 80), st.integers(2, 40))
def test_each_bin_gets_its_best_frequency(seed, points, bins):
    rng = np.random.default_rng(seed)
    grid, edges = np.sort(rng.uniform(0, 1, points)), np.sort(rng.uniform(-0.2, 1.2, bins + 1))
    rank, own = rng.normal(size=points), np.digitize(grid, edges) - 1
    best = [
        grid[own == b][rank[own == b].argmax()] if (own == b).any() else np.nan for b in range(bins)
    ]
    assert_array_equal(best_in_bins(edges, grid, rank), best)

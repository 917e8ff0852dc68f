import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from distperiod.kernels import boxes, kalman
from tests.kernels.multiband import problems


@given(problems, st.floats(0.05, 8))
def test_every_box_has_its_dense_depth_and_weight(case, duration):
    inverse, step = np.linalg.inv(case.covariance), duration / 8
    precision = kalman.precision_diagonal(case.filter)
    centre, b, w = boxes.box_series(
        case.time, case.level, inverse @ case.value, case.filter, *precision, duration, step
    )
    every = step * np.arange(-int(60 / step), int(60 / step))
    inside = np.abs(case.time - every[:, None]) < duration / 2
    h = (inside * case.level)[inside.any(axis=1)]
    assert_allclose(centre, every[inside.any(axis=1)])
    assert_allclose(b, h @ inverse @ case.value, atol=1e-8)
    assert_allclose(w, np.einsum("ij,jk,ik->i", h, inverse, h), atol=1e-8)


@given(st.integers(0, 1000), st.floats(0.1, 0.9))
def test_a_fold_sums_the_nearest_box_of_each_cycle(seed, frequency):
    rng, step = np.random.default_rng(seed), 0.1
    centre = step * np.sort(rng.choice(np.arange(-300, 300), 400, replace=False))
    b, w, cost = rng.normal(size=400), rng.uniform(0.5, 2, 400), rng.uniform(0, 0.005, 400)
    frequency += 1e-4 * np.pi  # No box then lies on the edge of a bin.
    score, epoch = boxes.fold_boxes(centre, b, w, cost, step, np.array([frequency]))

    def plain(at):
        cycles = (centre - at) * frequency
        due = np.abs(cycles - np.rint(cycles)) / frequency < step / 2
        return max(b[due].sum(), 0) ** 2 / (2 * w[due].sum() + 1e-300) - cost[due].sum()

    epochs = step * np.arange(int(1 / frequency / step))
    assert_allclose(score[0], max(map(plain, epochs)), atol=1e-9)
    assert_allclose(score[0], plain(epoch[0]), atol=1e-9)


def test_alignment_is_the_power_of_three_harmonics():
    events, frequency = np.random.default_rng(0).uniform(-500, 500, 9), np.linspace(0.1, 9, 64)
    phase = 2j * np.pi * np.outer(frequency, events)
    plain = sum(np.abs(np.exp(k * phase).sum(axis=1)) ** 2 for k in (1, 2, 3))
    # Its sines are those of single precision.
    assert_allclose(boxes.alignment(events, frequency), plain, atol=1e-4)


@given(problems, st.floats(0.0, 1.5))
def test_deep_boxes_are_the_deepest_of_those_that_they_overlap(case, least):
    inverse, durations = np.linalg.inv(case.covariance), np.array([0.4, 3.1])
    pull, precision = inverse @ case.value, kalman.precision_diagonal(case.filter)
    rows = boxes.deep_boxes(case.time, case.level, pull, case.filter, *precision, durations, least)
    for duration in durations:
        centre = duration / 3 * np.arange(-400, 400)
        h = (np.abs(case.time - centre[:, None]) < duration / 2) * case.level
        centre, h = centre[h.any(axis=1)], h[h.any(axis=1)]
        depth = h @ pull / np.sqrt(np.sum(h @ inverse * h, axis=1))
        own, apart = rows[rows[:, 1] == duration], np.abs(centre - centre[:, None]) / duration
        # Boxes that just touch may count as overlapping or not.
        inner, outer = (np.where(apart < k, depth, least).max(axis=1) for k in (0.9, 1.1))
        found = np.isin(centre.round(6), own[:, 0].round(6))
        assert_allclose(own[:, 2], depth[found], atol=1e-8)
        assert found[depth >= outer].all()
        assert (depth > inner - 1e-8)[found].all()

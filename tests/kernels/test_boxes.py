import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from distperiod.kernels import boxes, kalman, recurrence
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
    depth = rng.normal(size=400)
    frequency += 1e-4 * np.pi  # No box then lies on the edge of a bin.
    score, epoch = boxes.fold_boxes(centre, depth, step, np.array([frequency]))

    def plain(at):
        cycles = (centre - at) * frequency
        due = np.abs(cycles - np.rint(cycles)) / frequency < step / 2
        return max(depth[due].sum(), 0) ** 2 / (2 * due.sum() + 1e-300)

    epochs = step * np.arange(int(1 / frequency / step))
    assert_allclose(score[0], max(map(plain, epochs)), atol=1e-9)
    assert_allclose(score[0], plain(epoch[0]), atol=1e-9)


def test_alignment_is_the_power_of_the_harmonics():
    rng, frequency = np.random.default_rng(0), np.linspace(0.1, 9, 61)
    events, weight = rng.uniform(-500, 500, 9), rng.random(9)
    phase = 2j * np.pi * np.outer(frequency, events)
    plain = sum(np.abs(np.exp(k * phase) @ weight) ** 2 for k in (1, 2, 3))
    # Its sines are those of single precision.
    assert_allclose(boxes.alignment(events, weight.astype("f4"), frequency, 3), plain, atol=1e-4)


@given(st.integers(0, 1000), st.floats(0.1, 3), st.floats(-1, 1))
def test_tops_are_the_deepest_within_their_reach(seed, reach, least):
    rng = np.random.default_rng(seed)
    centre, depth = np.sort(rng.uniform(0, 30, 100)), rng.normal(size=100)
    nearby = np.where(np.abs(centre - centre[:, None]) < reach, depth, least).max(axis=1)
    expected = np.flatnonzero((depth == nearby) & (depth > least))
    assert boxes.tops_of(centre, depth, reach, least).tolist() == expected.tolist()


@given(st.integers(0, 1000), st.integers(3, 20), st.floats(0.5, 8))
def test_the_shuffled_mean_is_the_elementary_symmetric_polynomial(seed, count, spread):
    log_ratio = spread * np.random.default_rng(seed).normal(size=(60, 2))
    centre = np.arange(60.0)
    constant, slope, units = recurrence.shuffled_means(centre, centre, log_ratio, 0.5, count)
    exact = np.log([np.poly(-np.exp(column))[count - 1 : count + 2] for column in log_ratio.T])
    line = constant[:, None] - slope[:, None] * np.arange(count - 1, count + 2)
    assert units == 60
    # The saddlepoint of a sum of coins errs by a fifth at most, and never much on the unsafe side.
    assert_allclose(line[:, 1], exact[:, 1], atol=0.25)
    assert (line > exact - 0.25).all()


@given(st.integers(0, 1000))
def test_due_sums_take_each_box_at_its_epoch(seed):
    rng, step = np.random.default_rng(seed), 0.1
    centre, values = np.sort(rng.uniform(-30, 30, 300)), rng.normal(size=(300, 2))
    frequency, epochs = rng.uniform(0.2, 0.6, 3), 0.4 + step * np.arange(-2, 3)
    sums, count = recurrence.due_sums(centre, values, step, frequency, epochs, 0.4)
    cycles = (centre - epochs[:, None]) * frequency[:, None, None]
    due = np.abs(cycles - np.rint(cycles)) / frequency[:, None, None] < step / 2
    assert_allclose(sums, due @ values, atol=1e-12)
    assert (count == due.sum(axis=2)).all()

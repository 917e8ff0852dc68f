import math
from dataclasses import replace

import numpy as np
import pytest

import distperiod as dp
from distperiod.fitting import ranking as screening
from distperiod.signals.harmonic import Harmonics
from tests.searching import curves

GRID = np.linspace(0.02, 6, 24_000)
SHAPES = [curves.sinusoid, curves.sawtooth, curves.binary(0.5)]


def faint_star(seed, points, red, bands):
    """Near the threshold of detection, where noise peaks compete with the true one."""
    rng = np.random.default_rng(seed)
    time = np.sort(rng.integers(0, 400, points) + rng.uniform(-0.12, 0.12, points))
    signal = SHAPES[seed % 3](time * rng.uniform(0.1, 5.5))
    value = signal / signal.std() * rng.uniform(6, 12) / math.sqrt(points)
    value += rng.normal(size=points) + red * curves.wander(rng, time, 20)
    return dp.LightCurve(time, value, np.ones(points), (np.arange(points) % bands).astype(str))


@pytest.mark.parametrize(
    ("points", "red", "bands", "fourier"),
    [
        (30, 0, 1, False),
        (50, 0, 1, True),
        (70, 1, 2, True),
        (400, 0, 1, True),
        (400, 1, 1, True),
        (800, 1, 3, True),
    ],
)
def test_the_screen_keeps_the_exact_best_peak_when_it_is_significant(
    points, red, bands, fourier, monkeypatch
):
    significant, screens = 0, []
    original = screening._fourier_screen

    def watched(*arguments):
        screens.append(original(*arguments))
        return screens[-1]

    monkeypatch.setattr(screening, "_fourier_screen", watched)
    for seed in range(30):
        screen = replace(curves.screen_of(faint_star(seed, points, red, bands)), grid=GRID)
        prior, exact = screen.shape.prior(screen.data), screen.scores(GRID)
        if Harmonics().test(screen, GRID[exact.argmax()].reshape(1, 1)).log_fap < math.log(0.1):
            significant += 1
            ranks = screening.rank_grid(screen.data, prior, GRID).ranks
            assert ranks.argmax() == exact.argmax(), seed
            assert ranks.max() == pytest.approx(exact.max(), abs=1e-5 * points)
    assert significant >= 10
    assert any(screen is not None for screen in screens) == fourier

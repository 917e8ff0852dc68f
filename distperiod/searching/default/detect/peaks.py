"""Finding the highest peak of the periodic test, whose noise is refitted at each frequency.

That is a maximum over the frequency and the noise together, found by taking them in turn. It has
two starts: the null's noise, and white noise, which cannot have absorbed any of the signal.
"""

import math
from typing import NamedTuple

import numpy as np

from distperiod.curve import Floats
from distperiod.inference.whitening import Whitened
from distperiod.kernels.peaks import highest_peaks
from distperiod.noise.fitting import NoiseFit, white_start
from distperiod.searching.default.detect.false_alarm import spending
from distperiod.searching.default.detect.periodic import (
    Tested,
    followed,
    periodic_test,
    polish,
    scan_prior,
)
from distperiod.searching.default.detect.screening import rank_grid
from distperiod.searching.default.null import Null
from distperiod.searching.settings import Settings

PEAKS = 8
# Refitting the noise seldom reorders peaks whose scores differ by more than this.
_CLOSE_SCORE = 2.0


class Scanned(NamedTuple):
    """The best peaks of one scan, and the noise and values that were scanned."""

    peaks: Floats
    noise: NoiseFit
    value: Floats
    spectrum: Floats
    """The screen's score, on an even grid over the same range."""


class Peaks(NamedTuple):
    """Tests from best to worst, the scans that proposed them, and the first scan's ranks."""

    null: Null
    tests: list[Tested]
    scans: list[Scanned]
    ranks: Floats


def best_peaks(
    data: Whitened, settings: Settings, grid: Floats, *, thorough: bool = True
) -> tuple[Floats, Floats, Floats]:
    """The frequencies of a scan's best peaks, its rank for the whole grid, and its screen."""
    ranks, screen = rank_grid(data, scan_prior(data, settings), grid, thorough=thorough)
    apart = round(0.35 / (data.time[-1] * (grid[1] - grid[0])))
    weighted = ranks + np.log(spending(grid, grid[0], grid[-1]), dtype=np.float32)
    return grid[highest_peaks(weighted, PEAKS, min(max(apart, 1), len(grid)))], ranks, screen


def scan_peaks(
    null: Null, settings: Settings, grid: Floats, means: int | None = None
) -> tuple[Scanned, Floats]:
    """The scan under the null's noise, with only its first ``means`` columns, and its ranks."""
    data = null.data._replace(basis=null.data.basis[:means])
    peaks, ranks, screen = best_peaks(data, settings, grid)
    return Scanned(peaks, null.noise, null.points.value, screen), ranks


def find_peaks(null: Null, settings: Settings, grid: Floats) -> Peaks:
    """Search the even ``grid`` of frequencies."""
    tests: list[Tested] = []

    def test(data: Whitened, peaks: Floats) -> None:
        tops, scores = polish(data, scan_prior(data, settings), peaks, grid)
        scores += np.log(spending(tops, grid[0], grid[-1]))
        for index in np.argsort(-scores)[:3]:
            done = [abs(tops[index] - tested.detection.frequency) for tested in tests]
            close = scores[index] > scores.max() - _CLOSE_SCORE
            if close and min(done, default=math.inf) * null.points.span > 0.2:
                tests.append(periodic_test(null, settings, float(tops[index]), grid))
        tests.sort(key=_detection)
        tests[0] = followed(null, settings, tests[0], grid)

    scanned, ranks = scan_peaks(null, settings, grid)
    scans = [scanned]
    test(null.data, scanned.peaks)
    if null.noise.model.is_given:
        return Peaks(null, tests, scans, ranks)
    if null.noise.model.selects and (null.noise.red or null.noise.outliers):
        white = white_start(null.noise.model, float(np.mean((null.tamed / null.signal) ** 2)))
        data = null.whitened(white, null.tamed)
        peaks, _, screen = best_peaks(data, settings, grid, thorough=False)
        scans.append(Scanned(peaks, white, null.tamed, screen))
        test(data, peaks)
    return Peaks(null, tests, scans, ranks)


def _detection(tested: Tested) -> tuple[float, float]:
    """Probabilities tie at 1, and the p-values then decide."""
    return tested.detection[:2]

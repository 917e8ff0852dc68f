"""Finding the highest peak of the periodic test, whose noise is refitted at each frequency.

That is a maximum over the frequency and the noise together, found by taking them in turn. It starts
from the null's noise, and if that may have absorbed a signal, from white noise too.
"""

import math
from typing import NamedTuple

import numpy as np

from distperiod.curve import Floats
from distperiod.inference.whitening import Whitened
from distperiod.noise.fitting import NoiseFit, white_start
from distperiod.searching.default.detect.false_alarm import spending
from distperiod.searching.default.detect.periodic import (
    CLEAR_LOG_FAP,
    NEARLY_WHITE,
    PROMISING_LOG_FAP,
    Tested,
    followed,
    periodic_test,
    polish,
    scan_prior,
)
from distperiod.searching.default.detect.screening import Ranking, rank_grid
from distperiod.searching.default.null import Null
from distperiod.searching.settings import Settings

PEAKS = 8
# With a mean χ² under this, a signal is too faint for a shape that four harmonics miss to be found.
_QUIET = 2.0
# Refitting the noise seldom reorders peaks whose scores differ by more than this.
_CLOSE_SCORE = 2.0
# A false peak is expected above a peak of this probability, so its rivals are no better.
HOPELESS_LOG_FAP = math.log1p(-math.exp(-1.0))


class Scanned(NamedTuple):
    """The best peaks of one scan, and the noise and values that were scanned."""

    peaks: Floats
    noise: NoiseFit
    value: Floats


class Peaks(NamedTuple):
    """Tests from best to worst, the scans that proposed them, and each scan's ranking."""

    null: Null
    tests: list[Tested]
    scans: list[Scanned]
    rankings: list[Ranking]

    @property
    def ranks(self) -> Floats:
        """The whole grid's, under the null's noise."""
        return self.rankings[0].ranks


def best_peaks(
    data: Whitened, settings: Settings, grid: Floats, *, thorough: bool = True
) -> tuple[Floats, Ranking]:
    """The frequencies of a scan's best peaks, and its ranking."""
    ranking = rank_grid(data, scan_prior(data, settings), grid, thorough=thorough)
    return ranking.peaks(PEAKS, 0.35 / data.time[-1]), ranking


def find_peaks(null: Null, settings: Settings, grid: Floats) -> Peaks:
    """Search the even ``grid`` of frequencies."""
    tests: list[Tested] = []

    def test(data: Whitened, peaks: Floats) -> None:
        tops, scores = polish(data, scan_prior(data, settings), peaks, grid)
        before = tests[0] if tests else None
        scores += np.log(spending(tops, grid[0], grid[-1]))
        for place, index in enumerate(np.argsort(-scores)[:3]):
            if place and tests[0].detection.log_fap > HOPELESS_LOG_FAP:
                break
            done = [abs(tops[index] - tested.detection.frequency) for tested in tests]
            close = scores[index] > scores.max() - _CLOSE_SCORE
            if close and min(done, default=math.inf) * null.points.span > 0.2:
                tests.append(periodic_test(null, settings, float(tops[index]), grid))
                tests.sort(key=_detection)
        if tests[0] is not before and _worth_following(tests[0]):
            tests[0] = followed(null, settings, tests[0], grid)

    peaks, ranking = best_peaks(null.data, settings, grid)
    scans, rankings = [Scanned(peaks, null.noise, null.points.value)], [ranking]
    test(null.data, peaks)
    if null.noise.model.selects and _may_hide_a_signal(null, tests[0]):
        white = white_start(null.noise.model, float(np.mean((null.tamed / null.signal) ** 2)))
        data = null.whitened(white, null.tamed)
        peaks, ranking = best_peaks(data, settings, grid, thorough=False)
        scans.append(Scanned(peaks, white, null.tamed))
        rankings.append(ranking)
        test(data, peaks)
    return Peaks(null, tests, scans, rankings)


def _worth_following(tested: Tested) -> bool:
    """Whether the top of a peak could change its verdict."""
    return 3 * CLEAR_LOG_FAP < tested.detection.log_fap < PROMISING_LOG_FAP


def _may_hide_a_signal(null: Null, best: Tested) -> bool:
    """Whether red noise or outliers may be a signal's, unless a quiet star shows none at all."""
    noise = null.noise
    if not (noise.red or noise.outliers):
        return False
    quiet = np.mean((null.points.value / null.points.error) ** 2) < _QUIET
    plain = quiet and noise.distance_from_white < NEARLY_WHITE and not null.is_sparse
    return not (plain and best.detection.log_fap > PROMISING_LOG_FAP)


def _detection(tested: Tested) -> tuple[float, float]:
    """Probabilities tie at 1, and the p-values then decide."""
    return tested.detection[:2]

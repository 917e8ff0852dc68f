"""Finding one period: detect with fixed priors, then choose with fitted ones."""

import math
from typing import NamedTuple

from distperiod.curve import Floats
from distperiod.searching.default.choose.candidate import Candidate
from distperiod.searching.default.choose.proposals import fit_at, given_shape, proposals
from distperiod.searching.default.choose.ranking import distinct, rank
from distperiod.searching.default.detect.evidence import evidence_test
from distperiod.searching.default.detect.false_alarm import Detection
from distperiod.searching.default.detect.peaks import Peaks, find_peaks
from distperiod.searching.default.detect.periodic import periodic_test
from distperiod.searching.default.null import Null, null_beside
from distperiod.searching.settings import Settings

# Below this probability the periodic test stands, though the evidence might give a smaller one.
_DECISIVE = 1e-6
# Above this one the best peak is likely noise, and is not worth comparing with its aliases.
_WORTH_CHOOSING = 0.05


class Found(NamedTuple):
    """Candidates from best to worst, and the most significant test of the whole search."""

    peaks: Peaks
    candidates: list[Candidate]
    detection: Detection
    refined: bool


def find_period(null: Null, settings: Settings, grid: Floats) -> Found:
    """Search the even ``grid`` of frequencies."""
    low, high = float(grid[0]), float(grid[-1])
    peaks = find_peaks(null, settings, grid)
    null, best = peaks.null, peaks.tests[0]
    if not settings.shape_is_free:
        return Found(peaks, given_shape(peaks, settings, grid), best.detection, False)
    fits = proposals(peaks, grid)
    if best.detection.log_fap > math.log(_WORTH_CHOOSING) and not _might_pass(
        null, fits[0], low, high
    ):
        first = fit_at(null, best.noise, best.detection.frequency, low, high)
        return Found(peaks, distinct(fits, first=first), best.detection, False)
    fits = rank(fits, low, high)
    leader, tests = fits[0], peaks.tests
    for frequency in (leader.frequency, 2 * leader.frequency):
        nearest = min(abs(frequency - tested.detection.frequency) for tested in tests)
        if frequency <= high and nearest > leader.error:
            tests = [*tests, periodic_test(null, settings, frequency, grid)]
    peaks = peaks._replace(tests=sorted(tests, key=lambda tested: tested.detection[:2]))
    detection = peaks.tests[0].detection
    if detection.log_fap > math.log(min(_DECISIVE, settings.alpha)):
        bound = evidence_test(null.noise, leader, low, high)
        if bound.log_fap < detection.log_fap:
            bound = evidence_test(null_beside(null, leader.noise), leader, low, high)
        detection = min(detection, bound)
    return Found(peaks, fits, detection, True)


def _might_pass(null: Null, fit: Candidate, low: float, high: float) -> bool:
    """Whether a quick fit pays for the search at least, as it must for the evidence test."""
    gain = fit.evidence - null.noise.log_likelihood
    return gain > math.log1p((high - low) * null.points.span)

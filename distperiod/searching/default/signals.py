"""The three families of signal against one null: their tests, and which describes the star."""

import math
from typing import NamedTuple

import numpy as np

from distperiod.curve import Floats, Kind
from distperiod.searching.default.choose.candidate import Candidate
from distperiod.searching.default.choose.harmonics import faint_sign
from distperiod.searching.default.choose.minima import has_second_minimum
from distperiod.searching.default.choose.posterior import MOST_TERMS_DOUBLED
from distperiod.searching.default.choose.proposals import fit_at
from distperiod.searching.default.choose.shape import skewness
from distperiod.searching.default.detect.false_alarm import Detection
from distperiod.searching.default.detect.peaks import PEAKS, Peaks, find_peaks
from distperiod.searching.default.detect.periodic import NEARLY_WHITE
from distperiod.searching.default.detect.shares import share_of
from distperiod.searching.default.dips.fit import Dip, fit_dip
from distperiod.searching.default.dips.search import Dips, search_dips
from distperiod.searching.default.drifting.fit import Drifting, fit_drifting
from distperiod.searching.default.drifting.search import COHERENCES, Drift, search_drifting
from distperiod.searching.default.null import Null
from distperiod.searching.default.period import WORTH_CHOOSING, Found, find_period
from distperiod.searching.settings import Settings

# A box has this skewness if it lasts a seventh of the cycle.
_NARROW = 2.0
# In log likelihood: what a free coherence and a second harmonic can gain by chance.
_CLOSE = 5.0
Signal = Candidate | Drifting | Dip


class Tests(NamedTuple):
    """Each family's search; the last two are None where they tested nothing."""

    periodic: Found
    drift: Drift | None
    dips: Dips | None
    detection: Detection
    """The most significant of the tests that were asked for."""
    drifting: Drifting | None


def run_tests(null: Null, settings: Settings, grid: Floats) -> Tests:
    """Search the even ``grid`` for every family that ``settings`` ask for."""
    peaks = find_peaks(null, settings, grid)
    drift, dips = drifting_test(peaks, settings, grid), dips_test(null, settings, grid)
    dip = dips.detection if dips else None
    periodic = find_period(peaks, settings, grid, dip, drift.gain if drift else 0.0)
    drifting = None
    if drift and (not share_of(settings, "periodic") or _may_drift(drift, periodic)):
        drifting = drifting_fit(drift, peaks, settings, grid)
        if drifting is None:
            drift = None
            if not periodic.refined:
                periodic = find_period(peaks, settings, grid, dip, 0.0)
    tests = [found.detection for found in (drift, dips) if found]
    if share_of(settings, "periodic"):
        tests.append(periodic.detection)
    untested = Detection(0.0, 0.0, 0.0, periodic.detection.frequency, "evidence")
    return Tests(periodic, drift, dips, min(tests, default=untested), drifting)


def drifting_test(peaks: Peaks, settings: Settings, grid: Floats) -> Drift | None:
    """The test for a drifting signal, if one is asked for and a bump of the scans merits it."""
    if not (share := share_of(settings, "drifting")):
        return None
    spectra = [ranking.screen for ranking in peaks.rankings]
    seeds = _hopeful(peaks)
    rival = (peaks.tests[0].gain or 0.0) if seeds and share < 1 else 0.0
    return search_drifting(peaks.null, spectra, seeds, grid, share, rival)


def dips_test(null: Null, settings: Settings, grid: Floats) -> Dips | None:
    """The test for dips, if one is asked for and there are events to test."""
    if not (share := share_of(settings, "dips")):
        return None
    return search_dips(null, _dip_signals(null), grid, share, full=settings.model == "box")


def drifting_fit(drift: Drift, peaks: Peaks, settings: Settings, grid: Floats) -> Drifting | None:
    """The full fit, or None if it only stands in for a pulsator's close modes."""
    low, high, apart = float(grid[0]), float(grid[-1]), 0.7 / peaks.null.points.span
    if share_of(settings, "drifting") == 1:
        return fit_drifting(drift, low, high)
    lines = np.concatenate([_hopeful(peaks), *(r.peaks(PEAKS, apart) for r in peaks.rankings)])
    tested = Drifting(drift.model, drift.noise, *drift.model.place_of(drift.noise.theta), math.inf)
    # The full fit is slow, and cannot absorb a line that stands far out of a broad peak.
    if tested.coherence < 0.5 * COHERENCES[-1] and tested.holds_a_line(lines, margin=10):
        return None
    fit = fit_drifting(drift, low, high)
    return None if fit.holds_a_line(lines) else fit


def _hopeful(peaks: Peaks) -> list[float]:
    return [test.detection.frequency for test in peaks.tests[:1] if test.detection.log_fap < -1]


def _may_drift(drift: Drift, periodic: Found) -> bool:
    """Whether the signal may be significant, and its full fit may overtake the periodic one.

    That fit gains much only where the strict period has left red noise for it to explain.
    """
    if drift.detection.log_fap >= math.log(WORTH_CHOOSING):
        return False
    if drift.detection < periodic.detection:
        return True
    best, null = periodic.candidates[0], periodic.peaks.null.noise.log_likelihood
    lead = best.evidence - drift.noise.log_likelihood
    red = best.noise.red and best.noise.distance_from_white > NEARLY_WHITE
    return lead < _CLOSE + red * 0.5 * (best.evidence - null)


def _dip_signals(null: Null) -> list[Floats]:
    """A dip of unit depth at each point, in each direction that could be the faint one."""
    points, ones = null.points, np.ones(len(null.points.time))
    kind: Kind | None = points.kind
    if kind is None and points.looks_like_flux:
        kind = "flux"
    if kind == "flux":
        # An eclipse takes about the same share of the light in every band.
        return [-points.centre[points.group] / points.level if points.centre.min() > 0 else -ones]
    return {"mag": [ones], "rv": [], None: [ones, -ones]}[kind]


def signal_of(tests: Tests, settings: Settings, grid: Floats) -> Signal:
    """Of the unrelated periods that the families hold, the fit of the most significant."""
    low, high, worth = float(grid[0]), float(grid[-1]), math.log(WORTH_CHOOSING)
    periodic, drift, dips = tests[:3]
    fits: list[tuple[Signal, Detection]] = []
    if share_of(settings, "periodic"):
        leader, test = periodic.candidates[0], periodic.detection
        # Dips may have been the evidence for a shape that a trapezoid fits badly.
        if dips and _is_at(dips.place.frequency, leader):
            test = min(test, dips.detection)
        fits.append((leader, test))
    if drift and tests.drifting:
        fits.append((tests.drifting, drift.detection))
    if dips:
        # A dip that the periodic test has found is still best described as one.
        lone = fits and periodic.refined and _is_lone_dip(dips.place.frequency, periodic)
        test = min(dips.detection, periodic.detection) if lone else dips.detection
        best = tests.detection is dips.detection and test.log_fap < 0
        if test.log_fap < worth or best or not fits:
            fits.append((fit_dip(dips, periodic.peaks.null, low, high), test))
    if not fits:
        null = periodic.peaks.null
        return fit_at(null, null.noise, tests.detection.frequency, low, high)
    span = periodic.peaks.null.points.span
    # Of the descriptions of one period the likeliest stands, with the best of their tests.
    distinct: list[tuple[Signal, Detection]] = []
    fits.sort(
        key=lambda pair: (
            pair[1].log_fap > worth,
            not (isinstance(pair[0], Dip) and _suits_better(pair[0], periodic)),
            -pair[0].evidence,
        )
    )
    for fit, test in fits:
        same = [i for i, (other, _) in enumerate(distinct) if related(fit, other, span)]
        if same:
            distinct[same[0]] = distinct[same[0]][0], min(distinct[same[0]][1], test)
        else:
            distinct.append((fit, test))
    return min(distinct, key=lambda pair: pair[1][:2])[0]


def _is_at(frequency: float, fit: Candidate) -> bool:
    return abs(frequency - fit.frequency) * fit.points.span < 0.5


def _suits_better(dip: Dip, periodic: Found) -> bool:
    """Whether the periodic fit is no more than this dip, or too sharp to see it alternate."""
    best = periodic.candidates[0]
    missed = _is_at(dip.frequency, best) and dip.alternates and best.terms > MOST_TERMS_DOUBLED
    return missed or _is_lone_dip(dip.frequency, periodic)


def _is_lone_dip(frequency: float, periodic: Found) -> bool:
    """Whether the periodic fit is one narrow dip in a level curve, at this frequency."""
    best = periodic.candidates[0]
    return (
        _is_at(frequency, best)
        and skewness(faint_sign(best) * best.profile) > _NARROW
        and not has_second_minimum(best)
    )


def related(one: Signal, other: Signal, span: float) -> bool:
    """Whether two fits could be of one signal: multiples up to six, or daily aliases of those."""
    if isinstance(one, Dip) + isinstance(other, Dip) == 0:
        # Both smooth families fit the star's main variation, whichever alias each has found.
        return True
    dip, other = (one, other) if isinstance(one, Dip) else (other, one)
    reach = 1 / span + (
        0.3 * other.frequency / other.coherence if isinstance(other, Drifting) else 0
    )
    images = np.abs(dip.frequency * np.array([1 / 3, 1 / 2, 1, 2, 3, 4, 5, 6]) + [[0], [1], [-1]])
    return bool(np.abs(images - other.frequency).min() < reach)

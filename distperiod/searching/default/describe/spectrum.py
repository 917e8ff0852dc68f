"""The periodogram of the test that gave a result its probabilities."""

import math
from dataclasses import replace

import numpy as np
from scipy.optimize import brentq

from distperiod.curve import Floats
from distperiod.inference.scan import scan, scan_eigenvalues, scan_log_p
from distperiod.searching.default.detect.evidence import log_trials
from distperiod.searching.default.detect.false_alarm import (
    Law,
    log_false_peaks,
    log_fap_of,
    spending,
)
from distperiod.searching.default.detect.periodic import Tested, share_of, tested_prior
from distperiod.searching.default.null import Null
from distperiod.searching.default.period import Found
from distperiod.searching.settings import Settings

# The evidence is fitted at this many peaks; elsewhere its bound is taken as 1.
_EVIDENCE_PEAKS = 40


def spectrum_of(
    found: Found, settings: Settings, grid: Floats, frequency: Floats
) -> tuple[Floats, Floats, Floats]:
    """Ascending frequencies, the log p-value at each, and the one at which the FAP is alpha.

    They are ``frequency`` and those that the search tested.
    """
    null, tests = found.peaks.null, found.peaks.tests
    if found.detection.method == "evidence":
        return _evidence(found, settings, grid, frequency)
    frequency = np.union1d(frequency, [tested.detection.frequency for tested in tests])
    log_p = _periodic(null, settings, tests[0], frequency)
    for tested in reversed(tests):
        log_p[np.searchsorted(frequency, tested.detection.frequency)] = tested.detection.log_p
    return frequency, log_p, _periodic_level(null, settings, tests[0], grid, frequency)


def _periodic(null: Null, settings: Settings, best: Tested, frequency: Floats) -> Floats:
    """The test with the better of two noises: the null's, and that refitted at the best peak."""
    data, prior = tested_prior(null, settings)
    if best.gain is None:
        return scan_log_p(data, prior, frequency)[1]
    refitted = null.whitened(best.noise)._replace(floor=0.0)
    score = scan(refitted, best.fit.prior, np.append(frequency, best.detection.frequency)).score
    beside = best.gain + np.minimum(score[:-1] - score[-1], 0.0)
    # The null may have been improved since its scan.
    deficit = min(best.gain - best.fit.score, 0.0)
    log_p = np.empty(len(frequency))
    for part, fixed, shrink in scan_eigenvalues(data, prior, frequency):
        gain = np.maximum(fixed.score + deficit, beside[part])
        before = data.dof * fixed.statistic / (1 + fixed.statistic)
        log_p[part] = [
            Law.of_gain(row, height, null.noise.tails, chi2, 0.0).log_p()
            for row, height, chi2 in zip(shrink, gain, before, strict=True)
        ]
    return log_p


def _periodic_level(
    null: Null, settings: Settings, best: Tested, grid: Floats, frequency: Floats
) -> Floats:
    """Exact at the best peak, and elsewhere in proportion to how the false alarms are spent."""
    at, low, high = best.detection.frequency, float(grid[0]), float(grid[-1])

    def law(log_height: float) -> Law:
        if best.gain is None:
            return Law.of_f(best.fit._replace(statistic=math.exp(log_height)))
        return best.law._replace(x=math.exp(log_height))

    def excess(log_height: float) -> float:
        peaks = log_false_peaks(
            null.data, law(log_height), best.fit.harmonic_squared, at, low, high
        )
        return log_fap_of(peaks - math.log(share_of(settings))) - math.log(settings.alpha)

    steps = np.arange(-30.0, 60.0, 2.0)
    above = next((step for step in steps if excess(step) < 0), steps[0])
    if above == steps[0]:
        return np.full(len(frequency), np.nan)
    level = law(brentq(excess, above - 2, above, xtol=1e-6)).log_p()
    return level + np.log(spending(frequency, low, high) / spending(at, low, high))


def _evidence(
    found: Found, settings: Settings, grid: Floats, frequency: Floats
) -> tuple[Floats, Floats, Floats]:
    leader, ranks = found.candidates[0], np.interp(frequency, grid, found.peaks.ranks)
    heights = {
        f: replace(leader, frequency=f).optimised(f, f, steps=1).evidence
        for f in frequency[np.argsort(-ranks)[:_EVIDENCE_PEAKS]].tolist()
    }
    heights |= {fit.frequency: fit.evidence for fit in found.candidates}
    frequency = np.union1d(frequency, list(heights))
    log_p = np.zeros(len(frequency))
    behind = np.maximum(leader.evidence - np.array(list(heights.values())), 0.0)
    log_p[np.searchsorted(frequency, list(heights))] = np.minimum(found.detection.log_p + behind, 0)
    trials = [log_trials(leader, f, grid[0], grid[-1]) for f in frequency]
    return frequency, log_p, math.log(settings.alpha) - np.array(trials)

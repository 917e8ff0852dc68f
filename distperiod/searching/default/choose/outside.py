"""Looking beyond each end of the range for a better explanation of the period that was found."""

import numpy as np

from distperiod.curve import Floats
from distperiod.searching.default.choose.candidate import Candidate
from distperiod.searching.default.choose.ranking import START_SHARPNESS, repeats, rival_at
from distperiod.searching.default.choose.refitting import refit
from distperiod.searching.default.detect.peaks import best_peaks
from distperiod.searching.default.null import Null
from distperiod.searching.settings import Settings

# The scan reaches this multiple of the highest frequency, and a period of twice the span.
_BEYOND, _LONGEST = 3.0, 2.0
# The user's range is a prior too, so a period outside must be likelier by this log of the odds.
_ODDS = 3.0
_SINUSOID = Settings(model="sinusoid")


def better_outside(fit: Candidate, null: Null, grid: Floats) -> float | None:
    """A frequency beyond ``grid`` that explains the data better than ``fit``, if there is one."""
    low, high, span = float(grid[0]), float(grid[-1]), fit.points.span
    trials = [(k * fit.frequency, high, np.inf) for k in range(2, 5) if k == repeats(fit)]
    data = null.whitened(fit.noise, fit.value)._replace(floor=0.0)
    for first, last in ((high, _BEYOND * high), (1 / (_LONGEST * span), low)):
        if first < last:
            beyond = np.linspace(first, last, int((last - first) * span * 3) + 8)
            peak = best_peaks(data, _SINUSOID, beyond, thorough=False)[0][0]
            trials.append((peak, first, last))
    rivals = [
        (rival_at(fit, f, min(fit.sharpness, START_SHARPNESS), first, last), first, last)
        for f, first, last in trials
        if first <= f <= last
    ]
    for rival, first, last in rivals:
        if rival.evidence > fit.evidence - 2 * _ODDS:
            rival = refit(rival, first, last)
            # A fit that is held at an end of the range needs no odds against it.
            held = min(fit.frequency - low, high - fit.frequency) < 0.01 * fit.error
            apart = abs(rival.frequency - fit.frequency) > 2 * fit.error
            if rival.log_posterior > fit.log_posterior + _ODDS * (not held) and (held or apart):
                return rival.frequency
    return None

"""From p-values at trial periods to the periods that are accepted."""

import math

import numpy as np
from numpy.typing import NDArray

from distperiod.curve import Floats

# A peak is about 1/span wide, and a grid needs two points across it.
_WIDEST_STEP = 0.5


def sidak_log_fap(log_p: float, tests: int) -> float:
    """log(1 - (1 - p)^tests), at any depth."""
    if log_p + math.log(tests) < -30:
        return log_p + math.log(tests)
    if log_p > -1e-15:
        return 0.0
    return math.log(-math.expm1(tests * math.log1p(-math.exp(log_p))))


def sidak_level(alpha: float, tests: int) -> float:
    """The p-value at which the best of ``tests`` has the false-alarm probability ``alpha``."""
    return -math.expm1(math.log1p(-alpha) / tests)


def distinct_peaks(frequency: Floats, log_p: Floats, span: float) -> NDArray[np.intp]:
    """The trials that have no better one within 1/span, best first."""
    best_first = np.argsort(log_p, kind="stable")
    ascending = np.argsort(frequency, kind="stable")
    place, ordered = np.argsort(best_first)[ascending], frequency[ascending]
    starts = np.searchsorted(ordered, ordered - 1 / span, side="right")
    ends = np.searchsorted(ordered, ordered + 1 / span)
    kept = [own for own, a, b in zip(place, starts, ends, strict=True) if own == place[a:b].min()]
    return best_first[np.sort(np.array(kept, dtype=np.intp))]


def coarse_grid_warning(frequency: Floats, span: float) -> str:
    """Why the ascending grid can step over a peak, or nothing if it cannot."""
    steps = np.diff(frequency) * span
    wide = steps > _WIDEST_STEP * (1 + 1e-9)
    if not wide.any():
        return ""
    longest = 1 / frequency[:-1][wide][0]
    return (
        f"The grid is too coarse for a span of {span:.4g} d: below {longest:.4g} d it steps by up "
        f"to {steps.max():.3g} peak widths, so it can miss the period and accept an alias. Use a "
        "grid even in frequency, with oversample 2 or more."
    )

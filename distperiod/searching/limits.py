"""What a search could have found."""

import numpy as np

from distperiod.curve import Floats
from distperiod.fitting.fit import Fit
from distperiod.fitting.screen import Screen
from distperiod.searching.pipeline import families_for
from distperiod.settings import Settings
from distperiod.signals.sensitivity import least_ranges


def limits_of(screen: Screen, fit: Fit, band: int, settings: Settings) -> tuple[Floats, Floats]:
    """Periods, and the range of a sinusoid in ``band`` that would be significant nine times in ten
    in the noise of ``fit``. Both are empty if no family is meant to find a sinusoid."""
    first = families_for(settings, screen.null.points.kind)[0]
    if first.thorough:
        return np.empty(0), np.empty(0)
    period, size = least_ranges(screen, fit, settings.alpha * first.share)
    return period, size * fit.points.unit * fit.level[band]

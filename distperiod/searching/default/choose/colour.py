"""How the amplitude changes with wavelength, which parts pulsators and spots from eclipses."""

from typing import NamedTuple

import numpy as np

from distperiod.searching.default.choose.candidate import Candidate
from distperiod.searching.default.choose.refitting import band_amplitudes

# Bands depart from a power law, and names give wavelengths, only to about this share.
_FLOOR = 0.04


class Colour(NamedTuple):
    """The amplitude in magnitudes goes as wavelength to minus this ``power``."""

    power: float
    variance: float


def colour_of(fit: Candidate) -> Colour | None:
    """None unless two bands of known wavelength show the shape."""
    trend = fit.points.trend
    if trend is None:
        return None
    groups = len(fit.points.groups)
    solution, covariance, _ = band_amplitudes(fit, np.full(len(trend.offset), 3.0))
    amplitude, variance = solution[groups:], covariance.diagonal()[groups:]
    seen = amplitude > 3 * np.sqrt(variance)
    if np.count_nonzero(seen) < 2 or not np.ptp(trend.log_wavelength[seen]):
        return None
    weight = 1 / (variance[seen] / amplitude[seen] ** 2 + _FLOOR**2)
    x = trend.log_wavelength[seen] - np.average(trend.log_wavelength[seen], weights=weight)
    y = np.log(amplitude[seen]) - trend.offset[seen]
    return Colour(float(-(weight * x) @ y / (weight @ x**2)), float(1 / (weight @ x**2)))

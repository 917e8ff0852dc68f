"""The rhythms of the sampling itself, at which systematic errors pose as periods."""

import numpy as np

from distperiod.curve import Floats
from distperiod.fitting.fit import Fit
from distperiod.fitting.points import Points
from distperiod.fitting.signal import Signal, same_peak
from distperiod.kernels.fourier import window_power
from distperiod.noise.levels import median
from distperiod.noise.observatory import DAY, MONTH, SIDEREAL_DAY, YEAR, daily_power

# In units of 1/span: how near a peak counts as on it, and where the peak at zero ends.
_NEAR, _CENTRAL = np.linspace(-1.5, 1.5, 11), 1.6
# Random sampling passes this multiple of the median power once in four thousand frequencies.
_CONTRAST, _LEAST_POWER = 12.0, 0.04
# The range, over the white noise, beyond which no calendar term could explain a signal.
_LARGEST_ERROR = 12.0
_BESIDE = np.outer([-1, 1], np.linspace(2, 12, 15)).ravel()
_SURROUNDINGS = 0.7 * np.sqrt(np.arange(1, 42) / 41)


def is_nightly(time: Floats) -> bool:
    """Whether the points favour one time of day, as they do from one site on the ground."""
    return bool(time[-1] - time[0] > 3 and daily_power(time) > max(0.2, 7 / len(time)))


def at_window_peak(time: Floats, frequency: float) -> bool:
    """Whether ``frequency`` is at a peak of the spectral window of the sorted ``time``."""
    span = time[-1] - time[0]
    near = frequency + _NEAR / span
    near = near[near > _CENTRAL / span]
    if len(near) and (power := window_power(time, near).max()) > _LEAST_POWER:
        around = frequency + _SURROUNDINGS * max(1.0, 60 / span)
        # Seasons and campaigns raise the whole window at low frequencies, which is no peak.
        beside = np.abs(frequency + _BESIDE / span)
        levels = median(window_power(time, around)), median(window_power(time, beside))
        if power > _CONTRAST * max(levels):
            return True
    # Moonlight and the seasons leave their mark even where they do not steer the schedule.
    for period in (MONTH, YEAR):
        if abs(frequency - 1 / period) < min(1 / span, 0.1 / period):
            return is_nightly(time)
    return False


def could_be_systematic(fit: Fit, signal: Signal) -> bool:
    """Whether a signal is at a rhythm of the sampling or the survey, and could be an error."""
    points = fit.points
    mode = signal.family.mode(fit, signal, points.main_band)
    white = median(fit.noise.model.white_variance(fit.noise.theta, visits=True))
    if mode["peak_to_peak"] > _LARGEST_ERROR * points.unit * white**0.5:
        return False
    # A sharp shape has about as much power at several multiples, of which the first three count.
    numbers = {mode["harmonic"], *range(1, 4 if signal.is_brief else 2)}
    known = np.concatenate([term.rhythms for term in fit.noise.model.noise.terms])
    return any(
        same_peak(known, frequency, points.span).any() or at_window_peak(points.time, frequency)
        for frequency in (number * signal.frequency for number in numbers)
    )


def alias_shifts(points: Points, mirrors: bool) -> Floats:
    """Zero, and the frequencies by which the sampling moves a peak."""
    if is_nightly(points.time):
        # Observing seasons split each daily peak of the window into solar and sidereal ones.
        days = np.array([[1, 0], [0, 1], [2, 0], [1, 1], [0, 2]]) @ [1 / DAY, 1 / SIDEREAL_DAY]
        return np.concatenate([[0.0], days, -days])
    return np.append(0.0, -np.outer(points.sampling_frequency, [1, 2, 3] * mirrors))

"""The rhythms of the sampling itself, at which systematic errors pose as periods."""

import numpy as np

from distperiod.curve import Floats
from distperiod.kernels.fourier import window_power
from distperiod.noise.levels import median

DAY, SIDEREAL_DAY, YEAR = 1.0, 0.99726957, 365.25636
_LUNAR_MONTH = 29.530589
# In units of 1/span: how near a peak counts as on it, and where the peak at zero ends.
_NEAR, _CENTRAL = np.linspace(-1.5, 1.5, 11), 1.6
# Random sampling passes this multiple of the median power once in four thousand frequencies.
_CONTRAST, _LEAST_POWER = 12.0, 0.04
_BESIDE = np.outer([-1, 1], np.linspace(2, 12, 15)).ravel()
_SURROUNDINGS = 0.7 * np.sqrt(np.arange(1, 42) / 41)


def daily_power(time: Floats) -> float:
    """The spectral window at one cycle a solar or sidereal day, whichever is higher."""
    return float(window_power(time, np.array([1 / DAY, 1 / SIDEREAL_DAY])).max())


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
    for period in (_LUNAR_MONTH, YEAR):
        if abs(frequency - 1 / period) < min(1 / span, 0.1 / period):
            return is_nightly(time)
    return False

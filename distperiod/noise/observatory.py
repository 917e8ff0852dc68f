"""Terms of the null that come from the observatory: its rhythms, and what the user measured."""

import math
from dataclasses import dataclass
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from distperiod.curve import Floats
from distperiod.kernels.fourier import waves_at, window_power
from distperiod.noise.blocks import Regressors, Sampling
from distperiod.noise.terms import Noise

DAY, SIDEREAL_DAY, YEAR, MONTH = 1.0, 0.99726957, 365.25636, 29.530589
LUNAR_DAY = 1 / (1 / DAY - 1 / MONTH)
# Airmass follows the hour angle; twilight and temperature the Sun; the sky's brightness the Moon.
# That is the Moon's phase times its altitude, and times its distance from the star, so it has the
# beats of those cycles too. A star is seen for a few hours of its day, so airmass needs high
# harmonics.
_SIDEREAL_MONTH = 1 / (1 / MONTH + 1 / YEAR)
_BEATS = 1 / (1 / LUNAR_DAY - 1 / MONTH), 1 / (2 / MONTH - 1 / _SIDEREAL_MONTH)
_HARMONICS = {SIDEREAL_DAY: 12, DAY: 3, LUNAR_DAY: 2, MONTH: 2, YEAR: 2}
_HARMONICS |= dict.fromkeys((_SIDEREAL_MONTH, *_BEATS), 1)
CALENDAR = np.array([k / cycle for cycle, most in _HARMONICS.items() for k in range(1, most + 1)])
"""In cycles a day."""
_SLOWLY_CHANGING = np.isin(CALENDAR, [1 / SIDEREAL_DAY, 1 / MONTH])
# The standard deviation of a calendar term's coefficient, over the white noise's.
_SIZE = 1.6
# Of a shared wave: enough for a jump, whose rest would pass for a dip. The first few can be
# a star's highest peak.
_OVERTONES, _STRONG = np.arange(2, 33), 8
# A covariate may explain this many times the star's scatter, which leaves it almost free.
_COVARIATE_SIZE = 10.0
_CALENDARS: WeakKeyDictionary[Sampling, tuple[float, Floats]] = WeakKeyDictionary()


def daily_power(time: Floats) -> float:
    """The spectral window at one cycle a solar or sidereal day, whichever is higher."""
    return float(window_power(time, np.array([1 / DAY, 1 / SIDEREAL_DAY])).max())


@dataclass(frozen=True)
class Calendar(Noise):
    """Harmonics of the days, the month and the year, for all bands and for each.

    Their size is at most about the white noise's. It falls with the sampling's own daily rhythm,
    which a telescope in space does not have.
    """

    word = "calendar"
    size: float = 1.0
    """A factor on that, which a survey can learn."""

    def regressors(self, sampling: Sampling, level: Floats) -> list[Regressors]:
        size, waves = _calendar_of(sampling)
        if not self.size * size:
            return []
        scale = (self.size * size * level)[:, None]
        if own := _in_each_band(scale, sampling):
            # If they are most of a curve's variation, each band's share of them is known from that.
            scale = np.hstack([scale, scale * sampling.level[:, None], *own])
        return [Regressors((scale[:, :, None] * waves[:, None]).reshape(len(waves), -1), True)]

    def wave_variance(self, sampling: Sampling, frequency: Floats) -> Floats:
        apart = (frequency[:, None] - CALENDAR) * np.ptp(sampling.time)
        return (self.size * _calendar_of(sampling)[0]) ** 2 * (np.abs(apart) < 0.5).any(axis=1)


@dataclass(frozen=True)
class SharedWaves(Noise):
    """Waves that a survey's stars share. In each star they may change slowly, differ between bands,
    and have harmonics up to those of a saw-tooth."""

    word = "shared"
    frequency: tuple[float, ...]
    size: tuple[float, ...]
    """The standard deviation of each one's coefficients."""

    def __post_init__(self) -> None:
        """Its fields are no parameters."""

    def regressors(self, sampling: Sampling, level: Floats) -> list[Regressors]:
        waves = waves_at(sampling.time, self.frequency) * self.size
        sizes = np.outer(self.size, 1 / _OVERTONES)
        # One that is smaller than its own error cannot pay.
        seen = sizes**2 * np.sum(level**-2.0) > 2
        harmonics = sizes[seen] * waves_at(
            sampling.time, np.outer(self.frequency, _OVERTONES)[seen]
        )
        further = np.hstack(
            [harmonics, _changing(waves, sampling.time), *_in_each_band(waves, sampling)]
        )
        return [Regressors(waves.view(float)), Regressors(further.copy().view(float), True)]

    @property
    def rhythms(self) -> Floats:
        return np.outer(self.frequency, np.arange(1, _STRONG + 1)).ravel()


def _changing(waves: Any, time: Floats) -> Any:
    """Each wave, times a line and times a parabola."""
    slow = np.polynomial.legendre.legvander(time / np.abs(time).max(), 2)[:, 1:]
    return (waves[:, :, None] * slow[:, None]).reshape(len(time), -1)


def _in_each_band(waves: Any, sampling: Sampling) -> list[Any]:
    bands = range(sampling.band.max() + 1) if sampling.band.any() else ()
    return [waves * (sampling.band == band)[:, None] for band in bands]


def _calendar_of(sampling: Sampling) -> tuple[float, Floats]:
    """The size of the calendar's waves on these points, and their columns."""
    if sampling not in _CALENDARS:
        # Random times have a window power of 1/n.
        time = sampling.time
        size = _SIZE * math.sqrt(min(max(2 * daily_power(time) - 6 / len(time), 0.0), 1.0))
        waves = np.empty((len(time), 0), dtype=complex)
        if size:
            waves = waves_at(time, CALENDAR)
            # Extinction follows the star's colour, and moonlight its brightness, which both change.
            waves = np.hstack([waves, _changing(waves[:, _SLOWLY_CHANGING], time)])
        _CALENDARS[sampling] = size, np.ascontiguousarray(waves).view(float)
    return _CALENDARS[sampling]


@dataclass(frozen=True, eq=False)
class Covariates(Noise):
    """Measured columns, with a coefficient for each band. A missing value counts as the mean."""

    word = "covariates"
    columns: Floats
    scatter: float
    """Of the values in the main band."""

    def __post_init__(self) -> None:
        """The columns may be any."""

    def __eq__(self, other: object) -> bool:
        return self is other

    def __hash__(self) -> int:
        return id(self)

    def regressors(self, sampling: Sampling, level: Floats) -> list[Regressors]:
        found = []
        for band in range(sampling.band.max() + 1):
            for column in self.columns.T:
                known = (sampling.band == band) & np.isfinite(column)
                if known.any() and np.ptp(column[known]):
                    own = (column - column[known].mean()) / column[known].std()
                    size = _COVARIATE_SIZE * self.scatter * sampling.level
                    found.append(Regressors(np.where(known, own * size, 0.0)[:, None]))
        return found

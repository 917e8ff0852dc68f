"""Removing what repeats every sidereal day, which airmass and the mount put into long nights."""

from dataclasses import replace

import numpy as np

from distperiod.noise.fitting import fit_noise
from distperiod.noise.terms import visit_numbers
from distperiod.searching.default.null import Null
from distperiod.searching.window import SIDEREAL_DAY

# Half an hour of hour angle.
_BINS = 48
# With this many nights in a bin, its mean takes up little of any one dip.
_LEAST_NIGHTS = 12
# Fewer points in a night do not resolve a trend within it.
_POINTS_A_NIGHT = 6


def without_daily_trend(null: Null) -> Null:
    """The null for values less each group's mean residual at each hour angle (Bakos et al. 2010).

    That would otherwise pass for a dip at a whole number of days.
    """
    points = null.points
    night = visit_numbers(points.time)
    if not _LEAST_NIGHTS < night[-1] < len(night) / (_POINTS_A_NIGHT * len(points.groups)):
        return null
    cycles = points.time / SIDEREAL_DAY
    cell = (cycles % 1 * _BINS).astype(int) + _BINS * points.group
    size = _BINS * len(points.groups)
    days = np.floor(cycles - np.floor(cycles[0])).astype(int)
    nights = np.bincount(np.unique(days * size + cell) % size, minlength=size)
    # Each stretch's own level is left to the noise.
    weight, visit = null.noise.filter.scale**2, night * len(points.groups) + points.group
    level = np.bincount(visit, weight * null.tamed) / (np.bincount(visit, weight) + 1e-300)
    sums = np.bincount(cell, weight * (null.tamed - level[visit]), size)
    trend = (sums / (np.bincount(cell, weight, size) + 1e-300) * (nights >= _LEAST_NIGHTS))[cell]
    points = replace(points, value=points.value - trend)
    ridge = np.zeros(null.fixed.shape[1])
    noise = fit_noise(null.noise, points.value, null.fixed, ridge, explore=False, rounds=2)
    # Each mean that was fitted to nothing gains a half.
    if noise.log_likelihood < null.noise.log_likelihood + np.count_nonzero(nights >= _LEAST_NIGHTS):
        return null
    flat = replace(null, points=points, tamed=null.tamed - trend, noise=noise)
    return replace(flat, data=flat.whitened(noise))

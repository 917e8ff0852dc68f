"""The depth of a box at every epoch, and the periods at which the deep ones line up."""

import math
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from distperiod.curve import Floats
from distperiod.fitting.fit import Fit
from distperiod.kernels import boxes as kernels
from distperiod.kernels.kalman import precision_diagonal
from distperiod.kernels.peaks import highest_peaks, likeliest_tops
from distperiod.noise.blocks import visit_numbers
from distperiod.noise.levels import MAD_TO_SIGMA, median

# From a quarter of an hour, an eclipse of a white dwarf, to two days, one of a giant. A dip
# between two of these durations loses a tenth of its χ².
_DURATIONS = 0.0125 * 1.6 ** np.arange(12)
# The share of the cycle that a dip lasts: from a planet at 1 au, to where four harmonics hold it.
DUTY = (0.002, 0.15)
STEPS = 8
"""Boxes start this many times in a duration."""
# In standard deviations: the least depth of an event, and where a depth starts to count for less
# than its size, since one deep event says no more about a period than another.
_EVENT, _SOFT = 3.2, 3.0
_LEAST_SPREAD = 0.2
FEWEST_EVENTS, _MOST_EVENTS, _ROUGH_PEAKS, _PEAKS = 3, 48, 200, 6


class Series(NamedTuple):
    """The boxes of one duration: their depths in standard deviations, and those deviations."""

    duration: float
    step: float
    centre: Floats
    depth: Floats
    error: Floats

    def fold(self, frequency: Floats) -> tuple[Floats, Floats]:
        """The score and the epoch at each frequency."""
        soft = _SOFT * np.arcsinh(self.depth / _SOFT)
        return kernels.fold_boxes(self.centre, soft, self.step, frequency)


class Boxes:
    """The series of every duration, for dips of ``unit`` at each point."""

    def __init__(self, null: Fit, unit: Floats) -> None:
        points, noise = null.points, null.noise
        self.span, self.durations = points.span, _DURATIONS[points.span / 20 > _DURATIONS]
        gaps = np.concatenate([[np.inf], np.diff(points.time), [np.inf]])
        # An outlier on the faint side may be a dip, unless its neighbours in time deny it.
        watched = np.maximum(gaps[1:], gaps[:-1]) < _DURATIONS[1] / 2
        bright = null.pull * unit < 0
        kept = bright | (watched & (points.value != points.clipped_value))
        visit = visit_numbers(points.time)
        brightened = np.bincount(visit, null.pull * unit)[visit] < 0
        shocks = noise.shocks._replace(
            point=noise.shocks.point * kept, state=noise.shocks.state * brightened
        )
        if noise.shocks.point.any() or noise.shocks.state.any():
            null = replace(null, noise=noise.under(noise.model, shocks))
        precision = precision_diagonal(null.noise.filter)
        self._arrays = points.time, unit, null.pull, null.noise.filter, *precision
        self._series: dict[tuple[float, int], Series] = {}

    def series(self, duration: float, steps: int = STEPS) -> Series:
        if (duration, steps) not in self._series:
            centre, b, w = kernels.box_series(*self._arrays, duration, duration / steps)
            root = np.sqrt(w)
            # The fitted noise has been inflated by the dips themselves, but the median has not.
            sample = (depth := b / root)[:: len(b) // 2048 * 2 + 1]
            middle = median(sample)
            spread = max(MAD_TO_SIGMA * median(np.abs(sample - middle)), _LEAST_SPREAD)
            found = Series(
                duration, duration / steps, centre, (depth - middle) / spread, spread / root
            )
            self._series[duration, steps] = found
        return self._series[duration, steps]

    @cached_property
    def events(self) -> Floats:
        """Rows of depth, centre and duration, deepest first, for dips that do not overlap."""
        found = [np.empty((0, 3))]
        for series in (self.series(duration, 3) for duration in self.durations[1::2].tolist()):
            tops = kernels.tops_of(series.centre, series.depth, series.duration, _EVENT)
            found.append(
                np.column_stack(
                    [series.depth[tops], series.centre[tops], 0 * tops + series.duration]
                )
            )
        rows = np.vstack(found)
        # Of boxes that hold the same points, the shortest comes first.
        rows, kept = rows[np.argsort(-rows[:, 0] * rows[:, 2] ** -0.05)], list[Floats]()
        while len(rows) and len(kept) < _MOST_EVENTS:
            kept.append(best := rows[0])
            rows = rows[np.abs(rows[:, 1] - best[1]) > 0.6 * (rows[:, 2] + best[2])]
        return np.reshape(kept, (-1, 3))

    def aligned(self, grid: Floats) -> Floats:
        """The frequencies of an even grid at which the events line up best."""
        if len(self.events) < FEWEST_EVENTS:
            return np.empty(0)
        times = self.events[:, 1].copy()
        weight = np.minimum(self.events[:, 0] - _EVENT + 0.5, _SOFT)
        weight = (weight * math.sqrt(2 / (weight @ weight))).astype("f4")
        # Sharp events line up as well at every multiple of their frequency, so the prior decides.
        stride = max(round(0.2 / (self.span * (grid[1] - grid[0]))), 1)
        rough = grid[::stride].copy()
        rough = rough[
            likeliest_tops(kernels.alignment(times, weight, rough, 2), _ROUGH_PEAKS, rough)
        ]
        near = (rough[:, None] + np.linspace(-0.2, 0.2, 21) / self.span).clip(grid[0], grid[-1])
        fine = kernels.alignment(times, weight, near.ravel(), 10).reshape(near.shape)
        fine = fine - 4 * np.log(near)
        best = np.argsort(-fine.max(axis=1))[:_PEAKS]
        return near[best, fine[best].argmax(axis=1)]

    def places(self, centres: Floats | None, low: float, high: float) -> Floats:
        """Rows of frequency, score, epoch and duration: near ``centres``, or else anywhere."""
        found = [np.empty((0, 4))]
        for duration in self.durations.tolist():
            # A step moves the last dip by half a duration.
            step, first, last = (
                0.5 * duration / self.span,
                max(low, DUTY[0] / duration),
                min(high, DUTY[1] / duration),
            )
            if centres is None:
                trial = np.exp(np.arange(math.log(first), math.log(last), step))
            else:
                trial = np.sort(np.outer(centres, 1 + step * np.arange(-3, 4)), axis=None)
                trial = trial[(trial >= first) & (trial <= last)]
            if len(trial):
                score, epoch = self.series(duration, 3).fold(trial)
                # Short dips and long periods have more places to be, so they count for less.
                score += np.log(trial * duration**2)
                tops = highest_peaks(score, _PEAKS, min(3, len(score)))
                found.append(np.column_stack([trial, score, epoch, 0 * trial + duration])[tops])
        rows = np.vstack(found)
        return rows[np.argsort(-rows[:, 1], kind="stable")]

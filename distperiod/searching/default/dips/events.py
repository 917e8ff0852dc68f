"""Single dips: the depth of a box at every epoch, under noise that the dips do not inflate."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from distperiod.curve import Floats
from distperiod.inference.whitening import whiten_arrays
from distperiod.kernels import boxes, kalman
from distperiod.noise.fitting import NoiseFit, fit_noise
from distperiod.noise.model import OFF
from distperiod.searching.default.null import Null

# From half an hour, a transit of the smallest stars, to two days, an eclipse of a giant. A dip
# between two of these durations loses a tenth of its χ².
_DURATIONS = 0.02 * 1.6 ** np.arange(11)
# Boxes start this many times in a duration.
STEPS = 8
# Gaussian noise makes an event of this depth, in standard deviations, in one box of 4,000.
EVENT = 3.5
# A box matches a real dip to about a seventh of its depth, so no event counts as surer than that.
_SUREST = 7.0
# Noise of a shorter time scale than this, in days, can be what the null made of transits.
_BRIEF = 0.5


@dataclass(frozen=True)
class Series:
    """The boxes of one duration; ``kernels.boxes`` defines b and w."""

    duration: float
    centre: Floats
    b: Floats
    w: Floats

    @property
    def step(self) -> float:
        return self.duration / STEPS

    @cached_property
    def depth(self) -> Floats:
        """In standard deviations."""
        return self.b / np.sqrt(self.w)

    @cached_property
    def fine(self) -> tuple[Floats, ...]:
        """What ``kernels.boxes.fold_boxes`` takes, with a cost for each event.

        An event adds little more than the log of the number of places where it could have been.
        It keeps a part of the excess, so that of two boxes on the same events the better fit wins.
        """
        excess = 0.5 * np.maximum(self.depth, 0) ** 2 - math.log(len(self.b) / 4)
        return self.centre, self.b, self.w, 0.5 * np.maximum(excess, 0)

    @cached_property
    def coarse(self) -> tuple[Floats, ...]:
        """The same for every second box, where a closer fit means less."""
        used = np.rint(self.centre / self.step) % 2 == 0
        centre, b, w, cost = (column[used] for column in self.fine)
        return centre, b, w, 1.5 * cost


class Boxes:
    """The series of every duration under one noise. ``signal`` is a dip of unit depth."""

    def __init__(self, null: Null, noise: NoiseFit, signal: Floats) -> None:
        self.null, self.noise, self.signal = null, noise, signal
        points = null.points
        self.durations = _DURATIONS[points.span / 20 > _DURATIONS]
        gaps = np.concatenate([[np.inf], points.time[1:] - points.time[:-1], [np.inf]])
        # An outlier on the faint side may be a dip, unless its neighbours in time deny it.
        watched = np.maximum(gaps[1:], gaps[:-1]) < _DURATIONS[0] / 2
        faint = (points.value - null.fixed @ noise.coefficients) * signal > 0
        wild = watched & (points.value != null.tamed)
        self.shocks = noise.shocks._replace(
            point=noise.shocks.point * (wild | ~faint), state=noise.shocks.state * ~faint
        )
        self.filter = noise.model.filter(noise.theta, self.shocks)
        pull = whiten_arrays(points.time, points.value, self.filter, signal, null.fixed).z
        kalman.whiten_transposed_in_place(self.filter, pull[:, None])
        precision = kalman.precision_diagonal(self.filter)
        self._arrays = points.time, signal, pull, self.filter, *precision
        self._series: dict[float, Series] = {}

    def raw(self, duration: float, steps: int) -> Series:
        return Series(duration, *boxes.box_series(*self._arrays, duration, duration / steps))

    def series(self, duration: float) -> Series:
        """The boxes of one duration, with each event's weight limited by the box's mismatch."""
        if duration not in self._series:
            found = self.raw(duration, STEPS)
            deepest = boxes.strongest_nearby(found.centre, np.abs(found.depth), duration)
            kept = 1 / np.maximum((deepest / _SUREST) ** 2, 1.0)
            self._series[duration] = replace(found, b=found.b * kept, w=found.w * kept)
        return self._series[duration]

    @cached_property
    def events(self) -> Floats:
        """The dips of at least ``EVENT`` standard deviations."""
        return self.deeper_than(EVENT)

    def deeper_than(self, least: float) -> Floats:
        """Rows of centre, duration and depth, deepest first, for dips that do not overlap."""
        rows = boxes.deep_boxes(*self._arrays, self.durations[::2].copy(), least)
        if len(rows) < 2:
            return rows.copy()
        # Of boxes that hold the same points, the shortest comes first.
        rows = rows[np.argsort(-rows[:, 2].round(6), kind="stable")[:2000]]
        free, kept = np.ones(len(rows), dtype=bool), []
        while free.any():
            kept.append(best := int(free.argmax()))
            free &= np.abs(rows[:, 0] - rows[best, 0]) > 0.6 * (rows[:, 1] + rows[best, 1])
        return rows[kept]

    def without_brief_noise(self) -> "Boxes | None":
        """The boxes without noise as brief as a dip, if they show events that it had absorbed."""
        noise, theta = self.noise, self.noise.theta.copy()
        for row in set(noise.model.correlated(theta)).intersection(noise.model.optional):
            if noise.model.components[row].gap is None and math.exp(theta[2 + 3 * row]) < _BRIEF:
                theta[1 + 3 * row] = OFF
        if np.array_equal(theta, noise.theta):
            return None
        plain = Boxes(self.null, replace(noise, theta=theta), self.signal)
        # Dips stand out on one side only, whereas true noise has as many bumps.
        depth = plain.raw(float(self.durations[len(self.durations) // 3]), 2).depth
        return plain if depth.max() > max(2 * _SUREST, -3 * depth.min()) else None

    def beside(self, centres: Floats, durations: Floats) -> "Boxes":
        """The boxes under noise that is refitted without the points of these dips."""
        null, noise, time = self.null, self.noise, self.null.points.time
        edges = np.searchsorted(time, centres + 0.75 * durations * np.array([[-1], [1]]))
        marks = [np.bincount(edge, minlength=len(time) + 1)[:-1] for edge in edges]
        outside = np.cumsum(marks[0] - marks[1]) == 0
        if np.count_nonzero(outside) < max(0.5 * len(time), 2 * null.fixed.shape[1] + 5):
            return self
        model = noise.model.among(outside)
        shocks = model.no_shocks._replace(point=noise.shocks.point[outside])
        ridge = np.zeros(null.fixed.shape[1])
        start = NoiseFit(model, noise.theta, shocks, model.filter(noise.theta, shocks))
        fit = fit_noise(start, null.points.value[outside], null.fixed[outside], ridge)
        point, state = np.zeros((2, len(time)))
        point[outside], state[outside] = fit.shocks.point, fit.shocks.state
        point[~outside] = (noise.shocks.point * (null.points.value != null.tamed))[~outside]
        whole = noise.shocks._replace(point=point, state=state)
        noise = NoiseFit(
            noise.model, fit.theta, whole, noise.model.filter(fit.theta, whole),
            -math.inf, tails=fit.tails, coefficients=fit.coefficients,
        )  # fmt: skip
        return Boxes(null, noise, self.signal)

"""A sum of terms laid on a curve's points: the arrays and parameters that the kernels take."""

import math
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from distperiod.curve import Floats
from distperiod.kernels.kalman import Filter
from distperiod.kernels.noise_terms import Limits
from distperiod.kernels.outliers import Visits
from distperiod.kernels.state_space import Components, Shocks, build_filter
from distperiod.noise.terms import (
    VISIT_GAP,
    Component,
    DampedRandomWalk,
    Granulation,
    Jitter,
    Matern32,
    Noise,
    Sampling,
    Sum,
    VisitError,
)

OFF = -math.inf
# The log of a fitted variance over the errors' stays within these. Below, it is too small to
# see in ten million points; above, the filter would lose half its digits.
_LOG_RATIOS = (-10.0, 16.0)
# The correlation between bands runs from 2% to 99.9%.
_LOGITS = (-4.0, 7.0)


def automatic_terms(time: Floats) -> Noise:
    """The terms among which a fit chooses when the user names none."""
    visits = 1 + np.count_nonzero(time[1:] - time[:-1] > VISIT_GAP)
    # In visits of one point the term is jitter, and two visits cannot show a variance.
    shared = (VisitError(),) if 2 < visits < len(time) else ()
    return Sum((Jitter(), *shared, DampedRandomWalk(), Matern32(), Granulation()))


class NoiseModel:
    """``noise`` on ``sampling``, with the parameters θ of ``kernels.state_space``.

    Args:
        selects: Whether a correlated term of open variance stays only if the likelihood pays.
        heavy_tails: Whether points and visits can be outliers.
    """

    def __init__(
        self, noise: Noise, sampling: Sampling, *, selects: bool = False, heavy_tails: bool = False
    ) -> None:
        self.noise, self.sampling = noise, sampling
        self.selects, self.heavy_tails = selects, heavy_tails
        self._own = [term.components(sampling) for term in noise.terms]
        self.components = [part for own in self._own for part in own]
        words = [term.word for term in noise.terms]
        if "white" in words or all(term.keeps_errors for term in noise.terms):
            self.components.append(Component("white", 0, sampling.error, 1.0))
        self.names = [part.name for part in self.components]
        shape = len(self.components), len(sampling.time)
        channel, gap = np.zeros(shape, dtype=np.int64), np.empty(shape)
        gap[:] = sampling.gap
        for row, part in enumerate(self.components):
            if part.gap is not None:
                gap[row] = part.gap
            if part.channel is not None:
                channel[row] = part.channel
        order = np.array([part.order for part in self.components])
        loading = np.array([part.loading for part in self.components], dtype=float)
        self.parts = Components(order, channel.max(axis=1) + 1, channel, loading, gap)

    @cached_property
    def given(self) -> Floats:
        """θ with σ² = 1, and with whatever has an open variance turned off."""
        theta = [0.0]
        for part in self.components:
            variance = math.log(part.variance) if part.variance else OFF
            # Bands are taken to share most of a walk, until the fit says otherwise.
            theta += [variance, math.log(part.timescale or 1.0), _or(part.shape, 2.0)]
        return np.array(theta)

    @cached_property
    def typical(self) -> Floats:
        """Each component's median squared loading, where it has any."""
        squares = self.parts.loading**2
        squares.sort()
        middles = [row[(len(row) + row.searchsorted(0, "right") - 1) // 2] for row in squares]
        return np.array(middles) + 1e-300

    @cached_property
    def log_timescales(self) -> tuple[float, float]:
        """From half the shortest common gap, to where the span sees only a random walk."""
        time = self.sampling.time
        gaps = np.sort(self.sampling.gap)
        gaps = gaps[gaps > 0]
        return math.log(min(gaps[len(gaps) // 10], 0.1) / 2), math.log(time[-1] - time[0]) + 2

    @cached_property
    def bounds(self) -> tuple[Floats, Floats]:
        """The least and greatest θ; they are equal for a parameter that is given."""
        low, high = self.given.copy(), self.given.copy()
        low[0], high[0] = -300.0, 300.0
        error = np.sort(self.sampling.error)[len(self.sampling.error) // 2]
        for row, part in enumerate(self.components):
            at = 1 + 3 * row
            if part.variance is None:
                offset = math.log(error**2 / self.typical[row])
                low[at], high[at] = offset + _LOG_RATIOS[0], offset + _LOG_RATIOS[1]
            if part.timescale is None:
                low[at + 1], high[at + 1] = self.log_timescales
            if part.shape is None:
                low[at + 2], high[at + 2] = _LOGITS
        return low, high

    @cached_property
    def limits(self) -> Limits:
        optional = np.array([row in self.optional for row in range(len(self.components))])
        return Limits(*self.bounds, self.typical, optional)

    @cached_property
    def is_given(self) -> bool:
        """Whether only the scale is left to fit."""
        return not any(None in (p.variance, p.timescale, p.shape) for p in self.components)

    @cached_property
    def optional(self) -> list[int]:
        """The components that a fit may leave out."""
        parts = enumerate(self.components)
        open_ = [row for row, p in parts if p.order and p.variance is None and not p.required]
        return open_ if self.selects else []

    @cached_property
    def no_shocks(self) -> Shocks:
        nothing = np.zeros(len(self.sampling.time))
        return Shocks(nothing, nothing, self.names.index("visit") if "visit" in self.names else 0)

    @cached_property
    def visits(self) -> Visits:
        """Those of several points, if the noise has a term for them."""
        row = self.no_shocks.component
        first = last = np.empty(0, dtype=np.int64)
        if self.names[row] == "visit":
            gap = self.parts.gap[row]
            edges = np.concatenate([[0], np.flatnonzero(gap > 0), [len(gap)]])
            several = np.flatnonzero(edges[1:] - edges[:-1] > 1)
            first, last = edges[several], edges[several + 1] - 1
        return Visits(first, last, self.parts.loading[row])

    def among(self, kept: NDArray[np.bool_]) -> "NoiseModel":
        """The same noise on some of the points."""
        time, error, band, level, scatter, unit = self.sampling
        return self.on(
            Sampling(time[kept], error[kept], band[kept], level[kept], scatter[kept], unit)
        )

    def on(self, sampling: Sampling) -> "NoiseModel":
        """The same noise on another sampling."""
        return NoiseModel(self.noise, sampling, selects=self.selects, heavy_tails=self.heavy_tails)

    def filter(self, theta: Floats, shocks: Shocks | None = None) -> Filter:
        return build_filter(self.parts, shocks or self.no_shocks, theta)

    def correlated(self, theta: Floats) -> list[int]:
        """The components that are on, and are not white."""
        return [
            row for row, p in enumerate(self.components) if p.order and theta[1 + 3 * row] > OFF
        ]

    def variances(self, theta: Floats) -> Floats:
        """Each component's variance at each point."""
        return np.exp(theta[0] + theta[1::3, None]) * self.parts.loading**2

    def completed(self, theta: Floats) -> Noise:
        """The terms that are on, with their open parameters from ``theta``, for the main band."""
        unit = self.sampling.unit
        fitted = iter(
            {"variance": math.exp(variance) * unit**2, "timescale": math.exp(timescale)}
            for variance, timescale, _ in theta[1:].reshape(-1, 3).tolist()
        )
        terms = [
            term.completed([next(fitted) for _ in own])
            for term, own in zip(self.noise.terms, self._own, strict=True)
        ]
        if self.selects:
            terms = [term for term in terms if term.parameters["variance"]]
        return terms[0] if len(terms) == 1 else Sum(tuple(terms))


def _or(value: float | None, default: float) -> float:
    return default if value is None else value

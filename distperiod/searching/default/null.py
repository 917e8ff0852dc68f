"""The null hypothesis: a mean for each band and instrument, and noise fitted without a period."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from distperiod.curve import Floats
from distperiod.inference.whitening import Whitened, whiten_arrays
from distperiod.kernels.state_space import Shocks
from distperiod.models import STRENGTH
from distperiod.noise.fitting import NoiseFit, fit_noise, white_start
from distperiod.noise.levels import (
    WILD,
    find_outburst,
    levels,
    lone_excess,
    median,
    without_lone_visit,
)
from distperiod.noise.model import NoiseModel, automatic_terms
from distperiod.noise.terms import Sampling, visit_numbers
from distperiod.searching.default.points import Points
from distperiod.searching.settings import Settings

# No harmonic's prior variance exceeds this multiple of the curve's own, even at a frequency
# that the means absorb.
_LOUDEST = 25.0
_FEW_DOF = 40


@dataclass(frozen=True)
class Null:
    """The values that are tested, and the model that they are tested against."""

    points: Points
    tamed: Floats
    """The values with lone wild ones pulled in, for estimates that have no heavy tails."""
    fixed: Floats
    """The columns of the means, and of any periods found before."""
    noise: NoiseFit
    signal: Floats
    """The amplitude expected at each point, relative to the main band's."""
    data: Whitened

    @property
    def is_sparse(self) -> bool:
        """Whether the points are too few for the likelihood alone to single out a period."""
        return self.data.dof < _FEW_DOF

    @cached_property
    def main_variance(self) -> float:
        """Of the main band's values."""
        return float(self.tamed[self.points.members[self.points.main_band]].var())

    def whitened(self, noise: NoiseFit, value: Floats | None = None) -> Whitened:
        """``data`` for another noise, and perhaps other values."""
        value = self.points.value if value is None else value
        data = whiten_arrays(self.points.time, value, noise.filter, self.signal, self.fixed)
        if not self.data.floor:
            return data
        return data._replace(floor=self.data.floor * self.data.total_weight / data.total_weight)

    def band_data(self, band: int, noise: NoiseFit, value: Floats) -> Whitened:
        """One band alone, whitened for its share of ``noise``."""
        own, model = self.points.members[band], noise.model
        time, error, _, level, scatter, unit = model.sampling
        alone = Sampling(time[own], error[own], 0 * own, level[own], scatter[own], unit)
        shocks = Shocks(noise.shocks.point[own], np.zeros(len(own)), 0)
        means = self.points.means[own]
        return whiten_arrays(
            time[own] - (time[own[0]] + time[own[-1]]) / 2,
            value[own],
            NoiseModel(model.noise, alone).filter(noise.theta, shocks),
            self.signal[own],
            means[:, means.any(axis=0)],
        )


def sampling_for(points: Points, value: Floats) -> Sampling:
    """The points, with each band's and group's variation as ``value`` shows it."""
    level = scatter = np.ones(len(value))
    if len(points.members) > 1:
        value = without_lone_visit(points.time, value, points.band)
        found = levels(value, points.error, points.members, points.trend)
        level = scatter = (found / found[points.main_band])[points.band]
    if len(points.groups) > len(points.members):
        found = levels(value, points.error, points.groups)
        scatter = (found / found[points.main_group(points.main_band)])[points.group]
    return Sampling(points.time, points.error, points.band, level, scatter, points.unit)


def shocks_for(model: NoiseModel, excess: Floats, spread: Floats | float) -> Shocks:
    """Variances that make outliers of the points with an ``excess``."""
    if not excess.any():
        return model.no_shocks
    return model.no_shocks._replace(point=np.where(excess, excess**2 + (WILD * spread) ** 2, 0.0))


def fit_null(points: Points, settings: Settings, fixed: Floats | None = None) -> Null:
    """Fit the noise beside the columns ``fixed``, by default the means."""
    fixed, terms = points.means if fixed is None else fixed, settings.noise_terms
    automatic, excess = terms is None, np.zeros(len(points.time))
    if automatic:
        excess = lone_excess(points.value, points.error, points.groups)
    tamed = points.value - excess
    sampling = sampling_for(points, tamed)
    if terms is None:
        terms = automatic_terms(points.time)
        if outburst := find_outburst(points.time, tamed / sampling.level):
            terms += outburst
    model = NoiseModel(terms, sampling, selects=automatic, heavy_tails=automatic)
    variance = float(np.mean((tamed / sampling.level) ** 2))
    if "visit" in model.names and excess.any():
        # Points that stray with all the rest of their visit are left for the visit's own error.
        visit = visit_numbers(points.time)
        sizes = np.bincount(visit)
        together = (np.abs(np.bincount(visit, np.sign(excess))) == sizes) & (sizes > 2)
        excess = excess * ~together[visit]
    start = white_start(model, variance, shocks_for(model, excess, median(points.error)))
    noise = fit_noise(start, points.value, fixed, np.zeros(fixed.shape[1]))
    signal = sampling.level
    if settings.amplitude is not None:
        # The user's amplitude is in squared units of the values, if the noise's size is fitted.
        sized = any(part.variance is None for part in model.components)
        signal = signal * (1.0 if sized else math.exp(noise.theta[0] / 2)) / points.unit
    data = whiten_arrays(points.time, points.value, noise.filter, signal, fixed)
    null = Null(points, tamed, fixed, noise, signal, data)
    if not settings.shape_is_free:
        return null
    return replace(null, data=data._replace(floor=prior_floor(null)))


def prior_floor(null: Null) -> float:
    """The ``Whitened.floor`` that makes a prior relative to the null's noise."""
    variance = float(np.mean((null.tamed / null.signal) ** 2))
    return 2 * STRENGTH / (null.data.total_weight * _LOUDEST * variance)


def null_beside(null: Null, other: NoiseFit) -> NoiseFit:
    """The null's noise, refitted from ``other`` in case its own fit stopped at a lower maximum."""
    if not (other.red or other.outliers or null.noise.outliers) and other.model is null.noise.model:
        return null.noise  # Its own fit started from white noise.
    ridge = np.zeros(null.fixed.shape[1])
    again = fit_noise(other, null.points.value, null.fixed, ridge, explore=False)
    return again if again.log_likelihood > null.noise.log_likelihood else null.noise

"""The one fitter of the noise: its terms, their parameters and its outliers, by likelihood.

A linear model is integrated out beside the noise: the means alone under the null hypothesis, and
the means and a periodic shape under the other.
"""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from distperiod.curve import Floats
from distperiod.kernels.heavy_tails import Tails
from distperiod.kernels.kalman import Filter
from distperiod.kernels.noise_fit import alternate
from distperiod.kernels.noise_terms import cost_of
from distperiod.kernels.state_space import Shocks
from distperiod.noise.model import NoiseModel

_GAUSSIAN = Tails(0.0, 0, 1.0, 1.0)
# A null whose outliers have not settled passes its deficit to a test as a gain, so a first fit gets
# many rounds. A long curve gets half as many, since the outliers there are often a signal's points.
_ROUNDS, _REFIT_ROUNDS, _LONG = 20, 5, 1000


@dataclass(frozen=True)
class NoiseFit:
    """Fitted noise. ``filter`` includes the scale σ² and the outliers' variances."""

    model: NoiseModel
    theta: Floats
    shocks: Shocks
    filter: Filter
    gaussian: float = 0.0
    """The log likelihood if the shocks' variances had been known."""
    adjustment: float = 0.0
    """What the heavy tails add to that, less the cost of the optional terms."""
    tails: Tails = _GAUSSIAN
    information: Floats | None = None
    coefficients: Floats = field(default_factory=lambda: np.empty(0))

    @property
    def log_likelihood(self) -> float:
        return self.gaussian + self.adjustment

    @property
    def red(self) -> bool:
        return bool(self.filter.gain.shape[1])

    @cached_property
    def distance_from_white(self) -> float:
        """The log likelihood that its correlations are expected to gain; infinite with outliers."""
        if self.outliers or not self.red:
            return math.inf if self.outliers else 0.0
        variance = self.model.variances(self.theta).sum(axis=0) + self.shocks.point
        return 0.5 * float(np.log(variance * self.filter.scale**2).clip(0).sum())

    @property
    def outliers(self) -> int:
        return self.tails.outliers

    @property
    def cost(self) -> float:
        return float(cost_of(self.model.limits, self.theta))


def white_start(model: NoiseModel, variance: float, shocks: Shocks | None = None) -> NoiseFit:
    """Unfitted noise of about this variance, with its optional terms off."""
    theta, shocks = model.given.copy(), shocks or model.no_shocks
    low, high = model.bounds
    for row, part in enumerate(model.components):
        at = 1 + 3 * row
        if part.variance is None and row not in model.optional:
            # As large as the errors, or as the variance if that is more.
            ratio = math.log(max(variance, model.typical[-1]) / model.typical[row])
            theta[at] = min(max(ratio, low[at]), high[at])
        if part.timescale is None:
            theta[at + 1] = model.log_timescales[0]
    theta[0] = math.log(variance / (np.exp(theta[1::3]) @ model.typical))
    return NoiseFit(model, theta, shocks, model.filter(theta, shocks))


def fit_noise(
    start: NoiseFit,
    value: Floats,
    columns: Floats,
    ridge: Floats,
    *,
    explore: bool = True,
    rounds: int | None = None,
) -> NoiseFit:
    """Fit the noise of ``value`` beside ``columns``, whose prior precisions are ``ridge``.

    Unless ``explore``, the fit ascends from ``start`` and tries no further term. It
    alternates between the parameters and the outliers for ``rounds`` at most.
    """
    rounds = rounds or (_ROUNDS // (1 + (len(value) > _LONG)) if explore else _REFIT_ROUNDS)
    model = start.model
    found = alternate(
        model.parts, model.limits, model.visits, model.heavy_tails,
        start.theta, start.shocks, start.filter,
        np.ascontiguousarray(value), np.ascontiguousarray(columns), ridge, explore, rounds,
    )  # fmt: skip
    return NoiseFit(model, *found)

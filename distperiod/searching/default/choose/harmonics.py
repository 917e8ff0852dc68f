"""A candidate's likelihood as a function of four of its harmonics, in magnitudes."""

import math
from typing import NamedTuple

import numpy as np

from distperiod.curve import Floats
from distperiod.kernels.kalman import log_scales, whiten_in_place
from distperiod.kernels.scanning import fill_harmonics
from distperiod.searching.default.choose.candidate import Candidate
from distperiod.searching.default.choose.shape import skewness

TERMS = 4
_MAGNITUDE = 2.5 / math.log(10)
# Where a flux has no level to compare with, its range is taken as that of a typical variable.
_TYPICAL_RANGE = 0.4
# A second harmonic that is this much the stronger is taken as the light's fundamental.
TWICE = 1.5


class Harmonics(NamedTuple):
    """log L = height - (misfit - 2 pull · c + cᵀ gram c) / 2.

    c is a cosine and a sine of the first multiples of ``frequency``, larger where fainter. The
    means, the other harmonics and the bands' departures are integrated out.
    """

    frequency: float
    gram: Floats
    pull: Floats
    misfit: float
    height: float
    size: float
    """The fitted shape's root mean square."""

    def posterior(self) -> tuple[Floats, Floats]:
        """The mean and covariance of c, under a prior that is wider than any class."""
        number = np.arange(1, TERMS + 1).repeat(2)
        precision = self.gram + np.diag((number / (1.5 * self.size)) ** 2)
        covariance = np.linalg.inv(precision).astype(float)
        return covariance @ self.pull, covariance

    def is_multiple(self) -> bool:
        """Whether the third or fourth harmonic dominates, as in no class of star."""
        # A light ridge that favours no harmonic, for phases that the points leave open.
        ridge = (0.1 * self.gram.diagonal().mean() + 1e-300) * np.eye(2 * TERMS)
        sizes = np.hypot(*np.linalg.solve(self.gram + ridge, self.pull).reshape(-1, 2).T)
        return bool(sizes[2:].max() > TWICE * sizes[:2].max())


def faint_sign(fit: Candidate) -> float:
    """+1 if larger values are fainter, and -1 if they are brighter."""
    points = fit.points
    if points.kind is not None:
        return 1.0 if points.kind == "mag" else -1.0
    skew = skewness(fit.profile)
    if abs(skew) > 1.2:
        # Narrow periodic dips are common, and narrow periodic flashes are not.
        return math.copysign(1.0, skew)
    return -1.0 if points.looks_like_flux else 1.0


def magnitudes(fit: Candidate) -> float:
    """The magnitudes of fading in one unit of the points' values."""
    points, sign = fit.points, faint_sign(fit)
    if sign > 0:
        return points.unit
    extent = float(np.ptp(fit.profile)) + 1e-300
    per_unit = _MAGNITUDE / points.level if points.level > extent / 2 else _TYPICAL_RANGE / extent
    return -points.unit * per_unit


def depth_of(fit: Candidate) -> float:
    """The range of the main band's shape, in magnitudes."""
    return float(np.ptp(fit.profile)) / fit.points.unit * abs(magnitudes(fit))


def repeats_twice(fit: Candidate) -> bool:
    """Whether the light has two like minima in the candidate's cycle."""
    sizes = np.abs(fit.harmonics)
    return bool(sizes[1] > TWICE * sizes[0])


def harmonics_of(fit: Candidate, multiple: int) -> Harmonics:
    """The likelihood of the harmonics of ``multiple`` times the candidate's frequency."""
    points, (columns, ridge) = fit.points, fit.design()
    means, frequency = len(points.groups), multiple * fit.frequency
    number = (np.arange(len(ridge)) - means) // 2 + 1
    own = (number > 0) & (number % multiple == 0) & (number <= min(TERMS * multiple, fit.terms))
    signal = fit.signals[0] / (fit.signals[0, points.members[points.main_band][0]] or 1.0)
    waves = np.empty((len(signal), 2 * TERMS))
    fill_harmonics(points.time, signal / magnitudes(fit), frequency, TERMS, waves)
    table = np.column_stack([columns[:, ~own], waves, fit.value])
    whiten_in_place(fit.noise.filter, table)
    gram, ridge = table.T @ table / fit.scale, ridge[~own]
    m = len(ridge)
    root = np.linalg.cholesky(gram[:m, :m] + np.diag(ridge + 1e-12 * gram.diagonal()[:m]))
    across = np.linalg.solve(root, gram[:m, m:])
    left = gram[m:, m:] - across.T @ across
    height = log_scales(fit.noise.filter) - 0.5 * len(signal) * math.log(fit.scale)
    height += 0.5 * np.log(ridge[means:]).sum() - np.log(root.diagonal()).sum()
    size = math.sqrt(0.5 * np.sum(np.abs(fit.harmonics * magnitudes(fit)) ** 2)) + 1e-30
    return Harmonics(
        frequency, left[:-1, :-1].copy(), left[-1, :-1].copy(), float(left[-1, -1]),
        float(height) + fit.noise.adjustment, size,
    )  # fmt: skip

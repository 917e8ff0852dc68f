"""The standard error of a fitted frequency."""

import math

import numpy as np
from scipy.linalg import solve_triangular

from distperiod.kernels.kalman import whiten_in_place
from distperiod.searching.default.choose.candidate import Candidate

# Above this many points a sharp feature is resolved, and no few points hold the frequency.
_MANY_POINTS = 5000


def frequency_error(candidate: Candidate) -> float:
    """The larger of what the evidence and the residuals imply."""
    robust = candidate.error * _misfit_factor(candidate)
    return max(_evidence_spread(candidate), min(robust, 0.4 / candidate.points.span))


def _evidence_spread(candidate: Candidate) -> float:
    """The root mean square distance from the fitted frequency, weighted by the evidence.

    Gauss–Newton's own estimate takes the fitted shape as known, which flatters a weak signal and
    misses the shoulders that a sharp shape gives its peak.
    """
    unit = min(candidate.error, 0.1 / candidate.points.span)

    def height(offset: float) -> float:
        f = candidate.frequency + offset
        return candidate.optimised(f, f, 1, f).evidence

    # A peak that falls as a parabola on both sides needs no closer look.
    if all(height(k * unit) < candidate.evidence - 0.4 * k**2 for k in (-4.5, 4.5)):
        return candidate.error
    offsets = unit * np.array([-7, -4.5, -3, -2, -1, 1, 2, 3, 4.5, 7])
    heights = [height(offset) for offset in offsets]
    fine = unit * np.linspace(-7, 7, 141)
    curve = np.interp(fine, np.insert(offsets, 5, 0), np.insert(heights, 5, candidate.evidence))
    weight = np.exp(curve - curve.max())
    return max(math.sqrt(weight @ fine**2 / weight.sum()), candidate.error)


def _misfit_factor(candidate: Candidate) -> float:
    """The sandwich error (HC3) over Gauss–Newton's.

    The frequency rests on the points where the shape is steepest, and a smooth shape fits those
    worst. Their leave-one-out residuals show by how much.
    """
    points, count = candidate.points, len(candidate.coefficients)
    if len(points.time) > _MANY_POINTS:
        return 1.0
    number = np.arange(1, len(candidate.harmonics) + 1)
    waves = np.exp(2j * np.pi * np.outer(points.time * candidate.frequency % 1, number))
    series, rates = waves.view(float), (1j * number * waves).view(float)
    columns = np.empty((len(waves), count + 2))
    columns[:, -1] = candidate.residual
    for band, own in enumerate(points.members):
        matrix = candidate.band_map(band)
        columns[own, :count] = series[own] @ matrix[1:]
        columns[own, -2] = points.time[own] * (rates[own] @ (matrix[1:] @ candidate.coefficients))
    columns[:, : len(points.groups)] = points.means
    whiten_in_place(candidate.noise.filter, columns)
    root = solve_triangular(candidate.factor, columns[:, :count].T, lower=True, check_finite=False)
    slope = columns[:, -2] - (root @ columns[:, -2]) @ root
    share = slope**2 / (slope @ slope + 1e-300)
    kept = np.maximum(1 - np.sum(root**2, axis=0) - share, 0.1)
    return math.sqrt(share @ (columns[:, -1] / kept) ** 2 / candidate.scale)

"""A drifting signal and the correlated noise beside it, at every point of the curve.

``Drifting.predict`` takes a time in proportion to the points for each value. These take that
for all of them.
"""

import math

import numpy as np
from scipy.linalg import solve_banded

from distperiod.curve import Floats
from distperiod.inference.whitening import whiten_arrays
from distperiod.kernels.kalman import whiten_transposed_in_place
from distperiod.searching.default.drifting.fit import Drifting


def drift_parts(fit: Drifting) -> tuple[Floats, Floats]:
    """The expected signal with its band's mean, and the expected correlated noise.

    They are in the curve's order and unit. With α = Σ⁻¹(y - mean), a term of covariance K has the
    expectation Kα, and the terms together give y - mean.
    """
    null, noise = fit.model.null, fit.noise
    points, level = null.points, noise.model.sampling.level
    pull = whiten_arrays(points.time, points.value, noise.filter, level, null.fixed).z
    pull = pull[:, None].copy()
    whiten_transposed_in_place(noise.filter, pull)
    alpha, signal = pull[:, 0], np.zeros(len(pull))
    for number, variance in enumerate(fit.variances.tolist(), 1):
        # The covariance is Re (1 - i/ω) exp((iω - 1) |Δt|/τ).
        omega = 2 * math.pi * number * fit.coherence
        step = np.exp((1j * omega - 1) * np.diff(points.time) * fit.frequency / fit.coherence)
        sums = _running(step, level * alpha) + _running(step[::-1], (level * alpha)[::-1])[::-1]
        signal += variance * level * ((1 - 1j / omega) * (sums - level * alpha)).real
    white = noise.model.variances(noise.theta)[noise.model.parts.order == 0].sum(axis=0)
    rest = points.value - noise.coefficients[points.group] - signal
    rest -= (white + noise.shocks.point) * alpha
    main = np.array([points.main_group(band) for band in range(len(points.members))])
    mean = (points.centre + points.unit * noise.coefficients[: len(points.groups)])[main]
    return (mean[points.band] + points.unit * signal)[points.place], (points.unit * rest)[
        points.place
    ]


def _running(step: np.ndarray, terms: Floats) -> np.ndarray:
    """S_j = terms_j + step_(j-1) · S_(j-1)."""
    diagonals = np.array([np.ones(len(terms)), np.append(-step, 0)])
    return solve_banded((1, 0), diagonals, terms.astype(complex), check_finite=False)

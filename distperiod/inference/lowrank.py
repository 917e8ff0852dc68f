"""The whitened F test at one frequency, by singular values.

A periodic model is a ridge regression on its harmonics, so nothing here is n × n. This route is
slower than the scans, but loses nothing to a near-perfect fit or to columns that coincide.
"""

import math
from typing import NamedTuple

import numpy as np

from distperiod.curve import Floats
from distperiod.inference.whitening import Whitened
from distperiod.kernels import saddle
from distperiod.kernels.one_frequency import design, shrunk


class Fit(NamedTuple):
    """A ridge regression at one frequency, with the eigenvalues μ of G in descending order."""

    statistic: float
    score: float
    """The log Bayes factor against noise alone; without a prior, the log likelihood ratio."""
    shrink: Floats
    """1 / (1 + μ)."""
    harmonic_squared: Floats
    """The mean squared harmonic number of each eigenvector."""
    dof: int
    coefficients: Floats
    """Of the columns of ``Whitened.design``."""
    prior: Floats
    """The harmonics' variances, after any scaling to the noise."""

    def law(self) -> tuple[Floats, Floats]:
        """Weights and degrees of freedom such that p = P(Σ weights · χ² > 0)."""
        return saddle.f_test_law(self.shrink, self.statistic, self.dof)

    def log_p(self) -> float:
        """The natural log of the saddlepoint p-value."""
        return float(
            saddle.f_test_log_p(self.shrink[None], np.array([self.statistic]), self.dof)[0]
        )


def fit_frequency(data: Whitened, prior: Floats, frequency: float) -> Fit:
    """Fit harmonics with the variances ``prior``, which are all finite or all infinite."""
    columns, kept = design(
        data.time, data.signal, data.filter, data.basis, float(frequency), len(prior)
    )
    flat = math.isinf(prior[0])
    if data.floor:
        prior = prior / (kept / data.total_weight + data.floor)
    root = 1.0 if flat else np.sqrt(prior).repeat(2)
    left, singular, right = np.linalg.svd(columns * root, full_matrices=False)
    if flat:
        # Phases are rounded, so a column this short is that rounding and not a direction.
        cycles = 1 + len(prior) * abs(frequency) * data.time[-1]
        floor = 1e-14 * (10 + cycles) * math.sqrt(data.total_weight)
        shrink = (singular <= floor).astype(float)
    else:
        shrink = 1 / (1 + singular**2)
    statistic, log_left, coefficients, squared = shrunk(left, singular, right, shrink, data.z)
    score = -0.5 * data.dof * log_left
    if not flat:
        score += 0.5 * float(np.log(shrink).sum())
    return Fit(statistic, score, shrink, squared, data.dof, root * coefficients, prior)

"""Which points and visits are outliers, and what that does to the likelihood.

An outlier keeps its value and gains variance. Each is judged by its residual from all the other
data, under the law of ``heavy_tails``.
"""

from typing import Any, NamedTuple

import numpy as np

from distperiod.curve import Floats
from distperiod.kernels.compiling import callee, kernel
from distperiod.kernels.heavy_tails import Tails, reweigh
from distperiod.kernels.kalman import Filter, follow, precision_diagonal, whiten_table_transposed
from distperiod.kernels.linear import table
from distperiod.kernels.regression import Regression

# A variance that changes by less than this factor has converged.
_SETTLED = 1.5


class Visits(NamedTuple):
    """The visits of several points, which can be outliers as a whole."""

    first: Any
    last: Any
    loading: Floats
    """How each point responds to its visit's error."""


class Judgement(NamedTuple):
    """The variances to add next, to the points and at the visits' first points."""

    point: Floats
    state: Floats
    settled: bool
    tails: Tails
    """The summary of the points, with the gain of the visits added."""


@kernel
def pulls_of(noise: Filter, fit: Regression, visits: Visits) -> tuple[Floats, Floats]:
    """hᵀQy and hᵀQh for each point and then each visit; ``heavy_tails.reweigh`` defines them."""
    m, (n, size) = len(fit.coefficients), noise.gain.shape
    rows, count = table(n + len(visits.first), m + 1), len(visits.first)
    for j in range(n):
        for a in range(m + 1):
            rows[j, a] = fit.whitened[j, a]
    whiten_table_transposed(noise, rows[:n])
    diagonal, vectors = precision_diagonal(noise)
    pull, precision, state = np.empty(n + count), np.zeros(n + count), np.empty(size)
    for j in range(n):
        precision[j] = diagonal[j]
    for v in range(count):
        state[:] = 0.0
        for j in range(visits.first[v], visits.last[v] + 1):
            h = visits.loading[j]
            precision[n + v] += h * (h * diagonal[j] - 2.0 * follow(noise, vectors, j, h, state))
            for a in range(m + 1):
                rows[n + v, a] += h * rows[j, a]
    for j in range(n + count):
        left = precision[j]
        for a in range(m):
            left -= rows[j, a] ** 2
        # Where the linear model can fit a shock exactly, nothing else speaks to it.
        pull[j], precision[j] = rows[j, m], left if left > 1e-7 * precision[j] else 0.0
    return pull, precision


@callee
def judge(
    noise: Filter, fit: Regression, visits: Visits, point: Floats, state: Floats, reach: int
) -> Judgement:
    """One step from the variances ``point`` and ``state`` to those that the residuals call for.

    Correlated neighbours all look wrong beside one outlier, so of the points within ``reach``
    places, or in one visit, only the worst gains variance in this step.
    """
    n, count = len(point), len(visits.first)
    pull, precision = pulls_of(noise, fit, visits)
    wanted, claim, tails = reweigh(pull[:n], precision[:n], point)
    rival, added, shocks = np.zeros(n), np.empty(count), np.zeros(n)
    for j in range(n):
        claim[j] *= wanted[j] > _SETTLED**2 * point[j]
        for i in range(max(j - reach, 0), min(j + reach + 1, n) if claim[j] else 0):
            rival[i] = max(rival[i], claim[j])
    for v in range(count):
        added[v] = state[visits.first[v]]
    if count:
        asked, own, more = reweigh(pull[n:], precision[n:], added)
        tails = Tails(tails.gain + more.gain, tails.outliers, tails.information, tails.dispersion)
        for v in range(count):
            own[v] *= asked[v] > _SETTLED**2 * added[v]
            worst = own[v]
            for j in range(visits.first[v], visits.last[v] + 1):
                worst = max(worst, claim[j])
            for j in range(visits.first[v], visits.last[v] + 1):
                rival[j] = max(rival[j], worst)
            shocks[visits.first[v]] = added[v] if 0.0 < own[v] < worst else asked[v]
    settled = True
    for j in range(n):
        if 0.0 < claim[j] < rival[j]:
            wanted[j] = point[j]
        for now, before in ((wanted[j], point[j]), (shocks[j], state[j])):
            settled &= now <= _SETTLED * before and before <= _SETTLED * now
    return Judgement(wanted, shocks, settled, tails)

"""The heavy tails: which points and visits are outliers, and what that does to the likelihood.

An outlier keeps its value and gains variance. Each is judged by its residual from all the other
data, under the law of ``kernels.heavy_tails``.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, lapack

from distperiod.curve import Floats
from distperiod.kernels import kalman
from distperiod.kernels.heavy_tails import Tails, reweigh, worst_nearby
from distperiod.kernels.state_space import Shocks, first_states
from distperiod.noise.model import OFF, NoiseModel

# A variance that changes by less than this factor has converged.
_SETTLED = 1.5


class Regression(NamedTuple):
    """The values' regression on some columns, under one noise."""

    filter: kalman.Filter
    log_likelihood: float
    """Gaussian, with the coefficients integrated out."""
    coefficients: Floats
    freedom: Floats
    """The degrees of freedom that each column takes."""
    whitened: Floats
    """The whitened columns times the root of their posterior covariance, then the residuals."""


def regress(noise: kalman.Filter, value: Floats, columns: Floats, ridge: Floats) -> Regression:
    """``ridge`` is one over each coefficient's prior variance."""
    m = len(ridge)
    whitened = np.empty((len(value), m + 1))
    whitened[:, :m], whitened[:, m] = columns, value
    kalman.whiten_in_place(noise, whitened)
    design = whitened[:, :m]
    gram = design.T @ design
    gram.flat[:: m + 1] = gram.diagonal() * (1 + 1e-12) + ridge + 1e-300
    root = lapack.dpotrf(gram, lower=True)[0]
    inverse = lapack.dtrtri(root, lower=True)[0]
    design[:] = blas.dgemm(1.0, inverse, design.T).T
    along = whitened[:, m] @ design
    whitened[:, m] -= design @ along
    coefficients = along @ inverse
    misfit = whitened[:, m] @ whitened[:, m] + ridge @ coefficients**2
    volume = 2 * np.log(np.abs(root.diagonal())).sum() - np.log(ridge[ridge > 0]).sum()
    height = kalman.log_scales(noise) - 0.5 * float(misfit + volume)
    freedom = 1 - ridge * np.einsum("ij,ij->j", inverse, inverse)
    return Regression(noise, height, coefficients, freedom, whitened)


class Judgement(NamedTuple):
    """The outliers, as seen from one set of shocks."""

    shocks: Shocks
    """The next set to try."""
    settled: bool
    tails: Tails
    """The summary of the points, with the gain of the visits added."""


def judge(model: NoiseModel, theta: Floats, shocks: Shocks, fit: Regression) -> Judgement:
    """One step towards the shocks that the residuals call for."""
    pulls = fit.whitened.copy()
    kalman.whiten_transposed_in_place(fit.filter, pulls)
    diagonal, _, steps = kalman.precision_diagonal(fit.filter)
    point, claim, tails = _reweighed(pulls, diagonal, shocks.point)
    state = model.no_shocks.state
    if steps.size:
        # Correlated neighbours all look wrong beside one outlier, so only the worst of them
        # gains variance in this step.
        shared = model.names[shocks.component] == "visit"
        starts = model.parts.gap[shocks.component] > 0 if shared else np.zeros(len(point), bool)
        visit = np.cumsum(starts)
        worst = worst_nearby(claim, visit, max(2, int(model.parts.channels.max())))
        rival, of_visit = worst[: len(point)], worst[len(point) :]
        if shared:
            if theta[1 + 3 * shocks.component] == OFF:
                # A visit can be an outlier though the others share no error.
                theta = with_visits(model, theta, -100.0)
                steps = kalman.precision_diagonal(model.filter(theta, shocks))[2]
            place = first_states(model.parts, theta[None])[0][shocks.component]
            first = np.append(0, np.flatnonzero(starts))
            sizes = np.bincount(visit)
            sums = np.add.reduceat(pulls * model.parts.loading[shocks.component][:, None], first)
            several = sizes > 1
            first, sums = first[several], sums[several]
            wanted, own, more = _reweighed(sums, steps[first, place], shocks.state[first])
            state = np.zeros(len(point))
            waits = (own > 0) & (own < of_visit[several])
            state[first] = np.where(waits, shocks.state[first], wanted)
            of_visit[several] = np.maximum(of_visit[several], own)
            rival = np.maximum(rival, of_visit[visit])
            tails = tails._replace(gain=tails.gain + more.gain)
        point = np.where((claim > 0) & (claim < rival), shocks.point, point)
    settled = _alike(point, shocks.point) and _alike(state, shocks.state)
    return Judgement(Shocks(point, state, shocks.component), settled, tails)


def with_visits(model: NoiseModel, theta: Floats, least: float | None = None) -> Floats:
    """θ with the visits' term on, if only at its ``least``, so that it can carry shocks."""
    theta, at = theta.copy(), 1 + 3 * model.no_shocks.component
    theta[at] = max(theta[at], model.bounds[0][at] if least is None else least)
    return theta


def _reweighed(pulls: Floats, diagonal: Floats, added: Floats) -> tuple[Floats, Floats, Tails]:
    """``reweigh``, with the squared residuals of only those shocks that would grow."""
    precision = diagonal - np.einsum("ij,ij->i", pulls[:, :-1], pulls[:, :-1])
    # The linear model can fit such a shock exactly, so nothing else speaks to it.
    precision[precision < 1e-7 * diagonal] = 0.0
    wanted, squared, tails = reweigh(pulls[:, -1].copy(), precision, added)
    return wanted, squared * (wanted > _SETTLED**2 * added), tails


def _alike(one: Floats, other: Floats) -> bool:
    return not ((one > _SETTLED * other) | (other > _SETTLED * one)).any()

"""Fitting a candidate's shape, noise and band amplitudes in turn."""

import math
from dataclasses import replace

import numpy as np

from distperiod.curve import Floats
from distperiod.kernels.kalman import whiten_in_place
from distperiod.kernels.scanning import fill_harmonics
from distperiod.kernels.shape_fit import layout
from distperiod.kernels.state_space import Shocks
from distperiod.noise.fitting import NoiseFit, fit_noise
from distperiod.noise.levels import lone_excess
from distperiod.searching.default.choose.candidate import Candidate
from distperiod.searching.default.null import sampling_for, shocks_for

# With fewer points a band, a departure from the common shape cannot be told from jitter; with
# fewer still, a band could fit any shape at some amplitude.
_POINTS_TO_DEPART, _POINTS_TO_SCALE = 15, 10
# Each departure adds twelve columns to the fit, whose cost grows as their square.
_MOST_DEPARTING = 8
# A group's noise level is not known to better than this share.
_LEVEL_TOLERANCE = 0.1


def refit(candidate: Candidate, low: float, high: float, *, explore: bool = False) -> Candidate:
    """Alternate between the shape and everything else, on the values as they were measured.

    With ``explore``, the noise may gain terms.
    """
    if candidate.explored:
        return candidate
    points, best = candidate.points, None
    height = candidate.evidence if candidate.value is points.value else -math.inf
    bands = len(points.members)
    if candidate.noise.model.heavy_tails:
        candidate = _with_outliers_in_phase(candidate, low, high)
    for step in range(5):
        current = _with_band_amplitudes(candidate) if bands > 1 else candidate
        start = _resampled(current)
        exploring = explore and step == 0
        noise = fit_noise(start, points.value, *current.design(), explore=exploring, rounds=4)
        current = current.with_noise(noise)
        if current.priors.free and 1 < bands <= min(
            len(points.time) / _POINTS_TO_DEPART, _MOST_DEPARTING
        ):
            common, departure = current.sizes
            current = replace(current, sizes=(common, max(departure, 1e-3 * common)))
        candidate = current.optimised(low, high)
        gain = candidate.evidence - height
        if best is None or gain > 0:
            best, height = candidate, candidate.evidence
        if not (gain if step else abs(gain)) > 2 + 0.005 * len(points.time):
            break
    return replace(best or candidate, explored=explore)


def _with_outliers_in_phase(candidate: Candidate, low: float, high: float) -> Candidate:
    """Start from the outliers that the fold shows, in which an eclipse's points are neighbours."""
    points, noise = candidate.points, candidate.noise
    phase = points.time * candidate.frequency % 1
    orders = tuple(own[np.argsort(phase[own])] for own in points.members)
    excess = lone_excess(points.value - candidate.coefficients[points.group], points.error, orders)
    if candidate.value is points.value and not excess.any() and not noise.shocks.point.any():
        return candidate
    shocks = shocks_for(noise.model, excess / math.sqrt(candidate.scale), 1 / noise.filter.scale)
    noise = NoiseFit(noise.model, noise.theta, shocks, noise.model.filter(noise.theta, shocks))
    return replace(candidate, value=points.value, noise=noise).optimised(low, high, steps=3)


def _resampled(candidate: Candidate) -> NoiseFit:
    """The candidate's noise at its fitted scale, with the groups' levels from its residuals."""
    points, noise = candidate.points, candidate.noise
    model, theta = noise.model, noise.theta.copy()
    theta[0] += math.log(candidate.scale)
    point, state, component = noise.shocks
    shocks = Shocks(point * candidate.scale, state * candidate.scale, component)
    if len(points.groups) > 1 and not model.is_given:
        variance = np.exp(theta[0] + theta[1::3]) @ model.parts.loading**2
        sampling = sampling_for(points, candidate.residual / np.sqrt(1 + shocks.point / variance))
        if np.abs(sampling.scatter / model.sampling.scatter - 1).max() > _LEVEL_TOLERANCE:
            model = model.on(sampling)
            return NoiseFit(model, theta, shocks, model.filter(theta, shocks))
    root = math.sqrt(candidate.scale)
    wider = noise.filter._replace(scale=noise.filter.scale / root, gain=noise.filter.gain * root)
    return NoiseFit(model, theta, shocks, wider)


def band_amplitudes(candidate: Candidate, spread: Floats) -> tuple[Floats, Floats, Floats]:
    """The means and then each band's amplitude, their covariance, and the shape at each point.

    This is generalised least squares, with a prior of relative width ``spread`` on each amplitude.
    """
    points = candidate.points
    bands, means = len(points.members), len(points.groups)
    owner = layout(bands, candidate.terms, candidate.sizes[1] > 0)[:, 1]
    waves = np.empty((len(points.time), 2 * candidate.terms))
    fill_harmonics(points.time, np.ones(len(waves)), candidate.frequency, candidate.terms, waves)
    shape = waves @ candidate.coefficients[means:].reshape(-1, 2)[owner < 0].ravel()
    columns, rows = np.zeros((len(shape), means + bands + 1)), np.arange(len(shape))
    columns[rows, points.group], columns[rows, means + points.band] = 1.0, shape
    columns[:, -1] = candidate.value
    whiten_in_place(candidate.noise.filter, columns)
    gram = columns.T @ columns / candidate.scale
    expected = candidate.signals[1, [own[0] for own in points.members]]
    precision = np.concatenate([np.zeros(means), 1 / (spread * expected) ** 2])
    target = gram[:-1, -1] + precision * np.concatenate([np.zeros(means), expected])
    # A band seen at one phase only cannot tell its mean from its amplitude.
    precision += 1e-12 * gram.diagonal()[:-1]
    covariance = np.linalg.inv(gram[:-1, :-1] + np.diag(precision))
    return covariance @ target, covariance, shape


def _with_band_amplitudes(candidate: Candidate) -> Candidate:
    members, means = candidate.points.members, len(candidate.points.groups)
    spread = np.array([1.0 if len(own) >= _POINTS_TO_SCALE else 1e-3 for own in members])
    solution, _, shape = band_amplitudes(candidate, spread)
    signals = np.array([solution[means:][candidate.points.band], candidate.signals[1]])
    if candidate.sizes[1] > 0:
        # The departures have already taken up the difference, so the residuals stand.
        return replace(candidate, signals=signals)
    coefficients = np.concatenate([solution[:means], candidate.coefficients[means:]])
    return replace(
        candidate, signals=signals, coefficients=coefficients, periodic=signals[0] * shape
    )

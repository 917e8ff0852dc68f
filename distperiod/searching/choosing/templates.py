"""How well a few fixed shapes fit at each trial period.

A few points cannot fix a whole series, but they can say whether it is one of these. With five
points in a band its mean is nearly unknown, so they are also fitted with the means drawn towards a
smooth spectrum, much as Sesar et al. (2017) tie them to the colours of RR Lyrae stars.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dtrtri

from distperiod.curve import Floats
from distperiod.fitting.points import Points
from distperiod.kernels.fourier import waves_at

TERMS, SHIFTS = 6, 32
# More points than this can speak for themselves.
MOST_POINTS = 120
# In days. Points this close share most of a shape's misfit.
TOGETHER, _SHARED = 0.03, 0.7
# In magnitudes: how far a band's mean strays from a parabola in log wavelength, whose terms are
# nearly free.
_ROUGHNESS, _FREE = 0.025, 30.0
# The errors' scale is known as if from this many further points.
_TRUST = 8.0
# Of the cycle, the rise of a saw-tooth; and the power that bends it.
_TEETH = ((0.13, 0.55), (0.25, 0.8), (0.42, 1.0))


def _shapes() -> Floats:
    """(shape, shift, 2 · ``TERMS``): dimmings of unit range; three saw-teeth, and a dip."""
    phase = np.arange(256) / 256
    teeth = [np.interp(phase, [0, 1 - rise, 1], [0, 1, 0]) ** power for rise, power in _TEETH]
    shapes = [*teeth, np.exp(-0.5 * ((phase - 0.5) / 0.1) ** 2)]
    harmonics = np.fft.rfft(shapes)[:, None, 1 : TERMS + 1].conj() / 128
    turns = np.outer(np.arange(SHIFTS) / SHIFTS, np.arange(1, TERMS + 1))
    return (harmonics * np.exp(2j * np.pi * turns)).view(float)


SHAPES = _shapes()
_FLAT = SHAPES.reshape(-1, 2 * TERMS)
_SQUARES = (_FLAT[:, :, None] * _FLAT[:, None]).reshape(len(_FLAT), -1)


class Sample(NamedTuple):
    """Some points of a curve."""

    time: Floats
    views: list[tuple[Floats, Floats, int]]
    """The whitened values, the matrix that whitens a shape, and the degrees of freedom: under free
    means, and smooth ones."""


def sample_of(points: Points, level: Floats, value: Floats, misfit: float) -> Sample:
    """``level`` is how much each point varies, and a shape misses by ``misfit`` times that."""
    own = np.unique(np.linspace(0, len(value) - 1, MOST_POINTS).astype(int))
    time, level, value, group = points.time[own], level[own], value[own], points.group[own]
    apart = 3**0.5 * np.abs(time[:, None] - time) / TOGETHER
    shared = _SHARED * (1 + apart) * np.exp(-apart) + (1 - _SHARED) * np.eye(len(own))
    noise = np.diag(points.error[own] ** 2) + misfit**2 * np.outer(level, level) * shared
    same = group[:, None] == group
    free = noise + same * _FREE**2 * (noise.diagonal().max() + value.var())
    views = [(value, free, len(own) - len(set(group.tolist())))]
    if points.trend is not None and len(points.groups) == len(points.members) > 3:
        # Each point's band in magnitudes, and one magnitude on the points' scale.
        light, magnitude = points.centre[group], np.full(len(own), 1 / points.unit)
        if points.is_flux:
            light, magnitude = -2.5 * np.log10(light), -0.4 * np.log(10) * light / points.unit
        colour = points.trend.log_wavelength - points.trend.log_wavelength.mean()
        powers = np.vander(colour[group], 3)
        spectrum = _FREE**2 * powers @ powers.T + _ROUGHNESS**2 * same
        smooth = noise + np.outer(magnitude, magnitude) * spectrum
        views.append((value + magnitude * (light - light.mean()), smooth, len(own) - 3))
    whitened = []
    for values, covariance, dof in views:
        # The floor is what rounding leaves beside the nearly free means.
        floor = 1e-13 * covariance.trace() * np.eye(len(own))
        root = dtrtri(np.linalg.cholesky(covariance + floor), lower=1)[0]
        whitened.append((root @ values, root * (points.faint * level), dof))
    return Sample(time, whitened)


def matched(sample: Sample, frequency: Floats) -> Floats:
    """(trial, shape, 3): the log likelihood, averaged over the phase, with free means and with
    smooth ones; and the best positive size."""
    turn = waves_at(sample.time, frequency)
    waves = np.cumprod(np.repeat(turn[:, :, None], TERMS, axis=2), axis=2).view(float)
    found = np.empty((len(frequency), len(SHAPES), 3))
    for view, (z, root, dof) in enumerate(sample.views):
        columns = root @ waves.reshape(len(z), -1)
        pull = np.maximum((z @ columns).reshape(-1, 2 * TERMS) @ _FLAT.T, 0)
        columns = columns.reshape(waves.shape).transpose(1, 0, 2)
        gram = columns.transpose(0, 2, 1) @ columns
        size = pull / (gram.reshape(len(gram), _SQUARES.shape[1]) @ _SQUARES.T + 1e-300)
        left = np.maximum(z @ z - size * pull, 0).reshape(-1, len(SHAPES), SHIFTS)
        heights = -0.5 * (dof + _TRUST) * np.log((left + _TRUST) / (dof + _TRUST))
        top = heights.max(axis=2)
        # With free means alone, the two views are one.
        found[:, :, view:2] = (top + np.log(np.exp(heights - top[..., None]).mean(axis=2)))[
            ..., None
        ]
        best = heights.argmax(axis=2)[..., None]
        if not view:
            found[:, :, 2:] = np.take_along_axis(size.reshape(left.shape), best, axis=2)
    return found

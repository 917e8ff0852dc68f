"""Several signals fitted together, by generalised least squares with the noise refitted beside.

Each periodic shape keeps the search's prior on its harmonics, but for the strongest, which is not
shrunk. Frequencies and the bands' amplitudes are found by Gauss–Newton steps. A dip keeps its form
and has its depth fitted. A drifting signal is a term of the noise.
"""

import math
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from distperiod.curve import Floats
from distperiod.kernels.kalman import whiten_in_place
from distperiod.kernels.shape_fit import DEPARTING_TERMS
from distperiod.noise.fitting import NoiseFit, fit_noise
from distperiod.searching.default.choose.candidate import Candidate
from distperiod.searching.default.dips.fit import Dip
from distperiod.searching.default.drifting.fit import Drifting
from distperiod.searching.default.points import Points
from distperiod.searching.default.signals import Signal

_STEPS, _NOISE_STEPS = 8, 2
# In units of 1/span: how far a frequency may move in one step, which keeps it within its peak.
_REACH = 0.3
_UNSHRUNK = 1e-6


class Mode(NamedTuple):
    """One signal in the main band, on the points' scale.

    Its strongest harmonic is amplitude · cos(2π · harmonic · frequency · time + phase).
    """

    frequency: float
    frequency_err: float
    amplitude: float
    amplitude_err: float
    phase: float
    phase_err: float
    harmonic: int
    peak_to_peak: float


class _Wave:
    """A shape's columns: its harmonics, then steps in frequency and in the bands' sizes."""

    def __init__(self, fit: Candidate) -> None:
        self.fit, self.strongest = fit, int(np.abs(fit.harmonics).argmax())
        self.points = fit.points
        own = range(min(fit.terms, DEPARTING_TERMS))
        pairs = [(k, -1) for k in range(fit.terms)]
        pairs += [
            (k, band) for band in range(len(self.points.members) * (fit.sizes[1] > 0)) for k in own
        ]
        self.number, self.owner = np.array(pairs).T
        self.others = [b for b in range(len(self.points.members)) if b != self.points.main_band]
        self.coefficients = np.zeros(2 * len(pairs))

    def design(self) -> tuple[Floats, Floats]:
        points, common = self.points, 2 * self.fit.terms
        columns, ridge = (part[..., len(points.groups) :] for part in self.fit.design())
        ridge[2 * self.strongest : 2 * self.strongest + 2] *= _UNSHRUNK
        # a cos x + b sin x has the slope b cos x - a sin x.
        turned = self.coefficients.reshape(-1, 2)[:, ::-1] * [1, -1] * (self.number[:, None] + 1)
        slope = 2 * np.pi * points.time / points.span * (columns @ turned.ravel())
        shape = columns[:, :common] @ self.coefficients[:common]
        sizes = [shape * (points.band == band) for band in self.others]
        return np.column_stack([columns, slope, *sizes]), np.append(ridge, np.ones(1 + len(sizes)))

    def advance(self, solution: Floats, covariance: Floats) -> bool:
        """Take a step, and say whether it was small beside its errors."""
        count, points, fresh = len(self.coefficients), self.points, not self.coefficients.any()
        self.coefficients, steps = solution[:count], solution[count:]
        factors = np.ones(len(points.members))
        factors[self.others] += steps[1:]
        self.fit = replace(
            self.fit,
            frequency=self.fit.frequency + float(np.clip(steps[0], -_REACH, _REACH)) / points.span,
            signals=np.array([self.fit.signals[0] * factors[points.band], self.fit.signals[1]]),
        )
        return not fresh and bool(np.all(steps**2 < 0.03**2 * covariance.diagonal()[count:]))

    def mode(self, covariance: Floats) -> Mode:
        count, points = len(self.coefficients), self.points
        common, departure = self.fit.signals[:, points.members[points.main_band][0]]
        factor = np.where(self.owner < 0, common, departure * (self.owner == points.main_band))
        matrix = np.kron((self.number == np.arange(self.fit.terms)[:, None]) * factor, np.eye(2))
        series = matrix @ self.coefficients
        rows = matrix[2 * self.strongest : 2 * self.strongest + 2]
        a, b = rows @ self.coefficients
        size = math.hypot(a, b)
        slopes = np.array([[a, b], [b / size, -a / size]]) @ rows / size
        errors = np.sqrt(np.diag(slopes @ covariance[:count, :count] @ slopes.T))
        profile = 2048 * np.fft.irfft(np.append(0, series[0::2] - 1j * series[1::2]), 4096)
        return Mode(
            self.fit.frequency, math.sqrt(covariance[count, count]) / points.span, size, errors[0],
            math.atan2(-b, a), errors[1], self.strongest + 1, float(np.ptp(profile)),
        )  # fmt: skip


class _Depth:
    """A dip's one column."""

    def __init__(self, fit: Dip) -> None:
        self.fit, self.depth = fit, fit.depth

    def design(self) -> tuple[Floats, Floats]:
        return self.fit.column[:, None], np.array([_UNSHRUNK / (self.fit.depth**2 + 1e-300)])

    def advance(self, solution: Floats, covariance: Floats) -> bool:
        self.depth = float(solution[0])
        return True

    def mode(self, covariance: Floats) -> Mode:
        fit, error = self.fit, math.sqrt(covariance[0, 0])
        phase = -2 * math.pi * fit.frequency * fit.epoch
        return Mode(fit.frequency, fit.error, self.depth, error, phase, math.nan, 1, self.depth)


def fit_together(signals: list[Signal], points: Points) -> list[Mode]:
    """A mode for each of ``signals``, which were found in this order in ``points``."""
    drifting = next((fit for fit in signals if isinstance(fit, Drifting)), None)
    noise = drifting.noise if drifting else _at_its_scale(signals[-1])
    strict = _refitted([fit for fit in signals if not isinstance(fit, Drifting)], points, noise)
    parts = [_Wave(fit) if isinstance(fit, Candidate) else _Depth(fit) for fit in strict]
    for step in range(_STEPS):
        designs = [(points.means, np.zeros(len(points.groups))), *(p.design() for p in parts)]
        columns, ridge = (np.hstack(each) for each in zip(*designs, strict=True))
        if 0 < step <= _NOISE_STEPS:
            noise = fit_noise(noise, points.value, columns, ridge, explore=False)
        solution, covariance = _solved(noise, points.value, columns, ridge)
        ends = np.cumsum([len(design[1]) for design in designs])
        blocks = [slice(start, stop) for start, stop in pairwise(ends)]
        pairs = list(zip(parts, blocks, strict=True))
        settled = [part.advance(solution[own], covariance[own, own]) for part, own in pairs]
        if all(settled) and step >= _NOISE_STEPS:
            break
    modes = [part.mode(covariance[own, own]) for part, own in pairs]
    if drifting:
        place = [fit is drifting for fit in signals].index(True)
        modes.insert(place, _drifting(replace(drifting, noise=noise)))
    return modes


def _at_its_scale(fit: Signal) -> NoiseFit:
    noise, scale = fit.noise, fit.scale if isinstance(fit, Candidate) else 1.0
    theta = np.append(noise.theta[0] + math.log(scale), noise.theta[1:])
    shocks = noise.shocks._replace(
        point=noise.shocks.point * scale, state=noise.shocks.state * scale
    )
    return NoiseFit(noise.model, theta, shocks, noise.model.filter(theta, shocks))


def _refitted(
    fits: list[Candidate | Dip], points: Points, noise: NoiseFit
) -> list[Candidate | Dip]:
    """Each shape fitted without the others, whose scatter had hidden its weaker harmonics."""
    if len(fits) < 2:
        return fits
    values = [f.periodic if isinstance(f, Candidate) else f.depth * f.column for f in fits]
    left, fits = points.value - np.sum(values, axis=0), list(fits)
    first = fits[0]
    for index, fit in enumerate(fits):
        if isinstance(fit, Candidate):
            if isinstance(first, Candidate) and not first.priors.free:
                # The model that the user chose holds for every mode.
                fit = replace(first, frequency=fit.frequency, periodic=fit.periodic)
            reach = min(_REACH / points.span, fit.frequency / 2)
            alone = replace(fit.with_noise(noise), value=left + fit.periodic)
            fits[index] = alone = alone.optimised(fit.frequency - reach, fit.frequency + reach)
            left = alone.value - alone.periodic
    return fits


def _solved(
    noise: NoiseFit, value: Floats, columns: Floats, ridge: Floats
) -> tuple[Floats, Floats]:
    """The coefficients' posterior mean and covariance."""
    table = np.column_stack([columns, value])
    whiten_in_place(noise.filter, table)
    gram = table.T @ table
    precision = gram[:-1, :-1] + np.diag(ridge + 1e-12 * gram.diagonal()[:-1])
    covariance = cho_solve(cho_factor(precision), np.eye(len(ridge)))
    return covariance @ gram[:-1, -1], covariance


def _drifting(fit: Drifting) -> Mode:
    """It has the amplitude of a sinusoid of its variance, and no lasting phase."""
    nan, variances = math.nan, fit.variances
    size, whole = math.sqrt(2 * variances.max()), math.sqrt(8 * variances.sum())
    return Mode(fit.frequency, fit.error, size, nan, nan, nan, 1 + int(variances.argmax()), whole)

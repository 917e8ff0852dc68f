"""The one fit: means, regressors and signals, by generalised least squares in fitted noise.

    value = means + regressors · β + Σ signals' columns · c + noise

The coefficients are integrated out. The noise, its outliers and the signals' frequencies and shapes
are put at their best, and integrated out by Laplace's method (Tierney & Kadane 1986).
"""

import math
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri

from distperiod.curve import Floats
from distperiod.fitting.points import Points
from distperiod.fitting.signal import Signal
from distperiod.kernels.kalman import log_scales, whiten_in_place, whiten_transposed_in_place
from distperiod.kernels.noise_fit import ASCEND, RESTART
from distperiod.noise.fitting import NoiseFit, fit_noise

# The gain in log likelihood of a step of 0.03 standard errors.
_TOLERANCE = 4e-4
_MOST_STEPS, _MOST_ROUNDS = 6, 5
# In log variance; and the log odds against a point being an outlier, for comparing starts.
_QUIETER, _OUTLIER_COST = 8.0, 3.0
# In a family's ``steps``: the finite difference, and the width of a shape parameter's prior.
_DIFFERENCE, _PRIOR_STEPS = 0.01, 10.0


class _Solved(NamedTuple):
    table: Floats
    """The whitened columns."""
    root: Floats
    """R, such that RᵀR is the coefficients' posterior covariance."""
    coefficients: Floats
    residual: Floats
    """Whitened."""
    height: float


@dataclass(frozen=True, eq=False)
class Fit:
    """A model on a curve's points. Without signals it is the null hypothesis."""

    points: Points
    noise: NoiseFit
    regressors: Floats
    """(points, count), scaled so that each coefficient has the prior variance 1."""
    signals: tuple[Signal, ...] = ()

    def __getstate__(self) -> dict[str, Any]:
        """Only the fields: all else can be computed again."""
        return {item.name: getattr(self, item.name) for item in fields(self)}

    @cached_property
    def level(self) -> Floats:
        """How much each band varies, relative to the main one."""
        return self.noise.model.sampling.level[[own[0] for own in self.points.members]]

    @cached_property
    def design(self) -> tuple[Floats, Floats]:
        """The columns of the means, the signals and the regressors, and their prior precisions."""
        points, means = self.points, self.points.means
        columns = [s.family.columns(self, s, points.time, points.band) for s in self.signals]
        ridge = [np.zeros(means.shape[1]), *(1 / signal.prior for signal in self.signals)]
        ridge.append(np.ones(self.regressors.shape[1]))
        return np.hstack([means, *columns, self.regressors]), np.concatenate(ridge)

    @cached_property
    def places(self) -> list[slice]:
        """Where each signal lies among the columns."""
        ends = np.cumsum([self.points.means.shape[1], *(len(s.prior) for s in self.signals)])
        return [slice(ends[index], ends[index + 1]) for index in range(len(self.signals))]

    @cached_property
    def solved(self) -> _Solved:
        columns, ridge = self.design
        table = np.column_stack([columns, self.points.value])
        whiten_in_place(self.noise.filter, table)
        gram = table.T @ table
        # The floor is what rounding leaves of a column that the others explain.
        precision = gram[:-1, :-1] + np.diag(ridge + 1e-12 * gram.diagonal()[:-1] + 1e-300)
        root = dtrtri(dpotrf(precision, lower=1)[0], lower=1)[0]
        c = root @ gram[:-1, -1] @ root
        residual = table @ np.append(-c, 1.0)
        volume = np.log(np.abs(root.diagonal())).sum() + 0.5 * np.log(ridge[ridge > 0]).sum()
        height = log_scales(self.noise.filter) + volume - 0.5 * (residual @ residual + ridge @ c**2)
        return _Solved(table[:, :-1], root, c, residual, float(height))

    @property
    def log_likelihood(self) -> float:
        return self.noise.log_likelihood

    @property
    def evidence(self) -> float:
        """The log of the marginal likelihood, with a prior that is even in log frequency."""
        return self.noise.log_evidence - sum(s.occam + s.family.handicap for s in self.signals)

    @property
    def dof(self) -> int:
        return len(self.points.time) - len(self.points.groups)

    @property
    def systematics(self) -> Floats:
        """What the regressors explain at each point."""
        c = self.solved.coefficients
        return self.regressors @ c[len(c) - self.regressors.shape[1] :]

    @cached_property
    def pull(self) -> Floats:
        """Σ⁻¹ times the residuals. A term of covariance K has the expectation K times this."""
        return self.unwhitened(self.solved.residual)

    @property
    def white_residual(self) -> Floats:
        """The expected white noise at each point, without the excess of the outliers."""
        return self.pull * self.noise.model.white_variance(self.noise.theta)

    @property
    def correlated(self) -> Floats:
        """The expected correlated noise at each point, with any drifting signal."""
        left = self.points.value - self.design[0] @ self.solved.coefficients
        return left - self.white_residual - self.pull * self.noise.shocks.point

    def unwhitened(self, column: Floats) -> Floats:
        """L⁻ᵀ times a whitened column."""
        column = column[:, None].copy()
        whiten_transposed_in_place(self.noise.filter, column)
        return column[:, 0]

    def beside(self, columns: Floats) -> tuple[Floats, Floats]:
        """X and A for further columns, whose products under this model are XᵀX - AᵀA."""
        whitened = np.array(columns, order="C")
        whiten_in_place(self.noise.filter, whitened)
        return whitened, self.solved.root @ (self.solved.table.T @ whitened)

    def left_of(self, columns: Floats) -> Floats:
        """Further columns, treated as the values were to give the whitened residuals."""
        whitened, along = self.beside(columns)
        return whitened - self.solved.table @ (self.solved.root.T @ along)

    def with_noise(self, effort: int = ASCEND) -> "Fit":
        """The noise refitted."""
        found = replace(
            self, noise=fit_noise(self.noise, self.points.value, *self.design, effort=effort)
        )
        vars(found)["design"] = self.design
        return found


def fit(
    null: Fit, signals: tuple[Signal, ...], start: NoiseFit | None = None, *,
    effort: int = ASCEND, climb: bool = True,
) -> Fit:  # fmt: skip
    """Fit ``signals`` beside the null's means and regressors, from its noise or ``start``.

    Args:
        effort: Of the first fit of the noise, as ``kernels.noise_fit`` names them.
        climb: Whether to move the frequencies and shapes of the columns.
    """
    terms = (*null.noise.model.added, *(term for signal in signals for term in signal.terms))
    noise = start or null.noise
    if (terms := tuple(dict.fromkeys(terms))) != noise.model.added:
        noise = noise.under(null.noise.model.with_added(terms))
    found, slopes = Fit(null.points, noise, null.regressors, signals), None
    if effort == RESTART:
        # Red noise or outliers that have taken the signal for their own would keep it.
        others = [noise.quietened(_QUIETER)] * noise.red
        if noise.outliers:
            others.append(
                noise.sparing(np.abs(found.design[0][:, found.places[-1]]).sum(axis=1) > 0)
            )
        tried = (found, *(replace(found, noise=other) for other in others))
        found = max((_climbed(each)[0] for each in tried), key=_height_at_any_scale)
        if found.noise is not noise:
            misfit = float(found.solved.residual @ found.solved.residual) + 1e-300
            found = replace(found, noise=found.noise.scaled(misfit / found.dof))
    found = found.with_noise(effort)
    for _ in range(climb * _MOST_ROUNDS):
        signals = tuple(signal.family.grown(found, signal) for signal in found.signals)
        same = all(new is old for new, old in zip(signals, found.signals, strict=True))
        moved, slopes = _climbed(found if same else replace(found, signals=signals))
        found, gain = moved, moved.solved.height - found.solved.height
        if same and gain < 1:
            noise = replace(found.noise, gaussian=found.noise.gaussian + gain)
            found = _keeping(found, noise=noise)
            break
        found = found.with_noise()
    return _settled(found, _slopes(found) if slopes is None else slopes)


def _height_at_any_scale(found: Fit) -> float:
    misfit = float(found.solved.residual @ found.solved.residual) + 1e-300
    price = _OUTLIER_COST * np.count_nonzero(found.noise.shocks.point + found.noise.shocks.state)
    return found.solved.height + 0.5 * (misfit - found.dof * math.log(misfit)) - float(price)


def _slopes(found: Fit) -> Floats:
    """The change of the model with each signal's parameters, for one of its ``steps``."""
    points, slopes = found.points, []
    for signal, own in zip(found.signals, found.places, strict=True):
        c, steps = found.solved.coefficients[own], signal.family.steps(found, signal)
        here = found.design[0][:, own] @ c
        for step in _DIFFERENCE * np.diag(steps):
            near = replace(
                signal, frequency=signal.frequency + step[0], shape=signal.shape + step[1:]
            )
            slopes.append(near.family.columns(found, near, points.time, points.band) @ c - here)
    return np.reshape(slopes, (-1, len(points.time))).T / _DIFFERENCE


def _climbed(found: Fit) -> tuple[Fit, Floats]:
    """Damped Gauss–Newton steps in the signals' parameters, and the last slopes."""
    damping = _PRIOR_STEPS**-2
    for _ in range(_MOST_STEPS):
        slopes = _slopes(found)
        if not slopes.size:
            break
        whitened, along = found.beside(slopes)
        information, pull = (
            whitened.T @ whitened - along.T @ along,
            found.solved.residual @ whitened,
        )
        for _ in range(2):
            step = np.linalg.solve(information + damping * np.eye(len(pull)), pull).clip(-1, 1)
            if not step @ pull > 2 * _TOLERANCE:
                return found, slopes
            moved = _moved(found, step)
            if moved.solved.height > found.solved.height:
                break
            damping = max(10 * damping, float(information.diagonal().min()))
        else:
            break
        found = moved
    return found, slopes


def _moved(found: Fit, step: Floats) -> Fit:
    signals = []
    for signal in found.signals:
        if len(sizes := signal.family.steps(found, signal)):
            own, step = sizes * step[: len(sizes)], step[len(sizes) :]
            frequency = min(max(signal.frequency + own[0], signal.reach[0]), signal.reach[1])
            signal = replace(signal, frequency=float(frequency), shape=signal.shape + own[1:])
        signals.append(signal)
    return replace(found, signals=tuple(signals))


def _settled(found: Fit, slopes: Floats) -> Fit:
    """The fit, whose signals now hold their coefficients and errors."""
    solved, (whitened, along) = found.solved, found.beside(slopes)
    information = (
        whitened.T @ whitened - along.T @ along + np.eye(slopes.shape[1]) / _PRIOR_STEPS**2
    )
    inverse, carried = np.linalg.inv(information), solved.root.T @ along
    covariance = solved.root.T @ solved.root + carried @ inverse @ carried.T
    # The frequency rests on the points where the shape is steepest, and a smooth shape fits those
    # worst. The sandwich error (MacKinnon & White 1985) takes their residuals as they are.
    left = whitened - solved.table @ carried
    influence = left @ inverse
    leverage = np.sum((solved.table @ solved.root.T) ** 2, axis=1) + np.sum(
        influence * left, axis=1
    )
    sandwich = (solved.residual**2 / np.maximum(1 - leverage, 0.1)) @ influence**2
    variances, signals, at = np.maximum(inverse.diagonal(), sandwich), [], 0
    widening = np.sqrt(variances / inverse.diagonal())
    for signal, own in zip(found.signals, found.places, strict=True):
        signal = replace(signal, coefficients=solved.coefficients[own], joint=covariance[own, own])
        if len(steps := signal.family.steps(found, signal)):
            block = slice(at, at := at + len(steps))
            occam = 0.5 * np.linalg.slogdet(information[block, block] * _PRIOR_STEPS**2)[1]
            occam += math.log(signal.frequency / (steps[0] * _PRIOR_STEPS * math.sqrt(2 * math.pi)))
            sizes = steps * widening[block]
            across, alone = -carried[own] @ inverse[:, block] * sizes, inverse[block, block]
            joint = np.vstack([
                np.hstack([signal.joint, across]),
                np.hstack([across.T, alone * np.outer(sizes, sizes)]),
            ])  # fmt: skip
            error = float(sizes[0] * math.sqrt(alone[0, 0]))
            signal = replace(signal, joint=joint, error=error, occam=float(occam))
        signals.append(signal.family.settled(found, signal))
    return _keeping(found, signals=tuple(signals))


def _keeping(found: Fit, **changes: Any) -> Fit:
    """With changes that leave its solution as it is."""
    changed = replace(found, **changes)
    vars(changed).update(design=found.design, solved=found.solved)
    return changed

"""The one fit: means, regressors and signals, by generalised least squares in fitted noise.

    value = means + regressors · β + Σ signals' columns · c + noise

The coefficients are integrated out. The noise, its outliers and the signals' frequencies and shapes
are put at their best, and integrated out by Laplace's method (Tierney & Kadane 1986).
"""

import math
from dataclasses import dataclass, fields, replace
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import brentq

from distperiod.curve import Floats
from distperiod.fitting.points import Points
from distperiod.fitting.signal import Signal
from distperiod.kernels.kalman import whiten_in_place, whiten_transposed_in_place
from distperiod.kernels.noise_fit import ASCEND, GLANCE, RESTART
from distperiod.kernels.regression import Regression, regress
from distperiod.noise.blocks import visit_numbers
from distperiod.noise.fitting import NoiseFit, fit_noise

# The gain in log likelihood of a step of 0.03 standard errors.
_TOLERANCE = 4e-4
_MOST_STEPS, _MOST_ROUNDS = 6, 5
# In log variance; and the log odds against a point being an outlier, for comparing starts.
_QUIETER, _OUTLIER_COST = 8.0, 3.0
# An outlier whose variance is lowered by this factor lies five deviations out, and so has its say.
_LENIENCE, _FEW_SHOCKS = 12.0, 2
# The share of its gain that a glance can do without.
_ROUGH = 0.03
# In a family's ``steps``: the finite difference, and the width of a shape parameter's prior.
_DIFFERENCE, _PRIOR_STEPS = 0.01, 10.0


class _Solved(NamedTuple):
    basis: Floats
    """The whitened columns times ``root``."""
    root: Floats
    """R, such that RRᵀ is the coefficients' posterior covariance."""
    coefficients: Floats
    residual: Floats
    """Whitened."""
    height: float

    @classmethod
    def of(cls, found: Regression) -> "_Solved":
        table, count = found.whitened, len(found.coefficients)
        root, residual = found.root[:count, :count], table[:, count].copy()
        return cls(table[:, :count], root, found.coefficients, residual, found.log_likelihood)


class Beside(NamedTuple):
    """Further columns, under a fit's noise and less what its own columns explain."""

    whitened: Floats
    along: Floats
    """Their coordinates in the fit's basis."""
    pull: Floats
    """Their products with the residuals."""

    @property
    def gram(self) -> Floats:
        """Their products with each other."""
        return self.whitened.T @ self.whitened - self.along.T @ self.along

    @property
    def lengths(self) -> Floats:
        """The diagonal of that."""
        whitened, along, _ = self
        return np.abs(np.einsum("ij,ij->j", whitened, whitened) - (along * along).sum(axis=0))

    @property
    def pair_lengths(self) -> Floats:
        """Those of each cosine and its sine together."""
        lengths = self.lengths
        return lengths[0::2] + lengths[1::2]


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
        return np.concatenate([means, *columns, self.regressors], axis=1), np.concatenate(ridge)

    @cached_property
    def places(self) -> list[slice]:
        """Where each signal lies among the columns."""
        sizes = (len(signal.prior) for signal in self.signals)
        return [
            slice(*ends) for ends in pairwise(accumulate(sizes, initial=self.points.means.shape[1]))
        ]

    @cached_property
    def solved(self) -> _Solved:
        return _Solved.of(regress(self.noise.filter, self.points.value, *self.design))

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

    def beside(self, columns: Floats) -> Beside:
        whitened = np.array(columns, order="C")
        whiten_in_place(self.noise.filter, whitened)
        return Beside(whitened, self.solved.basis.T @ whitened, self.solved.residual @ whitened)

    def left_of(self, columns: Floats) -> Floats:
        """Further columns, treated as the values were to give the whitened residuals."""
        whitened, along, _ = self.beside(columns)
        return whitened - self.solved.basis @ along

    def with_noise(self, effort: int = ASCEND, slack: float = 0.0) -> "Fit":
        """The noise refitted."""
        value = self.points.value
        noise, solved = fit_noise(self.noise, value, *self.design, effort=effort, slack=slack)
        found = self.under(noise)
        vars(found)["solved"] = _Solved.of(solved)
        return found

    def under(self, noise: NoiseFit) -> "Fit":
        """The same columns in other noise."""
        found = Fit(self.points, noise, self.regressors, self.signals)
        vars(found)["design"] = self.design
        return found


def fit(
    null: Fit, signals: tuple[Signal, ...], start: NoiseFit | None = None, *,
    effort: int = ASCEND, slack: float = 0.0,
) -> Fit:  # fmt: skip
    """Fit ``signals`` beside the null's means and regressors, from its noise or ``start``.

    Args:
        effort: Of the first fit of the noise, as ``kernels.noise_fit`` names them. A glance
            leaves the frequencies and shapes of the columns where they are.
        slack: A gain in log likelihood that is not worth a step in the noise.
    """
    terms = (*null.noise.model.added, *(term for signal in signals for term in signal.terms))
    noise = start or null.noise
    if (terms := tuple(dict.fromkeys(terms))) != noise.model.added:
        noise = noise.under(null.noise.model.with_added(terms))
    found, slopes = Fit(null.points, noise, null.regressors, signals), None
    if effort in (GLANCE, RESTART) and len(signals[-1].prior) and noise.shocked > _FEW_SHOCKS:
        found = _claiming(found, effort == RESTART)
        noise = found.noise
    if effort == GLANCE:
        slack = max(found.solved.height - null.solved.height, 0.0) * _ROUGH
    if effort == RESTART:
        # Red noise or outliers that have taken the signal for their own would keep it.
        others = [noise.quietened(_QUIETER)] * noise.red
        if noise.outliers:
            apart = ~found.design[0][:, found.places[-1]].any(axis=1)
            others.append(noise.reweighed(apart, apart))
        tried = (found, *(found.under(other) for other in others))
        found = max((_climbed(each)[0] for each in tried), key=_height_at_any_scale)
        if found.noise is not noise:
            misfit = float(found.solved.residual @ found.solved.residual) + 1e-300
            found = found.under(found.noise.scaled(misfit / found.dof))
    found = found.with_noise(effort, slack)
    for _ in range((effort > GLANCE) * _MOST_ROUNDS):
        signals = tuple(signal.family.grown(found, signal) for signal in found.signals)
        same = all(new is old for new, old in zip(signals, found.signals, strict=True))
        moved, slopes = _climbed(found if same else replace(found, signals=signals))
        found, gain = moved, moved.solved.height - found.solved.height
        if same and gain < 1 + slack:
            noise = replace(found.noise, gaussian=found.noise.gaussian + gain)
            found = _keeping(found, noise=noise)
            break
        found = found.with_noise(slack=slack)
    return _settled(found, _slopes(found) if slopes is None else slopes)


def _claiming(found: Fit, climb: bool) -> Fit:
    """The start in which the outliers keep only what the last signal leaves of them."""
    noise, visit = found.noise, visit_numbers(found.points.time)
    lenient = found.under(noise.reweighed(1 / _LENIENCE, 1 / _LENIENCE))
    lenient = _climbed(lenient)[0] if climb else lenient
    alone = Fit(found.points, lenient.noise, found.regressors, found.signals[:-1])
    after, before = (
        np.array([pull, np.bincount(visit, pull)[visit]]) for pull in (lenient.pull, alone.pull)
    )
    return lenient.under(noise.reweighed(*np.minimum(after**2 / (before**2 + 1e-300), 1.0)))


def _height_at_any_scale(found: Fit) -> float:
    misfit = float(found.solved.residual @ found.solved.residual) + 1e-300
    price = _OUTLIER_COST * found.noise.shocked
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
        beside = found.beside(slopes)
        information, pull = beside.gram, beside.pull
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


def _spread(found: Fit, information: Floats) -> Floats:
    """The covariance of the signals' parameters, in ``steps``.

    An edge that falls between two points has no slope at either, yet cannot move past them. So each
    principal axis ends once the model itself has changed by χ² = 1 both ways, if that is sooner.
    """
    if not any(signal.family.has_edges for signal in found.signals):
        return np.asarray(np.linalg.inv(information), float)
    c, (sizes, axes) = found.solved.coefficients, np.linalg.eigh(information)

    def excess(share: float, axis: Floats) -> float:
        models = [_moved(found, side * share * axis).design[0] @ c for side in (-1, 1)]
        changes = np.transpose(models - found.design[0] @ c)
        return float(found.beside(changes).lengths.min()) - 1

    axes = axes / np.sqrt(sizes)
    for axis in axes.T:
        if excess(1, axis) > 0:
            axis *= brentq(excess, 0, 1, (axis,), xtol=1e-4, rtol=0.1)
    return axes @ axes.T


def _settled(found: Fit, slopes: Floats) -> Fit:
    """The fit, whose signals now hold their coefficients and errors."""
    solved, beside = found.solved, found.beside(slopes)
    information = beside.gram + np.eye(slopes.shape[1]) / _PRIOR_STEPS**2
    inverse, carried = _spread(found, information), solved.root @ beside.along
    covariance = solved.root @ solved.root.T + carried @ inverse @ carried.T
    # The frequency rests on the points where the shape is steepest, and a smooth shape fits those
    # worst. The sandwich error (MacKinnon & White 1985) takes their residuals as they are. A
    # point that the fit passes through has none to show, and counts by its leverage instead.
    left = beside.whitened - solved.basis @ beside.along
    influence = left @ inverse
    leverage = np.einsum("ij,ij->i", solved.basis, solved.basis) + (influence * left).sum(axis=1)
    squares = solved.residual**2 + np.maximum(2 * leverage - 1, 0.0)
    sandwich = (squares / np.maximum(1 - leverage, 0.1)) @ influence**2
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

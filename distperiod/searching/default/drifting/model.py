"""The drifting signal, A · exp(-|Δt|/τ) · (cos 2πfΔt + a small sine), as a term of the noise.

This is the damped oscillator of celerite (Foreman-Mackey et al. 2017), with a second harmonic
that can be turned on. Its coherence, τf, is the number of cycles over which it keeps its phase.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from distperiod.curve import Floats
from distperiod.kernels.noise_likelihood import Problem, evaluate, rescaled
from distperiod.noise.fitting import NoiseFit, fit_noise
from distperiod.noise.model import OFF, NoiseModel
from distperiod.noise.terms import Component, Noise, Sampling
from distperiod.searching.default.null import Null


@dataclass(frozen=True)
class _Oscillation(Noise):
    word = "oscillation"

    def components(self, sampling: Sampling) -> list[Component]:
        return [Component(self.word, 2, sampling.level, None, required=True)] * 2


class DriftModel:
    """The null's noise with the signal added. θ gains the two harmonics before the errors."""

    def __init__(self, null: Null) -> None:
        self.null, plain = null, null.noise.model
        self.model = NoiseModel(
            plain.noise + _Oscillation(), plain.sampling,
            selects=plain.selects, heavy_tails=plain.heavy_tails,
        )  # fmt: skip
        self.first = 1 + 3 * self.model.names.index(_Oscillation.word)
        self.second = self.first + 3
        self.plain = np.insert(null.noise.theta, self.first, [OFF, 0, 1, OFF, 0, 1])
        """The null's θ."""

    def placed(self, theta: Floats, frequency: Floats, coherence: Floats) -> Floats:
        """Rows of θ, one for each frequency and coherence."""
        timescale = np.log(coherence / frequency)
        rows = np.empty((*timescale.shape, theta.shape[-1]))
        rows[:] = theta
        for number, at in ((1, self.first), (2, self.second)):
            rows[..., at + 1] = timescale
            rows[..., at + 2] = 2 * math.pi * number * coherence
        return rows

    def place_of(self, theta: Floats) -> tuple[float, float]:
        """The frequency and the coherence."""
        coherence = float(theta[self.first + 2]) / (2 * math.pi)
        return coherence * math.exp(-theta[self.first + 1]), coherence

    @cached_property
    def _table(self) -> Floats:
        """The means are fitted once here, but for their common level."""
        null = self.null
        value = null.points.value - null.fixed @ null.noise.coefficients
        return np.column_stack([null.signal, value, value])

    def _problem(self, noise: NoiseFit) -> Problem:
        spent = self.null.fixed.shape[1] - 1.0
        return Problem(self.model.parts, noise.shocks, self._table, np.zeros(1), spent)

    def heights(self, rows: Floats, noise: NoiseFit) -> Floats:
        """The log likelihood of each row, with the outliers of ``noise``; σ² moves to its best."""
        return rescaled(self._problem(noise), rows)

    def log_determinants(self, rows: Floats) -> Floats:
        """Each row's restricted log det Σ, up to a constant."""
        return evaluate(self._problem(self.null.noise), rows)[0]

    def fitted(self, theta: Floats, beside: NoiseFit, explore: bool = False) -> NoiseFit:
        """The noise and the amplitudes, refitted from ``theta`` and the outliers of ``beside``."""
        null = self.null
        start = NoiseFit(self.model, theta, beside.shocks, beside.filter)
        ridge = np.zeros(null.fixed.shape[1])
        return fit_noise(start, null.points.value, null.fixed, ridge, explore=explore)

    def without_signal(self, noise: NoiseFit) -> NoiseFit:
        """The rest of ``noise``, as a start for the null."""
        model = self.null.noise.model
        theta = np.delete(noise.theta, slice(self.first, self.first + 6))
        return NoiseFit(model, theta, noise.shocks, model.filter(theta, noise.shocks))

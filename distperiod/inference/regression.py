"""Residuals of the built-in regressions, for either statistic and any noise, in O(n).

Everything acts on whitened values x = L⁻¹y, where LLᵀ = Σ. A regression is an n × m matrix B
with Q = L⁻ᵀ(I - BBᵀ)L⁻¹, and its residual sum is the squared length of ``residuals(x)``.
"""

import math
from functools import cached_property

import numpy as np
from scipy.linalg import blas, lapack

from distperiod.curve import Floats, LightCurve
from distperiod.inference.whitening import whiten_model
from distperiod.kernels.kalman import (
    colour_in_place,
    precision_diagonal,
    whiten_in_place,
    whiten_transposed_in_place,
)
from distperiod.models import GaussianProcess, Harmonic, Spline
from distperiod.noise import Noise
from distperiod.noise.model import NoiseModel
from distperiod.noise.one_band import sampling_of

# A point whose own value is all but this share of its fit cannot be predicted without it.
_LEAST_FREEDOM = 1e-9


class Background:
    """One band under one noise model."""

    def __init__(self, curve: LightCurve, noise: Noise) -> None:
        model = NoiseModel(noise, sampling_of(curve))
        self.data = whiten_model(curve, model)
        self.order = np.argsort(curve.time, kind="stable")
        self.error = model.sampling.error
        self.red = any(model.blocks[row].correlated for row in model.active(model.given))
        self.spread = np.sqrt(model.variances(model.given).sum(axis=0))[:, None]
        self.mean = self.data.basis.T
        self.z = self.data.z[:, None]

    @cached_property
    def precision(self) -> Floats:
        """The diagonal of Σ⁻¹."""
        return precision_diagonal(self.data.filter)[0] if self.red else self.spread[:, 0] ** -2

    @cached_property
    def raw_mean(self) -> Floats:
        """The unit vector along diag(Σ)^-½ · 1."""
        return 1 / self.spread / np.linalg.norm(1 / self.spread)

    def whiten(self, columns: Floats) -> Floats:
        """L⁻¹ · columns."""
        columns = np.array(columns, order="C")
        whiten_in_place(self.data.filter, columns)
        return columns

    def unwhiten(self, columns: Floats) -> Floats:
        """diag(Σ)^-½ · L · columns."""
        if not self.red:
            return columns
        columns = np.array(columns, order="C")
        colour_in_place(self.data.filter, columns)
        return columns / self.spread

    def regress(self, model: Harmonic | GaussianProcess | Spline, frequency: float) -> Floats:
        if isinstance(model, GaussianProcess):
            prior = model.prior()
            return ridge(self.data.design(frequency, len(prior)), prior)
        if isinstance(model, Harmonic):
            columns, sharpness = self.data.design(frequency, model.terms), model.terms
        else:
            columns = self.whiten(spline_columns(self.data.time, frequency, model.knots))
            columns -= self.mean @ (self.mean.T @ columns)
            sharpness = model.knots
        left, singular, _ = np.linalg.svd(columns, full_matrices=False)
        # Phases are rounded, so a column this short is that rounding and not a direction.
        cycles = 1 + sharpness * frequency * self.data.time[-1]
        real = singular > 1e-14 * (10 + cycles) * math.sqrt(self.data.weight.sum())
        return left[:, real]

    def residuals(self, factor: Floats, x: Floats, statistic: str, raw: bool) -> Floats | None:
        """The model's residuals for each column of ``x``, scaled by the statistic's metric.

        None if a point cannot be left out, because the model needs it to fix a coefficient.
        """
        full = np.concatenate([self.mean, factor], axis=1)
        rest = x - full @ (full.T @ x)
        if statistic == "f":
            return self.unwhiten(rest) if raw else rest
        whiten_transposed_in_place(self.data.filter, full := np.ascontiguousarray(full))
        diagonal = self.precision - np.einsum("ij,ij->i", full, full)
        if (diagonal < _LEAST_FREEDOM * self.precision).any():
            return None
        whiten_transposed_in_place(self.data.filter, rest := np.ascontiguousarray(rest))
        return rest / (diagonal[:, None] * self.spread)

    def null_residuals(self, x: Floats, statistic: str, raw: bool) -> Floats | None:
        """The same for the mean alone."""
        if not raw:
            return self.residuals(self.mean[:, :0], x, statistic, raw)
        rest = self.unwhiten(x)
        rest = rest - self.raw_mean @ (self.raw_mean.T @ rest)
        if statistic == "f":
            return rest
        freedom = 1 - self.raw_mean**2
        return rest / freedom if freedom.min() >= _LEAST_FREEDOM else None


def ridge(columns: Floats, prior: Floats) -> Floats:
    """Regress on whitened harmonics whose coefficients have the variances ``prior``."""
    scaled = columns * np.sqrt(prior).repeat(2)
    gram = scaled.T @ scaled
    if gram.trace() < 1e6:
        gram.flat[:: len(gram) + 1] += 1
        root, _ = lapack.dpotrf(gram, lower=True, clean=False)
        return np.asarray(blas.dtrsm(1.0, root, scaled, side=1, lower=True, trans_a=True))
    # Beside so large a G, the identity would be lost to rounding.
    left, singular, _ = np.linalg.svd(scaled, full_matrices=False)
    return left * (singular / np.hypot(1, singular))


def spline_columns(time: Floats, frequency: float, knots: int) -> Floats:
    """The periodic cubic B-splines but the last, which the mean makes redundant."""
    position = (time - time[0]) * frequency % 1 * knots
    distance = np.abs((position[:, None] - np.arange(knots - 1) + knots / 2) % knots - knots / 2)
    return (np.maximum(2 - distance, 0) ** 3 - 4 * np.maximum(1 - distance, 0) ** 3) / 6

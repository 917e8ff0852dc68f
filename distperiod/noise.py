"""The noise models. Each fixes the covariance Σ up to a scale, which every test leaves free."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from distperiod.curve import Floats
from distperiod.errors import InputError


class Parts(NamedTuple):
    """Σ = diag(white) + loading_j · loading_k · exp(-|t_j - t_k| / timescale).

    A zero timescale leaves the points independent.
    """

    white: Floats
    loading: Floats
    timescale: float


@dataclass(frozen=True)
class White:
    """Independent noise, in proportion to the errors."""

    def parts(self, error: Floats) -> Parts:
        return Parts(error**2, np.zeros_like(error), 0.0)


@dataclass(frozen=True)
class AR1:
    """The paper's red noise, Σ = s_j s_k · rho^|t_j - t_k|, with times in days."""

    rho: float

    def __post_init__(self) -> None:
        if not 0 <= self.rho < 1:
            raise InputError(
                f"rho must be at least 0 and below 1, not {self.rho!r}. For a negative "
                "correlation at whole lags, give the covariance to smoother_significance."
            )

    def parts(self, error: Floats) -> Parts:
        if self.rho == 0:
            return White().parts(error)
        return Parts(np.zeros_like(error), error, -1 / math.log(self.rho))


@dataclass(frozen=True)
class DampedRandomWalk:
    """Σ = diag(s² + jitter) + variance · exp(-|t_j - t_k| / timescale).

    Args:
        variance: Of the red noise, in squared units of the values.
        timescale: In days.
        jitter: Extra white variance, in squared units of the values.
    """

    variance: float
    timescale: float
    jitter: float = 0.0

    def __post_init__(self) -> None:
        for name in ("variance", "jitter"):
            if not 0 <= getattr(self, name) < math.inf:
                raise InputError(
                    f"{name} must be finite and zero or more, not {getattr(self, name)!r}."
                )
        if not 0 < self.timescale < math.inf:
            raise InputError(f"timescale must be positive and finite, not {self.timescale!r}.")

    def parts(self, error: Floats) -> Parts:
        loading = np.full_like(error, math.sqrt(self.variance))
        return Parts(error**2 + self.jitter, loading, self.timescale if self.variance else 0.0)


Noise = White | AR1 | DampedRandomWalk

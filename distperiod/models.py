"""The periodic shapes that can be tested against noise."""

import math
from dataclasses import dataclass
from numbers import Integral, Real

import numpy as np

from distperiod.curve import Floats
from distperiod.errors import InputError

# The share of the kernel that may be dropped while still matching dense algebra to nine digits.
_NEGLIGIBLE_SHARE = 1e-12
MIN_SMOOTHNESS = 0.02
# The fundamental's prior variance over its variance under the noise. A signal near the threshold
# of a wide search has about this ratio, and a test has most power for what its prior expects.
STRENGTH = 20.0


def kernel_spectrum(smoothness: float, terms: int) -> Floats:
    """q_1 .. q_terms in exp(-2 sin²(πτ/p) / h²) = q_0 + Σ q_k cos(2πkτ/p)."""
    from scipy.special import ive

    return 2.0 * ive(np.arange(1, terms + 1), 1.0 / smoothness**2)


def default_amplitude(total_weight: float, smoothness: float) -> float:
    """The amplitude of a fixed prior, for points whose inverse variances have this sum."""
    return float(2 * STRENGTH / (total_weight * kernel_spectrum(smoothness, 1)[0]))


@dataclass(frozen=True)
class Harmonic:
    """A Fourier series of ``terms`` harmonics, fitted by least squares. One term is a sinusoid."""

    terms: int = 1

    def __post_init__(self) -> None:
        if not isinstance(self.terms, Integral) or not 1 <= self.terms <= 200:
            raise InputError(f"terms must be a whole number from 1 to 200, not {self.terms!r}.")

    def prior(self) -> Floats:
        """The prior variance of each harmonic: infinite, since nothing is shrunk."""
        return np.full(self.terms, np.inf)


@dataclass(frozen=True)
class GaussianProcess:
    """The periodic Gaussian process, K = amplitude · exp(-2 sin²(πΔt/p) / smoothness²).

    With a fixed amplitude, a p-value depends on the unit of the values: 1 is a wide prior in
    magnitudes, and a narrow one in counts. ``model="gp"`` sets it from the noise, and so does not.

    Args:
        amplitude: The paper's A/σ², in squared units of the values when the curve has errors.
        smoothness: The paper's h. About 1 suits rounded shapes, and 0.2 narrow eclipses.
    """

    amplitude: float = 1.0
    smoothness: float = 1.0

    def __post_init__(self) -> None:
        if not 0 < self.amplitude < math.inf:
            raise InputError(f"amplitude must be positive and finite, not {self.amplitude!r}.")
        if not MIN_SMOOTHNESS <= self.smoothness < math.inf:
            raise InputError(
                f"smoothness must be finite and at least {MIN_SMOOTHNESS}, not {self.smoothness!r}."
            )

    def prior(self) -> Floats:
        """The prior variance of each harmonic, for as many as the kernel needs."""
        q = kernel_spectrum(self.smoothness, int(10 / self.smoothness) + 12)
        tail = np.cumsum(q[::-1])[::-1]
        return self.amplitude * q[tail > _NEGLIGIBLE_SHARE * tail[0]]


@dataclass(frozen=True)
class NadarayaWatson:
    """A weighted running mean in phase, with the kernel exp(-2 sin²(πΔt/p) / (2π · bandwidth)²).

    Args:
        bandwidth: In cycles. A narrow kernel is a Gaussian with this standard deviation.
    """

    bandwidth: float = 0.1

    def __post_init__(self) -> None:
        if not isinstance(self.bandwidth, Real) or not 0.001 <= self.bandwidth <= 1:
            raise InputError(f"bandwidth must be from 0.001 to 1 cycle, not {self.bandwidth!r}.")


@dataclass(frozen=True)
class Spline:
    """A periodic cubic spline, fitted by least squares.

    Args:
        knots: How many in a cycle. They are evenly spaced, with one at the earliest point.
    """

    knots: int = 8

    def __post_init__(self) -> None:
        if not isinstance(self.knots, Integral) or not 4 <= self.knots <= 200:
            raise InputError(f"knots must be a whole number from 4 to 200, not {self.knots!r}.")


Model = Harmonic | GaussianProcess | NadarayaWatson | Spline

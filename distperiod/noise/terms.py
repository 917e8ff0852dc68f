"""The terms of the noise. Their sum fixes the covariance Σ up to a scale, which is always free.

A term is one class, which says in ``blocks`` or ``regressors`` what it adds to Σ. A parameter that
is None is fitted. Variances are in squared units of the values, and time scales in days.
"""

import math
from dataclasses import dataclass, fields, replace
from functools import cache
from typing import Any, ClassVar

import numpy as np

from distperiod.curve import Floats
from distperiod.errors import InputError
from distperiod.noise.blocks import (
    VISIT_GAP,
    Block,
    Component,
    Parameter,
    Regressors,
    Sampling,
    Tie,
    timescale_of,
)

# A filter's cost grows as the square of its states, so further bands reuse these.
_MOST_CHANNELS = 6
_TIMESCALE = Tie(0.0, {"timescale": 1.0})
# A term of many states is slow, and should not win a tie with a simpler one.
_RARE = 1.5
_MATERN = Component(2, _TIMESCALE, Tie(-math.inf))


def _scaled(sampling: Sampling, variance: float | None, level: Floats) -> Floats:
    """A fitted variance follows each band's ``level``; a given one holds for all alike."""
    return level if variance is None else np.full(len(level), 1 / sampling.unit)


@dataclass(frozen=True)
class Noise:
    """A term, or a sum of terms. The errors count once, however many terms are added."""

    word: ClassVar[str]
    """Its name in ``--noise``."""
    keeps_errors: ClassVar[bool] = True
    """Whether the errors are added to it as white noise."""
    white: ClassVar[bool] = False
    """Whether it leaves the points independent, whatever its parameters."""

    def __post_init__(self) -> None:
        for name, value in self.parameters.items():
            if value is None:
                continue
            if name == "timescale" and not 0 < value < math.inf:
                raise InputError(f"timescale must be positive and finite, not {value!r}.")
            if not 0 <= value < math.inf:
                raise InputError(f"{name} must be finite and zero or more, not {value!r}.")

    def __add__(self, other: "Noise") -> "Noise":
        return Sum(self.terms + other.terms) if isinstance(other, Noise) else NotImplemented

    @property
    def terms(self) -> tuple["Noise", ...]:
        return (self,)

    @property
    def parameters(self) -> dict[str, Any]:
        return {item.name: getattr(self, item.name) for item in fields(self)}

    @property
    def strength(self) -> float | None:
        """Its first parameter, which at zero leaves the points independent."""
        return next(iter(self.parameters.values()), 0.0)

    def with_parameters(self, values: dict[str, Any]) -> "Noise":
        return replace(self, **values)

    def blocks(self, sampling: Sampling) -> list[Block]:
        """The processes that it adds to the errors."""
        return []

    def regressors(self, sampling: Sampling, level: Floats) -> list[Regressors]:
        """The columns that it adds, given the standard deviation of each point's white noise."""
        return []

    def wave_variance(self, sampling: Sampling, frequency: Floats) -> Any:
        """The variance that its columns allow a wave's coefficients, over the white noise's."""
        return 0.0

    @property
    def rhythms(self) -> Floats:
        """The frequencies at which it is known to make peaks that are not the star's."""
        return np.empty(0)

    def completed(self, fitted: list[dict[str, float]]) -> "Noise":
        """This term with its open parameters taken from its fitted blocks."""
        return self.with_parameters(
            {name: fitted[0][name] for name, value in self.parameters.items() if value is None}
        )


@dataclass(frozen=True)
class White(Noise):
    """Independent noise, in proportion to the errors."""

    word = "white"
    white = True


@dataclass(frozen=True)
class Jitter(Noise):
    """White noise beyond the errors. A variance of None is fitted."""

    word = "jitter"
    white = True
    variance: float | None = None

    def blocks(self, sampling: Sampling) -> list[Block]:
        loading = _scaled(sampling, self.variance, sampling.scatter)
        return [Block(self.word, loading, self.variance, (Component(0),))]


@dataclass(frozen=True)
class VisitError(Noise):
    """An error that all points of a visit share, across bands. A gap of 0.3 d ends a visit."""

    word = "visit"
    variance: float | None = None

    def blocks(self, sampling: Sampling) -> list[Block]:
        gap = np.where(sampling.gap > VISIT_GAP, 1e9, 0.0)
        loading = _scaled(sampling, self.variance, sampling.level)
        return [Block(self.word, loading, self.variance, (Component(1),), gap=gap)]


@dataclass(frozen=True)
class AR1(Noise):
    """The paper's red noise, Σ = s_j s_k · rho^|t_j - t_k|, with times in days."""

    word = "ar1"
    keeps_errors = False
    rho: float | None = None

    def __post_init__(self) -> None:
        if self.rho is not None and not 0 <= self.rho < 1:
            raise InputError(
                f"rho must be at least 0 and below 1, not {self.rho!r}. For a negative "
                "correlation at whole lags, give the covariance to smoother_significance."
            )

    def blocks(self, sampling: Sampling) -> list[Block]:
        if self.rho == 0:
            return [Block(self.word, sampling.error, 1.0, (Component(0),))]
        timescale = None if self.rho is None else -1 / math.log(self.rho)
        return [_walk(self.word, sampling, sampling.error, 1.0, timescale)]

    def completed(self, fitted: list[dict[str, float]]) -> Noise:
        return AR1(math.exp(-1 / fitted[0]["timescale"])) if self.rho is None else self


@dataclass(frozen=True)
class DampedRandomWalk(Noise):
    """Σ = diag(s² + jitter) + variance · exp(-|t_j - t_k| / timescale).

    Bands share the walk with a fitted correlation. A parameter that is None is fitted.

    Args:
        variance: Of the red noise, in squared units of the values.
        timescale: In days.
        jitter: Extra white variance, in squared units of the values.
    """

    word = "drw"
    variance: float | None = None
    timescale: float | None = None
    jitter: float | None = 0.0

    def blocks(self, sampling: Sampling) -> list[Block]:
        loading = _scaled(sampling, self.variance, sampling.level)
        walk = _walk(self.word, sampling, loading, self.variance, self.timescale)
        return [walk, *(Jitter(self.jitter).blocks(sampling) if self.jitter != 0 else [])]

    def completed(self, fitted: list[dict[str, float]]) -> Noise:
        return super().completed([fitted[0] | {"jitter": fitted[-1]["variance"]}])


def _walk(
    name: str, sampling: Sampling, loading: Floats, variance: float | None, timescale: float | None
) -> Block:
    # The logit of the correlation between bands runs from 2% to 99.9%, and starts at 88%.
    shared = Parameter.of("shared", None if sampling.band.any() else 0.0, -4.0, 7.0, (2.0,))
    walk = Component(1, _TIMESCALE, Tie(0.0, {"shared": 1.0}))
    own = timescale_of(sampling, timescale), shared
    return Block(name, loading, variance, (walk,), own, channel=sampling.band % _MOST_CHANNELS)


@dataclass(frozen=True)
class Matern32(Noise):
    """Smooth noise, variance · (1 + x) · exp(-x) with x = |t_j - t_k| / timescale.

    Bands share it wholly. A parameter that is None is fitted.
    """

    word = "smooth"
    variance: float | None = None
    timescale: float | None = None

    def blocks(self, sampling: Sampling) -> list[Block]:
        loading = _scaled(sampling, self.variance, sampling.level)
        own = (timescale_of(sampling, self.timescale),)
        return [Block(self.word, loading, self.variance, (_MATERN,), own)]


@dataclass(frozen=True)
class Granulation(Noise):
    """Noise of power ∝ 1 / (1 + (f/f₀)⁴), as convection makes (Kallinger et al. 2014).

    Its covariance is variance · exp(-x) · (cos x + sin x), with x = |t_j - t_k| / timescale.
    Bands share it wholly. A parameter that is None is fitted.
    """

    word = "granulation"
    variance: float | None = None
    timescale: float | None = None

    def blocks(self, sampling: Sampling) -> list[Block]:
        loading = _scaled(sampling, self.variance, sampling.level)
        own = (timescale_of(sampling, self.timescale),)
        return [Block(self.word, loading, self.variance, (Component(2, _TIMESCALE),), own)]


@dataclass(frozen=True)
class PowerLaw(Noise):
    """Noise of power ∝ 1/f^slope, from the cadence to the span. Bands share it wholly.

    It is a sum of five walks whose time scales τ are even in their logarithm, with variances
    ∝ τ^(slope - 1). ``variance`` is the middle walk's. A parameter that is None is fitted.
    """

    word = "powerlaw"
    slopes: ClassVar = (0.5, 1.0, 1.7)
    """The least slope, a fit's start, and the greatest. Steeper noise is one walk's."""
    variance: float | None = None
    slope: float | None = None

    def blocks(self, sampling: Sampling) -> list[Block]:
        shortest, longest = sampling.log_timescales
        # Its ends need no more than the cadence and the span can see.
        scales = np.linspace(shortest + 1, longest - 3, 5).tolist()
        walks = tuple(
            Component(1, Tie(x), variance=Tie(scales[2] - x, {"slope": x - scales[2]}))
            for x in scales
        )
        low, start, high = self.slopes
        slope = Parameter.of("slope", self.slope, low, high, (start,))
        loading = _scaled(sampling, self.variance, sampling.level)
        return [Block(self.word, loading, self.variance, walks, (slope,), surcharge=_RARE / 3)]


@dataclass(frozen=True)
class Steep(Noise):
    """Very smooth noise, close to variance · exp(-Δt² / 2 timescale²). Bands share it wholly.

    Its spectrum is the Gaussian's, with the inverse cut after the sixth power of f²
    (Hartikainen & Särkkä 2010). A parameter that is None is fitted.
    """

    word = "steep"
    variance: float | None = None
    timescale: float | None = None

    def blocks(self, sampling: Sampling) -> list[Block]:
        loading = _scaled(sampling, self.variance, sampling.level)
        own = (timescale_of(sampling, self.timescale),)
        return [
            Block(self.word, loading, self.variance, _gaussian_components(), own, surcharge=_RARE)
        ]


@cache
def _gaussian_components() -> tuple[Component, ...]:
    """One for each pair of the spectrum's poles, from their residues."""
    inverse = np.polynomial.Polynomial(
        [0 if k % 2 else 0.5 ** (k // 2) / math.factorial(k // 2) for k in range(13)]
    )
    poles = np.asarray(inverse.roots(), dtype=complex)
    poles = poles[(poles.real > 0) & (poles.imag > 0)]
    sizes = 1j / inverse.deriv()(poles)
    sizes /= sizes.real.sum()
    return tuple(
        Component(
            2, _TIMESCALE._replace(constant=-math.log(rate)), Tie(math.log(turn / rate)),
            weight=size.real, sine=-size.imag / size.real * turn / rate,
        )
        for turn, rate, size in zip(poles.real, poles.imag, sizes, strict=True)
    )  # fmt: skip


@dataclass(frozen=True)
class Outburst(Noise):
    """Smooth noise between two times only: one event, which needs no period to explain it."""

    word = "outburst"
    first: float
    last: float

    def __post_init__(self) -> None:
        """The times may be any."""

    def blocks(self, sampling: Sampling) -> list[Block]:
        during = (sampling.time >= self.first) & (sampling.time <= self.last)
        own = (timescale_of(sampling),)
        return [Block(self.word, sampling.level * during, None, (_MATERN,), own)]


@dataclass(frozen=True, repr=False)
class Sum(Noise):
    """Several terms. A parameter is named after its term, as in ``smooth.timescale``."""

    parts: tuple[Noise, ...]

    def __post_init__(self) -> None:
        words = [term.word for term in self.parts]
        if twice := [word for word in words if words.count(word) > 1]:
            raise InputError(f"The noise has the term {twice[0]!r} twice. Give each term once.")

    def __repr__(self) -> str:
        return " + ".join(map(repr, self.parts))

    @property
    def terms(self) -> tuple[Noise, ...]:
        return self.parts

    @property
    def parameters(self) -> dict[str, Any]:
        return {f"{t.word}.{name}": v for t in self.parts for name, v in t.parameters.items()}

    def with_parameters(self, values: dict[str, Any]) -> Noise:
        def own(term: Noise) -> dict[str, Any]:
            keys = {name: f"{term.word}.{name}" for name in term.parameters}
            return {name: values[key] for name, key in keys.items() if key in values}

        return Sum(tuple(term.with_parameters(own(term)) for term in self.parts))


TERMS = (White, Jitter, VisitError, AR1, DampedRandomWalk, Matern32, Granulation, PowerLaw, Steep)
"""Those that a user can name."""

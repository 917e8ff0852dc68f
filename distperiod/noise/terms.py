"""The terms of the noise. Their sum fixes the covariance Σ up to a scale, which is always free.

A term is one class, which says in ``components`` what it adds to Σ. A parameter that is None is
fitted. Variances are in squared units of the values, and time scales in days.
"""

import math
from dataclasses import dataclass, fields, replace
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from distperiod.curve import Floats
from distperiod.errors import InputError

# Longer than a night's pauses and shorter than a day's daylight.
VISIT_GAP = 0.3
# A filter's cost grows as the square of its states, so further bands reuse these.
_MOST_CHANNELS = 6


def visit_numbers(time: Floats) -> NDArray[np.int64]:
    """Each sorted time's visit, from zero."""
    numbers = np.zeros(len(time), dtype=np.int64)
    (time[1:] - time[:-1] > VISIT_GAP).cumsum(out=numbers[1:])
    return numbers


class Sampling(NamedTuple):
    """Points in time order, with values that have been divided by ``unit``."""

    time: Floats
    error: Floats
    band: NDArray[np.int64]
    level: Floats
    """How much each point's band varies, relative to the main band."""
    scatter: Floats
    """The same for its band and instrument."""
    unit: float = 1.0

    @property
    def gap(self) -> Floats:
        """The time since the point before."""
        gap = np.zeros(len(self.time))
        gap[1:] = self.time[1:] - self.time[:-1]
        return gap


class Component(NamedTuple):
    """variance · loading_j · loading_k · a correlation that ``kernels.state_space`` defines."""

    name: str
    order: int
    loading: Floats
    variance: float | None
    timescale: float | None = 1.0
    shape: float | None = 0.0
    gap: Floats | None = None
    """The lag from the point before, if that is not the time."""
    channel: NDArray[np.int64] | None = None
    required: bool = False
    """Whether it stays in a fit that selects among the terms."""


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

    def components(self, sampling: Sampling) -> list[Component]:
        """What it adds to Σ, apart from the errors."""
        raise NotImplementedError

    def completed(self, fitted: list[dict[str, float]]) -> "Noise":
        """This term with its open parameters taken from its fitted components."""
        return self.with_parameters(
            {name: fitted[0][name] for name, value in self.parameters.items() if value is None}
        )


@dataclass(frozen=True)
class White(Noise):
    """Independent noise, in proportion to the errors."""

    word = "white"
    white = True

    def components(self, sampling: Sampling) -> list[Component]:
        return []


@dataclass(frozen=True)
class Jitter(Noise):
    """White noise beyond the errors. A variance of None is fitted."""

    word = "jitter"
    white = True
    variance: float | None = None

    def components(self, sampling: Sampling) -> list[Component]:
        loading = _scaled(sampling, self.variance, sampling.scatter)
        return [Component(self.word, 0, loading, self.variance)]


@dataclass(frozen=True)
class VisitError(Noise):
    """An error that all points of a visit share, across bands. A gap of 0.3 d ends a visit."""

    word = "visit"
    variance: float | None = None

    def components(self, sampling: Sampling) -> list[Component]:
        gap = np.where(sampling.gap > VISIT_GAP, 1e9, 0.0)
        loading = _scaled(sampling, self.variance, sampling.level)
        return [Component(self.word, 1, loading, self.variance, gap=gap)]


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

    def components(self, sampling: Sampling) -> list[Component]:
        if self.rho == 0:
            return [Component(self.word, 0, sampling.error, 1.0)]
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

    def components(self, sampling: Sampling) -> list[Component]:
        loading = _scaled(sampling, self.variance, sampling.level)
        walk = _walk(self.word, sampling, loading, self.variance, self.timescale)
        return [walk, *(Jitter(self.jitter).components(sampling) if self.jitter != 0 else [])]

    def completed(self, fitted: list[dict[str, float]]) -> Noise:
        return super().completed([fitted[0] | {"jitter": fitted[-1]["variance"]}])


def _walk(
    name: str, sampling: Sampling, loading: Floats, variance: float | None, timescale: float | None
) -> Component:
    shape = None if sampling.band.any() else 0.0
    channel = sampling.band % _MOST_CHANNELS
    return Component(name, 1, loading, variance, timescale, shape, channel=channel)


@dataclass(frozen=True)
class Matern32(Noise):
    """Smooth noise, variance · (1 + x) · exp(-x) with x = |t_j - t_k| / timescale.

    Bands share it wholly. A parameter that is None is fitted.
    """

    word = "smooth"
    variance: float | None = None
    timescale: float | None = None

    def components(self, sampling: Sampling) -> list[Component]:
        loading = _scaled(sampling, self.variance, sampling.level)
        return [Component(self.word, 2, loading, self.variance, self.timescale)]


@dataclass(frozen=True)
class Granulation(Noise):
    """Noise of power ∝ 1 / (1 + (f/f₀)⁴), as convection makes (Kallinger et al. 2014).

    Its covariance is variance · exp(-x) · (cos x + sin x), with x = |t_j - t_k| / timescale.
    Bands share it wholly. A parameter that is None is fitted.
    """

    word = "granulation"
    variance: float | None = None
    timescale: float | None = None

    def components(self, sampling: Sampling) -> list[Component]:
        loading = _scaled(sampling, self.variance, sampling.level)
        return [Component(self.word, 2, loading, self.variance, self.timescale, 1.0)]


@dataclass(frozen=True)
class Outburst(Noise):
    """Smooth noise between two times only: one event, which needs no period to explain it."""

    word = "outburst"
    first: float
    last: float

    def __post_init__(self) -> None:
        """The times may be any."""

    def components(self, sampling: Sampling) -> list[Component]:
        during = (sampling.time >= self.first) & (sampling.time <= self.last)
        return [Component(self.word, 2, sampling.level * during, None, None)]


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


TERMS = (White, Jitter, VisitError, AR1, DampedRandomWalk, Matern32, Granulation)
"""Those that a user can name."""

"""Everything that defines one test, and the checks that it and its input make sense."""

import math
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from distperiod.curve import Floats, LightCurve
from distperiod.errors import InputError, UnusableCurve
from distperiod.models import GaussianProcess, Harmonic, Model, NadarayaWatson, Spline
from distperiod.noise import Noise, White
from distperiod.tails.quadform import METHODS, check_method, unresolved_message

MAX_FREQUENCIES = 20_000_000
# Beyond this many cycles, float64 holds a phase to worse than 1e-4.
_MAX_CYCLES = 1e12
OPTIMISTIC = (
    "Parameters were fitted to the curve under test, so the p-value is optimistic: two to five "
    "times too small."
)


@dataclass(frozen=True)
class Recipe:
    """One test. With ``fit``, the parameters not named in ``hold`` are fitted at each period."""

    model: Model = GaussianProcess()  # noqa: RUF009 (frozen)
    noise: Noise = White()  # noqa: RUF009 (frozen)
    statistic: str = "f"
    residuals: str = "whitened"
    method: str = "saddlepoint"
    fit: str = "none"
    hold: tuple[str, ...] = ()
    draws: int = 10_000
    seed: int = 0

    def __post_init__(self) -> None:
        if not isinstance(self.model, Model):
            raise InputError(
                "model must be a name such as 'gp', or GaussianProcess(), Harmonic(), "
                f"NadarayaWatson() or Spline(), not {self.model!r}."
            )
        if not isinstance(self.noise, Noise):
            raise InputError(
                "noise must be a name such as 'auto', or White(), AR1(...), DampedRandomWalk(...), "
                f"another term or a sum of terms, not {self.noise!r}."
            )
        check_form(self.statistic, self.residuals)
        _check_choice("fit", self.fit, ("none", "likelihood", "loo"))
        check_method(self.method, self.draws, self.seed, (*METHODS, "classical"))
        if self.hold and (unknown := set(self.hold) - set(self._parameters())):
            raise InputError(
                f"hold names {', '.join(sorted(map(str, unknown)))}, but the parameters of this "
                f"test are: {', '.join(self._parameters()) or 'none'}."
            )
        if self.fit == "likelihood" and isinstance(self.model, NadarayaWatson):
            raise InputError("NadarayaWatson has no likelihood. Use fit='loo'.")
        if self.method == "classical" and not (
            isinstance(self.model, Harmonic | Spline) and self.whitened_f
        ):
            raise InputError(
                "The classical F law holds only for the whitened F of a Harmonic or Spline model. "
                "Use the method 'exact'."
            )

    def _parameters(self) -> list[str]:
        return [*(item.name for item in fields(self.model)), *self.noise.parameters]

    @property
    def free(self) -> tuple[str, ...]:
        """The parameters fitted at each period."""
        if self.fit == "none":
            return ()
        # A running mean predicts the same whatever the noise's correlation.
        names = ["bandwidth"] if isinstance(self.model, NadarayaWatson) else self._parameters()
        return tuple(name for name in names if name not in (*self.hold, "terms", "knots"))

    @property
    def fits_noise(self) -> bool:
        return any(name in self.noise.parameters for name in self.free)

    @property
    def white(self) -> bool:
        """Whether the points are independent, so that raw and whitened residuals agree."""
        return all(
            term.white or not (term.strength != 0 or self.fits_noise) for term in self.noise.terms
        )

    @property
    def whitened_f(self) -> bool:
        return self.statistic == "f" and (self.residuals == "whitened" or self.white)

    @property
    def scannable(self) -> bool:
        """Whether the compiled scans compute this statistic."""
        harmonics = isinstance(self.model, Harmonic | GaussianProcess)
        return harmonics and self.whitened_f and not self.free

    def cautions(self, resolved: bool = True) -> dict[str, str]:
        """The message for each flag that this test's p-values carry."""
        found = {"optimistic": OPTIMISTIC} if self.free else {}
        return found if resolved else found | {"unresolved": unresolved_message(self.method)}


def as_names(hold: Any) -> tuple[str, ...]:
    """One name or several, as a tuple."""
    return tuple(hold) if isinstance(hold, list | tuple | set | frozenset) else (hold,)


def check_form(statistic: str, residuals: str) -> None:
    _check_choice("statistic", statistic, ("f", "cvf"))
    _check_choice("residuals", residuals, ("whitened", "raw"))


def _check_choice(name: str, value: Any, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}.")


def require_curve(curve: Any) -> None:
    if not isinstance(curve, LightCurve):
        raise InputError(
            f"curve must be a LightCurve, not {type(curve).__name__}. Make one with "
            "LightCurve(time, value, error) or read(path)."
        )


def require_testable(curve: LightCurve, recipe: Recipe) -> None:
    """Refuse a one-band curve that leaves the test nothing to compare."""
    model = recipe.model
    needed = 4
    if isinstance(model, Harmonic | Spline):
        columns = model.knots if isinstance(model, Spline) else 2 * model.terms + 1
        needed = columns + 1 + (recipe.statistic == "cvf" or recipe.fit == "loo")
    if len(curve) < needed:
        raise UnusableCurve(
            "too_few_points",
            f"There are {len(curve)} usable points, and this test with {model} needs {needed}. "
            "Give more points, or choose a smaller model.",
        )
    if curve.value.min() == curve.value.max():
        raise UnusableCurve("constant", "All values are the same. Check the value column.")
    if curve.time.min() == curve.time.max():
        raise UnusableCurve("no_span", "All times are the same. Check the time column.")


def in_unit(given: Any, unit: str, name: str) -> Floats:
    """Numbers or an astropy quantity as float64 in ``unit``, with NaN where they are masked."""
    try:
        given = given.to_value(unit) if hasattr(given, "to_value") else given
        if np.ma.isMaskedArray(given):
            given = np.ma.filled(given.astype(float), np.nan)
        return np.asarray(given, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be numeric, in the unit {unit}: {error}") from None


def checked_frequencies(given: Any, span: float) -> Floats:
    """Trial frequencies as a contiguous array, in cycles a day."""
    frequency = np.ascontiguousarray(in_unit(given, "1/d", "frequency"))
    if frequency.ndim != 1 or not 1 <= len(frequency) <= MAX_FREQUENCIES:
        raise InputError(
            f"frequency must be a list of 1 to {MAX_FREQUENCIES:,} numbers, and has the shape "
            f"{frequency.shape}. Flatten it, or take it in parts."
        )
    highest = frequency.max()
    if not (frequency.min() >= 0 and highest < math.inf):
        at = int(np.argmin(np.isfinite(frequency) & (frequency >= 0)))
        raise InputError(
            f"frequency must be finite and zero or more, and entry {at} is {frequency[at]}. "
            "Leave such entries out."
        )
    if highest * span > _MAX_CYCLES:
        raise InputError(
            f"At {highest:.3g} cycles a day, phases over {span:.4g} d are lost to rounding. "
            "Check that periods and times are in days."
        )
    return frequency

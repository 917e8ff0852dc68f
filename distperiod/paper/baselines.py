"""The two tests on a sinusoid's R² that the paper compares itself with."""

import numpy as np
from scipy.optimize import minimize
from scipy.special import betainc

from distperiod.curve import Floats, LightCurve
from distperiod.errors import InputError, UnusableCurve
from distperiod.inference.recipe import Recipe
from distperiod.inference.trials import Trials
from distperiod.models import Harmonic
from distperiod.tails.quadform import classical_log_p

# Quantiles beyond this many no longer move the Beta fit.
_MOST_QUANTILES = 2000


def r_squared(curve: LightCurve, frequency: Floats, weights: str = "both") -> Floats:
    """The share of a one-band curve's variance that a sinusoid explains.

    Args:
        weights: Where the errors count. With ``"both"``, in the fit and in the sums of squares,
            the F law is exact. With ``"fit"`` or ``"none"`` it is not, unless errors are equal.
    """
    if weights not in ("both", "fit", "none"):
        raise InputError(f"weights must be one of both, fit, none, not {weights!r}.")
    if weights == "none":
        curve = LightCurve(curve.time, curve.value)
    trials = Trials(curve, Recipe(Harmonic(1)))
    if weights != "fit" or curve.error is None:
        f = trials.sweep(frequency, None).statistic
        return f / (1 + f)
    time, error = curve.time - curve.time.min(), curve.error
    y = curve.value - np.average(curve.value, weights=error**-2)
    left = np.empty(len(frequency))
    for index, value in enumerate(frequency):
        angle = 2 * np.pi * (time * value % 1)
        design = np.column_stack([np.ones(len(y)), np.cos(angle), np.sin(angle)])
        coefficients = np.linalg.lstsq(design / error[:, None], y / error, rcond=1e-9)[0]
        left[index] = np.sum((y - design @ coefficients) ** 2)
    return 1 - left / (y @ y)


def standard_f_log_p(r2: Floats, points: int) -> Floats:
    """log p by the F law with 2 and n - 3 degrees of freedom, for which p = (1 - R²)^((n-3)/2)."""
    return (points - 3) / 2 * np.log1p(-np.clip(r2, 0, 1 - 1e-16))


def fit_beta(r2: Floats) -> tuple[float, float]:
    """Thieler's Beta(a, b) for a periodogram, at the least Cramér–von Mises distance."""
    x = np.sort(np.clip(r2, 0, 1))
    centre = float(np.median(x))
    variance = (1.4826 * np.median(np.abs(x - centre))) ** 2
    if len(x) < 5 or not variance > 0:
        raise UnusableCurve(
            "flat_periodogram",
            "Thieler's test needs five or more trial periods whose R² differ. Widen the grid.",
        )
    ranks = np.linspace(0, len(x) - 1, min(len(x), _MOST_QUANTILES)).round().astype(int)
    x, level = x[ranks], (ranks + 0.5) / len(x)
    total = max(centre * (1 - centre) / variance - 1, 0.01)

    def distance(logs: Floats) -> float:
        return float(np.mean((betainc(*np.exp(logs), x) - level) ** 2))

    start = np.log([centre * total, (1 - centre) * total])
    found = minimize(distance, start, method="Nelder-Mead", options={"xatol": 1e-4, "fatol": 1e-10})
    a, b = np.exp(found.x)
    return float(a), float(b)


def thieler_log_p(r2: Floats, beta: tuple[float, float] | None = None) -> Floats:
    """log p under ``beta``, or else under the Beta law fitted to ``r2`` itself.

    Thieler's quantile is Šidák's level for these p-values.
    """
    a, b = beta or fit_beta(r2)
    x = np.clip(r2, 0, 1 - 1e-16)
    return np.array([classical_log_p(f, 2 * a, 2 * b) for f in x / (1 - x)])

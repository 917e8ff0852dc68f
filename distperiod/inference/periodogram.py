"""The statistic, and on request its p-value, at every trial frequency."""

import math
import warnings
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from distperiod.curve import Floats, LightCurve
from distperiod.errors import DistperiodWarning, UnusableCurve
from distperiod.inference.recipe import Recipe, as_names, checked_frequencies, require_curve
from distperiod.inference.trials import Sweep, Trials
from distperiod.models import GaussianProcess, Model
from distperiod.noise import Noise, White


def periodogram(
    curve: LightCurve,
    frequency: Any,
    *,
    model: Model = GaussianProcess(),  # noqa: B008 (frozen)
    noise: Noise = White(),  # noqa: B008 (frozen)
    statistic: str = "f",
    residuals: str = "whitened",
    method: str = "saddlepoint",
    log10_p: bool = False,
    fit: str = "none",
    hold: Any = (),
    draws: int = 10_000,
    seed: int = 0,
) -> xr.Dataset:
    """Test each band of a curve, as given, at every frequency.

    The options are those of ``significance``.

    Args:
        frequency: Cycles a day, in any order.
        log10_p: Whether to add each frequency's own p-value, uncorrected for the search.

    Returns:
        ``statistic``, and perhaps ``log10_p``, on (frequency,) for one band and on
        (band, frequency) for several. A band that cannot be tested is NaN, with a warning.
        The attributes ``flags`` and ``message`` hold any cautions about the p-values.
    """
    require_curve(curve)
    recipe = Recipe(model, noise, statistic, residuals, method, fit, as_names(hold), draws, seed)
    frequency = checked_frequencies(frequency, curve.span)
    asked = method if log10_p else None
    # Given an array, xarray would copy it, at a cost that rivals the quickest scans.
    index = pd.Index(frequency, copy=False)
    coordinates: dict[str, Any] = {"frequency": ("frequency", index, {"units": "1/d"})}
    if len(curve.bands) > 1:
        found = _each_band(curve, recipe, frequency, asked)
        coordinates = {"band": ("band", list(curve.bands))} | coordinates
    else:
        found = Trials(curve, recipe).sweep(frequency, asked)
    dimensions = tuple(coordinates)
    variables = {"statistic": (dimensions, found.statistic)}
    cautions = {}
    if found.log_p is not None:
        variables["log10_p"] = (dimensions, found.log_p / math.log(10))
        cautions = recipe.cautions(found.resolved)
    if not found.resolved:
        warnings.warn(cautions["unresolved"], DistperiodWarning, stacklevel=2)
    attributes = {
        "model": repr(model),
        "noise": repr(noise),
        "statistic": statistic,
        "residuals": residuals,
        "method": method,
        "fitted": ",".join(recipe.free),
        "flags": ",".join(cautions),
        "message": " ".join(cautions.values()),
    }
    return xr.Dataset(variables, coordinates, attributes)


def _each_band(curve: LightCurve, recipe: Recipe, frequency: Floats, method: str | None) -> Sweep:
    statistic = np.full((len(curve.bands), len(frequency)), np.nan)
    log_p = statistic.copy() if method else None
    resolved, refusals = True, []
    for row, band in enumerate(curve.bands):
        try:
            found = Trials(curve.in_band(band), recipe).sweep(frequency, method)
        except UnusableCurve as error:
            refusals.append(UnusableCurve(error.status, f"Band {band!r} is not tested. {error}"))
            continue
        statistic[row], resolved = found.statistic, resolved and found.resolved
        if log_p is not None:
            log_p[row] = found.log_p
    if len(refusals) == len(curve.bands):
        raise refusals[0]
    for refusal in refusals:
        warnings.warn(refusal.message, DistperiodWarning, stacklevel=3)
    return Sweep(statistic, log_p, resolved)

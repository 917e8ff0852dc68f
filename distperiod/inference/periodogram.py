"""A test of each band at every trial frequency, and the dataset that holds the outcome."""

import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from distperiod.curve import Floats, LightCurve
from distperiod.errors import DistperiodWarning, UnusableCurve
from distperiod.inference.trials import Sweep


def as_dataset(
    found: Sweep, bands: tuple[str, ...], frequency: Floats, attributes: dict[str, str]
) -> xr.Dataset:
    # Given an array, xarray would copy it, at a cost that rivals the quickest scans.
    index = pd.Index(frequency, copy=False)
    coordinates: dict[str, Any] = {"frequency": ("frequency", index, {"units": "1/d"})}
    if len(bands) > 1:
        coordinates = {"band": ("band", list(bands))} | coordinates
    dimensions = tuple(coordinates)
    variables = {"statistic": (dimensions, found.statistic)}
    if found.log_p is not None:
        variables["log10_p"] = (dimensions, found.log_p / math.log(10))
    return xr.Dataset(variables, coordinates, attributes)


def each_band(
    curve: LightCurve, test_of: Callable[[LightCurve], Any], frequency: Floats, method: str | None
) -> Sweep:
    """The sweep of each band's test, in rows if there are several."""
    if len(curve.bands) < 2:
        return test_of(curve).sweep(frequency, method)
    statistic = np.full((len(curve.bands), len(frequency)), np.nan)
    log_p = statistic.copy() if method else None
    resolved, refusals = True, []
    for row, band in enumerate(curve.bands):
        try:
            found = test_of(curve.in_band(band)).sweep(frequency, method)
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

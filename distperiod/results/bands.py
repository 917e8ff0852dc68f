"""The level and the range of each band, and the level of each instrument."""

from math import nan
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from distperiod.curve import LightCurve
from distperiod.results.findings import searched

if TYPE_CHECKING:
    import pandas as pd

    from distperiod.results.result import Result


class BandRow(NamedTuple):
    """One band of ``Result.by_band``."""

    band: str
    n_points: int
    mean: float
    mean_err: float
    amplitude: float
    amplitude_err: float


def band_rows(result: "Result") -> list[BandRow]:
    """From the fit; without one, the plain means and no amplitudes."""
    curve, shape, rows = searched(result)[0], result.shape, []
    for index, name in enumerate(curve.bands):
        own = curve.band_index == index
        level = _plain_mean(curve, own) if shape is None else shape.mean(index)
        size = result.amplitude, result.amplitude_err
        if name != result.main_band:
            size = (nan, nan) if shape is None else shape.amplitude(index)
        rows.append(BandRow(name, int(own.sum()), *level, *size))
    return rows


def by_band(result: "Result") -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame(band_rows(result), columns=BandRow._fields).set_index("band")


def by_instrument(result: "Result") -> "pd.DataFrame":
    import pandas as pd

    curve, shape, rows = searched(result)[0], result.shape, []
    series, instruments = curve.series_index, curve.instruments
    for group, first in zip(*np.unique(series, return_index=True), strict=True):
        own = series == group
        level = _plain_mean(curve, own) if shape is None else shape.group_mean(int(group))
        names = curve.bands[curve.band_index[first]], instruments[curve.instrument_index[first]]
        rows.append((*names, int(own.sum()), *level))
    return pd.DataFrame(rows, columns=["band", "instrument", "n_points", "mean", "mean_err"])


def _plain_mean(curve: LightCurve, own: np.ndarray) -> tuple[float, float]:
    value = curve.value[own]
    if len(value) < 2:
        return float(value[0]) if len(value) else nan, nan
    return float(value.mean()), float(value.std(ddof=1)) / len(value) ** 0.5

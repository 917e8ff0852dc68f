"""The range that a curve's values and times cover, without its wild points."""

import math

import numpy as np

from distperiod.curve import Floats, LightCurve

_UNCERTAIN = 5


def band_medians(curve: LightCurve, values: Floats) -> Floats:
    """For each point, the median of ``values`` over its band."""
    medians = [np.median(values[curve.band_index == band]) for band in range(len(curve.bands))]
    return np.array(medians)[curve.band_index]


def bulk_range(curve: LightCurve, values: Floats) -> tuple[float, float]:
    """The range of ``values``, without wild or very uncertain points that would flatten it.

    Each band is judged alone, so that a faint band of few points is not taken for wild ones.
    """
    if curve.error is not None:
        values = np.where(
            curve.error > _UNCERTAIN * band_medians(curve, curve.error), np.nan, values
        )
    ends = [_bulk(values[curve.band_index == band]) for band in range(len(curve.bands))]
    return min(low for low, _ in ends), max(high for _, high in ends)


def bulk_of_times(time: Floats) -> tuple[float, float]:
    """The first and last times, without a few that lie far from all the rest."""
    time, spare = np.sort(time), min(len(time) // 6, 3)
    first, last = time[spare], time[-1 - spare]
    reach = 3 * (last - first) or math.inf
    kept = time[(time >= first - reach) & (time <= last + reach)]
    return float(kept[0]), float(kept[-1])


def _bulk(values: Floats) -> tuple[float, float]:
    ranked = np.sort(values[~np.isnan(values)])
    cut = max(len(ranked) // 100, 2) if len(ranked) >= 20 else int(len(ranked) >= 6)
    low, high = ranked[cut], ranked[-1 - cut]
    if high > low:
        ranked = ranked[(ranked >= low - (high - low)) & (ranked <= high + (high - low))]
    return float(ranked[0]), float(ranked[-1])

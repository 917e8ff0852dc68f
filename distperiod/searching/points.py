"""A curve as the default search sees it: checked, in time order, and on a unit scale."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from distperiod.curve import Floats, LightCurve
from distperiod.errors import UnusableCurve
from distperiod.searching.settings import Settings

# Beyond a mean for each band: a sinusoid has three parameters, and the noise needs two points.
MIN_FREEDOM = 5


@dataclass(frozen=True)
class Points:
    """The curve's values are ``centre[band] + unit · value``, and its times ``epoch + time``."""

    time: Floats
    value: Floats
    variance: Floats
    band: NDArray[np.int64]
    order: NDArray[np.int64]
    """Each point's position in the curve."""
    members: tuple[NDArray[np.int64], ...]
    """The points of each band."""
    epoch: float
    centre: Floats
    unit: float
    quoted: bool
    """Whether ``variance`` comes from the curve's errors."""

    @property
    def span(self) -> float:
        return float(self.time[-1] - self.time[0])

    @property
    def main_band(self) -> int:
        return max(range(len(self.members)), key=lambda band: len(self.members[band]))

    def indicators(self) -> Floats:
        """The columns of the bands' means."""
        return np.eye(len(self.members))[self.band]


def require_usable(curve: LightCurve) -> None:
    """Refuse a curve in which no period could be tested."""
    needed = MIN_FREEDOM + max(len(curve.bands), 1)
    if len(curve) < needed:
        lost = ", ".join(f"{count} {reason}" for reason, count in curve.dropped.items())
        raise UnusableCurve(
            "too_few_points" if len(curve) else "no_data",
            f"There are {len(curve)} usable points, and a search needs {needed} "
            f"({MIN_FREEDOM}, and one for each band)." + (f" Dropped: {lost}." if lost else ""),
        )
    level = np.empty(len(curve.bands))
    level[curve.band_index] = curve.value
    if np.all(np.abs(curve.value - level[curve.band_index]) <= 4e-16 * np.abs(curve.value)):
        raise UnusableCurve("constant", "The values do not vary, so there is no period to find.")
    if (distinct := len(np.unique(curve.time))) <= MIN_FREEDOM:
        raise UnusableCurve(
            "too_few_times",
            f"The points lie at only {distinct} distinct time(s), and a search needs "
            f"{MIN_FREEDOM + 1}. Check the time column and its precision.",
        )


def prepare(curve: LightCurve, settings: Settings) -> Points:
    """The points of a usable curve."""
    order = np.lexsort((curve.value, curve.band_index, curve.time))
    time, value, band = curve.time[order], curve.value[order], curve.band_index[order]
    members = tuple(np.flatnonzero(band == index) for index in range(len(curve.bands)))
    centre = np.array([middle(value[own]) for own in members])
    value = value - centre[band]
    unit = middle(np.abs(value)) or float(np.abs(value).max())
    value /= unit
    error = curve.error if settings.weighted else None
    if error is not None:
        variance = (error[order] / unit) ** 2
        if settings.noise == "auto":
            # No point may outweigh four typical ones: tiny errors are rarely true.
            floor = np.array([middle(variance[own]) / 4 for own in members])
            variance = np.maximum(variance, floor[band])
    elif settings.noise == "auto":
        # Bands without errors may differ in scatter. The scale is free, so only ratios matter.
        scatter = np.array([middle(value[own] ** 2) if len(own) > 4 else 0.0 for own in members])
        variance = np.where(scatter > 0, scatter, 1.0)[band] / 100
    else:
        variance = np.full(len(time), 1 / unit**2)
    epoch = float(time[0] + time[-1]) / 2
    quoted = error is not None
    return Points(time - epoch, value, variance, band, order, members, epoch, centre, unit, quoted)


def middle(values: Floats) -> float:
    """The median, at a fifth of numpy's cost on short arrays."""
    ranked = np.sort(values)
    return float(ranked[len(ranked) // 2] + ranked[(len(ranked) - 1) // 2]) / 2

"""A curve as the default search sees it: in time order, and on a unit scale."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from distperiod.curve import Floats, Kind, LightCurve
from distperiod.noise.levels import Trend, median
from distperiod.searching.default.passbands import wavelengths
from distperiod.searching.settings import Settings
from distperiod.searching.window import daily_power

Indices = NDArray[np.int64]
# An alias with less of a peak's power than this is never mistaken for it.
_FAINT_ALIAS = 0.05


@dataclass(frozen=True)
class Points:
    """The curve's values are ``centre[group] + unit · value``, and its times ``epoch + time``.

    A band has its own shape. A group is one instrument's points in one band, and has its own
    mean and scatter.
    """

    time: Floats
    value: Floats
    error: Floats
    band: Indices
    group: Indices
    order: Indices
    """Each point's position in the curve; for a bin, that of its first row."""
    members: tuple[Indices, ...]
    """The points of each band."""
    groups: tuple[Indices, ...]
    """The points of each group."""
    epoch: float
    centre: Floats
    unit: float
    quoted: bool
    """Whether ``error`` comes from the curve's errors."""
    kind: Kind | None
    place: Indices
    """The point that holds each row of the curve."""
    wavelength: Floats | None
    """Of each band, if their names tell."""
    exposure: float = 0.0
    """The width of the bins, if dense points were averaged."""
    clipped: int = 0
    """The wild values that were pulled in before that."""

    @cached_property
    def span(self) -> float:
        return float(self.time[-1] - self.time[0])

    @cached_property
    def main_band(self) -> int:
        return max(range(len(self.members)), key=lambda band: len(self.members[band]))

    @cached_property
    def has_daily_aliases(self) -> bool:
        return daily_power(self.time) > _FAINT_ALIAS

    @cached_property
    def means(self) -> Floats:
        """The columns of the groups' means."""
        return np.eye(len(self.groups))[self.group]

    @property
    def level(self) -> float:
        """The main band's typical value."""
        return float(self.centre[self.main_group(self.main_band)])

    @property
    def looks_like_flux(self) -> bool:
        """No star has a magnitude of 35, and normalised fluxes lie near 1."""
        return self.level > 35 or abs(self.level - 1) < 0.2

    @cached_property
    def trend(self) -> Trend | None:
        """How the bands' variation should go with wavelength, if that can be said."""
        if self.wavelength is None or self.kind == "rv":
            return None
        offset = np.zeros(len(self.members))
        if self.kind == "flux" or (self.kind is None and self.looks_like_flux):
            light = self.centre[[self.main_group(band) for band in range(len(offset))]]
            # A difference of fluxes does not say what share of the light varies.
            if light.min() < 3 * self.unit:
                return None
            offset = np.log(light)
        return Trend(offset, np.log(self.wavelength))

    def main_group(self, band: int) -> int:
        """The largest group of a band, whose mean is the band's."""
        if len(self.groups) == len(self.members):
            return band
        return int(np.bincount(self.group[self.members[band]]).argmax())


def prepare(curve: LightCurve, settings: Settings) -> Points:
    """The points of a usable curve."""
    order = np.arange(len(curve))
    if not (curve.time[1:] > curve.time[:-1]).all():
        order = np.lexsort((curve.value, curve.band_index, curve.time))
    time, value, band = curve.time[order], curve.value[order], curve.band_index[order]
    group, groups = band, tuple(np.flatnonzero(band == index) for index in range(len(curve.bands)))
    members = groups
    if len(curve.instruments) > 1:
        group = curve.series_index[order]
        groups = tuple(np.flatnonzero(group == index) for index in range(group.max() + 1))
    centre = np.array([median(value[own]) for own in groups])
    value = value - centre[group]
    unit = median(np.abs(value)) or float(np.abs(value).max())
    value /= unit
    quoted = curve.error is not None and settings.weighted
    if curve.error is not None and quoted:
        error = curve.error[order] / unit
        if settings.noise == "auto":
            # No point may outweigh four typical ones: tiny errors are rarely true.
            error = np.maximum(error, np.array([median(error[own]) / 2 for own in groups])[group])
    elif settings.noise == "auto":
        # Groups without errors may differ in scatter. The scale is free, so only ratios matter.
        scatter = np.array([median(np.abs(value[own])) if len(own) > 4 else 0.0 for own in groups])
        error = np.where(scatter > 0, scatter, 1.0)[group] / 10
    else:
        error = np.full(len(time), 1 / unit)
    epoch = float(time[0] + time[-1]) / 2
    return Points(
        time - epoch,
        value,
        error,
        band,
        group,
        order,
        members,
        groups,
        epoch,
        centre,
        unit,
        quoted,
        curve.kind,
        np.argsort(order, kind="stable"),
        wavelengths(curve.bands) if len(members) > 1 else None,
    )

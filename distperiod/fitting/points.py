"""A curve as the default search sees it: in time order, and on a unit scale."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from distperiod.curve import Floats, Kind, LightCurve
from distperiod.fitting.passbands import wavelengths
from distperiod.noise.levels import Trend, lone_excess, median

Indices = NDArray[np.int64]
# A fit's cost grows as the square of its columns, so smaller groups than these share one for each
# band, and have their levels found by iteration.
_MOST_MEANS = 64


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
    covariates: Floats
    """(points, covariates)."""
    robust: bool
    """Whether values can be outliers."""
    floor: float
    """The standard deviation that rounding or counting implies."""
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
    def clipped_value(self) -> Floats:
        """The values with lone wild ones pulled in, for estimates that have no heavy tails."""
        return self.value - (lone_excess(self.value, self.error, self.groups) if self.robust else 0)

    @cached_property
    def sampling_frequency(self) -> Floats:
        """That about which a signal has a mirror, if the times are nearly even; or else nothing."""
        gaps = np.diff(self.time[self.members[self.main_band]])
        usual = gaps[np.abs(gaps - np.median(gaps)) < np.median(gaps) / 30] if len(gaps) else gaps
        if 2 * len(usual) <= len(gaps):
            return np.empty(0)
        return np.array([np.rint(gaps / usual.mean()).sum() / gaps.sum()])

    @cached_property
    def mean_of(self) -> Indices:
        """The column of ``means`` that each group has."""
        own = np.arange(len(self.groups))
        minor = np.argsort([-len(rows) for rows in self.groups], kind="stable")[_MOST_MEANS:]
        own[minor] = [len(own) + self.band[self.groups[index][0]] for index in minor]
        return np.unique(own, return_inverse=True)[1] if len(minor) else own

    @cached_property
    def means(self) -> Floats:
        """The columns of the groups' means."""
        return np.eye(self.mean_of.max() + 1)[self.mean_of[self.group]]

    @property
    def level(self) -> float:
        """The main band's typical value."""
        return float(self.centre[self.main_group(self.main_band)])

    @property
    def looks_like_flux(self) -> bool:
        """No star has a magnitude of 35, and normalised fluxes lie near 1."""
        return self.level > 35 or abs(self.level - 1) < 0.2

    @property
    def is_flux(self) -> bool:
        return self.kind == "flux" or (self.kind is None and self.looks_like_flux)

    @property
    def faint(self) -> float:
        """The sign of a dimming."""
        return -1.0 if self.is_flux else 1.0

    def magnitudes(self, size: Any) -> Any:
        """A range in the main band, from the points' scale. NaN if there is no zero point."""
        if not self.is_flux:
            return size * (np.nan if self.kind == "rv" else self.unit)
        # A difference of fluxes does not say what share of the light varies.
        share = size * (self.unit / self.level if self.level > self.unit else np.nan)
        return 5 / np.log(10) * np.arcsinh(share / 2)

    @cached_property
    def trend(self) -> Trend | None:
        """How the bands' variation should go with wavelength, if that can be said."""
        if self.wavelength is None or self.kind == "rv":
            return None
        offset = np.zeros(len(self.members))
        if self.is_flux:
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


def indices_of(label: Indices) -> tuple[Indices, ...]:
    """The places of each label, from zero up."""
    return tuple(np.split(np.argsort(label, kind="stable"), np.bincount(label).cumsum()[:-1]))


def prepare(curve: LightCurve, *, weighted: bool = True, robust: bool = True) -> Points:
    """The points of a usable curve. If ``robust``, no error is taken to be implausibly small."""
    order = np.arange(len(curve))
    if not (curve.time[1:] > curve.time[:-1]).all():
        order = np.lexsort((curve.value, curve.band_index, curve.time))
    time, value, band = curve.time[order], curve.value[order], curve.band_index[order]
    group, groups = band, indices_of(band)
    members = groups
    if len(curve.instruments) > 1:
        group = curve.series_index[order]
        groups = indices_of(group)
    centre = np.array([median(value[own]) for own in groups])
    value = value - centre[group]
    unit = median(np.abs(value)) or float(np.abs(value).max())
    value /= unit
    quoted = curve.error is not None and weighted
    if curve.error is not None and quoted:
        error = curve.error[order] / unit
        if robust:
            # No point may outweigh four typical ones: tiny errors are rarely true.
            error = np.maximum(error, np.array([median(error[own]) / 2 for own in groups])[group])
    elif robust:
        # Groups without errors may differ in scatter. The scale is free, so only ratios matter.
        scatter = np.array([median(np.abs(value[own])) if len(own) > 4 else 0.0 for own in groups])
        error = np.where(scatter > 0, scatter, 1.0)[group] / 10
    else:
        error = np.full(len(time), 1 / unit)
    # Values on a lattice are uncertain by its step over √12. For any others this is tiny.
    steps = np.diff(np.sort(curve.value))
    floor = robust * float(steps[steps > 1e-6 * unit].min(initial=1e6 * unit)) / unit / 12**0.5
    error = np.maximum(error, floor)
    covariates = np.reshape([*curve.covariates.values()], (-1, len(time))).T[order]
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
        covariates,
        robust,
        floor,
    )

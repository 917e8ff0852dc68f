"""The periods among which a search chooses, each with its Fourier series."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from distperiod.curve import Floats
from distperiod.fitting.points import indices_of
from distperiod.fitting.screen import Screen
from distperiod.fitting.signal import Fold, Test, same_peak
from distperiod.kernels import folding
from distperiod.kernels.lanes import DOUBLES
from distperiod.noise.levels import median
from distperiod.noise.observatory import DAY, SIDEREAL_DAY

MOST_TERMS = 32
_NUMBERS = np.arange(1.0, MOST_TERMS + 1)
# Each harmonic's prior variance over the noise's: for rounded shapes, and for sharp ones.
SPECTRA = 10 * np.array([_NUMBERS**-3, 1 / (6 + _NUMBERS**2 / 6)])
# No series fits a star to better than this share of its scatter.
_MISFIT = 0.15
# Peaks of a scan, times the degrees of freedom; and their least and greatest number.
_PEAK_POINTS, _FEWEST, _MOST = 1600, 5, 80
_MULTIPLES = np.array([1, 1 / 2, 2, 1 / 3, 3, 1 / 4, 2 / 3, 3 / 2, 4])
_SHIFTS = np.array([1 / SIDEREAL_DAY, 1 / DAY, 2 / SIDEREAL_DAY])


@dataclass(frozen=True)
class Candidates:
    """``folds`` has three views of the values: as they are, with their extremes compressed, and
    without the correlated noise and outliers of the most significant test's fit."""

    screen: Screen
    tests: list[Test]
    """The most significant first."""
    folds: folding.Folds

    @property
    def frequency(self) -> Floats:
        return self.folds.frequency

    @cached_property
    def inside(self) -> Floats:
        (low, high), slack = self.screen.reach, 0.3 / self.screen.null.points.span
        return (self.frequency > low - slack) & (self.frequency < high + slack)

    @cached_property
    def harmonics(self) -> Floats:
        return self.folds.series.view(complex).conj()

    def fold(self, index: int) -> Fold:
        _, prior, even, last = self.folds.best[index].tolist()
        both = self.folds.evidence[index, ::2].max(axis=(1, 3))
        # What one view calls noise, the other can show to be a difference between the halves.
        stride = 1 + bool(even and np.all(both[:, 1] >= both[:, 0]))
        count = (last + 1) * (1 + even)
        spectrum = np.zeros(count)
        spectrum[stride - 1 :: stride] = SPECTRA[prior, : count // stride]
        frequency = float(self.frequency[index].clip(*self.screen.reach))
        return Fold(frequency, self.harmonics[index, :count], spectrum, stride == 2)


def candidates_of(screen: Screen, tests: list[Test], peaks: Floats) -> Candidates:
    """The scans' best peaks and ``peaks``, with the multiples and aliases of the likeliest."""
    points, lead = screen.null.points, tests[0].signal
    span, count = points.span, min(max(_PEAK_POINTS // screen.null.dof, _FEWEST), _MOST)
    views, tested = _views(screen, tests[0]), np.array([test.signal.frequency for test in tests])
    scanned = np.concatenate([scan.peaks(count) for scan in screen.scans])
    first = _folded(views, _distinct(np.concatenate([tested, peaks, scanned]), span), span)
    ranked = first.frequency[np.argsort(-first.evidence.max(axis=(2, 3, 4)).mean(axis=1))]
    leaders = _distinct(np.append(ranked[:2], lead.frequency), span)
    shifts = np.append(_SHIFTS, points.sampling_frequency)
    related = [
        np.outer(leaders, _MULTIPLES),
        # A binary's light repeats in half its orbit.
        np.append(ranked[: count + 3], tested) / 2,
        np.abs(leaders[:2, None] + np.append(shifts, -shifts)),
        # The strongest wave of an eccentric binary can be a high harmonic of its orbit.
        lead.frequency / np.arange(5, min(screen.null.dof // 25, MOST_TERMS)),
    ]
    more = np.concatenate([first.frequency, *(each.ravel() for each in related)])
    more = _distinct(more, span)
    more = more[~np.isin(more, first.frequency) & (more * span > 0.5)]
    second = _folded(views, more, span)
    folds = folding.Folds(*map(np.concatenate, zip(first, second, strict=True)))
    # Steps can bring two trials to one peak. The tests' own stay, and of the others the likeliest.
    height = folds.evidence.max(axis=(2, 3, 4))
    height = (height - height.max(axis=0)).max(axis=1)
    height[same_peak(folds.frequency[:, None], np.outer(tested, [1, 0.5]).ravel(), span).any(axis=1)] += 1e9
    height[np.abs(folds.frequency - lead.frequency).argmin()] += 1e9
    order = np.argsort(-height, kind="stable")
    order = order[np.isin(folds.frequency[order], _distinct(folds.frequency[order], span))]
    kept = order[: 24 + 2 * count]
    return Candidates(screen, tests, folding.Folds(*(part[kept] for part in folds)))


def _distinct(frequency: Floats, span: float) -> Floats:
    """Without those that an earlier one stands for."""
    close = np.abs(frequency[:, None] - frequency) * span < 0.35
    return frequency[~np.tril(close, -1).any(axis=1)]


def _views(screen: Screen, lead: Test) -> folding.Points:
    points, level = screen.null.points, screen.null.level[screen.null.points.band]
    found = lead.fit
    value = (points.value - found.systematics) / level
    ranked, scale = np.sort(value), 1.5 * median(np.abs(value)) or 1.0
    # Two wild points on each side are pulled in. More may be an eclipse.
    low, high = ranked[[2, -3]] if len(value) > 10 else ranked[[0, -1]]
    value = value.clip(low - 0.3 * (high - low), high + 0.3 * (high - low))
    cleaned = lead.signal.family.values(found, lead.signal) + found.white_residual
    views = np.array([level * value, level * scale * np.arcsinh(value / scale), cleaned])
    white = found.noise.model.white_variance(found.noise.theta)
    weight = 1 / (white + (_MISFIT * scale * level) ** 2)
    weight /= np.mean(weight * level**2)
    groups = indices_of(points.mean_of[points.group])
    for own in groups:
        views[:, own] -= np.average(views[:, own], axis=1, weights=weight[own])[:, None]
    padded = [np.append(own, np.full(-len(own) % DOUBLES, -1)) for own in groups]
    order, edges = np.concatenate(padded), np.cumsum([0, *map(len, padded)])
    return folding.Points(
        points.time[order], weight[order] * (order >= 0), level[order],
        np.ascontiguousarray(views[:, order]), edges, screen.null.dof,
    )  # fmt: skip


def _folded(points: folding.Points, frequency: Floats, span: float) -> folding.Folds:
    count, terms = len(frequency), min(max(2 * math.ceil(points.dof / 6), 4), MOST_TERMS)
    folds = folding.Folds(
        frequency.copy(), np.zeros((count, folding.VIEWS, len(SPECTRA), 2, terms)),
        np.zeros((count, folding.VIEWS)), np.zeros((count, 4), dtype=np.int64),
        np.zeros((count, 2 * terms)), np.zeros((count, 2, folding.BINS)), np.zeros((count, 5)),
    )  # fmt: skip
    folding.fold_all(points, SPECTRA[:, :terms].copy(), 0.3 / span, folds)
    return folds

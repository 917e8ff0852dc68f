"""Trial frequencies for one curve, and the frequency axis that a survey's cube shares."""

import math
from typing import NamedTuple

import numpy as np

from distperiod.curve import Floats, LightCurve
from distperiod.errors import InputError, UnusableCurve
from distperiod.inference.recipe import MAX_FREQUENCIES
from distperiod.settings import Settings

DEFAULT_MIN_PERIOD = 0.05
# The default range stops at this many cycles in the span, which bounds its cost.
_MOST_CYCLES, _FEWEST_DENSE = 50_000, 10
# Up to this many dates are taken for mistakes if they lie far from the rest: twenty times the
# others' span away, and either half a century or enough to make the grid huge.
_STRAYS, _STRAY_FACTOR, _STRAY_DAYS, _HUGE_GRID = 5, 20, 50 * 365.25, 2_000_000


class Grid(NamedTuple):
    """Ascending trial frequencies, in cycles a day, and the period range that they cover."""

    frequency: Floats
    min_period: float
    max_period: float


class Axis(NamedTuple):
    """A cube's ascending frequencies; ``edges`` bound its bins, and are None for a whole grid."""

    frequency: Floats
    edges: Floats | None
    log10_p: bool = False
    """Whether the cube holds p-values too."""


def search_grid(curve: LightCurve, settings: Settings) -> Grid:
    """The grid on which ``curve`` is searched."""
    times = np.sort(curve.time)
    span = times[-1] - times[0]
    low = (
        settings.min_period
        or _dense_min_period(curve, settings)
        or _default_min_period(times, settings)
    )
    high = settings.max_period or span / 2
    if low >= high:
        raise UnusableCurve(
            "empty_range",
            f"The curve spans {span:.4g} d, which leaves no periods between {low:.4g} and "
            f"{high:.4g} d. Give both min_period and max_period.",
        )
    count = _count(low, high, span, settings)
    if span > _STRAY_DAYS or count > _HUGE_GRID:
        _refuse_stray_times(curve)
    if count > MAX_FREQUENCIES:
        raise UnusableCurve(
            "grid_too_large",
            f"The grid would have {count:,} frequencies, and the limit is {MAX_FREQUENCIES:,}. "
            f"The times run from {times[0]:.10g} (row {curve.rows[curve.time.argmin()]}) to "
            f"{times[-1]:.10g} (row {curve.rows[curve.time.argmax()]}). Check that they are in "
            "days, then raise min_period or lower oversample.",
        )
    return Grid(_frequencies(low, high, count, settings), low, high)


def cube_axis(settings: Settings, bins: int | None, span: float, log10_p: bool = False) -> Axis:
    """The axis for a survey whose longest curve lasts ``span`` days; ``bins=None`` keeps all."""
    low = settings.min_period or _shortest_default(settings)
    high = settings.max_period or max(span / 2, 2 * low)
    if low >= high:
        raise InputError(f"max_period ({high:g} d) is not above {low:g} d. Give min_period too.")
    log10_p = log10_p or settings.preset == "paper"
    if bins is not None and settings.period_step is None:
        edges = np.geomspace(1 / high, 1 / low, bins + 1)
        return Axis(np.sqrt(edges[1:] * edges[:-1]), edges, log10_p)
    count = _count(low, high, span, settings)
    if count > MAX_FREQUENCIES:
        raise InputError(
            f"The common grid would have {count:,} frequencies, and the limit is "
            f"{MAX_FREQUENCIES:,}. Use a binned cube, or narrow the period range."
        )
    return Axis(_frequencies(low, high, count, settings), None, log10_p)


def _refuse_stray_times(curve: LightCurve) -> None:
    times = np.sort(curve.time)
    spare = max(1, min(_STRAYS, len(times) // 10))
    first, last = times[spare], times[-1 - spare]
    distance = np.maximum(first - curve.time, curve.time - last)
    strays = np.flatnonzero(distance > _STRAY_FACTOR * max(last - first, 1.0))
    if len(strays):
        named = ", ".join(f"row {curve.rows[i]} ({curve.time[i]:.10g})" for i in strays)
        raise UnusableCurve(
            "stray_time",
            f"The time in {named} lies {distance.max():.6g} d from the others, which span "
            f"{last - first:.4g} d, and would make the grid enormous. Correct or remove it.",
        )


def _shortest_default(settings: Settings) -> float:
    """A grid even in period starts on a multiple of its step, so that objects share it."""
    step = settings.period_step
    return DEFAULT_MIN_PERIOD if step is None else step * math.ceil(DEFAULT_MIN_PERIOD / step)


def _dense_min_period(curve: LightCurve, settings: Settings) -> float | None:
    """Just over the Nyquist period, if a band's usual gap puts that below 0.05 d."""
    times = np.unique(curve.time[curve.band_index == np.bincount(curve.band_index).argmax()])
    if settings.pointwise or len(times) < _FEWEST_DENSE:
        return None
    # Most gaps must be short: pairs of exposures on separate nights do not resolve minutes.
    gap = float(np.sort(np.diff(times))[int(0.8 * (len(times) - 1))])
    shortest = max(2.2 * gap, curve.span / _MOST_CYCLES)
    return shortest if shortest < DEFAULT_MIN_PERIOD else None


def _default_min_period(times: Floats, settings: Settings) -> float:
    """0.05 d, unless the times lie on a lattice whose Nyquist period is longer."""
    shortest = _shortest_default(settings)
    gaps = np.diff(times)
    gaps = gaps[gaps > 0]
    # A finer lattice has its Nyquist period below the default anyway.
    if gaps.min() < 0.4 * DEFAULT_MIN_PERIOD:
        return shortest
    step = np.median(gaps[gaps < 1.5 * gaps.min()])
    multiples = np.round(gaps / step)
    # The lattice is even if it holds the shortest period's phase to a twentieth of a cycle.
    offsets = np.cumsum(gaps - multiples * gaps.sum() / multiples.sum())
    if np.abs(offsets).max() > max(0.01 * step * (step < 0.5), DEFAULT_MIN_PERIOD / 20):
        return shortest
    nyquist = 2 * gaps.sum() / multiples.sum()
    if settings.period_step is not None:
        nyquist = settings.period_step * math.ceil(nyquist / settings.period_step - 1e-9)
    return max(shortest, float(nyquist))


def _count(low: float, high: float, span: float, settings: Settings) -> int:
    if settings.period_step is not None:
        return int((high - low) / settings.period_step + 1e-9) + 1
    return max(math.ceil((1 / low - 1 / high) * span * settings.oversample), 2) + 1


def _frequencies(low: float, high: float, count: int, settings: Settings) -> Floats:
    if settings.period_step is not None:
        return 1 / (low + settings.period_step * np.arange(count)[::-1])
    return np.linspace(1 / high, 1 / low, count)

"""Measurements and fitted lines on any axes, and the names of those axes."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.ticker import MaxNLocator

from distperiod.curve import Floats, LightCurve
from distperiod.report.style import LITERAL, band_colours, drawable
from distperiod.text import printable

DENSE = 3000
_VALUES = {"mag": "Magnitude", "flux": "Flux", "rv": "Radial velocity", None: "Value"}


def draw_points(
    axes: Axes, curve: LightCurve, x: Floats, rows: Any, low: float, high: float, pale: bool = False
) -> None:
    """The curve's ``rows`` at ``x``. Those beyond ``low`` and ``high`` become edge markers."""
    margin = 0.07 * ((high - low) or abs(high) or 1.0)
    low, high = low - margin, high + margin
    size = float(np.clip(14 / max(min(len(curve), len(rows)), 1) ** 0.27, 0.7, 4))
    many = len(curve) > DENSE
    for index, colour in enumerate(band_colours(curve.bands).values()):
        own = curve.band_index[rows] == index
        at, value = x[own], curve.value[rows[own]]
        if curve.error is not None and not many:
            error, inside = curve.error[rows[own]], (value >= low) & (value <= high)
            bars = at[inside], (value - error)[inside], (value + error)[inside]
            axes.vlines(*bars, colour, linewidth=0.5, alpha=0.3)
        style: dict[str, Any] = {"color": colour, "markeredgewidth": 0, "rasterized": many}
        axes.plot(
            at, value, "o", markersize=size, alpha=0.3 if pale else 0.75, gid="points", **style
        )
        markers = "^v" if curve.kind == "mag" else "v^"
        for beyond, edge, marker in zip(
            (value < low, value > high), (low, high), markers, strict=True
        ):
            if count := np.count_nonzero(beyond):
                edges = at[beyond], np.full(count, edge), marker
                axes.plot(*edges, markersize=4.5, clip_on=False, **style)[0].set_in_layout(False)
    axes.set_ylim((high, low) if curve.kind == "mag" else (low, high))
    axes.set_ylabel(drawable(value_name(curve), 60), **LITERAL)
    axes.ticklabel_format(useOffset=False, scilimits=(-5, 8))


def draw_means(axes: Axes, x: Floats, value: Floats, colour: str, shifts: Any = (0,)) -> None:
    """Means in bins, repeated at each of ``shifts``."""
    style: dict[str, Any] = {"markerfacecolor": "white", "markeredgewidth": 0.9, "markersize": 3}
    at, repeated = np.add.outer(shifts, x).ravel(), np.tile(value, len(shifts))
    axes.plot(at, repeated, "o", color=darker(colour), zorder=3.5, gid="binned", **style)


def bin_means(x: Floats, value: Floats, ends: tuple[float, float], count: int) -> list[Floats]:
    """The mean of ``x`` and of ``value`` in each of ``count`` bins that has points."""
    bins = ((x - ends[0]) / (ends[1] - ends[0]) * count).astype(int)
    counts = np.bincount(bins)
    return [np.bincount(bins, each)[counts > 0] / counts[counts > 0] for each in (x, value)]


def draw_fit(
    axes: Axes, x: Floats, value: Floats, error: Floats | None, colour: str, style: str = "-"
) -> None:
    """A fitted line, with its 95% band if it has errors."""
    if error is not None:
        edges = value - 1.96 * error, value + 1.96 * error
        axes.fill_between(x, *edges, color=colour, alpha=0.25, linewidth=0, zorder=3)
    axes.plot(x, value, style, color=darker(colour), linewidth=1.1, zorder=4, gid="shape")


def darker(colour: str) -> Any:
    return 0.6 * np.array(to_rgb(colour))


def time_axis(axes: Axes, curve: LightCurve, first: float, last: float) -> float:
    """Make x the times from ``first`` to ``last``, less the origin that this returns."""
    margin = 0.03 * (last - first) or 0.5
    # Labels keep to about five digits.
    step = 10.0 ** min(max(math.ceil(math.log10(margin)) + 2, 0), 2)
    origin = step * math.floor(first / step) if abs(first) >= 100 * step else 0.0
    zero = curve.time_zero
    name = curve.time_system or "Time"
    if origin and zero and name != "MJD":
        name = f"{name.rpartition(' − ')[0]} − {zero + origin:.12g}"
    elif origin:
        name += f" {'−' if origin > 0 else '+'} {abs(origin):.12g}"
    axes.set(xlim=(first - origin - margin, last - origin + margin), xlabel=f"{name} (d)")
    axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    return origin


def value_name(curve: LightCurve) -> str:
    """What the values are, with their unit if that says more."""
    unit = "" if curve.unit.lower() in ("", "mag") else f" ({printable(curve.unit, 24)})"
    return _VALUES[curve.kind] + unit


def moment(curve: LightCurve, time: float) -> str:
    """One time, with the system that it is in."""
    name = curve.time_system
    return f"{name or 'time'} {'= ' * (' − ' in name)}{time:.5f}"

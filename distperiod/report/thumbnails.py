"""The report's folds and light curves, as SVG paths of a few kilobytes each."""

from typing import NamedTuple

import numpy as np
from matplotlib.ticker import MaxNLocator

from distperiod.curve import Floats, LightCurve, levelled
from distperiod.report.points import DENSE, moment, value_name
from distperiod.results.phases import epoch_of, phase_of
from distperiod.results.ranges import band_medians, bulk_of_times, bulk_range

CYCLE, HEIGHT = 450, 280
_MARGIN = 12
_MOST_POINTS = 600
Ticks = list[tuple[int, str]]


class Sketch(NamedTuple):
    """One object. The paths are for each band, about its median; ticks are a place and a label."""

    fold: dict[str, str]
    """One cycle."""
    curve: dict[str, str]
    """As wide as two cycles."""
    value_ticks: Ticks
    time_ticks: Ticks
    value_name: str
    time_name: str
    phase_name: str


def sketch(curve: LightCurve, period: float, epoch: float) -> Sketch:
    """Magnitudes are inverted. A dense fold is binned, and any other long series is thinned."""
    curve, epoch = levelled(curve), epoch_of(curve, epoch)
    value = curve.value - band_medians(curve, curve.value)
    low, high = bulk_range(curve, value)
    first, last = bulk_of_times(curve.time)

    def y(values: Floats) -> Floats:
        height = np.clip((values - low) / ((high - low) or 1.0), 0, 1)
        return _MARGIN + (HEIGHT - 2 * _MARGIN) * (height if curve.kind == "mag" else 1 - height)

    def x(times: Floats) -> Floats:
        along = np.clip((times - first) / ((last - first) or 1.0), 0, 1)
        return _MARGIN + 2 * (CYCLE - _MARGIN) * along

    def ticks(start: float, stop: float) -> Floats:
        found = np.array(MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(start, stop))
        return found[(found >= start) & (found <= stop)].round(12) + 0.0

    binned = len(curve) > DENSE
    levels, times = ticks(low, high), ticks(first, last)
    return Sketch(
        _paths(curve, CYCLE * phase_of(curve.time, period, epoch), y(value), binned),
        _paths(curve, x(curve.time), y(value), False),
        [(round(at), f"{level:.6g}") for at, level in zip(y(levels), levels, strict=True)],
        [(round(at), f"{time:.12g}") for at, time in zip(x(times), times, strict=True)],
        f"{value_name(curve)} − median",
        f"{curve.time_system or 'Time'} (d)",
        f"Phase (zero at {moment(curve, epoch)}){'; means in bins' * binned}",
    )


def _paths(curve: LightCurve, x: Floats, y: Floats, binned: bool) -> dict[str, str]:
    """Each dot stands for a run of neighbours in ``x``, so a narrow eclipse keeps its share."""
    run, order, paths = -(-len(curve) // _MOST_POINTS), np.argsort(x), {}
    for index, band in enumerate(curve.bands):
        own = order[curve.band_index[order] == index]
        dots = np.array([x[own], y[own]])
        if binned:
            starts = np.arange(0, len(own), run)
            dots = np.add.reduceat(dots, starts, axis=1) / np.diff(starts, append=len(own))
        paths[band] = "".join(f"M{a:.0f} {b:.0f}h0" for a, b in dots.T[:: 1 if binned else run])
    return paths

"""What takes the place of the fold for a drifting signal and for a dip."""

from copy import copy

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb

from distperiod.curve import LightCurve, levelled
from distperiod.report.panels import draw_points
from distperiod.report.style import INK, band_colours
from distperiod.searching.explore.ranges import bulk_range
from distperiod.searching.result import Result

_CYCLES_SHOWN, _DIP_BINS = 25, 40


def draw_drift(axes: Axes, curve: LightCurve, result: Result) -> None:
    """A drifting signal against time, over the best-observed stretch of up to 25 cycles."""
    assert result.shape is not None
    time, length = np.sort(curve.time), min(curve.span, _CYCLES_SHOWN * result.period)
    first = time[np.argmax(np.searchsorted(time, time + length) - np.arange(len(time)))]
    trial = np.linspace(first, first + length, 600)
    for band, colour in band_colours(curve.bands).items():
        value, error = result.shape.predict(trial, band)
        edges = value - 1.96 * error, value + 1.96 * error
        axes.fill_between(trial - first, *edges, color=colour, alpha=0.25, linewidth=0, zorder=3)
        line = 0.6 * np.array(to_rgb(colour))
        axes.plot(trial - first, value, color=line, linewidth=1.1, zorder=4, gid="shape")
    curve = levelled(curve)
    shown = np.flatnonzero((curve.time >= first) & (curve.time <= first + length))
    draw_points(axes, curve, curve.time[shown] - first, shown, *bulk_range(curve, curve.value))
    axes.set(xlim=(0, length), xlabel=f"Time − {first:.3f} (d)")
    title = f"Drifting signal of coherence {result.coherence:.3g} cycles, with its 95% band"
    axes.set_title(title, loc="left", fontsize=8, pad=5)


def draw_dip(axes: Axes, curve: LightCurve, result: Result) -> None:
    """The dips folded and seen closely, each on its local level, with means in bins."""
    assert result.shape is not None
    reach = min(2.5 * result.dip_duration, result.period / 2)
    cycles = (curve.time - result.epoch) / result.period
    offset = (cycles - np.rint(cycles)) * result.period
    shown = np.flatnonzero(np.abs(offset) < reach)
    trial, curve = np.linspace(-reach, reach, 401), copy(levelled(curve))
    curve.value = curve.value.copy()
    for index, (band, colour) in enumerate(band_colours(curve.bands).items()):
        model = result.shape.predict(result.epoch + trial, band)[0]
        own = shown[curve.band_index[shown] == index]
        # Spots and trends move each dip's surroundings, so a line through those is removed.
        for number in np.unique(np.rint(cycles[own])):
            one = own[np.rint(cycles[own]) == number]
            beside = one[np.abs(offset[one]) > 0.6 * result.dip_duration]
            if np.count_nonzero(offset[beside] < 0) > 2 < np.count_nonzero(offset[beside] > 0):
                trend = np.polyfit(offset[beside], curve.value[beside] - model[0], 1)
                curve.value[one] -= np.polyval(trend, offset[one])
        line = 0.6 * np.array(to_rgb(colour))
        axes.plot(24 * trial, model, color=line, linewidth=1.1, zorder=4, gid="shape")
        if len(own) > 3 * _DIP_BINS:
            bins = ((offset[own] / reach + 1) * _DIP_BINS / 2).astype(int)
            counts = np.bincount(bins)
            means = [
                np.bincount(bins, x)[counts > 0] / counts[counts > 0]
                for x in (offset[own], curve.value[own])
            ]
            axes.plot(24 * means[0], means[1], "s", color=INK, markersize=3, zorder=5, gid="binned")
    ends = np.quantile(curve.value[shown], [0.002, 0.998])
    draw_points(axes, curve, 24 * offset[shown], shown, *ends)
    axes.set(xlim=(-24 * reach, 24 * reach), xlabel=f"Hours from the dip (at {result.epoch:.5f})")
    axes.set_title("Fitted dip; local trends removed", loc="left", fontsize=8, pad=5)

"""The three panels of a result's picture."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from distperiod.curve import Floats, LightCurve
from distperiod.report.points import (
    DENSE,
    bin_means,
    draw_fit,
    draw_means,
    draw_points,
    moment,
    time_axis,
)
from distperiod.report.style import (
    BLUE,
    INK,
    ORANGE,
    VERMILION,
    add_key,
    add_note,
    band_colours,
    period_axis,
)
from distperiod.results.display import spectrum, window_peaks
from distperiod.results.findings import searched
from distperiod.results.fold import Fold
from distperiod.results.fourier import FourierShape
from distperiod.results.ranges import bulk_of_times, bulk_range
from distperiod.results.result import Result

_WINDOW = "#c9dcec"
_PHASES = (-0.25, 1.25)
_BINS, _POINTS_TO_BIN = 100, 1000


def draw_curve(axes: Axes, curve: LightCurve) -> None:
    """The points against time."""
    first, last = bulk_of_times(curve.time)
    origin = time_axis(axes, curve, first, last)
    shown = np.flatnonzero((curve.time >= first) & (curve.time <= last))
    low, high = bulk_range(curve, curve.value)
    draw_points(axes, curve, curve.time[shown] - origin, shown, low, high)
    for stray, edge, marker in zip(
        (curve.time < first, curve.time > last), axes.get_xlim(), "<>", strict=True
    ):
        if len(value := np.clip(curve.value[stray], low, high)):
            style: dict[str, Any] = {"color": INK, "markersize": 4.5, "clip_on": False}
            axes.plot(np.full(len(value), edge), value, marker, **style)


def draw_fold(axes: Axes, fold: Fold, doubtful: bool) -> None:
    """The points against phase, under each band's shape and its 95% band."""
    shifts = _closing_gaps(fold.curve)
    curve, phase = fold.curve[:], fold.phase
    curve.value += shifts[curve.band_index]
    model = fold.model + shifts[curve.band_index]
    low, high = bulk_range(curve, curve.value)
    trial, binned = np.linspace(*_PHASES, 1201), False
    for index, (band, colour) in enumerate(band_colours(curve.bands).items()):
        value, error = fold.shape.predict(fold.epoch + trial * fold.period, band)
        draw_fit(axes, trial, value + shifts[index], error, colour, "--" if doubtful else "-")
        own = curve.band_index == index
        # An eclipse that the fit believes in is not a wild point.
        low = min(low, max(model[own].min(), curve.value[own].min()))
        high = max(high, min(model[own].max(), curve.value[own].max()))
        if len(curve) > DENSE and np.count_nonzero(own) > _POINTS_TO_BIN:
            own &= (curve.value >= low) & (curve.value <= high)
            at, means = bin_means(phase[own], curve.value[own], (0, 1), _BINS)
            draw_means(axes, at, means, colour, (-1, 0, 1))
            binned = True
    phase = (phase + np.array([[-1], [0], [1]])).ravel()
    shown = np.flatnonzero((phase >= _PHASES[0]) & (phase <= _PHASES[1]))
    draw_points(axes, curve, phase[shown], shown % len(curve), low, high, pale=binned)
    axes.set(
        xlim=_PHASES, xticks=[0, 0.5, 1], xlabel=f"Phase (zero at {moment(curve, fold.epoch)})"
    )
    axes.set_xticks(np.arange(-2, 13) / 10, minor=True)
    fitted = "Fourier series" if isinstance(fold.shape, FourierShape) else "Fitted shape"
    notes = [
        f"{fitted} at {fold.period:.7g} d, with its 95% band",
        "binned" * binned,
        "instruments levelled" * (len(curve.instruments) > 1),
        "bands shifted" * bool(shifts.any()),
    ]
    add_note(axes, "; ".join(filter(None, notes)))


def _closing_gaps(curve: LightCurve) -> Floats:
    """A shift for each band: none, unless the gaps between them would fill most of the panel."""
    parts = [curve.in_band(band) for band in curve.bands]
    ends = np.array([bulk_range(part, part.value) for part in parts])
    order, widths = np.argsort(ends[:, 0]), np.ptp(ends, axis=1)
    shifts = np.zeros(len(ends))
    if np.ptp(ends) > 3 * widths.sum() > 0:
        shifts[order] = 1.1 * (np.cumsum(widths[order]) - widths[order]) - ends[order, 0]
    return shifts - shifts[np.bincount(curve.band_index).argmax()]


def draw_periodogram(axes: Axes, result: Result, other: float | None = None) -> None:
    """The p-values against period, with their level, the window's peaks and the period found.

    ``other`` is a further period to mark.
    """
    curve, settings = searched(result)
    ends = [result.min_period, result.max_period, result.period, other or result.period]
    period_axis(axes, min(ends) / 1.02, max(ends) * 1.02)
    axes.set_ylabel("−log₁₀ p at each period")
    found = spectrum(result)
    if found is None:
        note = "This test is too costly to repeat at every period."
        axes.text(0.5, 0.5, note, ha="center", transform=axes.transAxes)
        axes.set_yticks([])
        return
    colours, top = band_colours(curve.bands), 1.0
    for band, log10_p in found.log10_p.items():
        colour = INK if band is None or len(colours) == 1 else colours[band]
        axes.plot(1 / found.frequency, -log10_p, color=colour, linewidth=0.6, gid="periodogram")
        top = np.max(-log10_p, where=np.isfinite(log10_p), initial=top)
    if math.isfinite(level := float(np.max(-found.log10_level))):
        label = f"FAP {settings.alpha:g}" + " (Šidák level)" * settings.pointwise
        line: dict[str, Any] = {"color": VERMILION, "linewidth": 1, "gid": "level"}
        axes.plot(1 / found.frequency, -found.log10_level, "--", label=label, **line)
        top = max(top, level)
    else:
        axes.plot([], [], " ", label=f"this test cannot reach FAP {settings.alpha:g}")
    _scale_heights(axes, top, level)
    place = axes.get_xaxis_transform()
    if len(peaks := window_peaks(curve, 1 / max(ends[:3]), 1 / min(ends[:3]))):
        style: dict[str, Any] = {"linewidth": 1.6, "zorder": 1, "gid": "window"}
        axes.vlines(1 / peaks, 0, 1, _WINDOW, transform=place, label="window peaks", **style)
    further = [float(period) for period in result.extra_periods.split(",") if period]
    marks = [
        ("period", [result.period], BLUE, BLUE),
        ("half", [result.half_period], BLUE, "white"),
        ("further", further * (not settings.pointwise), INK, "white"),
        ("folded", [other or math.nan], ORANGE, ORANGE),
    ]
    for label, periods, edge, fill in marks:
        if periods and math.isfinite(periods[0]):
            style = {"markeredgecolor": edge, "markerfacecolor": fill, "clip_on": False}
            heights = [0.9 if label == "further" else 0.965] * len(periods)
            axes.plot(periods, heights, "v", transform=place, label=label, gid=label, **style)
    add_key(axes)


def _scale_heights(axes: Axes, top: float, level: float) -> None:
    """Use a square-root scale where a linear one would press the level against the floor."""
    if not top > 6 * level:
        axes.set_ylim(0, 1.12 * top)
        return
    axes.set_yscale("function", functions=(lambda y: np.sqrt(np.abs(y)), np.square))
    axes.set_ylim(0, 1.22 * top)
    roots = np.array(MaxNLocator(5).tick_values(0, math.sqrt(top)))
    ticks = sorted({float(f"{root**2:.1g}") for root in roots})
    axes.set_yticks([tick for tick in ticks if tick <= 1.22 * top])
    axes.yaxis.set_major_formatter(FuncFormatter(lambda height, _: f"{height:g}"))

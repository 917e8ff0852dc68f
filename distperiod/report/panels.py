"""The three panels of a result's picture."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.ticker import FuncFormatter, MaxNLocator

from distperiod.curve import Floats, LightCurve, levelled
from distperiod.report.style import BLUE, INK, VERMILION, add_key, band_colours, period_axis
from distperiod.searching.display import spectrum, window_peaks
from distperiod.searching.explore.fourier import FourierShape
from distperiod.searching.explore.phases import epoch_of, phase_of
from distperiod.searching.explore.ranges import bulk_range
from distperiod.searching.result import Result
from distperiod.searching.settings import Settings

_MOST_ERROR_BARS = 3000
_WINDOW = "#c9dcec"
_VALUES = {"mag": "Magnitude", "flux": "Flux", "rv": "Radial velocity", None: "Value"}
_PHASES = (-0.25, 1.25)


def draw_curve(axes: Axes, curve: LightCurve) -> None:
    """The points against time."""
    first = float(curve.time.min())
    origin = 100 * math.floor(first / 100) if abs(first) >= 1e4 else 0
    draw_points(
        axes, curve, curve.time - origin, np.arange(len(curve)), *bulk_range(curve, curve.value)
    )
    axes.set_xlabel(f"Time − {origin} (d)" if origin else "Time (d)")


def draw_fold(axes: Axes, curve: LightCurve, result: Result) -> None:
    """The points against phase, under each band's shape and its 95% band."""
    epoch = epoch_of(curve, result.epoch)
    shape = result.shape or FourierShape(levelled(curve), result.period)
    if several := len(curve.instruments) > 1:
        model = np.empty(len(curve))
        for index, band in enumerate(curve.bands):
            own = curve.band_index == index
            model[own] = shape.predict(curve.time[own], band)[0]
        curve = levelled(curve, model)
    low, high = bulk_range(curve, curve.value)
    trial = np.linspace(*_PHASES, 1201)
    style = "-" if result.significant else "--"
    for band, colour in band_colours(curve.bands).items():
        value, error = shape.predict(epoch + trial * result.period, band)
        edges = value - 1.96 * error, value + 1.96 * error
        axes.fill_between(trial, *edges, color=colour, alpha=0.25, linewidth=0, zorder=3)
        line = 0.6 * np.array(to_rgb(colour))
        axes.plot(trial, value, style, color=line, linewidth=1.1, zorder=4, gid="shape")
        # An eclipse that the fit believes in is not a wild point.
        low = min(low, max(value.min(), curve.value.min()))
        high = max(high, min(value.max(), curve.value.max()))
    phase = (phase_of(curve.time, result.period, epoch) + np.array([[-1], [0], [1]])).ravel()
    shown = np.flatnonzero((phase >= _PHASES[0]) & (phase <= _PHASES[1]))
    draw_points(axes, curve, phase[shown], shown % len(curve), low, high)
    axes.set(xlim=_PHASES, xticks=np.arange(-1, 6) / 4, xlabel=f"Phase (zero at {epoch:.5f})")
    fitted = "Fitted shape" if result.shape else "Fourier series fitted for display"
    shifted = "; instruments shifted to one level" * several
    axes.set_title(f"{fitted}, with its 95% band{shifted}", loc="left", fontsize=8, pad=5)


def draw_points(
    axes: Axes, curve: LightCurve, x: Floats, rows: Any, low: float, high: float
) -> None:
    """The curve's ``rows`` at ``x``. Those beyond ``low`` and ``high`` become edge markers."""
    margin = 0.07 * ((high - low) or abs(high) or 1.0)
    low, high = low - margin, high + margin
    size = float(np.clip(14 / len(curve) ** 0.27, 0.7, 4))
    many = len(curve) > _MOST_ERROR_BARS
    for index, colour in enumerate(band_colours(curve.bands).values()):
        own = curve.band_index[rows] == index
        at, value = x[own], curve.value[rows[own]]
        if curve.error is not None and not many:
            error = curve.error[rows[own]]
            axes.vlines(at, value - error, value + error, colour, linewidth=0.5, alpha=0.3)
        style: dict[str, Any] = {"color": colour, "markeredgewidth": 0, "rasterized": many}
        axes.plot(at, value, "o", markersize=size, alpha=0.75, gid="points", **style)
        markers = "^v" if curve.kind == "mag" else "v^"
        for beyond, edge, marker in zip(
            (value < low, value > high), (low, high), markers, strict=True
        ):
            if count := np.count_nonzero(beyond):
                axes.plot(at[beyond], np.full(count, edge), marker, clip_on=False, **style)
    axes.set_ylim((high, low) if curve.kind == "mag" else (low, high))
    axes.set_ylabel(_VALUES[curve.kind])
    axes.ticklabel_format(useOffset=False)


def draw_periodogram(axes: Axes, curve: LightCurve, settings: Settings, result: Result) -> None:
    """The p-values against period, with their level, the window's peaks and the period found."""
    low, high = min(result.min_period, result.period), max(result.max_period, result.period)
    period_axis(axes, low / 1.02, high * 1.02)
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
    if len(peaks := window_peaks(curve, 1 / high, 1 / low)):
        style: dict[str, Any] = {"linewidth": 1.6, "zorder": 1, "gid": "window"}
        axes.vlines(1 / peaks, 0, 1, _WINDOW, transform=place, label="window peaks", **style)
    marks = [("period", result.period, BLUE), ("half", result.half_period, "white")]
    for label, period, fill in marks:
        if math.isfinite(period):
            style = {"markeredgecolor": BLUE, "markerfacecolor": fill, "clip_on": False}
            axes.plot(period, 0.965, "v", transform=place, label=label, gid=label, **style)
    add_key(axes)


def _scale_heights(axes: Axes, top: float, level: float) -> None:
    """Use a square-root scale where a linear one would press the level against the floor."""
    if not top > 6 * level:
        axes.set_ylim(0, 1.12 * top)
        return
    axes.set_yscale("function", functions=(lambda y: np.sqrt(np.abs(y)), np.square))
    axes.set_ylim(0, 1.22 * top)
    roots = np.array(MaxNLocator(6).tick_values(0, math.sqrt(top)))
    ticks = sorted({float(f"{root**2:.1g}") for root in roots})
    axes.set_yticks([tick for tick in ticks if tick <= 1.22 * top])
    axes.yaxis.set_major_formatter(FuncFormatter(lambda height, _: f"{height:g}"))

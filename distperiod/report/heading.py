"""The words over a picture, and the key to its bands."""

import textwrap
from typing import Any

from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from distperiod.curve import LightCurve
from distperiod.report.style import INK, LITERAL, VERMILION, band_colours, drawable
from distperiod.results.result import Result
from distperiod.text import period_text, probability_text

_MOST_BANDS_NAMED = 10


def draw_heading(axes: Axes, curve: LightCurve, result: Result | None) -> None:
    axes.set_axis_off()
    name = drawable(curve.object_id if result is None else result.object_id, 50) or "Light curve"
    axes.text(0, 1, name, va="top", fontsize=13, weight="bold", **LITERAL)
    colour = INK if result is None or result.significant else VERMILION
    words = (
        f"{len(curve):,} points over {curve.span:.5g} d." if result is None else _verdict(result)
    )
    words = textwrap.fill(drawable(words, 400), 140)
    axes.text(0, 0.42, words, va="top", fontsize=10, color=colour, **LITERAL).set_in_layout(False)
    place = {"loc": "upper right", "ncols": 5, "frameon": False, "borderaxespad": 0}
    add_band_key(axes, curve, borderpad=0, **place)


def add_band_key(axes: Axes, curve: LightCurve, **place: Any) -> None:
    """Name each band once, by as much of its label as tells it from the others."""
    if not any(curve.bands):
        return
    colours = list(band_colours(curve.bands).items())
    if more := max(len(colours) - _MOST_BANDS_NAMED, 0):
        colours = colours[: _MOST_BANDS_NAMED - 1]
    for most in (12, 24, 200):
        labels = [drawable(band, most) or "no band" for band, _ in colours]
        if len(set(labels)) == len(labels):
            break
    if more:
        colours.append(("", "none"))
        labels.append(f"{more + 1} more")
    dots = [Line2D([], [], marker="o", linestyle="", color=colour) for _, colour in colours]
    spacing: dict[str, Any] = {"handletextpad": 0, "columnspacing": 0.6, "labelspacing": 0.1}
    key = axes.legend(dots, ["band"] * len(dots), fontsize=9, **spacing, **place)
    key.set_in_layout(False)
    # Set afterwards, because a legend leaves out labels that start with an underscore.
    for text, label in zip(key.get_texts(), labels, strict=True):
        text.set(text=label, **LITERAL)


def _verdict(result: Result) -> str:
    if result.status != "ok" or result.settings is None:
        return f"Not searched ({result.status}). {result.message}"
    chance = f"false-alarm probability (FAP) {probability_text(result.log10_fap)}"
    if result.significant:
        verdict = f"Period {period_text(result.period, result.period_err)} d, significant: {chance}"
    else:
        verdict = (
            f"No significant period: the best, {result.period:.6g} d, has {chance}, "
            f"above {result.settings.alpha:g}"
        )
    flags = f" Flags: {result.flags.replace(',', ', ')}." if result.flags else ""
    return f"{verdict}.{flags}"

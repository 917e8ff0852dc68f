"""The picture of one search: its light curve, periodogram and fold, under its verdict.

Figures are made without pyplot, so they need no screen and leave matplotlib's state alone.
"""

import os
import textwrap
from io import BytesIO
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.lines import Line2D

from distperiod.curve import LightCurve
from distperiod.errors import InputError
from distperiod.report.panels import draw_curve, draw_fold, draw_periodogram
from distperiod.report.signal_panels import draw_dip, draw_drift
from distperiod.report.style import (
    INK,
    VERMILION,
    band_colours,
)
from distperiod.searching.result import Result
from distperiod.text import period_text, printable, probability_text

_FORMATS = ("png", "pdf", "svg", "jpg", "jpeg")
_LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}
_MOST_BANDS_NAMED = 10


class _Picture(Figure):
    """A figure that a notebook shows even if pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        return _encoded(self, "png", dpi=100)


def plot(result: Result) -> Figure:
    """Draw a search's light curve, periodogram and fold.

    Args:
        result: What ``search`` returned. If its curve could not be searched, the picture shows
            the points and the reason.

    Returns:
        A matplotlib figure, which a notebook shows and ``savefig`` writes.

    Raises:
        InputError: ``result`` does not come from ``search``.
    """
    if not isinstance(result, Result) or result.curve is None or result.settings is None:
        raise InputError(
            f"plot needs the result of a search, with its curve, and this {type(result).__name__} "
            "is not one. Call plot(search(curve))."
        )
    curve, searched = result.curve, result.status == "ok"
    figure = _Picture(figsize=(11, 6.2), layout=ConstrainedLayoutEngine(w_pad=0.08, h_pad=0.06))
    names = [["head", "head"], ["curve", "fold"], ["periodogram", "fold"]]
    panels = figure.subplot_mosaic(
        names if searched else [["head"], ["curve"], ["curve"]],  # type: ignore[arg-type]
        height_ratios=[0.25, 1, 1],
    )
    _draw_heading(panels["head"], curve, result)
    if len(curve):
        draw_curve(panels["curve"], curve)
    else:
        panels["curve"].set_axis_off()
    if searched:
        draw_periodogram(panels["periodogram"], curve, result.settings, result)
        special = {"drifting": draw_drift, "dips": draw_dip} if result.shape else {}
        special.get(result.signal, draw_fold)(panels["fold"], curve, result)
    for name, axes in panels.items():
        axes.set_label(name)
        axes.tick_params(labelsize=9)
    return figure


def save_plot(result: Result, path: "str | os.PathLike[str]") -> None:
    """Write ``plot(result)`` in the format that the suffix of ``path`` names; PNG without one."""
    target = Path(path)
    kind = picture_format(target)
    content = _encoded(plot(result), kind, dpi=150)
    try:
        target.write_bytes(content)
    except OSError as error:
        raise InputError(
            f"The picture cannot be written to {target}: {error.strerror}. "
            "Name a file in a folder that exists and can be written."
        ) from error


def picture_format(path: Path) -> str:
    """The format in which a picture would be saved at ``path``."""
    kind = path.suffix[1:].lower() or "png"
    if kind not in _FORMATS:
        raise InputError(
            f"A picture cannot be saved as {path.suffix} ({path}). "
            "End its name in .png, .pdf, .svg or .jpg."
        )
    return kind


def _encoded(figure: Figure, kind: str, dpi: int) -> bytes:
    buffer = BytesIO()
    figure.savefig(buffer, format=kind, dpi=dpi)
    return buffer.getvalue()


def _draw_heading(axes: Any, curve: LightCurve, result: Result) -> None:
    axes.set_axis_off()
    name = _drawable(result.object_id, 60) or "Light curve"
    axes.text(0, 1, name, va="top", fontsize=13, weight="bold", **_LITERAL)
    colour = INK if result.significant else VERMILION
    verdict = textwrap.fill(_drawable(_verdict(result), 400), 140)
    text = axes.text(0, 0.42, verdict, va="top", fontsize=10, color=colour, **_LITERAL)
    text.set_in_layout(False)
    if not any(curve.bands):
        return
    colours = list(band_colours(curve.bands).items())[:_MOST_BANDS_NAMED]
    dots = [Line2D([], [], marker="o", linestyle="", color=colour) for _, colour in colours]
    key = axes.legend(
        dots,
        ["band"] * len(dots),
        loc="upper right",
        ncols=len(dots),
        frameon=False,
        borderaxespad=0,
        borderpad=0.1,
        handletextpad=0,
        columnspacing=0.6,
    )
    key.set_in_layout(False)
    # Set afterwards, because a legend leaves out labels that start with an underscore.
    for label, (band, _) in zip(key.get_texts(), colours, strict=True):
        label.set(text=_drawable(band, max(60 // len(dots), 6)) or "no band", **_LITERAL)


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


def _drawable(text: str, most: int) -> str:
    """``text`` with the letters that the font lacks spelled out, rather than drawn as boxes."""
    font = get_font(findfont(FontProperties()))
    letters = (c if font.get_char_index(ord(c)) else ascii(c)[1:-1] for c in printable(text, most))
    return printable("".join(letters), most)

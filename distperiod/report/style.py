"""The colours and the axes that the pictures and the report share."""

import math
from collections.abc import Sequence
from itertools import cycle, pairwise
from typing import Any

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.ticker import FuncFormatter, Locator, MaxNLocator, NullFormatter

from distperiod.text import printable

# Okabe and Ito's colours, which stay distinct for colour-blind readers, and some darker ones.
BLUE, VERMILION, GREEN, ORANGE = "#0072b2", "#d55e00", "#009e73", "#e69f00"
_PURPLE, _BROWN, _INDIGO = "#cc79a7", "#7a4b2a", "#5a3fa0"
COLOURS = (BLUE, VERMILION, GREEN, ORANGE, _PURPLE, "#56b4e9", _INDIGO, _BROWN, "#999933", "#777")
_CUSTOMARY = {
    "u": _INDIGO,
    **dict.fromkeys(("b", "bp", "c"), BLUE),
    **dict.fromkeys(("g", "zg", "v"), GREEN),
    **dict.fromkeys(("r", "zr", "rp"), VERMILION),
    **dict.fromkeys(("i", "zi", "o"), ORANGE),
    "z": _PURPLE,
    "y": _BROWN,
}
INK = "#222222"
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}


def band_colours(bands: Sequence[str]) -> dict[str, str]:
    """A colour for each band: the customary one if it is free. Beyond ten bands they repeat."""
    chosen: dict[str, str] = {}
    for band in bands:
        if (colour := _CUSTOMARY.get(band.lower())) and colour not in chosen.values():
            chosen[band] = colour
    spare = cycle([colour for colour in COLOURS if colour not in chosen.values()])
    return {band: chosen.get(band) or next(spare) for band in bands}


def drawable(text: str, most: int) -> str:
    """``text`` with the letters that the font lacks spelled out, rather than drawn as boxes."""
    font = get_font(findfont(FontProperties()))
    letters = (c if font.get_char_index(ord(c)) else ascii(c)[1:-1] for c in printable(text, most))
    return printable("".join(letters), most)


def period_axis(axes: Axes, low: float, high: float) -> None:
    """Make x a logarithmic axis of periods, labelled with plain numbers."""
    axes.set(xscale="log", xlabel="Period (d)")
    axes.set_xlim((low, high) if low < high else (low / 1.1, high * 1.1))
    label_plainly(axes.xaxis)


class _SpacedLocator(Locator):
    """Round numbers on a logarithmic axis, as many as their labels leave room for."""

    def __call__(self) -> Any:
        axis: Any = self.axis
        low, high = axis.get_view_interval()
        box = axis.axes.bbox
        across = axis.axis_name == "x"
        # In units of the labels' font size.
        length = (box.width if across else box.height) * 72 / axis.axes.figure.dpi
        length /= axis.get_major_ticks(1)[0].label1.get_size()
        decades = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
        choices = [
            *(
                MaxNLocator(n, steps=[1, 2, 5, 10]).tick_values(low, high)
                for n in (6, 3)
                if high < 8 * low
            ),
            *([m * 10.0**d for d in decades for m in each] for each in ((1, 2, 5), (1, 3))),
            *([10.0**d for d in decades if d % every == 0] for every in (1, 2, 3, 5)),
        ]
        for choice in choices:
            ticks = [tick for tick in choice if low <= tick <= high]
            sizes = [0.65 * len(f"{tick:.7g}") + 0.6 if across else 1.4 for tick in ticks]
            if all(
                length * math.log(b / a) / math.log(high / low) > (size + next_size) / 2
                for (a, size), (b, next_size) in pairwise(zip(ticks, sizes, strict=True))
            ):
                break
        return ticks


def label_plainly(axis: Axis) -> None:
    """Label a logarithmic axis with numbers such as 0.2 and 50."""
    axis.set_major_locator(_SpacedLocator())
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:.7g}"))
    axis.set_minor_formatter(NullFormatter())


def add_note(axes: Axes, text: str) -> None:
    """Say above the axes what they show."""
    axes.set_title(text, loc="left", fontsize=8, pad=5)


def add_key(axes: Axes, columns: int = 6) -> None:
    """Put a legend above the axes, where it hides no data, with each label once."""
    handles = dict(zip(*axes.get_legend_handles_labels()[::-1], strict=True))
    axes.legend(
        handles.values(),
        handles.keys(),
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=columns,
        fontsize=8,
        frameon=False,
        borderaxespad=0,
        columnspacing=1.1,
        handlelength=1.6,
        handletextpad=0.4,
    )

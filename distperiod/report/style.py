"""The colours and the wording that the pictures and the report share."""

from collections.abc import Sequence
from itertools import cycle

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

# Okabe and Ito's colours, which stay distinct for colour-blind readers, and some darker ones.
BLUE, VERMILION, GREEN, ORANGE = "#0072b2", "#d55e00", "#009e73", "#e69f00"
_PURPLE, _BROWN, _INDIGO = "#cc79a7", "#7a4b2a", "#5a3fa0"
_COLOURS = (BLUE, VERMILION, GREEN, ORANGE, _PURPLE, "#56b4e9", _INDIGO, _BROWN, "#999933", "#777")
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


def band_colours(bands: Sequence[str]) -> dict[str, str]:
    """A colour for each band: the customary one if it is free. Beyond ten bands they repeat."""
    chosen: dict[str, str] = {}
    for band in bands:
        if (colour := _CUSTOMARY.get(band.lower())) and colour not in chosen.values():
            chosen[band] = colour
    spare = cycle([colour for colour in _COLOURS if colour not in chosen.values()])
    return {band: chosen.get(band) or next(spare) for band in bands}


def period_axis(axes: Axes, low: float, high: float) -> None:
    """Make x a logarithmic axis of periods, labelled with plain numbers."""
    axes.set(xscale="log", xlabel="Period (d)")
    axes.set_xlim((low, high) if low < high else (low / 1.1, high * 1.1))
    label_plainly(axes.xaxis)


def label_plainly(axis: Axis) -> None:
    """Label a logarithmic axis, whose limits are set, with numbers such as 0.2 and 50."""
    low, high = axis.get_view_interval()
    # With too few of these in range, the locator falls back on even steps.
    steps = (1.0,) if high > 2000 * low else (1.0, 2.0, 5.0)
    axis.set_major_locator(LogLocator(subs=steps, numticks=12))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:.7g}"))
    axis.set_minor_formatter(NullFormatter())


def add_key(axes: Axes) -> None:
    """Put a legend in one line above the axes, where it hides no data."""
    axes.legend(
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=4,
        fontsize=8,
        frameon=False,
        borderaxespad=0,
        columnspacing=1.1,
        handlelength=1.6,
        handletextpad=0.4,
    )

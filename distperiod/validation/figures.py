"""The drawing that studies share."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from distperiod.validation.rates import Rate, rejected

# Okabe and Ito's colours, with markers that tell the lines apart in grey too.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_MARKERS = "os^vDPX"


def panels(columns: int, rows: int = 1, **sharing: Any) -> tuple[Figure, list[Any]]:
    """A figure and its axes, row by row."""
    figure = Figure(figsize=(min(4.8 * columns, 11.5), 3.5 * rows + 0.5), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **sharing).flat)
    for axis in axes:
        axis.spines[["top", "right"]].set_visible(False)
    return figure, axes


def style(index: int) -> dict[str, Any]:
    """The colour and marker of a panel's ``index``-th series."""
    return {"color": _COLOURS[index], "marker": _MARKERS[index], "markersize": 4}


def legend_below(figure: Figure, axis: Any, columns: int = 4) -> None:
    """One legend for the figure, from the series of ``axis``."""
    entries = axis.get_legend_handles_labels()
    figure.legend(*entries, loc="outside lower center", ncols=columns, frameon=False)


def plot_rates(axis: Any, x: Any, rates: Sequence[Rate], label: str, index: int) -> None:
    """Rates with their 95% intervals."""
    value = np.array([rate.value for rate in rates])
    errors = np.abs(np.array([rate.interval for rate in rates]).T - value)
    axis.errorbar(x, value, errors, label=label, linewidth=1.2, elinewidth=0.8, **style(index))


def plot_calibration(axis: Any, series: dict[str, Any], title: str) -> None:
    """How often each series of log10 p falls below a level. Above the diagonal is too often."""
    lowest = min(max(3 / max(map(len, series.values())), 1e-4), 0.01)
    levels = np.geomspace(lowest, 0.3, 8)
    axis.plot([lowest, 1], [lowest, 1], color="grey", linestyle=":", label="as promised")
    for index, (label, log10_p) in enumerate(series.items()):
        rates = {level: rejected(log10_p, level) for level in levels}
        seen = {level: rate for level, rate in rates.items() if rate.hits}
        if seen:
            plot_rates(axis, list(seen), list(seen.values()), label, index)
    axis.set(xscale="log", yscale="log", ylim=(lowest / 10, 1.2), title=title)
    axis.set(xlabel="nominal probability", ylabel="measured rate")

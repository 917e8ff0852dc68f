"""The report's charts of a whole survey. Their size does not grow with the number of objects."""

from base64 import b64encode
from collections.abc import Sequence
from io import BytesIO
from itertools import cycle
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from distperiod.curve import Floats
from distperiod.report.style import (
    BLUE,
    COLOURS,
    INK,
    ORANGE,
    VERMILION,
    add_key,
    label_plainly,
    period_axis,
)
from distperiod.survey.stages.populations import Pileup

if TYPE_CHECKING:
    import xarray as xr

MOST_DOTS = 5000


class Detections(NamedTuple):
    """The significant objects of a survey."""

    period: Floats
    amplitude: Floats
    suspect: NDArray[np.bool_]
    """Whether each is flagged ``window`` or ``pileup``."""
    kind: NDArray[Any] | None = None
    """Each one's class of shape, or else its kind of signal; needed only up to ``MOST_DOTS``."""


def period_amplitude(found: Detections) -> Figure | None:
    """Amplitude against period: dots coloured by class, or their density if there are many."""
    known = found.amplitude > 0
    if not known.any():
        return None
    period, amplitude, suspect = found.period[known], found.amplitude[known], found.suspect[known]
    figure, axes = chart()
    if len(period) > MOST_DOTS:
        bins = [_log_bins(period, 160), _log_bins(amplitude, 100)]
        counts = np.histogram2d(period, amplitude, bins)[0].T
        mesh = axes.pcolormesh(*bins, counts, norm=LogNorm(1, max(counts.max(), 10)))
        figure.colorbar(mesh, label="Objects", pad=0.02)
    else:
        size = 5 if len(period) < 300 else 2.5
        kind = np.full(len(known), "") if found.kind is None else found.kind
        kind = np.where(kind == "", "significant", kind)[known]
        names = sorted(set(kind[~suspect].tolist()))
        for index, (name, colour) in enumerate(zip(names, cycle(COLOURS))):
            own, marker = ~suspect & (kind == name), "os^"[index // len(COLOURS) % 3]
            style: dict[str, Any] = {"color": colour, "markersize": size, "mew": 0, "alpha": 0.8}
            axes.plot(period[own], amplitude[own], marker, label=name, **style)
        if suspect.any():
            style = {"color": INK, "markersize": size, "mew": 0.7, "label": "window or pileup"}
            axes.plot(period[suspect], amplitude[suspect], "x", **style)
        add_key(axes, 3)
    period_axis(axes, *_log_bins(period, 1))
    axes.set(yscale="log", ylim=_log_bins(amplitude, 1), ylabel="Amplitude, peak to peak")
    label_plainly(axes.yaxis)
    return figure


def period_histogram(found: Detections, pileups: Sequence[Pileup]) -> Figure | None:
    """How many objects have each period, with a mark at every pile-up."""
    if not len(found.period):
        return None
    figure, axes = chart()
    bins = _log_bins(found.period, int(np.clip(3 * np.sqrt(len(found.period)), 20, 240)))
    below = np.zeros(len(bins) - 1)
    for own, colour, label in _kinds(found.suspect):
        above = below + np.histogram(found.period[own], bins)[0]
        axes.stairs(above, bins, baseline=below, fill=True, color=colour, label=label)
        below = above
    if pileups:
        middle = [(pileup.min_period + pileup.max_period) / 2 for pileup in pileups]
        place: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "gid": "pileups"}
        axes.plot(middle, [0.97] * len(middle), "v", color=VERMILION, label="pile-up", **place)
    period_axis(axes, bins[0], bins[-1])
    axes.set(ylabel="Objects", ylim=(0, 1.12 * below.max()))
    axes.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    add_key(axes)
    return figure


def false_alarms(log10_fap: Floats, alpha: float) -> Figure | None:
    """The share of objects at or below each false-alarm probability, and the uniform law."""
    ranked = np.sort(log10_fap[~np.isnan(log10_fap)])
    if not len(ranked):
        return None
    figure, axes = chart()
    lowest = min(0.3 / len(ranked), alpha / 10)
    levels = np.geomspace(lowest, 1, 600)
    share = np.searchsorted(ranked, np.log10(levels), side="right") / len(ranked)
    axes.plot(levels, np.where(share > 0, share, np.nan), color=BLUE, label="this survey")
    axes.plot(levels, levels, "--", color=INK, linewidth=1, label="uniform law")
    axes.axvline(alpha, color=VERMILION, linestyle=":", linewidth=1.2, label=f"alpha = {alpha:g}")
    axes.set(xscale="log", yscale="log", xlim=(lowest, 1), ylim=(lowest, 1.5))
    axes.set(xlabel="False-alarm probability", ylabel="Share of objects at or below it")
    add_key(axes)
    return figure


def completeness_by_period(found: "xr.Dataset") -> Figure:
    """A run's completeness against period and amplitude, for all its objects together."""
    share = found["completeness"].weighted(found["objects"]).mean("magnitude")
    edges = _edges(found["period"].to_numpy())
    figure, axes = _shares(edges, share)
    period_axis(axes, edges[0], edges[-1])
    return figure


def completeness_by_magnitude(found: "xr.Dataset") -> Figure | None:
    """The same against magnitude, averaged over the logarithm of the period."""
    share = found["completeness"].mean("period")[np.isfinite(found["magnitude"].to_numpy())]
    if not len(share):
        return None
    centres = share["magnitude"].to_numpy()
    edges = np.arange(centres[0] - 0.5, centres[-1] + 1)
    figure, axes = _shares(edges, share.reindex(magnitude=edges[:-1] + 0.5))
    axes.set_xlabel("Mean magnitude")
    axes.xaxis.set_major_locator(MaxNLocator(8, integer=True))
    return figure


def _shares(edges: Floats, share: "xr.DataArray") -> tuple[Figure, Axes]:
    figure, axes = chart()
    heights = _edges(share["amplitude"].to_numpy())
    mesh = axes.pcolormesh(edges, heights, share.to_numpy().T, vmin=0, vmax=1)
    figure.colorbar(mesh, label="Share of objects", pad=0.02).ax.tick_params(labelsize=8)
    axes.set(yscale="log", ylabel="Amplitude, peak to peak")
    label_plainly(axes.yaxis)
    return figure, axes


def _edges(centres: Floats) -> Floats:
    """Of cells that are even in the logarithm."""
    half = (centres[1] / centres[0]) ** 0.5 if len(centres) > 1 else 1.1
    return np.append(centres / half, centres[-1] * half)


def data_url(figure: Figure | None) -> str:
    """A chart as the source of an image; empty if there is no chart."""
    if figure is None:
        return ""
    buffer = BytesIO()
    figure.savefig(buffer, format="png", dpi=170, metadata={"Software": None})
    return f"data:image/png;base64,{b64encode(buffer.getvalue()).decode()}"


def chart() -> tuple[Figure, Axes]:
    figure = Figure(figsize=(4.6, 3.6), layout="constrained")
    axes = figure.add_subplot()
    axes.tick_params(which="both", labelsize=8)
    return figure, axes


def _kinds(suspect: NDArray[np.bool_]) -> list[tuple[NDArray[np.bool_], str, str]]:
    kinds = [(~suspect, BLUE, "significant"), (suspect, ORANGE, "flagged window or pileup")]
    return [kind for kind in kinds if kind[0].any()]


def _log_bins(values: Floats, count: int) -> Floats:
    return np.geomspace(values.min() / 1.15, values.max() * 1.15, count + 1)

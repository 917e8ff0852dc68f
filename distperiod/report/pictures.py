"""The picture of one search: its light curve, periodogram and fold, under its verdict.

Figures are made without pyplot, so they need no screen and leave matplotlib's state alone.
"""

import os
from collections.abc import Callable, Mapping
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from distperiod.curve import LightCurve
from distperiod.errors import InputError
from distperiod.report.heading import add_band_key, draw_heading
from distperiod.report.panels import draw_curve, draw_fold, draw_periodogram
from distperiod.report.signal_panels import draw_dip, draw_drift, draw_orbit
from distperiod.results.fold import fold_curve, fold_of
from distperiod.results.phases import checked_period
from distperiod.results.result import Result

_FORMATS = ("png", "pdf", "svg", "jpg", "jpeg")
_OWN_PANELS = {"drifting": draw_drift, "dips": draw_dip, "orbit": draw_orbit}
Painters = dict[str, Callable[[Axes], object]]


class _Picture(Figure):
    """A figure that a notebook shows even if pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        return _encoded(self, "png", dpi=100)


def plot(result: Result | LightCurve, period: Any = None, *, ax: Any = None) -> Figure:
    """Draw a search's light curve, periodogram and fold; or a curve, and perhaps its fold.

    Args:
        result: What ``search`` returned, or a ``LightCurve``. If a result's curve could not be
            searched, the picture shows the points and the reason.
        period: Fold at this period, in days or as a ``Quantity``, under a Fourier series.
        ax: Your own matplotlib axes. One gets the fold, or the curve if there is no period. For
            more, give a list with one for each panel, or a dict with any of the keys "curve",
            "periodogram" and "fold".

    Returns:
        A matplotlib figure, which a notebook shows and ``savefig`` writes.

    Raises:
        InputError: ``result`` is neither a result nor a curve, or ``period`` or ``ax`` is wrong.
    """
    found = result if isinstance(result, Result) else None
    curve = found.curve if found and found.settings else result
    if not isinstance(curve, LightCurve):
        raise InputError(
            "plot needs a LightCurve, or the result of a search with its curve, and this "
            f"{type(result).__name__} is neither. Call plot(read(data)) or plot(search(curve))."
        )
    painters = _painters(curve, found, None if period is None else checked_period(period, curve))
    panels = _new_panels(list(painters)) if ax is None else _given_panels(list(painters), ax)
    for name in filter(panels.__contains__, painters):
        painters[name](panels[name])
    if ax is None:
        draw_heading(panels["head"], curve, found)
    elif keyed := panels.get("curve") or panels.get("fold"):
        add_band_key(keyed, curve, ncols=3)
    figure: Any = next(iter(panels.values())).figure
    return figure.figure  # Axes may lie in a subfigure.


def _painters(curve: LightCurve, result: Result | None, period: float | None) -> Painters:
    """What draws each of the panels that there is something to show in."""
    painters: Painters = {"curve": lambda axes: draw_curve(axes, curve)}
    if not len(curve):
        return {"curve": Axes.set_axis_off}
    if result is None or result.status != "ok":
        if period is not None:
            painters["fold"] = lambda axes: draw_fold(axes, fold_curve(curve, period), False)
        return painters
    own = period in (None, result.period)
    painters["periodogram"] = lambda axes: draw_periodogram(axes, result, None if own else period)
    if period is None and result.shape and (draw := _OWN_PANELS.get(result.signal)):
        painters["fold"] = lambda axes: draw(axes, result)
    else:
        doubtful = not result.significant
        painters["fold"] = lambda axes: draw_fold(axes, fold_of(result, period), doubtful)
    return painters


def _new_panels(names: list[str]) -> dict[str, Axes]:
    rows: Any = [["head", "head"], ["curve", names[-1]]]
    if "periodogram" in names:
        rows.append(["periodogram", "fold"])
    heights = [0.25, 1, 1] if len(rows) == 3 else [0.25, 1.4]
    layout = ConstrainedLayoutEngine(w_pad=0.08, h_pad=0.06)
    figure = _Picture(figsize=(11, 6.2 if len(rows) == 3 else 4.5), layout=layout)
    panels: Any = figure.subplot_mosaic(rows, height_ratios=heights)
    for name, axes in panels.items():
        axes.set_label(name)
        axes.tick_params(labelsize=9)
    return panels


def _given_panels(names: list[str], ax: Any) -> dict[str, Axes]:
    if isinstance(ax, Axes):
        return {names[-1]: ax}
    panels = dict(ax) if isinstance(ax, Mapping) else {}
    if isinstance(ax, list | tuple | np.ndarray) and np.size(ax) == len(names):
        panels = dict(zip(names, np.ravel(ax), strict=True))
    if not panels or not all(n in names and isinstance(a, Axes) for n, a in panels.items()):
        raise InputError(
            f"This picture has the panels {', '.join(names)}. So ax must be one matplotlib Axes, "
            f"a list of {len(names)}, or a dict of Axes under those names."
        )
    return panels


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

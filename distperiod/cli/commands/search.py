"""``distperiod search``: a few light curves, at once and without Ray."""

import json
import math
import re
from collections import Counter
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from distperiod.cli.options import with_options
from distperiod.cli.terminal import as_flags, print_table, say
from distperiod.errors import InputError
from distperiod.io.options import ReadOptions
from distperiod.settings import Settings
from distperiod.text import with_error

if TYPE_CHECKING:
    from distperiod.curve import LightCurve
    from distperiod.results.result import Result

_HEADER = ("object", "period (d)", "error (d)", "log10 FAP", "significant", "points", "flags")
_MODES = (
    *("object", "mode", "period (d)", "error (d)", "frequency (1/d)", "semi-amplitude"),
    *("phase (rad)", "log10 FAP", "signal", "S/N", "combination"),
)
_MANY = 1000


def register(app: typer.Typer) -> None:
    """Add the command."""
    app.command()(search)


@with_options(settings=Settings, reading=ReadOptions)
def search(
    files: Annotated[
        list[str], typer.Argument(help="Files, folders, globs or URLs.", metavar="FILE")
    ],
    settings: Settings,
    reading: ReadOptions,
    objects: Annotated[
        list[str] | None,
        typer.Option(
            "--object",
            help="Search only this object; repeat for more.  [default: all]",
            metavar="ID",
        ),
    ] = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print one line of JSON for each object.  [default: off]")
    ] = False,
    plot: Annotated[
        Path | None,
        typer.Option(
            help="Save a figure; with several objects, one each.  [default: none]", metavar="FILE"
        ),
    ] = None,
) -> None:
    """Find the periods of a few light curves. For a survey, use `run`."""
    if plot is not None and (plot.is_dir() or not plot.parent.is_dir()):
        raise InputError(f"--plot {plot} must name a file in a folder that exists.")
    if plot is not None:
        from distperiod.report.pictures import picture_format

        picture_format(plot)  # Refuses a wrong suffix before the work is done.
    from distperiod.io.files.sources import expand
    from distperiod.io.reader import read_each

    curves, refusals = read_each(expand(files, say), reading, say, objects or ())
    if curves:
        _search(curves, settings, as_json, plot)
    if refusals:
        raise InputError("\nError: ".join(refusals))


def _search(
    curves: list["LightCurve"], settings: Settings, as_json: bool, plot: Path | None
) -> None:
    from distperiod.kernels.compiling import warm_up
    from distperiod.results.api import search_curve

    if len(curves) > _MANY:
        say(f"There are {len(curves):,} objects; `distperiod run` would search them in parallel.")
    warm_up(say)
    rows, modes, details = [], [], []
    paths = _plot_paths(plot, [curve.object_id for curve in curves])
    for curve, path in zip(curves, paths, strict=True):
        result = search_curve(curve, settings)
        say(f"{curve.object_id}: {_account(curve, result)}")
        if as_json:
            print(_json(result), flush=True)
        elif result.n_extra and not settings.pointwise:
            modes += _mode_cells(result)
            origin = result.modes["t0"][0]
            say(f"{curve.object_id}: its modes' phases are those of cosines at time {origin:.12g}.")
        elif result.n_extra:
            others = result.extra_periods.replace(",", ", ")
            say(f"{curve.object_id}: other accepted periods, aliases included: {others} d.")
        rows.append(_cells(result))
        details += [] if as_json else [f"{curve.object_id}: {line}." for line in _details(result)]
        if path is not None:
            _plot(result, path)
    if not as_json:
        print_table(_HEADER, rows)
    if modes:
        print()
        print_table(_MODES, modes)
        say("Modes are fitted together. A dip's depth stands for its semi-amplitude.")
    for line in details:
        say(line)


def _details(result: "Result") -> list[str]:
    """What the tables leave out."""
    from distperiod.results.summary import measurements, orbit_text

    facts = measurements(result)
    lines = ["; ".join(f"{name.lower()}: {text}" for name, text in facts.items())]
    if result.n_extra and result.shape:
        further = enumerate(map(orbit_text, result.modes[1:].itertuples()), 2)
        lines += [f"orbit of mode {number}: {text}" for number, text in further if text]
    curve = result.curve
    # Spectrographs are often given as bands.
    if result.shape and curve is not None and curve.kind == "rv" and curve.series_index.any():
        levels = (
            f"{f'{own.band} {own.instrument}'.strip()} {_with_error(own.mean, own.mean_err)}"
            for own in result.by_instrument.itertuples()
        )
        lines.append(f"offsets of the instruments: {', '.join(levels)}")
    return [line.replace(" ± ", " +/- ") for line in lines if line]


def _account(curve: "LightCurve", result: "Result") -> str:
    """The rows used and dropped, the range searched, and any cautions."""
    counts = Counter(curve.band_index.tolist())
    bands = ", ".join(f"{band or 'no band'} {counts[i]}" for i, band in enumerate(curve.bands))
    parts = [f"{len(curve)} points" + (f" ({bands})" if any(curve.bands) else "")]
    if curve.dropped:
        parts.append("dropped " + ", ".join(f"{n} ({why})" for why, n in curve.dropped.items()))
    if math.isfinite(result.min_period):
        parts.append(f"searched periods from {result.min_period:.6g} to {result.max_period:.6g} d")
    message = as_flags(result.message, (option.name for option in fields(Settings)))
    return f"{'; '.join(parts)}. {message}".strip()


def _json(result: "Result") -> str:
    row = {
        name: None if isinstance(value, float) and not math.isfinite(value) else value
        for name, value in result.row().items()
    }
    return json.dumps(row, allow_nan=False)


def _cells(result: "Result") -> list[str]:
    if result.status != "ok":
        return [result.object_id, "-", "-", "-", "no", str(result.n_points), result.status]
    period, error = with_error(result.period, result.period_err)
    verdict = "yes" if result.significant else "no"
    fap = f"{result.log10_fap:.1f}"
    return [result.object_id, period, error, fap, verdict, str(result.n_points), result.flags]


def _with_error(value: float, error: float) -> str:
    if 0 < error < math.inf:
        return " +/- ".join(with_error(value, error))
    return f"{value:.3g}" if value == value else "-"


def _mode_cells(result: "Result") -> list[list[str]]:
    return [
        [
            *(result.object_id, str(number), *with_error(mode.period, mode.period_err)),
            with_error(mode.frequency, mode.frequency_err)[0],
            _with_error(mode.amplitude, mode.amplitude_err),
            _with_error(mode.phase, mode.phase_err),
            *(f"{mode.log10_fap:.1f}", mode.signal, f"{mode.snr:.1f}", mode.combination),
        ]
        for number, mode in enumerate(result.modes.itertuples(), 1)
    ]


def _plot_paths(plot: Path | None, names: list[str]) -> list[Path | None]:
    """A file for each object, beside ``plot`` and distinct even where case is ignored."""
    if plot is None or len(names) == 1:
        return [plot] * len(names)
    paths: dict[str, Path | None] = {}
    for name in names:
        safe = re.sub(r"[^A-Za-z0-9.+-]+", "_", name)[:100]
        label, copy = safe, 1
        while label.lower() in paths:
            copy += 1
            label = f"{safe}_{copy}"
        paths[label.lower()] = plot.with_name(f"{plot.stem}_{label}{plot.suffix or '.png'}")
    return list(paths.values())


def _plot(result: "Result", path: Path) -> None:
    if result.status != "ok":
        say(f"{result.object_id}: no figure, since there is no period.")
        return
    from distperiod.report.pictures import save_plot

    save_plot(result, path)
    say(f"Wrote {path}")

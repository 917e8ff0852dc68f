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
from distperiod.searching.settings import Settings

if TYPE_CHECKING:
    from distperiod.curve import LightCurve
    from distperiod.searching.result import Result

_HEADER = ("object", "period (d)", "error (d)", "log10 FAP", "significant", "points", "flags")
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
    curves, refusals = _read(files, reading)
    if curves:
        _search(curves, settings, as_json, plot)
    if refusals:
        raise InputError("\nError: ".join(refusals))


def _read(files: list[str], options: ReadOptions) -> tuple[list["LightCurve"], list[str]]:
    """The curves of the files that can be read, and why the others cannot."""
    import pyarrow as pa

    from distperiod.io.files.sources import expand
    from distperiod.io.objects.assemble import curves
    from distperiod.io.reader import read_batches

    tables, refusals = [], []
    for source in expand(files, say):
        try:
            batches = list(read_batches(source, options))
        except InputError as error:
            refusals.append(str(error))
        else:
            for reading in dict.fromkeys(batch.reading for batch in batches):
                say(f"{source.url}: {reading}")
            tables += [batch.table for batch in batches]
    return list(curves(pa.concat_tables(tables))) if tables else [], refusals


def _search(
    curves: list["LightCurve"], settings: Settings, as_json: bool, plot: Path | None
) -> None:
    from distperiod.kernels.compiling import warm_up
    from distperiod.searching.api import search_curve

    if len(curves) > _MANY:
        say(f"There are {len(curves):,} objects; `distperiod run` would search them in parallel.")
    warm_up(say)
    rows = []
    paths = _plot_paths(plot, [curve.object_id for curve in curves])
    for curve, path in zip(curves, paths, strict=True):
        result = search_curve(curve, settings)
        say(f"{curve.object_id}: {_account(curve, result)}")
        if as_json:
            print(_json(result), flush=True)
        rows.append(_cells(result))
        if path is not None:
            _plot(result, path)
    if not as_json:
        print_table(_HEADER, rows)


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
    period, error = f"{result.period:.7g}", "-"
    if 0 < result.period_err < math.inf:
        places = min(12, max(0, 1 - math.floor(math.log10(result.period_err))))
        period, error = f"{result.period:.{places}f}", f"{result.period_err:.{places}f}"
    verdict = "yes" if result.significant else "no"
    fap = f"{result.log10_fap:.1f}"
    return [result.object_id, period, error, fap, verdict, str(result.n_points), result.flags]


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

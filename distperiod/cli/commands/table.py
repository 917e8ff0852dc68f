"""``distperiod table``: the paper's six tests for each band of one star."""

from typing import TYPE_CHECKING, Annotated

import typer

from distperiod.cli.options import with_options
from distperiod.cli.terminal import as_flags, print_table, say
from distperiod.errors import InputError
from distperiod.io.options import ReadOptions
from distperiod.settings import Settings

if TYPE_CHECKING:
    from distperiod.paper.table import Cell


def register(app: typer.Typer) -> None:
    """Add the command."""
    app.command()(table)


@with_options(reading=ReadOptions)
def table(
    file: Annotated[str, typer.Argument(help="A light curve or a catalogue.", metavar="FILE")],
    reading: ReadOptions,
    object_id: Annotated[
        str | None,
        typer.Option(
            "--object", help="The star, if the file holds several.  [default: the only one]"
        ),
    ] = None,
    min_period: Annotated[
        float | None,
        typer.Option(help="Shortest period, in days.  [default: 0.05, or the Nyquist period]"),
    ] = None,
    max_period: Annotated[
        float | None, typer.Option(help="Longest period, in days.  [default: half the span]")
    ] = None,
    period_step: Annotated[
        float | None,
        typer.Option(help="Use a grid even in period, with this step in days.  [default: off]"),
    ] = None,
    oversample: Annotated[float, typer.Option(help="Trial frequencies for each 1/span.")] = 10.0,
    two_stage: Annotated[
        bool,
        typer.Option(
            "--two-stage", help="Follow the grid with a fine one around its peaks.  [default: off]"
        ),
    ] = False,
    fit: Annotated[
        str, typer.Option(help="Fit parameters at each period by: likelihood, loo or none.")
    ] = "likelihood",
    alpha: Annotated[float, typer.Option(help="False-alarm probability of each cell.")] = 0.05,
) -> None:
    """Compare the paper's six tests on each band of one star, as its Table 2 does."""
    from dataclasses import asdict

    from distperiod.curve import levelled
    from distperiod.curve.usable import require_usable
    from distperiod.grid.frequencies import search_grid
    from distperiod.inference.recipe import OPTIMISTIC
    from distperiod.io.reader import read
    from distperiod.kernels.compiling import warm_up
    from distperiod.paper.acceptance import coarse_grid_warning
    from distperiod.paper.table import TESTS, six_tests

    settings = Settings(
        min_period=min_period,
        max_period=max_period,
        period_step=period_step,
        oversample=oversample,
        fit=fit,
        alpha=alpha,
    )
    try:
        curve = read(file, object_id=object_id, **asdict(reading))
    except InputError as error:
        # The reader words its remedy for Python.
        raise InputError(str(error).replace("object_id=, or use read_all", "--object")) from error
    try:
        require_usable(curve)
        grid = search_grid(curve, settings)
    except InputError as error:
        raise InputError(as_flags(str(error), asdict(settings))) from error
    say(
        f"{curve.object_id}: {len(curve)} points; {len(grid.frequency):,} trial periods from "
        f"{grid.min_period:.6g} to {grid.max_period:.6g} d; Šidák's correction at {alpha:g}."
    )
    for caution in filter(None, [*curve.notes, coarse_grid_warning(grid.frequency, curve.span)]):
        say(f"Warning: {as_flags(caution, asdict(settings))}")
    if len(curve.instruments) > 1:
        say("These tests fit one level to a band, so its instruments were shifted to one median.")
        curve = levelled(curve)
    warm_up(say)
    rows = []
    for band in curve.bands:
        cells = six_tests(curve.in_band(band), grid.frequency, alpha, two_stage=two_stage, fit=fit)
        for refusal in dict.fromkeys(cell.refusal for cell in cells.values() if cell.refusal):
            say(f"Band {band!r}: {refusal}" if band else refusal)
        for name, cell in cells.items():
            if cell.remark:
                say(f"{name}, band {band or 'all'}: {cell.remark}")
        rows.append([band or "all", *(_text(cells[name]) for name in TESTS)])
    print_table(("band", *TESTS), rows)
    say("Each cell is the best accepted period in days, and the number of others; - is none.")
    if fit != "none":
        say(f"GPR columns: {OPTIMISTIC}")


def _text(cell: "Cell") -> str:
    if cell.refusal:
        return "not run"
    if not cell.periods:
        return "-"
    return f"{cell.periods[0]:.5g} ({len(cell.periods) - 1}{'' if cell.complete else '+'} extra)"

"""``distperiod export``."""

from pathlib import Path
from typing import Annotated

import typer

from distperiod.cli.options import Where
from distperiod.cli.terminal import plain


def register(app: typer.Typer) -> None:
    app.command()(export)


def export(
    folder: Annotated[str, typer.Argument(help="The run's folder or URL.", metavar="DIR")],
    file: Annotated[
        Path, typer.Argument(help="A .csv, .ecsv, .fits, .vot or .parquet file.", metavar="FILE")
    ],
    significant: Annotated[
        bool, typer.Option("--significant", help="Only significant objects.  [default: all]")
    ] = False,
    max_q: Annotated[
        float | None,
        typer.Option(help="Only objects with at most this q_value, from 0 to 1.  [default: all]"),
    ] = None,
    where: Where = None,
    marks: Annotated[
        Path | None,
        typer.Option(
            help="The marks saved from the report, to add as the column mark.  [default: none]",
            metavar="FILE",
        ),
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace an existing file.  [default: off]")
    ] = False,
) -> None:
    """Write a run's catalogue in another format."""
    from distperiod.survey.results.export import export as write

    rows = write(
        folder,
        file,
        significant=significant,
        max_q=max_q,
        where=where,
        marks=marks,
        overwrite=overwrite,
    )
    print(plain(f"Wrote {rows:,} rows to {file}."))

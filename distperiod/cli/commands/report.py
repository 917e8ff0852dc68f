"""``distperiod report``."""

from typing import Annotated

import typer

from distperiod.cli.options import Where
from distperiod.cli.terminal import plain


def register(app: typer.Typer) -> None:
    app.command()(report)


def report(
    folder: Annotated[str, typer.Argument(help="The run's folder or URL.", metavar="DIR")],
    where: Where = None,
    most: Annotated[
        int | None,
        typer.Option(
            min=1, help="Most objects to list, strongest first.  [default: 100; with --where, 2000]"
        ),
    ] = None,
) -> None:
    """Write report.html, in which to see a finished run and vet its objects, into its folder."""
    from distperiod.report.survey_report import write_report

    print(plain(write_report(folder, where, most)))

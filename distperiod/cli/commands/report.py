"""``distperiod report``."""

from typing import Annotated

import typer

from distperiod.cli.terminal import plain


def register(app: typer.Typer) -> None:
    app.command()(report)


def report(
    folder: Annotated[str, typer.Argument(help="The run's folder or URL.", metavar="DIR")],
) -> None:
    """Write report.html, the summary of a finished run, into its folder."""
    from distperiod.report.survey_report import write_report

    print(plain(write_report(folder)))

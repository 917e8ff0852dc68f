"""``distperiod status``."""

import json
from typing import Annotated

import typer

from distperiod.cli.terminal import plain


def register(app: typer.Typer) -> None:
    app.command()(status)


def status(
    folder: Annotated[str, typer.Argument(help="The run's folder or URL.", metavar="DIR")],
    verify: Annotated[
        bool, typer.Option("--verify", help="Check every byte of the output.  [default: off]")
    ] = False,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print one JSON object.  [default: off]")
    ] = False,
) -> None:
    """Show the progress and failures of a run, live or dead. Damage gives exit status 1."""
    from distperiod.survey.results.status import inspect_run

    found = inspect_run(folder, verify)
    lines = found.lines()
    if verify and not found.damaged:
        lines.append("Verified: everything written so far matches its checksum.")
    print(json.dumps(found._asdict()) if as_json else plain("\n".join(lines)))
    if found.damaged:
        raise typer.Exit(1)

"""``distperiod run``."""

from typing import TYPE_CHECKING, Annotated

import typer

from distperiod.cli.options import with_options
from distperiod.cli.terminal import plain, say
from distperiod.io.options import ReadOptions
from distperiod.searching.settings import Settings

if TYPE_CHECKING:
    from distperiod.survey.running import Execution
    from distperiod.survey.store.manifest import CubeOptions

Workers = Annotated[
    int | None, typer.Option(min=1, help="Most workers to use.  [default: one for each core]")
]
Cluster = Annotated[
    str | None,
    typer.Option(help="Ray cluster to join: HOST:PORT or auto.  [default: this machine]"),
]


def register(app: typer.Typer) -> None:
    app.command()(run)


@with_options(settings=Settings, reading=ReadOptions)
def run(
    inputs: Annotated[
        list[str], typer.Argument(help="Files, folders, globs or URLs.", metavar="INPUT")
    ],
    out: Annotated[
        str, typer.Option(help="Folder or URL for the results; new, or to resume.", metavar="DIR")
    ],
    workers: Workers = None,
    address: Cluster = None,
    cube: Annotated[
        str, typer.Option(help="Periodograms to store: a number of frequency bins, full or none.")
    ] = "2048",
    cube_log10_p: Annotated[
        bool, typer.Option("--cube-log10-p", help="Store p-values in the cube.  [default: off]")
    ] = False,
    dry_run: Annotated[
        bool,
        typer.Option("--dry-run", help="Stop after estimating time and size.  [default: off]"),
    ] = False,
    verify: Annotated[
        bool,
        typer.Option("--verify", help="On resuming, check every byte kept.  [default: off]"),
    ] = False,
    *,
    settings: Settings,
    reading: ReadOptions,
) -> None:
    """Search a survey on Ray actors. The same command resumes it."""
    from distperiod.survey.running import Execution
    from distperiod.survey.store.manifest import CubeOptions

    execution = Execution(address=address, workers=workers, dry_run=dry_run, verify=verify)
    run_and_print(inputs, out, settings, reading, CubeOptions(cube, cube_log10_p), execution)


def run_and_print(
    inputs: list[str],
    out: str,
    settings: Settings,
    reading: ReadOptions,
    storing: "CubeOptions",
    execution: "Execution",
) -> None:
    """Run a survey, and print its summary and where the results are."""
    from distperiod.survey.results.status import summary_lines
    from distperiod.survey.running import run_survey
    from distperiod.survey.stages.catalogue import CATALOGUE
    from distperiod.survey.store.cube import CUBE
    from distperiod.survey.store.folder import Folder

    try:
        summary = run_survey(inputs, out, settings, reading, storing, execution, say)
    except KeyboardInterrupt:
        say("Interrupted. Finished work is kept; repeat the command to resume.")
        raise typer.Exit(1) from None
    if summary is None:
        print("This was a dry run: no results were written.")
        return
    folder = Folder(out)
    lines = [*summary_lines(summary), f"Catalogue:    {folder.url_of(CATALOGUE)}"]
    if storing.cube != "none":
        lines.append(f"Periodograms: {folder.url_of(CUBE)}")
    print(plain("\n".join(lines)), flush=True)
    _report(folder.url)


def _report(folder: str) -> None:
    from distperiod.report.survey_report import write_report

    try:
        print(plain(f"Report:       {write_report(folder)}"))
    except Exception as error:  # A scheduler must not take a finished survey for a failed one.
        say(
            f"Warning: the results are complete, but the report failed ({type(error).__name__}: "
            f"{error}). `distperiod report` tries again."
        )

"""``distperiod run``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from distperiod.cli.options import with_options
from distperiod.cli.terminal import plain, say
from distperiod.io.options import ReadOptions
from distperiod.settings import Settings

if TYPE_CHECKING:
    from distperiod.survey.options import CubeOptions, Execution, ObjectOptions

_LARGEST_REPORTED = 20_000_000

Workers = Annotated[
    int | None, typer.Option(min=1, help="Most workers to use.  [default: one for each core]")
]
Cluster = Annotated[
    str | None,
    typer.Option(help="Ray cluster to join: HOST:PORT or auto.  [default: this machine]"),
]


def _switch(flag: str, text: str) -> Any:
    return typer.Option(flag, help=f"{text}  [default: off]")


def _optional(text: str, metavar: str, default: str = "all") -> Any:
    return typer.Option(help=f"{text}  [default: {default}]", metavar=metavar)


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
    cube_objects: Annotated[
        str, typer.Option(help="Whose periodograms to store: all or significant.")
    ] = "all",
    grouped: Annotated[
        bool, _switch("--grouped", "Each file holds whole objects, so search it in place.")
    ] = False,
    local_ids: Annotated[
        bool, _switch("--local-ids", "Each file numbers its own objects; name them FILE:ID.")
    ] = False,
    moving_objects: Annotated[
        bool, _switch("--moving-objects", "Rows of one id are one object, wherever they lie.")
    ] = False,
    keep_columns: Annotated[
        str | None,
        _optional("Columns to carry into the catalogue, one value an object.", "A,B", "none"),
    ] = None,
    ids: Annotated[
        Path | None, _optional("Only the objects in this file, one id on each line.", "FILE")
    ] = None,
    cone: Annotated[
        str | None, _optional("Only the objects in this cone, in degrees.", "RA,DEC,RADIUS")
    ] = None,
    min_points: Annotated[
        int, typer.Option(min=0, help="Only objects with at least this many usable points.")
    ] = 0,
    sample: Annotated[
        float | None, _optional("Only this share of the objects, chosen by their ids.", "SHARE")
    ] = None,
    learn: Annotated[
        bool, typer.Option(help="First learn the periods and trends that the stars share.")
    ] = True,
    extend: Annotated[
        bool, _switch("--extend", "Add new and changed input files to a finished run.")
    ] = False,
    skip_unreadable: Annotated[
        bool, _switch("--skip-unreadable", "Leave out the files whose content cannot be read.")
    ] = False,
    skip_unreachable: Annotated[
        bool, _switch("--skip-unreachable", "Leave out the files that cannot be fetched, or read.")
    ] = False,
    time_limit: Annotated[
        float, typer.Option(help="Seconds for one curve, or one step of reading or writing.")
    ] = 3600,
    dry_run: Annotated[
        bool,
        typer.Option(
            "--dry-run", help="Only estimate time and size, from a sample.  [default: off]"
        ),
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
    from distperiod.survey import options

    storing = options.CubeOptions(cube, cube_log10_p, cube_objects)
    objects = options.ObjectOptions(
        grouped=grouped,
        local_ids=local_ids,
        moving_objects=moving_objects,
        keep_columns=() if keep_columns is None else options.parse_columns(keep_columns),
        ids=None if ids is None else options.read_ids(ids),
        cone=None if cone is None else options.parse_cone(cone),
        min_points=min_points,
        sample=sample,
    )
    execution = options.Execution(
        address=address,
        workers=workers,
        dry_run=dry_run,
        verify=verify,
        extend=extend,
        skip_unreadable=skip_unreadable,
        skip_unreachable=skip_unreachable,
        time_limit=time_limit,
    )
    run_and_print(inputs, out, settings, reading, storing, execution, objects, learn)


def run_and_print(
    inputs: list[str],
    out: str,
    settings: Settings,
    reading: ReadOptions,
    storing: "CubeOptions",
    execution: "Execution",
    objects: "ObjectOptions | None" = None,
    learn: bool = True,
) -> None:
    """Run a survey, and print its summary and where the results are."""
    from distperiod.survey.results.status import summary_lines
    from distperiod.survey.running import run_survey
    from distperiod.survey.store.catalogue import CATALOGUE
    from distperiod.survey.store.cube import CUBE
    from distperiod.survey.store.folder import Folder

    try:
        summary = run_survey(
            inputs, out, settings, reading, storing, execution, say, objects, learn
        )
    except KeyboardInterrupt:
        say("Interrupted. Finished work is kept; repeat the command to resume.")
        raise typer.Exit(1) from None
    if summary is None:
        print("This was a dry run: no results were written.")
        return
    folder = Folder(out)
    lines = [*summary_lines(summary), f"Catalogue:    {folder.url_of(CATALOGUE)}"]
    if CUBE in folder.names():
        lines.append(f"Periodograms: {folder.url_of(CUBE)}")
    print(plain("\n".join(lines)), flush=True)
    if summary["objects"] <= _LARGEST_REPORTED:
        _report(folder.url)
    else:
        say("The report's memory grows with the survey, so it is left to `distperiod report`.")


def _report(folder: str) -> None:
    from distperiod.report.survey_report import write_report

    try:
        print(plain(f"Report:       {write_report(folder)}"))
    except Exception as error:  # A scheduler must not take a finished survey for a failed one.
        say(
            f"Warning: the results are complete, but the report failed ({type(error).__name__}: "
            f"{error}). `distperiod report` tries again."
        )

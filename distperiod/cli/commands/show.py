"""``distperiod show``: one object of a finished run."""

import re
import zlib
from pathlib import Path
from typing import Annotated, Any

import typer

from distperiod.cli.terminal import print_table, say


def register(app: typer.Typer) -> None:
    app.command()(show)


def show(
    folder: Annotated[str, typer.Argument(help="The run's folder or URL.", metavar="DIR")],
    name: Annotated[str, typer.Argument(help="The object's object_id.", metavar="OBJECT")],
    plot: Annotated[
        Path | None,
        typer.Option(
            help="The picture's file: .png, .pdf, .svg or .jpg.  [default: distperiod-OBJECT.png]",
            metavar="FILE",
        ),
    ] = None,
) -> None:
    """Print one object's row of the catalogue, and save its picture."""
    from distperiod.kernels.compiling import warm_up
    from distperiod.report.pictures import picture_format, save_plot
    from distperiod.report.recall import recall_result
    from distperiod.survey.results.opening import open_run

    path = plot or _default_path(name)
    picture_format(path)
    run = open_run(folder)
    print_table(("column", "value", "unit"), _cells(run.row(name)))
    warm_up(say)
    save_plot(recall_result(run, name, say), path)
    say(f"Wrote {path}")


def _cells(row: dict[str, Any]) -> list[tuple[str, str, str]]:
    """The columns that apply to this object."""
    from distperiod.results.result import COLUMNS

    units = {column.name: column.unit for column in COLUMNS}
    units |= dict.fromkeys(("amplitude", "amplitude_err", "amplitude_limit"), "peak to peak")
    bands = row["bands"].split(",")
    units |= {f"amplitude_{band}": "peak to peak" for band in bands}
    return [
        (column, f"{value:.12g}" if isinstance(value, float) else str(value), units.get(column, ""))
        for column, value in row.items()
        if value == value and value != ""
    ]


def _default_path(name: str) -> Path:
    """A file in the working folder. Names that had to be changed get a checksum, to stay apart."""
    safe = re.sub(r"[^A-Za-z0-9._+-]+", "_", name)[:100]
    if safe != name:
        safe += f"-{zlib.crc32(name.encode(errors='backslashreplace')):08x}"
    return Path(f"distperiod-{safe}.png")

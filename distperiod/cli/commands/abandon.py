"""``distperiod abandon``."""

from typing import Annotated

import typer


def register(app: typer.Typer) -> None:
    app.command()(abandon)


def abandon(
    folder: Annotated[str, typer.Argument(help="The run's folder or URL.", metavar="DIR")],
) -> None:
    """Delete the work of an unfinished extension or repair. The finished run stays."""
    from distperiod.survey.store import succession
    from distperiod.survey.store.folder import Folder

    if succession.abandon(Folder(folder)):
        print("The unfinished work is deleted, and the run is as it was before.")
    else:
        print("There is no unfinished extension or repair.")

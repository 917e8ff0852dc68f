"""The application, and the one place where exceptions become exit statuses."""

import os
import pkgutil
import sys
import warnings
from importlib import import_module
from typing import Annotated, Any

import typer

from distperiod import __version__
from distperiod.cli import commands
from distperiod.cli.options import Panelled
from distperiod.cli.terminal import print_any_text, say
from distperiod.errors import InputError

_TRACEBACK = "DISTPERIOD_TRACEBACK"

app = typer.Typer(
    help="Find periods in light curves, and say how sure they are.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    # Plain help prints in a fraction of the time, and leaves brackets alone.
    rich_markup_mode=None,
)
for _module in pkgutil.iter_modules(commands.__path__):
    import_module(f"{commands.__name__}.{_module.name}").register(app)
for _command in app.registered_commands:
    _command.cls = Panelled


def _print_version(asked: bool) -> None:
    if asked:
        print(__version__)
        raise typer.Exit


@app.callback()
def _shared(
    traceback: Annotated[
        bool, typer.Option("--traceback", help="Show the Python traceback of an error.")
    ] = False,
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    if traceback:
        os.environ[_TRACEBACK] = "1"


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    say(f"Warning: {message}")


def main() -> None:
    """Run a command. The status is 0 when done, 2 for bad usage or input, and 1 otherwise."""
    warnings.showwarning = _show_warning
    print_any_text()
    try:
        app(prog_name="distperiod")
    except Exception as error:
        if os.environ.get(_TRACEBACK):
            raise
        if isinstance(error, InputError):
            say(f"Error: {error}")
            sys.exit(2)
        say(f"Error: {type(error).__name__}: {error}")
        say("For details, repeat the command as `distperiod --traceback ...`.")
        sys.exit(1)

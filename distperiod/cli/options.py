"""Options that commands share, built from the fields of a settings dataclass."""

import functools
import inspect
import tomllib
from collections.abc import Callable
from dataclasses import Field, fields
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from distperiod.cli.terminal import as_flags
from distperiod.errors import InputError

Command = Callable[..., None]
Where = Annotated[
    str | None,
    typer.Option(
        help="Only objects that meet a condition on the catalogue's columns, as in pandas: "
        '"significant and period < 1".  [default: none]',
        metavar="CONDITION",
    ),
]


class Panelled(TyperCommand):
    """A command whose plain help has a section for each panel, as Typer's rich help does."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = {"Arguments": [], "Options": []}
        for item in self.get_params(ctx):
            usual = "Arguments" if item.param_type_name == "argument" else "Options"
            if record := item.get_help_record(ctx):
                sections.setdefault(getattr(item, "rich_help_panel", None) or usual, []).append(
                    record
                )
        for title, records in sections.items():
            if records:
                with formatter.section(title):
                    formatter.write_dl(records)


def with_options(**groups: Any) -> Callable[[Command], Command]:
    """Replace each named parameter of a command by the options of its dataclass, and --config.

    ``@with_options(settings=Settings)`` gives the command one flag for each field of
    ``Settings``, and calls it with ``settings=Settings.from_options(...)``. Fields describe
    themselves in their metadata: ``kind``, ``help``, and perhaps ``choices``, ``unset`` and
    ``panel``.
    """

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def wrapper(config: Path | None = None, **arguments: Any) -> None:
            names = {item.name for group in groups.values() for item in fields(group)}
            stored = _read_config(config, names) if config else {}
            for parameter, group in groups.items():
                given = {item.name: arguments.pop(item.name) for item in fields(group)}
                chosen = {name: stored[name] for name in given if name in stored}
                chosen |= {name: value for name, value in given.items() if value is not None}
                try:
                    arguments[parameter] = getattr(group, "from_options", group)(**chosen)
                except InputError as error:
                    raise InputError(as_flags(str(error), names)) from error
            command(**arguments)

        own = [p for p in inspect.signature(command).parameters.values() if p.name not in groups]
        config = typer.Option(
            help="TOML file of the options below; flags override it.  [default: none]",
            metavar="FILE",
        )
        added = [_keyword("config", Annotated[Path | None, config])]
        added += [_flag(item) for group in groups.values() for item in fields(group)]
        wrapper.__signature__ = inspect.Signature([*own, *added])  # type: ignore[attr-defined]
        wrapper.__annotations__ = {p.name: p.annotation for p in [*own, *added]}
        return wrapper

    return decorate


def _keyword(name: str, annotation: Any) -> inspect.Parameter:
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
    )


def _flag(item: Field[Any]) -> inspect.Parameter:
    """A flag that defaults to None, so that one left out does not override a file or preset."""
    rules = item.metadata
    default = rules.get("unset", str(item.default).lower())
    choices = f" One of: {', '.join(rules['choices'])}." if "choices" in rules else ""
    text = f"{rules['help']}{choices}  [default: {default}]"
    option = typer.Option(help=text, rich_help_panel=rules.get("panel"))
    kind = rules["kind"] | None
    return _keyword(item.name, Annotated[kind, option])


def _read_config(path: Path, names: set[str]) -> dict[str, Any]:
    try:
        stored = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except (OSError, UnicodeDecodeError, tomllib.TOMLDecodeError) as error:
        raise InputError(f"{path} cannot be read as TOML: {error}. Correct --config.") from error
    stored = {name.replace("-", "_"): value for name, value in stored.items()}
    if unknown := sorted(stored.keys() - names):
        raise InputError(
            f"{path} sets {', '.join(unknown)}, which is not a search or input option. "
            f"Options: {', '.join(sorted(names))}."
        )
    return stored

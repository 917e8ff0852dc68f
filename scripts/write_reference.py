"""Write docs/reference.md from the commands' help, the docstrings and the catalogue's columns.

A test fails while the page is out of date. Run: .venv/bin/python scripts/write_reference.py
"""

import inspect
import re
from collections.abc import Iterable, Iterator
from dataclasses import fields
from pathlib import Path
from typing import Any

from typer.main import get_command

import distperiod as dp
from distperiod.cli.app import app
from distperiod.io.options import ReadOptions
from distperiod.results.result import COLUMNS
from distperiod.settings import Settings
from distperiod.settings.paper import PaperSettings

PAGE = Path(__file__).resolve().parents[1] / "docs" / "reference.md"
PAPER = {item.name for item in fields(PaperSettings)}
SHARED = {
    "Search options": {item.name for item in fields(Settings)} - PAPER,
    "Options of the paper": PAPER,
    "Input options": {item.name for item in fields(ReadOptions)},
}
OPENING = """# Reference

`scripts/write_reference.py` writes this page from the code. What is listed here keeps working in
later releases; every submodule is private.

[Commands](#commands) · [Search options](#search-options) ·
[Options of the paper](#options-of-the-paper) · [Input options](#input-options) ·
[Catalogue columns](#catalogue-columns) · [Python](#python)

## Commands

The exit status is 0 when done, even if some objects were unusable; 2 for bad usage or input; and
1 for anything else. `distperiod --traceback COMMAND` shows the traceback of an error."""
NOTES = {
    "Search options": "In `dp.search` and in a `--config` file, write them with underscores.",
    "Options of the paper": "These choose and tune [the paper's procedures](method.md).",
    "Input options": "`dp.read` and `dp.read_all` take them too, with underscores.",
}


def table(header: list[str], rows: Iterable[list[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(c.replace('|', '&#124;') for c in row)} |" for row in lines)


def options(parameters: Iterable[Any]) -> str:
    rows = []
    for item in parameters:
        names = [item.metavar] if item.param_type_name == "argument" else item.opts
        text, _, default = (item.help or "").partition("  [default: ")
        default = "required" if item.required else default[:-1] or str(item.default)
        rows.append([", ".join(f"`{n}`" for n in [*names, *item.secondary_opts]), text, default])
    return table(["Option", "Meaning", "Default"], rows)


def commands(group: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, command in sorted(group.commands.items()):
        if hasattr(command, "commands"):
            yield from commands(command, f"{name} ")
        else:
            yield prefix + name, command


def command_blocks() -> Iterator[str]:
    found = dict(commands(get_command(app)))
    for name, command in found.items():
        names = {item.name for item in command.params}
        shared = [title for title, members in SHARED.items() if members <= names]
        own = [p for p in command.params if not any(p.name in SHARED[t] for t in shared)]
        links = [f"[{title.lower()}](#{title.lower().replace(' ', '-')})" for title in shared]
        also = f" It also takes the {' and the '.join(links)}." if links else ""
        yield from (f"### {name}", inspect.cleandoc(command.help) + also, options(own))
    for title, members in SHARED.items():
        chosen = (item for item in found["search"].params if item.name in members)
        yield from (f"## {title}", NOTES[title], options(chosen))


def signature(name: str, item: Any) -> str:
    if name == "Result" or (inspect.isclass(item) and issubclass(item, Exception)):
        return f"dp.{name}"
    bare = [p.replace(annotation=p.empty) for p in inspect.signature(item).parameters.values()]
    return f"dp.{name}{inspect.Signature(bare)}"


def python_blocks() -> Iterator[str]:
    yield from ("## Python", "With `import distperiod as dp`:")
    for name in sorted(dp.__all__, key=str.lower):
        item = getattr(dp, name)
        text = re.sub("``", "`", inspect.getdoc(item) or "")
        yield from (f"### dp.{name}", f"```text\n{signature(name, item)}\n\n{text}\n```")


def page() -> str:
    columns = ([f"`{c.name}`", c.unit, c.description] for c in COLUMNS)
    blocks = [
        OPENING,
        *command_blocks(),
        "## Catalogue columns",
        "They are also the attributes of `dp.Result`. [results.md](results.md) says how to read\n"
        "them, and a run adds [`q_value`](outputs.md#q-values).",
        table(["Column", "Unit", "Meaning"], columns),
        *python_blocks(),
    ]
    return "\n\n".join(blocks) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")

"""The public interface of whichever distperiod is imported, as plain values."""

import inspect

from typer.main import get_command

import distperiod as dp
from distperiod.cli.app import app
from distperiod.results.result import COLUMNS


def commands(group=None, prefix=""):
    """For each command, whether each of its flags and positional arguments is required."""
    found = {}
    for name, command in (group or get_command(app)).commands.items():
        if hasattr(command, "commands"):
            found |= commands(command, f"{name} ")
            continue
        positional = [p for p in command.params if p.param_type_name == "argument"]
        flags = [p for p in command.params if p not in positional]
        found[prefix + name] = {f"#{n}": p.required for n, p in enumerate(positional, 1)}
        found[prefix + name] |= {f: p.required for p in flags for f in p.opts + p.secondary_opts}
    return found


def signatures():
    """For each name, its positional parameters in order, and those that are keywords only."""
    found = {}
    for name in dp.__all__:
        item = getattr(dp, name)
        if not (isinstance(item, type) and issubclass(item, Exception)):
            each = inspect.signature(item).parameters.values()
            found[name] = {
                "positional": [p.name for p in each if p.kind == p.POSITIONAL_OR_KEYWORD],
                "keywords": [p.name for p in each if p.kind == p.KEYWORD_ONLY],
            }
    del found["Result"]  # Its constructor is not public.
    return found


def columns():
    """Each column's type and unit."""
    return {column.name: [column.kind.__name__, column.unit] for column in COLUMNS}

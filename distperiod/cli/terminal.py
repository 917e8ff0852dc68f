"""Printing. Users' text stays text: no markup is read in it, and no control character is sent."""

import io
import re
import sys
from collections.abc import Iterable, Sequence

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def plain(text: str) -> str:
    """``text`` with control characters spelled out."""
    return _CONTROL.sub(lambda match: repr(match.group())[1:-1], text)


def as_flags(text: str, options: Iterable[str]) -> str:
    """A message that names ``options`` as Python keywords, with their flags instead."""
    for name in options:
        # A single word, such as "model", is an option only where it is to be changed.
        before = r"(?<![^\s(])" if "_" in name else r"(?:(?<=[Rr]aise )|(?<=[Ll]ower ))"
        text = re.sub(rf"{before}{name}(?=[.,;:)]?(\s|$))", f"--{name.replace('_', '-')}", text)
    return text


def print_any_text() -> None:
    """Have stdout spell out the characters that its encoding lacks, as stderr does."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


def say(text: str) -> None:
    """Print a remark on stderr, which leaves stdout to results."""
    print(plain(text), file=sys.stderr, flush=True)


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Print a table on stdout, never cutting or wrapping a cell."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    encoding = sys.stdout.encoding or "utf-8"
    table = Table(*header, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for row in rows:
        # Spelled out before the columns are measured.
        cells = (plain(cell).encode(encoding, "backslashreplace").decode(encoding) for cell in row)
        table.add_row(*map(Text, cells))
    Console(width=10_000).print(table)

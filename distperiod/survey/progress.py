"""Progress with rate and time left: a bar on a terminal, an occasional line in a log."""

import sys
import time
from collections.abc import Callable

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

Say = Callable[[str], None]

_SECONDS_BETWEEN_LINES = 30.0


def duration(seconds: float) -> str:
    """A time in the unit that suits it."""
    for unit, length in (("d", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.1f} {unit}"
    return f"{max(seconds, 1):.0f} s"


def volume(size: float) -> str:
    """A number of bytes in the unit that suits it."""
    for unit, length in (("TB", 1e12), ("GB", 1e9), ("MB", 1e6)):
        if size >= length:
            return f"{size / length:,.1f} {unit}"
    return f"{size / 1e3:.0f} kB"


class Meter:
    """Counts ``total`` things, done in ``tasks`` pieces of about equal cost."""

    def __init__(self, label: str, unit: str, total: int, tasks: int, say: Say | None) -> None:
        self._label, self._unit, self._total, self._tasks = label, unit, total, tasks
        self._say = say if label else None
        self._done = self._tasks_done = 0
        self._started = self._spoken = time.monotonic()
        self._bar: Progress | None = None

    def __enter__(self) -> "Meter":
        if self._say and sys.stderr.isatty():
            self._bar = Progress(
                TextColumn("{task.description}", markup=False),
                BarColumn(bar_width=20),
                TextColumn("{task.fields[text]}", markup=False),
                console=Console(stderr=True),
                refresh_per_second=2,
            )
            self._row = self._bar.add_task(self._label, total=self._total, text="")
            self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar:
            self._bar.stop()

    def advance(self, count: int) -> None:
        """Record one finished task of ``count`` things."""
        self._done += count
        self._tasks_done += 1

    def show(self, workers: int) -> None:
        """Bring the display up to date."""
        now = time.monotonic()
        finished = self._tasks_done == self._tasks
        text = f"{self._done:,}/{self._total:,} {self._unit}"
        if self._tasks_done:
            elapsed = now - self._started
            rate = self._done / elapsed
            text += f", {rate:,.0f}/s" if rate >= 10 else f", {rate:.2g}/s"
            left = elapsed * (self._tasks / self._tasks_done - 1)
            text += f", in {duration(elapsed)}" if finished else f", {duration(left)} left"
        if not finished:
            text += f", workers: {workers}"
        if self._bar:
            self._bar.update(self._row, completed=self._done, text=text)
        elif self._say and (finished or now - self._spoken > _SECONDS_BETWEEN_LINES):
            self._spoken = now
            self._say(f"{self._label}: {text}")

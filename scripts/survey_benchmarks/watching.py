"""Running a Python command, and watching its memory and its temporary files."""

import stat
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil


class Usage(NamedTuple):
    """Wall seconds, and peaks in bytes."""

    seconds: float
    driver: int
    largest: int
    temporary: int


def watch(arguments: list[str], also: Callable[[], None] = lambda: None) -> Usage:
    """Run Python with ``arguments``, and call ``also`` a few times a second."""
    started, peaks, temporary = time.perf_counter(), {}, 0
    driver = psutil.Popen([sys.executable, *arguments])
    members, listed = [driver], started
    while driver.poll() is None:
        if time.perf_counter() - listed > 2:
            with suppress(psutil.Error):
                members, listed = [driver, *driver.children(recursive=True)], time.perf_counter()
        for member in members:
            with suppress(psutil.Error):
                peaks[member.pid] = max(peaks.get(member.pid, 0), _peak_bytes(member))
        temporary = max(temporary, sum(map(_nameless_bytes, members)))
        also()
        time.sleep(0.1 if time.perf_counter() - started < 10 else 0.25)
    if driver.returncode:
        raise subprocess.CalledProcessError(driver.returncode, arguments)
    return Usage(time.perf_counter() - started, peaks[driver.pid], max(peaks.values()), temporary)


def print_table(columns: dict[str, dict[str, str]]) -> None:
    """One line for each figure, and one column for each case."""
    print(f"\n{'':42}" + "".join(f"{title:>20}" for title in columns))
    for name in next(iter(columns.values())):
        print(f"{name:42}" + "".join(f"{figures[name]:>20}" for figures in columns.values()))


def _peak_bytes(process: psutil.Process) -> int:
    """The kernel's own high-water mark where there is one, so that no brief peak is missed."""
    with suppress(OSError):
        for line in Path(f"/proc/{process.pid}/status").read_text().splitlines():
            if line.startswith("VmHWM:"):
                return 1024 * int(line.split()[1])
    return process.memory_info().rss


def _nameless_bytes(process: psutil.Process) -> int:
    """The size of the open files that have no name, apart from Ray's shared memory."""
    total = 0
    with suppress(OSError):
        for link in Path(f"/proc/{process.pid}/fd").iterdir():
            facts = link.stat()
            is_nameless = stat.S_ISREG(facts.st_mode) and not facts.st_nlink
            total += facts.st_size * (is_nameless and "plasma" not in str(link.readlink()))
    return total

"""Ending an embedded Ray's workers and agents with their driver, even if that is killed.

Left to themselves, workers go on writing for seconds, and Ray's agents stay for a minute.
"""

import os
import select
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import psutil

_SECONDS_BETWEEN_LOOKS = 1.0


@contextmanager
def cleared_up() -> Iterator[None]:
    """When the block or this process ends, so does whatever its own raylet has started."""
    command = [sys.executable, "-P", __file__, str(os.getpid())]
    quiet = subprocess.DEVNULL
    # In a session of its own, it outlives a signal to the driver's whole group.
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet, start_new_session=True
    ) as janitor:
        try:
            yield
        finally:
            janitor.communicate(b"\n")


def _watch(driver: psutil.Process) -> None:
    # They must be noted beforehand: once the driver has gone, they are nobody's children.
    noted: set[psutil.Process] = set()
    while os.getppid() == driver.pid:
        noted = {process for process in noted if process.is_running()}
        with suppress(psutil.Error):
            for raylet in (child for child in driver.children() if child.name() == "raylet"):
                noted.update([raylet, *raylet.children(recursive=True)])
        if select.select([sys.stdin], [], [], _SECONDS_BETWEEN_LOOKS)[0]:
            break
    for process in noted:
        with suppress(psutil.Error):
            process.kill()


if __name__ == "__main__":
    _watch(psutil.Process(int(sys.argv[1])))

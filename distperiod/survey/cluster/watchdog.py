"""Ending a process that makes no progress.

The kernel's own timer does it, so that a loop in compiled code cannot hold it up.
"""

import signal
from collections.abc import Iterator
from contextlib import contextmanager

_limits: list[float] = []


@contextmanager
def watched(seconds: float | None) -> Iterator[None]:
    """End this process if ``seconds`` pass without a call of ``tick``."""
    if seconds is None:
        yield
        return
    signal.signal(signal.SIGALRM, signal.SIG_DFL)
    _limits.append(seconds)
    tick()
    try:
        yield
    finally:
        _limits.pop()
        signal.setitimer(signal.ITIMER_REAL, 0)


def tick() -> None:
    """Record progress. Outside ``watched`` this does nothing."""
    if _limits:
        signal.setitimer(signal.ITIMER_REAL, _limits[-1])

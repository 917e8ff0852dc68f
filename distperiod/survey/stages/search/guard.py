"""Calling a function in a child process, so that its crash or its endless loop can be survived.

A child that dies while its parent lives was ended by its work. The loss of a machine takes both,
and so is never blamed on a curve.
"""

import ctypes
import os
import pickle
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import Any

from distperiod.survey.cluster.watchdog import tick

_SET_PARENT_DEATH_SIGNAL = 1
_STARTING_SECONDS = 600.0


class ChildDied(Exception):
    """The child ended without an answer."""


class ChildTimedOut(Exception):
    """The child was ended, because it had not answered in time."""


class Guard:
    """Calls ``action`` in one child, which is replaced when it is lost."""

    def __init__(self, action: Callable[..., Any], time_limit: float) -> None:
        from ray import cloudpickle

        self._action, self._time_limit = cloudpickle.dumps(action), time_limit
        self._child: subprocess.Popen[bytes] | None = None

    def call(self, *arguments: Any, when_slow: Callable[[], object] = tick) -> Any:
        """``action(*arguments)``. ``when_slow`` is called if that takes more than a second."""
        if self._child is None:
            self._start()
        answer, error = self._exchange(pickle.dumps(arguments), self._time_limit, when_slow)
        if error:
            raise error
        return answer

    def close(self) -> None:
        """End the child."""
        if self._child:
            self._child.kill()
            self._child.wait()
            self._line.close()
            self._child = None

    def _start(self) -> None:
        ours, theirs = socket.socketpair()
        with theirs:
            self._child = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, str(theirs.fileno())],
                pass_fds=[theirs.fileno()],
                stdin=subprocess.DEVNULL,
                env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
            )
        self._line = Connection(ours.detach())
        try:
            self._exchange(self._action, _STARTING_SECONDS, tick)
        except (ChildDied, ChildTimedOut):
            raise OSError("A process in which to search curves could not be started.") from None

    def _exchange(self, message: bytes, limit: float, when_slow: Callable[[], object]) -> Any:
        started, is_slow = time.monotonic(), False
        try:
            self._line.send_bytes(message)
            while not self._line.poll(0.1):
                tick()
                if (waited := time.monotonic() - started) > limit:
                    self.close()
                    raise ChildTimedOut
                if waited > 1 and not is_slow:
                    is_slow = True
                    when_slow()
            return self._line.recv()
        except (EOFError, BrokenPipeError, ConnectionResetError):
            self.close()
            raise ChildDied from None


def _serve(line: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_SET_PARENT_DEATH_SIGNAL, signal.SIGKILL)
    action = line.recv()
    line.send(None)
    while True:
        try:
            arguments = line.recv()
        except EOFError:
            return
        try:
            answer: tuple[Any, Exception | None] = action(*arguments), None
        except Exception as error:
            answer = None, error
        line.send(answer)


if __name__ == "__main__":
    _serve(Connection(int(sys.argv[1])))

"""How a survey fails when its input is not at fault."""

import errno
import os

from distperiod.errors import InputError


class WorkerLost(RuntimeError):
    """Work could not be done, because the workers that took it kept dying."""


class InputsUnread(RuntimeError):
    """Some inputs gave no rows, so the run is not complete. A later attempt tries them again."""

    def __init__(self, causes: list[str], remedy: str) -> None:
        others = f" So it was with {len(causes) - 1:,} more." if len(causes) > 1 else ""
        super().__init__(f"{causes[0]}{others} {remedy}")


class Damaged(OSError):
    """One of a run's own files, whose address is the argument, is not as it was written."""

    def __str__(self) -> str:
        return f"{self.args[0]} is damaged or missing. Repeat the command with --verify."


class LeaseLost(RuntimeError):
    """Another driver has taken over the folder."""


def is_out_of_room(error: BaseException) -> bool:
    """Whether a write failed on a full disk, a quota or a limit on file size."""
    return getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def require_posix() -> None:
    """Refuse a system without the file locks, signals and atomic renames that workers need."""
    if os.name != "posix":
        raise InputError(
            "Runs and validations need Linux or macOS. On Windows, use WSL, or send the command "
            "to a cluster with `distperiod submit`."
        )

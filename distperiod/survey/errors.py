"""How a survey fails when its input is not at fault."""

import errno
import os

from distperiod.errors import InputError


class WorkerLost(RuntimeError):
    """Work could not be done, because the workers that took it kept dying."""


class InputsUnreachable(RuntimeError):
    """Some inputs could not be fetched. A later attempt may succeed."""

    def __init__(self, causes: list[str]) -> None:
        others = f" So it was with {len(causes) - 1:,} more." if len(causes) > 1 else ""
        super().__init__(
            f"{causes[0]}{others} Finished work is kept. Repeat the command to try again, or add "
            "--skip-unreachable to go on without such files."
        )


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

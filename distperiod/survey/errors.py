"""How a survey fails when its input is not at fault."""

import errno


class WorkerLost(RuntimeError):
    """Work could not be done, because the workers that took it kept dying."""


def is_out_of_room(error: BaseException) -> bool:
    """Whether a write failed on a full disk, a quota or a limit on file size."""
    return getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)

"""How a survey fails when its input is not at fault."""

import errno

_PASSING = (errno.EIO, errno.ESTALE, errno.EBUSY, errno.ENOMEM, errno.EMFILE, errno.ENFILE)
# Of botocore and aiohttp, whose connection errors are not Python's own.
_PASSING_TYPES = (
    "ConnectionError",
    "HTTPClientError",
    "ClientConnectionError",
    "ClientPayloadError",
)


class WorkerLost(RuntimeError):
    """Work could not be done, because the workers that took it kept dying."""


def is_out_of_room(error: BaseException) -> bool:
    """Whether a write failed on a full disk, a quota or a limit on file size."""
    return getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def is_passing(error: BaseException | None) -> bool:
    """Whether the network or the storage caused ``error``, so that another try may succeed."""
    while error is not None:
        if (
            isinstance(error, ConnectionError | TimeoutError)
            or (isinstance(error, OSError) and error.errno in _PASSING)
            or any(kind.__name__ in _PASSING_TYPES for kind in type(error).__mro__)
        ):
            return True
        error = error.__cause__
    return False

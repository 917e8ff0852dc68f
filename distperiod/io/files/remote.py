"""Files behind URLs: reaching them, fetching only the bytes asked for, and telling why not."""

import errno
import io
import re
import tempfile
from bisect import bisect_right
from collections.abc import Callable, Iterator
from typing import IO, Any, TypeVar

Answer = TypeVar("Answer")

_KEPT_BYTES = 128 * 2**20
_READ_AHEAD = 4 * 2**20
_HEAD = 4096
# For an error of the server s3fs gives 121, Linux's EREMOTEIO; on other systems it gives EIO.
_PASSING = {errno.EIO, errno.ESTALE, errno.EBUSY, errno.ETIMEDOUT, errno.EMFILE, errno.ENFILE, 121}
# Of botocore and aiohttp, whose errors are not Python's own.
_PASSING_TYPES = {
    "ConnectionError",
    "HTTPClientError",
    "ClientConnectionError",
    "ClientPayloadError",
}
_NO_KEYS = {"NoCredentialsError", "PartialCredentialsError", "TokenRetrievalError"}
_public_buckets: set[str] = set()


class FetchError(OSError):
    """A file's bytes could not be had, which says nothing about its content."""


def is_remote(url: str) -> bool:
    """Whether ``url`` has a protocol, as opposed to being a path."""
    return re.match(r"[a-zA-Z][\w+]+://", url) is not None


def reach(url: str, action: Callable[[Any, str], Answer]) -> Answer:
    """``action(file system, path)``. A bucket that refuses our keys is tried without any."""
    import fsspec

    if not re.match("s3a?://", url):
        return action(*fsspec.core.url_to_fs(url))
    bucket, refusals = url.split("/")[2], list[Exception]()
    for unsigned in (True, False) if bucket in _public_buckets else (False, True):
        try:
            answer = action(*fsspec.core.url_to_fs(url, **({"anon": True} if unsigned else {})))
        except Exception as error:
            if not (isinstance(error, PermissionError) or type(error).__name__ in _NO_KEYS):
                raise
            refusals.append(error)
        else:
            if unsigned:
                _public_buckets.add(bucket)
            return answer
    raise refusals[0]


def is_passing(error: BaseException) -> bool:
    """Whether the network or the storage caused ``error``, so that another try may succeed."""
    return any(
        isinstance(cause, ConnectionError | TimeoutError)
        or (isinstance(cause, OSError) and cause.errno in _PASSING)
        or any(kind.__name__ in _PASSING_TYPES for kind in type(cause).__mro__)
        or getattr(cause, "status", None) in (408, 429, 500, 502, 503, 504)
        for cause in _causes(error)
    )


def is_content_fault(error: BaseException) -> bool:
    """Whether a failure to read a file lies in what it holds, and so would recur."""
    # Parsers raise OSError too, but without a code, or with that of a seek before the start.
    return not is_passing(error) and not any(
        isinstance(cause, FetchError | ImportError | MemoryError)
        or (isinstance(cause, OSError) and cause.errno not in (None, errno.EINVAL))
        for cause in _causes(error)
    )


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    while error is not None:
        yield error
        error = error.__cause__ or error.__context__


class Download:
    """One remote file, however often it is opened. The first 128 MB fetched are kept."""

    def __init__(self, url: str) -> None:
        self._url, self._kept_bytes = url, 0
        self._starts: list[int] = []
        self._pieces: list[bytes] = []
        self._whole: IO[bytes] | None = None
        self.size = -1

    def open(self) -> IO[bytes]:
        """A seekable file, at its start."""
        if self.size < 0:
            self._begin()
        file: Any = _View(self)
        # Parquet is read a column at a time, and anything else from end to end.
        return file if self.read(0, _HEAD)[:4] == b"PAR1" else io.BufferedReader(file, _READ_AHEAD)

    def read(self, start: int, stop: int) -> bytes:
        """The bytes from ``start`` up to ``stop``, or to the end of the file."""
        if self._whole:
            self._whole.seek(start)
            return self._whole.read(stop - start)
        found = []
        while start < (stop := min(stop, self.size)):
            after = bisect_right(self._starts, start)
            begins, piece = (
                (self._starts[after - 1], self._pieces[after - 1]) if after else (0, b"")
            )
            if start >= begins + len(piece):
                begins, piece = start, self._fetch(start, min([stop, *self._starts[after:][:1]]))
                if self._kept_bytes < _KEPT_BYTES:
                    self._starts.insert(after, begins)
                    self._pieces.insert(after, piece)
                    self._kept_bytes += len(piece)
            found.append(piece[start - begins : stop - begins])
            start += len(found[-1])
        return b"".join(found)

    def _begin(self) -> None:
        size = self._ask(lambda system, path: system.info(path).get("size"))
        if not size and self._url.startswith("http"):
            # An answer in chunks has no length, and no parts that could be asked for.
            whole = tempfile.SpooledTemporaryFile(_KEPT_BYTES)  # noqa: SIM115 - ends with self
            self._ask(lambda system, path: system.get_file(path, whole))
            self._whole, size = whole, whole.tell()
        self.size = size or 0

    def _fetch(self, start: int, stop: int) -> bytes:
        piece: bytes = self._ask(lambda system, path: system.cat_file(path, start=start, end=stop))
        if start == 0 and len(piece) > stop:  # The server ignores ranges, and has sent it all.
            self.size = len(piece)
        elif len(piece) != stop - start:
            raise FetchError(f"{len(piece):,} bytes came where {stop - start:,} were asked for")
        return piece

    def _ask(self, action: Callable[[Any, str], Answer]) -> Answer:
        try:
            return reach(self._url, action)
        except Exception as error:  # Each file system has exceptions of its own.
            cause = error.__cause__ if isinstance(error, FileNotFoundError) else None
            raise FetchError(f"{type(cause or error).__name__}: {cause or error}") from error


class _View(io.RawIOBase):
    def __init__(self, download: Download) -> None:
        self._download, self._at = download, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = 0) -> int:
        place = offset + (0, self._at, self._download.size)[whence]
        if place < 0:
            raise OSError(errno.EINVAL, "the file is too short")
        self._at = place
        return place

    def readinto(self, buffer: Any) -> int:
        content = self._download.read(self._at, self._at + len(buffer))
        buffer[: len(content)] = content
        self._at += len(content)
        return len(content)

    def readall(self) -> bytes:
        return self.read(max(self._download.size - self._at, 0)) or b""

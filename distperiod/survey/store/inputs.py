"""A run's inputs, known by what they hold, so that one that was moved or touched is the same."""

import hashlib
from pathlib import Path
from typing import NamedTuple

from distperiod.errors import InputError
from distperiod.io.files.naming import stem
from distperiod.io.files.remote import Download, is_remote
from distperiod.io.files.sources import Source, expand

UNREADABLE, UNREACHABLE = "unreadable", "unreachable"
_END = 4096


class Input(NamedTuple):
    """An entry of ``run.json``: a ``Source``, and digests of its content."""

    url: str
    size: int
    fingerprint: str
    name: str = ""
    ends: str = ""
    """A digest of its size and its first and last bytes; empty if those could not be had."""
    checksum: str = ""
    """SHA-256 of all of it; empty for a remote file, which is not fetched whole for this."""
    left_out: str = ""
    """``UNREADABLE`` or ``UNREACHABLE``, if it gave no rows when last tried."""
    rows: int = 0
    """How many it gave."""

    @classmethod
    def of(cls, source: Source) -> "Input":
        """A file that has only been listed."""
        return cls(source.url, source.size, source.fingerprint, source.name)

    @property
    def source(self) -> Source:
        """What the reader takes."""
        return Source(self.url, self.size, self.fingerprint, self.name)

    @property
    def label(self) -> str:
        """A name that no other input of the run has."""
        return self.name or stem(self.url)

    @property
    def key(self) -> tuple[str, ...]:
        """All on which its rows depend. They record their file's address."""
        return self.url, self.name, self.ends, self.checksum or self.fingerprint

    def is_same(self, other: "Input") -> bool:
        """Whether two files hold the same, as far as can be told."""
        if not self.ends or self.ends != other.ends:
            return False
        if self.checksum and other.checksum:
            return self.checksum == other.checksum
        return self.url != other.url or self.fingerprint == other.fingerprint


def identified(file: Input) -> Input:
    """A file with its digests.

    Raises:
        InputError: If its bytes cannot be had.
    """
    try:
        if is_remote(file.url):
            return _remote(file)
        with Path(file.url).open("rb") as opened:
            checksum = hashlib.file_digest(opened, "sha256").hexdigest()
            size = opened.tell()
            opened.seek(0)
            head = opened.read(_END)
            opened.seek(max(size - _END, len(head)))
            return file._replace(ends=_ends(size, head + opened.read(_END)), checksum=checksum)
    except OSError as error:
        raise InputError(
            f"{file.url} cannot be read: {error}. Check that it is there, whole and readable."
        ) from error


def change_of(file: Input) -> str:
    """What has happened to an input since the run saw it, or nothing."""
    try:
        now = expand([file.url], lambda _: None)
        if [found.fingerprint for found in now] == [file.fingerprint]:
            return ""
        if file.checksum and now[0].size == file.size and file.is_same(identified(file)):
            return ""
    except InputError:
        return f"The input {file.url} has moved, or cannot be reached."
    return f"The input {file.url} has changed since the run saw it."


def _remote(file: Input) -> Input:
    download = Download(file.url)
    if file.size:
        download.size = file.size
    else:
        download.open()  # A web server need not have listed the size.
    if download.size <= 2 * _END:
        content = download.read(0, download.size)
        checksum = hashlib.sha256(content).hexdigest()
        return file._replace(ends=_ends(len(content), content), checksum=checksum)
    content = download.read(0, _END) + download.read(download.size - _END, download.size)
    return file._replace(ends=_ends(download.size, content))


def _ends(size: int, content: bytes) -> str:
    return hashlib.sha256(b"%d " % size + content).hexdigest()[:32]

"""The bytes of a file, local or remote, decompressed if its first bytes say so."""

import bz2
import gzip
import lzma
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

from distperiod.io.files.remote import Download, is_remote

Opener = Callable[[], AbstractContextManager[IO[bytes]]]
"""Opens one file afresh, at its start, each time it is called."""

_COMPRESSIONS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}


def opener_of(url: str) -> Opener:
    """The opener of the file at a path or URL. It does not fetch again what it has fetched."""
    download = Download(url) if is_remote(url) else None

    @contextmanager
    def opened() -> Iterator[IO[bytes]]:
        with (
            download.open() if download else Path(url).open("rb") as file,
            decompressed(file) as inner,
        ):
            yield inner

    return opened


@contextmanager
def decompressed(file: IO[bytes]) -> Iterator[IO[bytes]]:
    """The content of an open file."""
    with ExitStack() as stack:
        start = file.read(8)
        file.seek(0)
        for magic, decompress in _COMPRESSIONS.items():
            if start.startswith(magic):
                file = stack.enter_context(decompress(file))
        yield file

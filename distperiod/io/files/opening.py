"""The bytes of a file, local or remote, decompressed if its first bytes say so."""

import bz2
import gzip
import lzma
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

from distperiod.io.files.sources import is_remote

Opener = Callable[[], AbstractContextManager[IO[bytes]]]
"""Opens one file afresh, at its start, each time it is called."""

_COMPRESSIONS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}


@contextmanager
def opened(url: str) -> Iterator[IO[bytes]]:
    """The file at a path or URL."""
    with ExitStack() as stack:
        if is_remote(url):
            import fsspec

            system, path = fsspec.core.url_to_fs(url)
            file = stack.enter_context(system.open(path, "rb"))
        else:
            file = stack.enter_context(Path(url).open("rb"))
        yield stack.enter_context(decompressed(file))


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

"""A run's folder, on a disk or in an object store. A file appears whole or not at all."""

import errno
import json
import os
import shutil
import tempfile
import uuid
import zlib
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import IO, Any, NamedTuple

import fsspec

from distperiod.errors import InputError
from distperiod.io.files.remote import is_remote

PARTIAL = ".partial"


class Stamp(NamedTuple):
    """What a file held when it was written."""

    size: int
    crc32: int


class Folder:
    """Files by their names inside ``url``. Names are never read as glob patterns."""

    def __init__(self, url: "str | os.PathLike[str]") -> None:
        given = os.fspath(url).removeprefix("file://")
        if not given:
            raise InputError("The run folder's name is empty. Give a path.")
        self.local = None if is_remote(given) else Path(given).expanduser().resolve()
        self.url = str(self.local) if self.local else given.rstrip("/")

    def __reduce__(self) -> tuple[type, tuple[str]]:
        # Each process makes its own client, with its own credentials.
        return Folder, (self.url,)

    def __str__(self) -> str:
        return self.url

    @cached_property
    def _system(self) -> tuple[Any, str]:
        if self.local:
            return fsspec.filesystem("file"), self.url
        try:
            # Other processes write here, so a remembered listing would mislead.
            return fsspec.core.url_to_fs(self.url, use_listings_cache=False)
        except (ImportError, ValueError) as error:
            raise InputError(f"{self} cannot be opened: {error}. Check the address.") from error

    def _at(self, name: str) -> tuple[Any, str]:
        system, root = self._system
        return system, f"{root}/{name}".rstrip("/")

    def url_of(self, name: str) -> str:
        """The path or URL of a file."""
        return f"{self.url}/{name}"

    def holds(self, url: str) -> bool:
        """Whether ``url`` lies inside this folder."""
        real = url if is_remote(url) else os.path.realpath(url)
        return real.startswith(self.url + "/")

    def open(self, name: str) -> IO[bytes]:
        """A seekable file to read."""
        if self.local:
            return (self.local / name).open("rb")
        system, path = self._at(name)
        return system.open(path, "rb", block_size=2**20)

    def read_json(self, name: str) -> Any:
        """A file's JSON, or None if it is missing or cut short."""
        system, path = self._at(name)
        try:
            return json.loads(system.cat_file(path))
        except (FileNotFoundError, NotADirectoryError, IsADirectoryError, ValueError):
            return None

    def write_json(self, name: str, content: Any) -> None:
        """Write ``content`` as JSON."""
        self.write(name, json.dumps(content, indent=1).encode())

    def write(self, name: str, content: Any) -> Stamp:
        """Replace a file atomically and durably by the bytes of ``content``."""
        view = memoryview(content)
        if self.local:
            scratch = self.scratch_file()
            try:
                scratch.write_bytes(view)
                self.move_in(scratch, name)
            finally:
                scratch.unlink(missing_ok=True)
        else:
            system, path = self._at(name)
            system.pipe_file(path, bytes(view))
        return Stamp(view.nbytes, zlib.crc32(view))

    def scratch_file(self) -> Path:
        """An unused local path, on which to build a file for ``move_in``."""
        home = self.local / PARTIAL if self.local else Path(tempfile.gettempdir())
        home.mkdir(parents=True, exist_ok=True)
        return home / f"distperiod-{uuid.uuid4().hex}"

    def move_in(self, scratch: Path, name: str) -> None:
        """Publish a scratch file under ``name``."""
        if not self.local:
            system, path = self._at(name)
            system.put_file(str(scratch), path)
            scratch.unlink()
            return
        target = self.local / name
        target.parent.mkdir(parents=True, exist_ok=True)
        _sync(scratch)
        scratch.replace(target)
        _sync(target.parent)

    def create(self, name: str, content: bytes) -> None:
        """Write a file to an object store, raising FileExistsError if another did so first."""
        system, path = self._at(name)
        system.pipe_file(path, content, mode="create")

    def stamp(self, name: str) -> Stamp | None:
        """Read a whole file to find its stamp; None if it is missing."""
        size = crc32 = 0
        try:
            with self.open(name) as file:
                while piece := file.read(2**24):
                    size, crc32 = size + len(piece), zlib.crc32(piece, crc32)
        except FileNotFoundError:
            return None
        return Stamp(size, crc32)

    def names(self) -> list[str]:
        """The files and folders at the top."""
        system, root = self._at("")
        try:
            return sorted(path.rpartition("/")[2] for path in system.ls(root, detail=False))
        except FileNotFoundError:
            return []
        except Exception as error:  # Each file system has exceptions of its own.
            raise InputError(
                f"{self} cannot be listed: {error}. Check the path and your access to it."
            ) from error

    def sizes(self, name: str) -> dict[str, int]:
        """The size of the file ``name``, or of every file below the folder ``name``."""
        system, path = self._at(name)
        start = len(self._at("")[1]) + 1
        found = system.find(path, detail=True)
        if path in found:
            return {name: system.size(path)}
        return {inner[start:]: facts["size"] for inner, facts in found.items()}

    def remove(self, name: str) -> None:
        """Delete a file or a folder, if it is there."""
        if not self.local:
            for inner in self.sizes(name):
                system, path = self._at(inner)
                with suppress(FileNotFoundError):
                    system.rm_file(path)
        elif (self.local / name).is_dir():
            shutil.rmtree(self.local / name, ignore_errors=True)
        else:
            (self.local / name).unlink(missing_ok=True)

    def free_bytes(self) -> int | None:
        """Room left on the disk; None for an object store."""
        return shutil.disk_usage(self.local).free if self.local else None


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError as error:
        # Some network file systems cannot sync a folder.
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):
            raise
    finally:
        os.close(descriptor)

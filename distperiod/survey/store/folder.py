"""A run's folder, on a disk or in an object store. A file appears whole or not at all."""

import errno
import hashlib
import json
import os
import shutil
import tempfile
import time
import uuid
import zlib
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import IO, Any, NamedTuple, TypeVar

import fsspec

from distperiod.errors import InputError
from distperiod.io.files.remote import is_remote
from distperiod.survey.errors import Damaged

PARTIAL = ".partial"
WORK = "work"

# What file managers and file systems put into any folder.
_LITTER = {".DS_Store", "lost+found", "Thumbs.db", "desktop.ini", ".directory"}
_KEYS_A_REQUEST = 1000
_SETTLING_SECONDS = 2.0

Item = TypeVar("Item")
Answer = TypeVar("Answer")


def digest(*values: Any) -> str:
    """A short digest of plain values, by which a file is tied to what it was made from."""
    return hashlib.sha256(json.dumps(values).encode()).hexdigest()[:16]


class Stamp(NamedTuple):
    """What a file held when it was written."""

    size: int
    crc32: int

    @classmethod
    def of_file(cls, file: IO[bytes]) -> "Stamp":
        """The stamp of the rest of an open file."""
        size = crc32 = 0
        while piece := file.read(2**24):
            size, crc32 = size + len(piece), zlib.crc32(piece, crc32)
        return cls(size, crc32)

    @classmethod
    def of_path(cls, path: Path) -> "Stamp":
        """The stamp of a local file."""
        with path.open("rb") as file:
            return cls.of_file(file)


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

    def read(self, name: str, stamp: Stamp) -> bytes:
        """A whole file, which must be as it was written."""
        system, path = self._at(name)
        with suppress(FileNotFoundError):
            content: bytes = system.cat_file(path)
            if (len(content), zlib.crc32(content)) == stamp:
                return content
        raise Damaged(self.url_of(name))

    def has(self, name: str) -> bool:
        """Whether a file is there. A failure of the storage is raised, and not taken for a no."""
        system, path = self._at(name)
        try:
            return bool(system.info(path)["type"] == "file")
        except (FileNotFoundError, NotADirectoryError):
            return False

    def each(self, action: Callable[[Item], Answer], items: Iterable[Item]) -> Iterator[Answer]:
        """``action`` on each item, in order, with a few under way at once to hide latency."""
        ahead = 2 if self.local else 16
        started: deque[Future[Answer]] = deque()
        with ThreadPoolExecutor(ahead) as threads:
            for item in items:
                started.append(threads.submit(action, item))
                if len(started) > ahead:
                    yield started.popleft().result()
            yield from (future.result() for future in started)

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
        try:
            system.pipe_file(path, content, mode="create")
        except OSError as error:
            if error.errno != errno.ENOSYS:
                raise
            # This store has no conditional writes. Of two that write at once, the later stays.
            if self.has(name):
                raise FileExistsError(path) from None
            system.pipe_file(path, content)
            time.sleep(_SETTLING_SECONDS)
            if system.cat_file(path) != content:
                raise FileExistsError(path) from None

    def stamp(self, name: str) -> Stamp | None:
        """Read a whole file to find its stamp; None if it is missing."""
        try:
            with self.open(name) as file:
                return Stamp.of_file(file)
        except FileNotFoundError:
            return None

    def names(self) -> list[str]:
        """The files and folders at the top, but for those that a system adds by itself."""
        system, root = self._at("")
        try:
            found = {path.rpartition("/")[2] for path in system.ls(root, detail=False)}
            return sorted(found - _LITTER)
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
            self.remove_files(self.sizes(name))
        elif (self.local / name).is_dir():
            shutil.rmtree(self.local / name, ignore_errors=True)
        else:
            with suppress(FileNotFoundError):
                (self.local / name).unlink()
                _sync((self.local / name).parent)

    def remove_files(self, names: Iterable[str]) -> None:
        """Delete those of the files that are there; on S3, a thousand to a request."""
        system, paths = self._system[0], [self._at(name)[1] for name in names]
        if not hasattr(system, "call_s3"):
            for path in paths:
                with suppress(FileNotFoundError):
                    system.rm_file(path)
            return
        # s3fs's own bulk deletion would read the names as glob patterns.
        for start in range(0, len(paths), _KEYS_A_REQUEST):
            places = [path.split("/", 1) for path in paths[start : start + _KEYS_A_REQUEST]]
            wanted = {"Objects": [{"Key": key} for _, key in places], "Quiet": True}
            answer = system.call_s3("delete_objects", Bucket=places[0][0], Delete=wanted)
            if refused := answer.get("Errors"):
                raise OSError(
                    f"{refused[0]['Key']} cannot be deleted from {self}: {refused[0]['Code']}. "
                    "Check your access, and repeat the command."
                )

    def copy_from(self, other: "Folder", names: Sequence[str], check: Callable[[], None]) -> None:
        """Make these files and folders, in turn, what they are in ``other``, which keeps them.

        A file is replaced atomically. After an interruption, call it again.
        """
        if not (self.local and other.local):
            for name in names:
                self._copy_objects(other, name, check)
            return
        # All is made ready first, so that old and new stand side by side only for a moment.
        ready = {name: self.scratch_file() for name in names if (other.local / name).exists()}
        for name, path in ready.items():
            _link(other.local / name, path)
        check()
        for name in names:
            target, scratch = self.local / name, ready.get(name)
            if target.exists() and not (scratch and scratch.is_file() and target.is_file()):
                target.replace(self.scratch_file())
            if scratch:
                scratch.replace(target)
        _sync(self.local)

    def _copy_objects(self, other: "Folder", name: str, check: Callable[[], None]) -> None:
        def copy(inner: str) -> None:
            system, path = self._at(inner)
            system.cp_file(other._at(inner)[1], path)

        # Zarr's own file goes first and comes last, so that half a cube does not open.
        head, old, new = f"{name}/zarr.json", self.sizes(name).keys(), other.sizes(name).keys()
        self.remove_files(old & {head})
        self.remove_files(sorted(old - {head} - (new & {name})))
        for batch in (sorted(new - {head}), new & {head}):
            for _ in self.each(copy, batch):
                check()

    def free_bytes(self) -> int | None:
        """Room left on the disk; None for an object store."""
        if not self.local:
            return None
        return shutil.disk_usage(next(filter(Path.exists, [self.local, *self.local.parents]))).free


def _link(source: Path, target: Path) -> None:
    """Give a file, or every file of a folder, a second name; copy it where that cannot be."""
    if source.is_dir():
        target.mkdir()
        for inner in source.iterdir():
            _link(inner, target / inner.name)
        _sync(target)
        return
    try:
        os.link(source, target)
    except OSError:
        shutil.copyfile(source, target)
        _sync(target)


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

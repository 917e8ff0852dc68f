"""numba's options, and a cache that is safe to share.

numba's own cache has no lock and does not notice a changed callee in another file. So the cache
folder is named after a digest of all the kernels, and each kernel compiles under a file lock.
"""

import getpass
import hashlib
import os
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
from filelock import FileLock
from numba.core.compiler_lock import global_compiler_lock

# Reordering and fusing are allowed, but NaN and infinity keep their meaning.
_FASTMATH = {"contract", "reassoc", "nsz", "arcp"}
_announcers: list[Callable[[str], None]] = []


@cache
def cache_folder() -> Path | None:
    """The first writable place for compiled kernels, or None if there is none."""
    digest = hashlib.sha256(f"{numba.__version__} {sys.version}".encode())
    for source in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(source.read_bytes())
    for base, private in _cache_bases():
        folder = base / f"kernels-{digest.hexdigest()[:16]}"
        try:
            base.mkdir(mode=0o700, parents=True, exist_ok=True)
            # The cache is executable code, so never take it from another user's scratch folder.
            if private and hasattr(os, "getuid") and base.stat().st_uid != os.getuid():
                continue
            folder.mkdir(exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None


def _cache_bases() -> list[tuple[Path, bool]]:
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    chosen = os.environ.get("NUMBA_CACHE_DIR") or home
    user = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
    scratch = Path(tempfile.gettempdir()) / f"distperiod-{user}"
    return [(Path(chosen) / "distperiod", False), (scratch, True)]


def kernel(function: Callable[..., Any], *, reorder: bool = True) -> Any:
    """Compile ``function`` on first use, and keep the result on disk."""
    folder = cache_folder()
    # numba reads this setting only while it decorates, so other users of numba keep theirs.
    config: Any = numba.config
    before, config.CACHE_DIR = config.CACHE_DIR, str(folder or "")
    try:
        compiled: Any = numba.njit(
            cache=folder is not None,
            error_model="numpy",
            fastmath=_FASTMATH if reorder else False,
        )(function)
    finally:
        config.CACHE_DIR = before
    if folder is not None:
        compiled.compile = _locked(compiled.compile, folder)
    compiled._compiler.compile = _announced(compiled._compiler.compile)
    return compiled


def strict(function: Callable[..., Any]) -> Any:
    """Like ``kernel``, for arithmetic whose order guards against cancellation."""
    return kernel(function, reorder=False)


def inline(function: Callable[..., Any]) -> Any:
    """A small piece of a kernel, which LLVM merges into its callers."""
    return numba.njit(error_model="numpy", forceinline=True)(function)


@cache
def _lock(folder: Path) -> FileLock:
    return FileLock(folder / "compile.lock")


def _locked(compile_: Callable[..., Any], folder: Path) -> Callable[..., Any]:
    def call(signature: Any) -> Any:
        # numba's own lock comes first, as it does for a callee, or two threads could deadlock.
        with global_compiler_lock, _lock(folder):
            return compile_(signature)

    return call


def _announced(compile_: Callable[..., Any]) -> Callable[..., Any]:
    def call(*arguments: Any) -> Any:
        while _announcers:
            _announcers.pop()("Compiling the kernels. This happens once, and takes a minute.")
        return compile_(*arguments)

    return call


def warm_up(say: Callable[[str], None] | None = None) -> None:
    """Prepare the cache, and have ``say`` told when a kernel must be compiled.

    Kernels compile as they are first needed, one process at a time; the others wait and load.
    """
    cache_folder()
    _announcers[:] = [say] if say else []

"""numba's options, and a cache that is safe to share.

numba's own cache does not notice a changed callee in another file, so the cache folder is named
after a digest of all the kernels and the width of their vectors, and not after where they lie: a
copy of the package finds the same cache. Loading takes no lock. Compiling takes one where the file
system has locks, but only so that the work is done once: the cache is safe without it.
"""

import gc
import getpass
import hashlib
import os
import sys
import tempfile
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import IndexDataCacheFile
from numba.core.compiler_lock import global_compiler_lock

from distperiod.kernels.lanes import REGISTER_BYTES
from distperiod.kernels.linking import link_by_symbol

# Fusing is allowed but reordering is not, since several kernels rely on the order of their sums.
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True, "fastmath": {"contract"}}
# Longer than any kernel takes to compile; a holder of the lock may have been suspended.
_LONGEST_WAIT_SECONDS = 600
# numba's annotations lack the options that leave out wrappers which kernels do not need.
_njit: Any = numba.njit
_announcers: list[Callable[[str], None]] = []
_compiling: list[ExitStack] = []
"""One entry for each kernel that is being loaded or compiled, callers before their callees."""


def source_digest(home: Path) -> str:
    """A digest of the names and contents of the Python files in and below ``home``."""
    digest = hashlib.sha256()
    for source in sorted(home.rglob("*.py")):
        digest.update(source.relative_to(home).as_posix().encode() + b"\0")
        digest.update(source.read_bytes())
    return digest.hexdigest()


@cache
def cache_folder() -> Path | None:
    """The first writable place for compiled kernels, or None if there is none."""
    sources = source_digest(Path(__file__).parent)
    digest = hashlib.sha256(
        f"{numba.__version__} {sys.version} {REGISTER_BYTES} {sources}".encode()
    )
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


def kernel(function: Callable[..., Any], **options: Any) -> Any:
    """Compile ``function`` on first use, and keep the result on disk."""
    folder = cache_folder()
    # numba reads this setting only while it decorates, so other users of numba keep theirs.
    config: Any = numba.config
    before, config.CACHE_DIR = config.CACHE_DIR, str(folder or "")
    try:
        compiled: Any = _njit(cache=folder is not None, **_OPTIONS | options)(function)
    finally:
        config.CACHE_DIR = before
    if folder is not None:
        _share_cache(compiled, folder)
    compiled._compiler.compile = _announced(compiled._compiler.compile)
    compiled.compile = partial(_linked, compiled, compiled.compile)
    return _without_literals(compiled)


def _linked(compiled: Any, compile_: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    with global_compiler_lock:
        fresh, entry = arguments not in compiled.overloads, compile_(arguments)
        if fresh:
            link_by_symbol(compiled, arguments)
    return entry


def _without_literals(compiled: Any) -> Any:
    """numba would compile a callee anew for each constant that is passed to it."""
    template = compiled.get_call_template
    compiled.get_call_template = lambda given, named: template(
        tuple(map(numba.types.unliteral, given)), named
    )
    return compiled


def strict(function: Callable[..., Any]) -> Any:
    """Like ``kernel``, for arithmetic that must be rounded exactly as it is written."""
    return kernel(function, fastmath=False)


def callee(function: Callable[..., Any]) -> Any:
    """A kernel that only kernels can call. An entrance from Python is slow to compile."""
    return kernel(function, no_cpython_wrapper=True)


def inline(function: Callable[..., Any]) -> Any:
    """A small piece of a kernel, which LLVM merges into its callers. It cannot make arrays."""
    options = {"fastmath": False, "forceinline": True, "no_cpython_wrapper": True, "_nrt": False}
    return _njit(**_OPTIONS | options)(function)


def _share_cache(compiled: Any, folder: Path) -> None:
    """Make a kernel load without the lock, and take it only after a miss."""
    compile_, load = compiled.compile, compiled._cache.load_overload
    name = compiled._cache._impl.filename_base
    files: Any = IndexDataCacheFile(str(folder), name, source_stamp=0)
    compiled._cache._cache_file = files
    # numba numbers its files, so two processes could store different signatures under one name.
    files._data_name = lambda _: f"{compiled.__name__}.{uuid.uuid4().hex}.nbc"

    def compile_once(signature: Any) -> Any:
        # numba's own lock comes first, as it does for a callee, or two threads could deadlock.
        with global_compiler_lock, ExitStack() as stack:
            _compiling.append(stack)
            stack.callback(_compiling.pop)
            return compile_(signature)

    def load_or_lock(*arguments: Any) -> Any:
        found = load(*arguments)
        if found is None and len(_compiling) == 1:  # A callee is under its caller's lock.
            _compiling[0].enter_context(_compile_lock(folder))
            found = load(*arguments)
        return found

    compiled.compile, compiled._cache.load_overload = compile_once, load_or_lock


@contextmanager
def _compile_lock(folder: Path) -> Iterator[None]:
    """Wait for other processes that compile, if the system has locks and the wait is short."""
    with ExitStack() as stack:
        with suppress(ImportError, OSError):
            import fcntl

            file = stack.enter_context((folder / "compile.lock").open("ab"))
            deadline = time.monotonic() + _LONGEST_WAIT_SECONDS
            while time.monotonic() < deadline:
                try:
                    fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    break
                except BlockingIOError:
                    time.sleep(0.1)
        yield


def _announced(compile_: Callable[..., Any]) -> Callable[..., Any]:
    def call(*arguments: Any) -> Any:
        while _announcers:
            _announcers.pop()("Compiling the kernels. This happens once, in about a minute.")
        # A compilation makes millions of objects, and searching them for cycles takes 8% of it.
        with ExitStack() as stack:
            if gc.isenabled():
                stack.callback(gc.enable)
                gc.disable()
            return compile_(*arguments)

    return call


def warm_up(say: Callable[[str], None] | None = None) -> None:
    """Prepare the cache, and have ``say`` told when a kernel must be compiled.

    Kernels compile as they are first needed, one process at a time; the others wait and load.
    """
    cache_folder()
    _announcers[:] = [say] if say else []

import fcntl
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from distperiod.kernels import compiling

# A small kernel that calls another, so that a cold start costs a second or two.
PROGRAM = """
import numpy as np
from distperiod.kernels import compiling, fourier
compiling.warm_up(print)
print(fourier.window_power(np.array([0.0, 1.0]), np.array([1.0, 0.25])).round(6))
"""


NO_LOCKS = """
import errno, fcntl
def flock(*_):
    raise OSError(errno.{}, "no locks here")
fcntl.flock = flock
"""


def start(cache, scratch, count, prelude=""):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache), "TMPDIR": str(scratch)}
    command = [sys.executable, "-c", prelude + PROGRAM]
    started = [
        subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True)
        for _ in range(count)
    ]
    printed = [process.communicate(timeout=200)[0] for process in started]
    assert all(text.endswith("[1.  0.5]\n") for text in printed)
    return sum("Compiling" in text for text in printed)


@pytest.mark.parametrize("writable", [True, False])
def test_two_processes_on_a_cold_cache_compile_once(tmp_path, writable):
    cache, scratch = tmp_path / "cache", tmp_path / "scratch"
    scratch.mkdir()
    if not writable:
        cache.touch()  # Not even root can make a folder inside a file.
    assert start(cache, scratch, 2) == 1
    assert list((cache if writable else scratch).rglob("*.nbc"))
    assert start(cache, scratch, 1) == 0


def test_a_warm_cache_loads_while_another_process_holds_the_lock(tmp_path):
    assert start(tmp_path, tmp_path, 1) == 1
    (lock,) = tmp_path.rglob("compile.lock")
    with lock.open("ab") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        assert start(tmp_path, tmp_path, 1) == 0


@pytest.mark.parametrize("code", ["ENOSYS", "ENOLCK"])
def test_kernels_compile_on_a_file_system_without_locks(tmp_path, code):
    assert start(tmp_path, tmp_path, 1, NO_LOCKS.format(code)) == 1
    # As a process that was killed while compiling would leave it.
    next(tmp_path.glob("distperiod/kernels-*")).joinpath("compile.lock").touch()
    for index in tmp_path.rglob("*.nbi"):
        index.unlink()
    assert start(tmp_path, tmp_path, 1, NO_LOCKS.format(code)) == 1


@pytest.mark.parametrize("lost", ["phasors", "window_power"])
def test_a_kernel_and_its_callee_can_be_compiled_by_different_processes(tmp_path, lost):
    assert start(tmp_path, tmp_path, 1) == 1
    (index,) = tmp_path.rglob(f"*{lost}*.nbi")
    index.unlink()
    assert start(tmp_path, tmp_path, 1) == 1
    assert start(tmp_path, tmp_path, 1) == 0


def test_the_digest_covers_kernels_in_folders(tmp_path):
    (tmp_path / "noise").mkdir()
    digests = set()
    for text in ("x = 1", "x = 2"):
        (tmp_path / "noise" / "terms.py").write_text(text)
        digests.add(compiling.source_digest(tmp_path))
    assert len(digests) == 2


def test_the_cache_is_named_by_the_vector_width_and_not_by_the_path(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    folder = compiling.cache_folder.__wrapped__
    first = folder()
    copy = shutil.copytree(Path(compiling.__file__).parent, tmp_path / "copy")
    monkeypatch.setattr(compiling, "__file__", str(copy / "compiling.py"))
    assert folder() == first
    monkeypatch.setattr(compiling, "REGISTER_BYTES", 2 * compiling.REGISTER_BYTES)
    assert folder() != first

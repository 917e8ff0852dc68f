import os
import subprocess
import sys

import pytest

# A small kernel, so that a cold start costs a second or two.
PROGRAM = """
import numpy as np
from distperiod.kernels import compiling, peaks
compiling.warm_up(print)
print(peaks.best_in_bins(np.array([0, 2, 4]), np.array([1.0, 5.0, 3.0, 2.0])))
"""


def start(cache, scratch, count):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache), "TMPDIR": str(scratch)}
    command = [sys.executable, "-c", PROGRAM]
    started = [
        subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True)
        for _ in range(count)
    ]
    printed = [process.communicate(timeout=200)[0] for process in started]
    assert all(text.endswith("[1 2]\n") for text in printed)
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

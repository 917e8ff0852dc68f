"""Ways to run a survey: in this process on the shared Ray, or as a user would."""

import os
import re
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import pandas as pd
import psutil
import xarray as xr

import distperiod
from distperiod.io.options import ReadOptions
from distperiod.settings import Settings
from distperiod.survey.cluster.connection import LOOPBACK_ENVIRONMENT
from distperiod.survey.options import CubeOptions, Execution, ObjectOptions
from distperiod.survey.running import run_survey

ROOT = Path(distperiod.__file__).parent.parent
RANGE = {"min_period": 0.5, "max_period": 40.0}
FLAGS = ["--min-period", "0.5", "--max-period", "40", "--cube", "64"]
PATIENCE = 300


def run(inputs, out, *, cube="64", log10_p=False, options=RANGE, said=None, **more):
    """``more`` holds any other options of a run."""
    inputs = [str(item) for item in (inputs if isinstance(inputs, list) else [inputs])]
    say = [].append if said is None else said.append
    storing = CubeOptions(cube, log10_p, more.pop("cube_objects", "all"))
    how = Execution(**{n: more.pop(n) for n in Execution.__dataclass_fields__ if n in more})
    request = Settings(**options), ReadOptions(), storing
    learn = more.pop("learn", True)
    return run_survey(inputs, str(out), *request, how, say, ObjectOptions(**more), learn)


def split(frame, folder, by):
    """Write the rows as one Parquet file for each value of ``by``."""
    folder.mkdir(exist_ok=True)
    for key, rows in frame.groupby(by):
        rows.to_parquet(folder / f"{key}.parquet", index=False)
    return folder


def number_of(frame):
    return frame.object_id.str[-3:].astype(int)


def assert_same_results(folder, reference):
    """The same rows and periodograms for each object, in whatever order."""
    runs = [distperiod.open_run(path) for path in (folder, reference)]
    rows = [run.catalogue.sort_values("object_id") for run in runs]
    pd.testing.assert_frame_equal(*(r.reset_index(drop=True) for r in rows), check_exact=True)
    cubes = [run.cube.isel(object=r.index.to_numpy()) for run, r in zip(runs, rows, strict=True)]
    xr.testing.assert_identical(*cubes)
    assert list(cubes[0].object_id.values) == list(rows[0].object_id)


def environment(**extra):
    kept = {name: value for name, value in os.environ.items() if not name.startswith("AWS_")}
    return kept | LOOPBACK_ENVIRONMENT | {"PYTHONPATH": str(ROOT)} | extra


@contextmanager
def started(*arguments, env=None, cwd=None, stdin=subprocess.DEVNULL):
    """A Python process with a group of its own. It and its children end with the block."""
    process = subprocess.Popen(
        [sys.executable, *map(str, arguments)],
        env=env or environment(),
        cwd=cwd,
        stdin=stdin,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        # A shell that runs the tests in the background makes its children ignore Ctrl-C.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )
    with process:
        try:
            yield process
        finally:
            if process.poll() is None:
                end([*family(process), process])


def family(process):
    try:
        return psutil.Process(process.pid).children(recursive=True)
    except psutil.NoSuchProcess:
        return []


def cli(*arguments, **options):
    with started("-m", "distperiod", *arguments, **options) as process:
        out, err = process.communicate(timeout=PATIENCE)
    return subprocess.CompletedProcess(arguments, process.returncode, out, err)


def wait_until(condition, process=None):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert process is None or process.poll() is None, process.communicate()
        assert time.monotonic() < deadline
        time.sleep(0.01)


def parts(folder):
    """Each finished part, with what shows whether it was written again."""
    found = sorted(folder.glob("parts/*/*/*.parquet"))
    return {str(path.relative_to(folder)): path.stat().st_mtime_ns for path in found}


def part(folder, number):
    """The name of one part."""
    return list(parts(folder))[number]


def flip(path):
    """Change one bit of a file."""
    data = bytearray(path.read_bytes())
    data[40] ^= 1
    path.write_bytes(data)


def contents(folder):
    """Every file of a run but the driver's own hidden ones, and the command line's report."""
    files = (path for path in folder.rglob("*") if path.is_file() and path.suffix != ".html")
    named = {str(path.relative_to(folder)): path for path in files}
    return {name: path.read_bytes() for name, path in named.items() if name[0] != "."}


def assert_identical(folder, reference, parts=True):
    """Without ``parts``, those may differ in their record of which inputs had to be read."""
    ours, theirs = contents(folder), contents(reference)
    assert ours.keys() == theirs.keys()
    differing = [name for name in ours if ours[name] != theirs[name]]
    assert [n for n in differing if parts or not re.fullmatch(r"parts/.*\.parquet", n)] == []


@contextmanager
def hosted(*arguments, **options):
    """A cluster from ``cluster_host.py``: its address, and a function that gives it an order."""
    script = Path(__file__).with_name("cluster_host.py")
    with started(script, *arguments, stdin=subprocess.PIPE, **options) as host:

        def answer():
            for line in host.stdout:
                if line.startswith("ready"):
                    return line.split()[-1]
            raise AssertionError(host.stderr.read())

        def order(word):
            print(word, file=host.stdin, flush=True)
            answer()

        yield answer(), order
        members = family(host)
        host.communicate(timeout=PATIENCE)
        end(members)


def end(members):
    for member in members:
        with suppress(psutil.NoSuchProcess):
            member.kill()


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]

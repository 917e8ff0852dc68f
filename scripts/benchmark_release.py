"""The `release` part of scripts/benchmark: whole searches, beside those of release 0.2.0.

Each version runs this file in a process of its own, and the two take turns.
"""

import io
import os
import subprocess
import sys
import tarfile
from pathlib import Path
from tempfile import TemporaryDirectory

from distperiod.cli.terminal import print_table
from distperiod.sky.survey import Simulation

RELEASE, ROOT = "a09c878", Path(__file__).parents[1]
# The curves, the shortest and longest period, and how many times faster the search should be.
WORK = {
    "simulated": (300, 0.1, 100, 4),
    "catalina_south_periodic": (30, 0.03, 2000, 2),
    "ztf_agn": (20, 0.05, 1000, 3),
    "k2_hyades_rotators": (6, 0.1, 40, 5),
    "kepler_short_binaries": (2, 0.1, 30, 10),
}
_CHILD = """
import sys, time, zlib
import distperiod as dp
path, count, low, high, warm = sys.argv[1], *map(float, sys.argv[2:])
curves = sorted(dp.read_all(path), key=lambda c: zlib.crc32(c.object_id.encode()))[: int(count)]
options = {"min_period": low, "max_period": high, "workers": 1, "progress": False}
if warm:
    dp.search_all(curves[: int(count) // 5 + 1], **options)
start = time.process_time()
dp.search_all(curves, **options)
print((time.process_time() - start) / len(curves))
"""


def seconds(home: Path, *arguments: object, **environment: str) -> float:
    """The processor time for each curve, with the package that lies in ``home``."""
    command = [sys.executable, "-c", _CHILD, *map(str, arguments)]
    own = os.environ | {"PYTHONPATH": str(home), "OMP_NUM_THREADS": "1"} | environment
    return float(subprocess.check_output(command, cwd=home, env=own))


def release(folder: Path, cold: bool) -> None:
    rows = []
    with TemporaryDirectory() as scratch:
        # The release names its cache after its path, so a fixed one spares it compiling again.
        old, simulated = ROOT / ".venv" / RELEASE, Path(scratch, "simulated.parquet")
        if not old.exists():
            archive = subprocess.check_output(["git", "archive", RELEASE, "distperiod"], cwd=ROOT)
            with tarfile.open(fileobj=io.BytesIO(archive)) as files:
                files.extractall(old, filter="data")
        Simulation(objects=WORK["simulated"][0], points=60).write(simulated)
        for name, (count, low, high, aim) in WORK.items():
            path = simulated if name == "simulated" else next(folder.rglob(f"{name}.parquet"))
            times = [seconds(home, path.resolve(), count, low, high, 1) for home in (old, ROOT)]
            rows.append((name, count, *times, aim))
        if cold:
            first = simulated, 20, 0.1, 100, 0
            times = [20 * seconds(home, *first, NUMBA_CACHE_DIR=scratch) for home in (old, ROOT)]
            rows.append(("the first searches, with an empty cache", 20, *times, 2))
    cells = [
        [name, str(count), f"{1000 * then:.0f}", f"{1000 * now:.0f}", f"{then / now:.2f}", str(aim)]
        for name, count, then, now, aim in rows
    ]
    print_table(["work", "curves", "0.2.0, ms", "now, ms", "times faster", "aim"], cells)

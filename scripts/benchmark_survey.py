"""Measure `distperiod run`: its speed, what it asks of S3, and its last step.

    .venv/bin/python scripts/benchmark_survey.py --objects 1000000
    .venv/bin/python scripts/benchmark_survey.py --archive 1000
    .venv/bin/python scripts/benchmark_survey.py --last-step 100000000

The first times a whole run against a bare loop over `search`. The curves have 60 points and are
searched on at least 10,000 frequencies. Each bare loop runs in as many simultaneous processes as
the run has workers, once before the run and once after it.
"""

import argparse
import multiprocessing
import os
import platform
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

# One thread a process, as in the run's actors. This must precede the import of numpy.
os.environ |= {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL", "NUMBA")}

import pyarrow.parquet as pq
from survey_benchmarks.watching import watch

import distperiod as dp
from distperiod.results.api import search_with_periodograms
from distperiod.settings import Settings
from distperiod.sky.survey import Simulation
from distperiod.survey.options import CubeOptions
from distperiod.survey.progress import duration, volume

POINTS, SPAN = 60, 230.0
# A curve spans about 222 d, so ten samples for each 1/span make just over 10,000 frequencies.
RANGE = {"min_period": 0.22, "max_period": 100.0}


def bare_loop(sample: Path, cube: str, barrier: Any, answers: Any) -> None:
    """Report the seconds for each curve, without and with its row of the cube."""
    curves, settings = dp.read_all(sample), Settings(**RANGE)
    axis = CubeOptions(cube).axis(settings, SPAN)
    loops = (
        lambda curve: dp.search(curve, **RANGE),
        lambda curve: search_with_periodograms(curve, settings, axis),
    )
    seconds = []
    for loop in loops:
        for curve in curves[:200]:  # Loads or compiles the kernels.
            loop(curve)
        barrier.wait()
        started = time.perf_counter()
        for curve in curves:
            loop(curve)
        seconds.append((time.perf_counter() - started) / len(curves))
    answers.put(seconds)


def time_bare_loops(sample: Path, cube: str, workers: int) -> list[list[float]]:
    context = multiprocessing.get_context("spawn")
    barrier, answers = context.Barrier(workers), context.Queue()
    arguments = (sample, cube, barrier, answers)
    processes = [context.Process(target=bare_loop, args=arguments) for _ in range(workers)]
    for process in processes:
        process.start()
    while all(process.exitcode in (None, 0) for process in processes):
        if not any(process.is_alive() for process in processes):
            return [answers.get() for _ in processes]
        time.sleep(0.2)
    for process in processes:
        process.kill()
    sys.exit("A bare loop failed.")


def run_flags(workers: int, cube: str) -> list[str]:
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in RANGE.items()]
    return [*flags, f"--workers={workers}", f"--cube={cube}"]


def benchmark(folder: Path, objects: int, workers: int, cube: str, sampled: int) -> None:
    survey, sample, out = folder / "survey.parquet", folder / "sample.parquet", folder / "run"
    started = time.perf_counter()
    Simulation(objects=objects, points=POINTS, span=SPAN).write(survey)
    simulating = time.perf_counter() - started
    Simulation(objects=min(sampled, objects), points=POINTS, span=SPAN).write(sample)

    loops = time_bare_loops(sample, cube, workers)
    flags = [*run_flags(workers, cube), f"--out={out}"]
    wall, driver, largest, _ = watch(["-m", "distperiod", "run", str(survey), *flags])
    loops += time_bare_loops(sample, cube, workers)

    frequencies = pq.read_table(out / "catalogue.parquet", columns=["n_frequencies"])[0].to_numpy()
    sizes = [path.stat().st_size for path in out.rglob("*") if path.is_file()]
    each = wall * workers / objects
    figures = {
        "machine": f"{platform.machine()}, {os.cpu_count()} cores, {workers} workers",
        "curves": f"{len(frequencies):,} of {POINTS} points",
        "frequencies, mean": f"{frequencies.mean():,.0f}; --cube {cube}",
        "simulation": f"{duration(simulating)}, {volume(survey.stat().st_size)}",
        "wall time of the run": f"{wall:,.1f} s, start-up and last step included",
        "peak memory, driver": volume(driver),
        "peak memory, largest process": volume(largest),
        "output": f"{volume(sum(sizes))} in {len(sizes):,} files",
        "run": f"{1e3 * each:.3f} ms a curve on each core",
    }
    names = ("bare loop over search", "bare loop with cube rows")
    for name, seconds in zip(names, zip(*loops, strict=True), strict=True):
        mean = sum(seconds) / len(seconds)
        figures[name] = (
            f"{1e3 * mean:.3f} ms ({1e3 * min(seconds):.3f} to {1e3 * max(seconds):.3f}); "
            f"the run's throughput is {mean / each:.0%} of it"
        )
    print()
    for name, figure in figures.items():
        print(f"{name:30}{figure}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--objects", type=int, default=20_000, help="default: 20000")
    parser.add_argument("--workers", type=int, default=os.cpu_count(), help="default: all cores")
    parser.add_argument("--cube", default="2048", help="as for run; default: 2048")
    parser.add_argument("--sample", type=int, default=5000, help="curves in a loop; default: 5000")
    parser.add_argument("--keep", type=Path, help="a new folder for the data; default: temporary")
    other = parser.add_mutually_exclusive_group()
    other.add_argument("--archive", type=int, metavar="N", help="N and 10 N objects on a mock S3")
    other.add_argument("--last-step", type=int, metavar="N", help="N/10 and N made-up rows")
    options, scripts = parser.parse_args(), Path(__file__).resolve().parent
    # The mock S3 is that of the tests, and the steps that are watched run as modules.
    sys.path.append(str(scripts.parent))
    os.environ["PYTHONPATH"] = os.pathsep.join(
        filter(None, [str(scripts), os.getenv("PYTHONPATH")])
    )
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.keep or Path(scratch)
        if options.archive:
            from survey_benchmarks import archive

            flags = [*run_flags(options.workers, options.cube), "--cube-objects=significant"]
            archive.benchmark(options.archive, flags[:-1] if options.cube == "none" else flags)
        elif options.last_step:
            from survey_benchmarks import last_step

            last_step.benchmark(folder, options.last_step)
        else:
            benchmark(folder, options.objects, options.workers, options.cube, options.sample)


if __name__ == "__main__":
    main()

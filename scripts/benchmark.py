"""Time distperiod beside other period finders, in one process and on one thread.

Run it with scripts/benchmark. The contestants take turns, each keeps its best time, and every
ratio compares times from the same run.
"""

import argparse
import platform
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import light_curve
import nifty_ls
import numpy as np
from astropy.timeseries import LombScargle
from benchmark_catalogues import catalogues
from benchmark_release import release
from benchmark_transforms import transforms
from threadpoolctl import threadpool_limits

import distperiod as dp
from distperiod.cli.terminal import print_table
from distperiod.validation import paper_tests

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests import dense

RED = dp.DampedRandomWalk(variance=1.0, timescale=20.0)
SIZES = [
    *((points, 100_000) for points in (30, 200, 2_000, 20_000)),
    *((points, count) for count in (1_000, 1_000_000) for points in (30, 200, 20_000)),
]
Job = Callable[[], Any]


class Case:
    """Curves of ``points`` points, and a grid of ``count`` frequencies at ten for each 1/span."""

    def __init__(self, points: int, count: int, seed: int = 0) -> None:
        random = np.random.default_rng(seed)
        span = 1000.0
        t = np.sort(np.append(random.uniform(0, span, points - 2), [0, span]))
        error = random.uniform(0.5, 1.5, points)
        white = error * random.normal(size=points)
        walk, kept = random.normal(size=points), np.exp(-np.diff(t) / RED.timescale)
        for j in range(1, points):
            walk[j] = kept[j - 1] * walk[j - 1] + np.sqrt(1 - kept[j - 1] ** 2) * walk[j]
        self.frequency = 0.01 + np.arange(count) / (10 * span)
        self.period = 1 / np.quantile(self.frequency, random.uniform(0.2, 0.4))
        tooth = sum(4 * np.sin(2 * np.pi * k * t / self.period) / k**1.5 for k in range(1, 6))
        self.white, self.red, self.star = (
            dp.LightCurve(t, white + extra, error) for extra in (0, 2 * walk, tooth)
        )

    def periodogram(self, terms: int, noise: Any) -> np.ndarray:
        model = dp.Harmonic(terms)
        return paper_tests.periodogram(self.white, self.frequency, model=model, noise=noise)[
            "statistic"
        ].data

    def search(self, curve: dp.LightCurve) -> dp.Result:
        return dp.search(curve, min_period=1 / self.frequency[-1], max_period=1 / self.frequency[0])

    def nifty(self, terms: int) -> np.ndarray:
        curve, grid = self.white, self.frequency
        options = {"nterms": terms, "backend": "finufft_chi2"} if terms > 1 else {}
        return nifty_ls.lombscargle(
            curve.time, curve.value, curve.error,
            fmin=grid[0], fmax=grid[-1], Nf=len(grid), nthreads=1, **options,
        ).power  # fmt: skip

    def astropy(self, terms: int) -> np.ndarray:
        curve = self.white
        scargle = LombScargle(curve.time, curve.value, curve.error, nterms=terms)
        method = "fast" if terms == 1 else "fastchi2"
        return scargle.power(self.frequency, method=method, assume_regular_frequency=True)

    def light_curve(self) -> Job:
        # Its FFT needs a grid from zero, of a power of two plus one; this is the nearest.
        count = 2 ** round(np.log2(len(self.frequency))) + 1
        grid = 2 * np.pi * np.linspace(0, self.frequency[-1], count)
        feature = light_curve.Periodogram(freqs=grid, fast=True)
        return partial(feature.freq_power, self.white.time, self.white.value)

    def error(self, f: np.ndarray, terms: int, noise: Any) -> str:
        """The largest error in F, over 1 + F, against dense algebra at 40 frequencies."""
        chosen = np.append(np.linspace(0, len(f) - 1, 39).astype(int), np.nanargmax(f))
        model = dp.Harmonic(terms)
        exact = np.array(
            [
                dense.statistic_and_weights(self.white, 1 / self.frequency[i], model, noise)[0]
                for i in chosen
            ]
        )
        return f"{np.max(np.abs(f[chosen] - exact) / (1 + exact)):.0e}"


def dense_log10_p(curve: dp.LightCurve, frequency: np.ndarray) -> np.ndarray:
    """The paper's route, written leanly: one inverse and one eigenvalue problem a period."""
    mean = 1 / curve.error
    m0 = np.eye(len(curve)) - np.outer(mean, mean) / (mean @ mean)
    y, log_p = m0 @ (curve.value * mean), []
    for f in frequency:
        kernel = dense.kernel(curve.time, 1 / f, 1.0) * np.outer(mean, mean)
        inverse = np.linalg.inv(kernel + np.eye(len(y)))
        along = inverse @ mean
        residual = inverse - np.outer(along, along) / (mean @ along)
        m1 = residual @ residual
        log_p.append(dp.quadform_logsf(np.linalg.eigvalsh(m0 - (y @ y) / (y @ m1 @ y) * m1), 0.0))
    return np.array(log_p) / np.log(10)


def race(jobs: dict[str, Job], rounds: int) -> dict[str, float]:
    """The best processor time of each job in ms; a slow job sits out the later rounds."""
    best = dict.fromkeys(jobs, np.inf)
    for turn in range(rounds + 1):
        for name, job in jobs.items():
            if turn < 2 or best[name] < 500:
                start = time.process_time()
                job()
                best[name] = min(best[name], 1e3 * (time.process_time() - start))
    return best


def targets(rounds: int) -> None:
    """The main table: 200 points and 100,000 frequencies."""
    cases = [Case(200, 100_000, seed) for seed in range(8)]
    case, white, model = cases[0], dp.White(), dp.GaussianProcess(1.0, 1.0)
    few = np.linspace(0.01, 2, 300)
    jobs: dict[str, Job] = {
        "sinusoid": partial(case.periodogram, 1, white),
        "nifty-ls, 1 term": partial(case.nifty, 1),
        "light-curve": case.light_curve(),
        "astropy, 1 term": partial(case.astropy, 1),
        "4 harmonics, white": partial(case.periodogram, 4, white),
        "4 harmonics, red": partial(case.periodogram, 4, RED),
        "nifty-ls, 4 terms": partial(case.nifty, 4),
        "astropy, 4 terms": partial(case.astropy, 4),
        "300 p-values": lambda: paper_tests.periodogram(case.white, few, model=model, log10_p=True),
        "dense algebra": lambda: dense_log10_p(case.white, few),
    }
    kinds = {"search, white noise": "white", "search, red noise": "red", "search, periodic": "star"}
    for name, kind in kinds.items():
        jobs |= {f"{name} {i}": partial(c.search, getattr(c, kind)) for i, c in enumerate(cases)}
    ms = race(jobs, rounds)
    accuracy = {
        "sinusoid": case.error(jobs["sinusoid"](), 1, white),
        "4 harmonics, white": case.error(jobs["4 harmonics, white"](), 4, white),
        "4 harmonics, red": case.error(jobs["4 harmonics, red"](), 4, RED),
    }
    for name in ("nifty-ls, 1 term", "astropy, 1 term", "nifty-ls, 4 terms", "astropy, 4 terms"):
        power = jobs[name]()
        accuracy[name] = case.error(power / (1 - power), int(name.split()[1]), white)
    slow = jobs["dense algebra"]()
    accuracy["300 p-values"] = f"{np.abs(jobs['300 p-values']()['log10_p'].data - slow).max():.0e}"
    for name, kind in kinds.items():
        ms[name] = float(np.mean([ms[f"{name} {i}"] for i in range(len(cases))]))
        results = [(c, c.search(getattr(c, kind))) for c in cases]
        hits = sum(
            r.significant and (kind != "star" or abs(1 / r.period - 1 / c.period) < 1e-3)
            for c, r in results
        )
        accuracy[name] = f"{hits}/{len(cases)} {'right' if kind == 'star' else 'alarms'}"
    goals = [
        ("sinusoid", "nifty-ls, 1 term", 0.5),
        ("sinusoid", "light-curve", 1.0),
        ("sinusoid", "astropy, 1 term", None),
        ("4 harmonics, white", "nifty-ls, 4 terms", 0.4),
        ("4 harmonics, white", "astropy, 4 terms", None),
        ("4 harmonics, red", "nifty-ls, 4 terms", 1.2),
        ("search, white noise", "nifty-ls, 4 terms", 0.35),
        ("search, red noise", "nifty-ls, 4 terms", 0.35),
        ("search, periodic", "nifty-ls, 4 terms", 1.0),
        ("300 p-values", "dense algebra", 0.01),
    ]
    rows = [
        [
            work,
            f"{ms[work]:.1f}",
            accuracy[work],
            peer,
            f"{ms[peer]:.1f}",
            accuracy.get(peer, ""),
            f"{ms[work] / ms[peer]:.3g}",
            f"{goal or ''}",
        ]
        for work, peer, goal in goals
    ]
    print_table(["work", "ms", "error", "peer", "ms", "error", "ratio", "target"], rows)


def sizes(rounds: int) -> None:
    """Times in ms at other sizes, and the peak memory of a new process that searches."""
    rows = []
    for points, count in sorted(SIZES):
        case = Case(points, count)
        jobs: dict[str, Job] = {
            "sinusoid": partial(case.periodogram, 1, dp.White()),
            "nifty-ls 1": partial(case.nifty, 1),
            "4 harmonics": partial(case.periodogram, 4, dp.White()),
            "nifty-ls 4": partial(case.nifty, 4),
            "search white": partial(case.search, case.white),
            "search red": partial(case.search, case.red),
            "search periodic": partial(case.search, case.star),
        }
        ms = race(jobs, rounds)
        command = [sys.executable, __file__, "memory", "--size", str(points), str(count)]
        memory = subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()
        rows.append([f"{points:,}", f"{count:,}", *(f"{t:.1f}" for t in ms.values()), memory])
    print_table(["points", "frequencies", *jobs, "MB"], rows)


def growth(rounds: int) -> None:
    """The cost of ten times the points, the bands and the instruments, on one grid."""
    rows = []
    cases = [(points, 1, 1) for points in (200, 2_000, 20_000)]
    cases += [(2_000, 10, 1), (2_000, 100, 1), (2_000, 1, 10), (2_000, 1, 100)]
    for points, *counts in cases:
        band, instrument = ((np.arange(points) % count).astype(str) for count in counts)
        curve, times = partial(dp.LightCurve, band=band, instrument=instrument), []
        # The work depends on what chance puts into a curve, so each round has new ones.
        for seed in range(rounds):
            case = Case(points, 100_000, seed)
            jobs = {
                kind: partial(case.search, curve(c.time, c.value, c.error))
                for kind, c in (("white", case.white), ("red", case.red), ("star", case.star))
            }
            times.append(list(race(jobs, 1).values()))
        cells = (f"{ms:.0f}" for ms in np.mean(times, axis=0))
        rows.append([f"{points:,}", *map(str, counts), *cells])
    print_table(["points", "bands", "instruments", "white, ms", "red", "periodic"], rows)


def memory(points: int, count: int) -> None:
    """Print this process's peak resident memory in MB after three searches (Linux)."""
    case = Case(points, count)
    for curve in (case.white, case.red, case.star):
        case.search(curve)
    status = Path("/proc/self/status").read_text()
    print(int(status.split("VmHWM:")[1].split()[0]) // 1024)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "part",
        nargs="?",
        choices=["targets", "sizes", "catalogues", "release", "growth", "transforms", "memory"],
        default="targets",
    )
    parser.add_argument("--rounds", type=int, default=7, help="turns for each contestant")
    parser.add_argument("--size", type=int, nargs=2, metavar=("POINTS", "FREQUENCIES"))
    parser.add_argument("--data", type=Path, help="the folder that holds the catalogues")
    parser.add_argument("--cold", action="store_true", help="for release: time compiling too")
    arguments = parser.parse_args()
    if arguments.part in ("catalogues", "release") and not arguments.data:
        parser.error(f"{arguments.part} needs --data, the folder of the catalogues")
    with threadpool_limits(1):
        if arguments.part == "memory":
            return memory(*arguments.size)
        print(f"{platform.machine()}, Python {platform.python_version()}, one thread")
        if arguments.part == "catalogues":
            return catalogues(arguments.data)
        if arguments.part == "release":
            return release(arguments.data, arguments.cold)
        parts = {"targets": targets, "sizes": sizes, "growth": growth, "transforms": transforms}
        return parts[arguments.part](arguments.rounds)


if __name__ == "__main__":
    main()

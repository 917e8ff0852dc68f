"""The `transforms` part of scripts/benchmark: the screen's Fourier sums, beside finufft's."""

import timeit
from functools import partial

import finufft
import numpy as np

from distperiod.cli.terminal import print_table
from distperiod.curve import Floats
from distperiod.fitting.ranking import cheapest_transform
from distperiod.kernels.lane_fourier import SINGLES, lane_sums, plan_for
from distperiod.kernels.lanes import aligned

# Points and frequencies, as the screen meets them: from a short curve to the lags of a ZTF one.
SIZES = [(60, 3_000), (200, 300_000), (1_500, 120_000), (6_000, 300_000), (100_000, 120_000)]
SPAN, STEP = 3000.0, 1 / 9000


def own(time: Floats, strength: Floats, count: int, rounds: int) -> float:
    size = cheapest_transform(len(time), count)[1]
    padded = count + -count % (size // 2 * SINGLES)
    cells, out = aligned(2 * size, "f4"), aligned(2 * padded // SINGLES, "f4").reshape(2, -1)
    job = partial(lane_sums, time, strength, 0.0, STEP, plan_for(size), cells, out)
    return min(timeit.repeat(job, number=1, repeat=rounds + 1))


def batched(time: Floats, strength: Floats, count: int, rounds: int, block: int) -> float:
    """Blocks in single precision. The plan and each block's phases are made beforehand."""
    blocks = -(-count // block)
    plan = finufft.Plan(1, (block,), blocks, 1e-3, dtype="complex64", nthreads=1)
    plan.setpts((2 * np.pi * STEP * time).astype("f4"))
    phase = 2j * np.pi * np.outer(STEP * block * (np.arange(blocks) + 0.5), time)
    turned, out = (strength * np.exp(phase)).astype("c8"), np.empty((blocks, block), "c8")
    return min(timeit.repeat(partial(plan.execute, turned, out), number=1, repeat=rounds + 1))


def transforms(rounds: int) -> None:
    random, rows = np.random.default_rng(0), []
    for points, count in SIZES:
        case = np.sort(random.uniform(-0.5, 0.5, points)) * SPAN, random.normal(size=points), count
        ours = own(*case, rounds)
        theirs = min(batched(*case, rounds, min(count, block)) for block in (1024, 4096, 8192))
        times = (f"{1000 * each:.2f}" for each in (ours, theirs))
        rows.append([f"{points:,}", f"{count:,}", *times, f"{ours / theirs:.2f}"])
    print_table(["points", "frequencies", "ms", "finufft, ms", "ratio"], rows)

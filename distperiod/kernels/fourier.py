"""Small loops around the Fourier sums."""

from typing import Any

import numpy as np

from distperiod.curve import Floats
from distperiod.kernels.compiling import kernel
from distperiod.kernels.lanes import DOUBLES, fill, load, store
from distperiod.kernels.scanning import phasors

TAPS = 12


@kernel
def unevenness(frequency: Floats, step: float) -> float:
    """The distance of ``frequency`` from the even grid with this step, at its largest."""
    largest = 0.0
    for i in range(len(frequency)):
        distance = abs(frequency[i] - (frequency[0] + i * step))
        largest = distance if distance > largest else largest
    return largest


@kernel
def rotate(time: Floats, strength: Floats, gain: Floats, frequency: float) -> Any:
    """strength · gain · exp(2πi · frequency · time)."""
    base = phasors(time, frequency)
    out = np.empty(len(time), np.complex128)
    for j in range(len(time)):
        size = strength[j] * gain[j]
        out[j] = complex(size * base[0, j], size * base[1, j])
    return out


@kernel
def upsample(coarse: Floats, taps: Floats, out: Floats) -> None:
    """out[i · L + p] = Σ_w taps[p, w] · coarse[i + w], for complex numbers stored as pairs."""
    factor = len(taps)
    count = -(-len(out) // (2 * factor))
    row = np.empty(2 * count + DOUBLES)
    for p in range(factor):
        for at in range(0, 2 * count, DOUBLES):
            even = odd = fill(coarse, 0.0)
            for w in range(0, TAPS, 2):
                even += taps[p, w] * load(coarse, at + 2 * w)
                odd += taps[p, w + 1] * load(coarse, at + 2 * w + 2)
            store(row, at, even + odd)
        for i in range((len(out) // 2 - p + factor - 1) // factor):
            to = np.uint64(2 * (i * factor + p))
            out[to], out[to + np.uint64(1)] = row[2 * i], row[2 * i + 1]


def waves_at(time: Floats, frequency: Any) -> Any:
    """exp(2πift), as (times, frequencies). numpy's takes ten times as long."""
    return _waves(np.array(time), np.array(frequency, dtype=float)).view(complex)


@kernel
def _waves(time: Floats, frequency: Floats) -> Floats:
    out = np.empty((len(time), 2 * len(frequency)))
    for j in range(len(time)):
        base = phasors(frequency, time[j])
        for i in range(len(frequency)):
            out[j, 2 * i], out[j, 2 * i + 1] = base[0, i], base[1, i]
    return out


@kernel
def window_power(time: Floats, frequency: Floats) -> Floats:
    """|mean of exp(2πift)|² at each frequency."""
    n, out = len(time), np.empty(len(frequency))
    for i in range(len(frequency)):
        base = phasors(time, frequency[i])
        cos, sin = 0.0, 0.0
        for j in range(n):
            cos, sin = cos + base[0, j], sin + base[1, j]
        out[i] = (cos * cos + sin * sin) / (n * n)
    return out

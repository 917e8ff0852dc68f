"""Rough Fourier sums over long even grids: a float32 non-uniform FFT, one block in each lane.

The screen needs four digits of millions of sums over a few hundred points. Blocks of frequencies
that run side by side in a register give those two to four times as fast as finufft's general plans.
The method is the usual one: spread with a Kaiser–Bessel kernel, transform, and divide by the
kernel's own transform (Jackson et al. 1991).
"""

import math
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from scipy.special import i0

from distperiod.curve import Floats
from distperiod.kernels.compiling import inline, kernel
from distperiod.kernels.lanes import DOUBLES, load, store, turns
from distperiod.kernels.normal_equations import cos_sin

SINGLES = 2 * DOUBLES
_TAPS, _PLACES = 6, 512
_BETA = math.pi * math.sqrt((0.75 * _TAPS) ** 2 - 0.8)


class Plan(NamedTuple):
    """A transform of a power of four, whose central half is kept."""

    twiddle: Any
    source: Any
    """Where the transform leaves each kept frequency."""
    gain: Any
    taps: Any
    """The kernel, for each place between two cells."""


@cache
def plan_for(size: int) -> Plan:
    """The plan whose blocks hold ``size`` / 2 frequencies."""
    number = np.arange(size // 2) - size // 4
    source, rest = np.zeros(len(number), dtype=np.int64), number % size
    for _ in range(size.bit_length() // 2):
        source, rest = 4 * source + rest % 4, rest // 4
    root = np.sqrt(_BETA**2 - (np.pi * _TAPS * number / size) ** 2)
    distance = np.arange(_PLACES + 2)[:, None] / _PLACES + _TAPS // 2 - 1 - np.arange(_TAPS)
    taps = i0(_BETA * np.sqrt(np.maximum(1 - (2 * distance / _TAPS) ** 2, 0)))
    angle = 2 * np.pi * np.arange(size) / size
    twiddle, gain = np.column_stack([np.cos(angle), np.sin(angle)]), root / (_TAPS * np.sinh(root))
    return Plan(twiddle.astype("f4"), source, gain.astype("f4"), taps.astype("f4"))


@inline
def _get(cells: Any, at: int) -> Any:
    return load(cells, at), load(cells, at + SINGLES)


@inline
def _put(cells: Any, at: int, real: Any, imaginary: Any, twiddle: Any, turn: int) -> None:
    c, s = twiddle[np.uint64(turn), 0], twiddle[np.uint64(turn), 1]
    store(cells, at, real * c - imaginary * s)
    store(cells, at + SINGLES, real * s + imaginary * c)


@inline
def _transform(cells: Any, twiddle: Any) -> None:
    """Radix-4 decimation in frequency, in place; a cell is a real and an imaginary register."""
    size, w = len(twiddle), SINGLES
    quarter = size // 4
    while quarter:
        stride, apart = size // (4 * quarter), 2 * w * quarter
        for first in range(0, size, 4 * quarter):
            for k in range(quarter):
                a = 2 * w * (first + k)
                b, c, d = a + apart, a + 2 * apart, a + 3 * apart
                (ar, ai), (br, bi) = _get(cells, a), _get(cells, b)
                (cr, ci), (dr, di) = _get(cells, c), _get(cells, d)
                ar, ai, cr, ci = ar + cr, ai + ci, ar - cr, ai - ci
                br, bi, dr, di = br + dr, bi + di, br - dr, bi - di
                store(cells, a, ar + br)
                store(cells, a + w, ai + bi)
                _put(cells, b, cr - di, ci + dr, twiddle, k * stride)
                _put(cells, c, ar - br, ai - bi, twiddle, 2 * k * stride)
                _put(cells, d, cr + di, ci - dr, twiddle, 3 * k * stride)
        quarter //= 4


@kernel
def lane_sums(
    time: Floats, strength: Floats, first: float, step: float, plan: Plan, cells: Any, out: Any
) -> None:
    """Σ strength · exp(2πi · time · (first + m · step)), as the two rows of ``out``.

    With blocks of B frequencies, m = (g · lanes + lane) · B + i lies at (g · B + i) · lanes + lane.
    ``cells`` is scratch space for two registers for each of the plan's 2B cells.
    """
    twiddle, source, gain, taps = plan
    size, block, w = len(twiddle), len(source), SINGLES
    centre, count = np.empty(w), out.shape[1]
    for done in range(0, count, block * w):
        for lane in range(w):
            centre[lane] = first + (done + lane * block + block // 2) * step
        for at in range(0, 2 * size * w, w):
            store(cells, at, 0.0)
        for j in range(len(time)):
            c, s = cos_sin(turns(cells, centre, 0, time[j]), False)
            c, s = c * strength[j], s * strength[j]
            place = time[j] * step * size
            cell = math.floor(place)
            fine = (place - cell) * _PLACES
            row = np.uint64(fine)
            part = np.float32(fine - row)
            for k in range(_TAPS):
                tap = taps[row, k] + part * (taps[row + np.uint64(1), k] - taps[row, k])
                at = 2 * w * ((cell + k + 1 - _TAPS // 2) & (size - 1))
                store(cells, at, load(cells, at) + tap * c)
                store(cells, at + w, load(cells, at + w) + tap * s)
        _transform(cells, twiddle)
        for i in range(block):
            store(out, done + i * w, gain[i] * load(cells, 2 * w * source[i]))
            store(out, count + done + i * w, gain[i] * load(cells, 2 * w * source[i] + w))

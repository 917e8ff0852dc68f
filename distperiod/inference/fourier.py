"""Sums Σ_j c_j exp(2πi f t_j) over an even grid of frequencies, by non-uniform FFT."""

import threading
from typing import Any

import numpy as np
from numpy.typing import NDArray

from distperiod.curve import Floats
from distperiod.kernels.scanning import rotate

Complexes = NDArray[np.complex128]
# Making a plan costs several transforms, so small plans are kept; they cannot be shared by threads.
_LOCAL = threading.local()
_LARGEST_KEPT = 2**16


def block_size(points: int, count: int) -> int:
    """Frequencies for each transform: few enough for the cache, but many more than points."""
    return 1 << (min(max(4096, 16 * points), max(count, 256), 2**20) - 1).bit_length()


class Transform:
    """The sums over ``time`` at ``size`` frequencies, ``step`` apart.

    Transforms that are alive at the same time must have different ``slot`` numbers.
    """

    def __init__(self, time: Floats, step: float, size: int, tolerance: float, slot: int = 0):
        self._time, self._half = time, step * (size // 2)
        self._plan = _plan(size, tolerance, slot)
        turns = time * step
        self._plan.setpts(2 * np.pi * (turns - np.rint(turns)))

    def sums(self, strength: Floats, first: float, out: Complexes) -> None:
        """Fill ``out`` with the sums from the frequency ``first`` on."""
        self._plan.execute(rotate(self._time, strength, first + self._half), out=out)


def _plan(size: int, tolerance: float, slot: int) -> Any:
    import finufft

    kept = vars(_LOCAL) if size <= _LARGEST_KEPT else {}
    key = f"{size} {tolerance} {slot}"
    if key not in kept:
        kept[key] = finufft.Plan(1, (size,), eps=tolerance, isign=1, nthreads=1, upsampfac=1.25)
    return kept[key]

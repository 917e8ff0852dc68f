"""Sums Σ_j c_j exp(2πi f t_j) over an even grid of frequencies, by non-uniform FFT.

A grid that samples each peak many times is transformed at every few frequencies only, and then
interpolated. Dividing each c_j by the interpolating kernel's transform at t_j makes that exact.
"""

import math
import threading
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import i0

from distperiod.curve import Floats
from distperiod.kernels.fourier import TAPS, rotate, upsample

Complexes = NDArray[np.complex128]
# Making a plan costs several transforms, so small plans are kept; threads cannot share them.
_LOCAL = threading.local()
_LARGEST_KEPT = 2**16
# The thinned grid keeps this many samples for each 1/span. A Kaiser–Bessel kernel with the
# matching β then interpolates it to 1e-9.
_SAMPLES, _MOST_THINNING = 1.65, 16
_BETA = math.pi * TAPS * (1 - 0.5 / _SAMPLES)


def block_size(points: int, count: int, least: int = 4096) -> int:
    """Frequencies for each transform: few enough for the cache, but many more than points."""
    blocks = math.ceil(count / min(max(least, 16 * points), 2**18))
    # Few distinct sizes occur, so that plans can be kept.
    return 256 * math.ceil(count / blocks / 256)


class Transform:
    """The sums over ``time`` at ``size`` frequencies, ``step`` apart.

    Transforms that are alive at the same time must have different ``slot`` numbers.
    """

    def __init__(
        self, time: Floats, step: float, size: int, tolerance: float, slot: int = 0
    ) -> None:
        reach = 2 * _SAMPLES * abs(step) * float(np.abs(time).max())
        self._thinning = int(1 / max(reach, 1 / _MOST_THINNING)) if size >= 2048 else 1
        self._time, self._gain, self._lead = time, np.ones(len(time)), 0
        if self._thinning > 1:
            step *= self._thinning
            size = (size // self._thinning + TAPS + 16) // 8 * 8
            root = np.sqrt(_BETA**2 - (np.pi * TAPS * step * time) ** 2)
            self._gain, self._lead = root / (TAPS * np.sinh(root)), TAPS // 2 - 1
            self._thinned = np.empty(size, dtype=complex)
        self._middle = step * (size // 2 - self._lead)
        self._plan = _plan(size, tolerance, slot)
        turns = time * step
        self._plan.setpts(2 * np.pi * (turns - np.rint(turns)))

    def sums(self, strength: Floats, first: float, out: Complexes) -> None:
        """Fill ``out`` with the sums from the frequency ``first`` on."""
        turned = rotate(self._time, strength, self._gain, first + self._middle)
        if self._thinning > 1:
            self._plan.execute(turned, out=self._thinned)
            upsample(self._thinned.view(float), _taps(self._thinning), out.view(float))
        else:
            self._plan.execute(turned, out=out)


@lru_cache
def _taps(thinning: int) -> Floats:
    """The kernel's weights for each place between two thinned frequencies."""
    distance = np.arange(thinning)[:, None] / thinning + TAPS // 2 - 1 - np.arange(TAPS)
    return i0(_BETA * np.sqrt(1 - (2 * distance / TAPS) ** 2))


def _plan(size: int, tolerance: float, slot: int) -> Any:
    import finufft

    kept = vars(_LOCAL) if size <= _LARGEST_KEPT else {}
    key = f"{size} {tolerance} {slot}"
    if key not in kept:
        if len(kept) > 256:
            kept.clear()
        kept[key] = finufft.Plan(1, (size,), eps=tolerance, isign=1, nthreads=1, upsampfac=1.25)
    return kept[key]

"""What raw and leave-one-out residuals need from a Kalman filter of one red channel, in O(n)."""

import numpy as np

from distperiod.curve import Floats
from distperiod.kernels.compiling import kernel
from distperiod.kernels.kalman import Filter


@kernel
def colour_in_place(noise: Filter, columns: Floats) -> None:
    """Replace the (points, m) array by L times it, which undoes ``whiten_in_place``."""
    n, m = columns.shape
    state = np.zeros(m)
    for j in range(n):
        spread, kept, step = 1.0 / noise.scale[j], noise.decay[j], noise.gain[j, 0]
        ahead = noise.loading[j] * kept
        for k in range(m):
            innovation = columns[j, k]
            columns[j, k] = spread * innovation + ahead * state[k]
            state[k] = kept * state[k] + step * innovation


@kernel
def precision_diagonal(noise: Filter) -> Floats:
    """The diagonal of Σ⁻¹: the squared length of the filter's response to each point."""
    n = len(noise.scale)
    out = np.empty(n)
    later = 0.0  # The squared response, after point j, to a unit state.
    for j in range(n - 1, -1, -1):
        scale, gain = noise.scale[j], noise.gain[j, 0]
        out[j] = scale * scale * (1.0 + gain * gain * later)
        seen = scale * noise.loading[j] * noise.decay[j]
        later = seen * seen + (noise.decay[j] - gain * seen) ** 2 * later
    return out

"""The saddlepoint p-value of a drifting signal, from determinants alone.

With Σ the noise and K the signal, the generalised F is yᵀΣ⁻¹y / yᵀ(Σ + aK)⁻¹y - 1. Let μ be the
eigenvalues of Σ⁻¹K, and D(a) = Σ log(1 + aμ), which one pass of the filter gives. The amplitude a
is fitted, so the saddlepoint tilts the noise's law exactly to that of Σ + aK. Barndorff-Nielsen's
terms are then

    w² = 2G = n log(1 + aΣμ/n) - D(a),    u² = ½ a² (Σμ² - (Σμ)²/n) / (1 + aΣμ/n)²,

for G the gain in log likelihood. The first equation gives a, and D near 0 gives the two sums.
"""

import math
from collections.abc import Callable

import numpy as np

from distperiod.curve import Floats
from distperiod.kernels.saddle import log_normal_sf

# Amplitudes at which D is taken, in units of 1/Σμ: two near zero, and then a wide range.
_NEAR = 1e-3
_AMPLITUDES = np.geomspace(1.0, 1e7, 22)


def log_p_of_gain(gain: float, log_det: Callable[[Floats], Floats], dof: int, tiny: float) -> float:
    """The log p-value of ``gain``. ``log_det`` gives D plus a constant; ``tiny`` · Σμ is small."""
    if not gain > 0.1:
        return 0.0
    zero, small = log_det(np.array([0.0, tiny]))
    unit = tiny / max(small - zero, 1e-12)
    found = log_det(unit * np.append([_NEAR, 2 * _NEAR], _AMPLITUDES)) - zero
    total = (4 * found[0] - found[1]) / (2 * _NEAR)
    squares = max((2 * found[0] - found[1]) / _NEAR**2 - total**2 / dof, 1e-12)
    gains = 0.5 * (dof * np.log1p(_AMPLITUDES * total / dof) - found[2:])
    logs = np.log(np.maximum.accumulate(np.maximum(gains, 1e-12)))
    amplitude = math.exp(np.interp(math.log(gain), logs, np.log(_AMPLITUDES)))
    w = math.sqrt(2 * gain)
    u = amplitude * math.sqrt(0.5 * squares) / (1 + amplitude * total / dof)
    return float(log_normal_sf(w + math.log(max(u / w, 1.0)) / w))

"""How often noise crosses a level of the periodogram, and how like its daily alias a peak is."""

import math

from distperiod.curve import Floats
from distperiod.kernels.compiling import kernel
from distperiod.kernels.kalman import Filter, whiten_table
from distperiod.kernels.linear import gram_of, project_out, table
from distperiod.kernels.saddle import find_root
from distperiod.kernels.scanning import phasors


@kernel
def crossing_rate(
    weights: Floats, dof: Floats, x: float, f: float, harmonic_squared: Floats,
    time: Floats, weight: Floats,
) -> tuple[float, float]:  # fmt: skip
    """The log of Rice's rate for each unit of frequency, and the mean squared harmonic number.

    The rate is 2π σ_t · density · √(v / 2π). The density is the saddlepoint's for the quadratic
    form at x, and v is its slope's variance under the tilted law.
    """
    s = find_root(weights, dof, x)
    log_density, bend, tilted, steep = -s * x, 0.0, 0.0, 0.0
    for i in range(len(weights)):
        rest = max(1 - 2 * s * weights[i], 1e-150)
        log_density -= 0.5 * dof[i] * math.log(rest)
        bend += dof[i] * (weights[i] / rest) ** 2
        if i < len(harmonic_squared):
            own = (weights[i] + f) ** 2 / rest
            tilted, steep = tilted + own, steep + own * harmonic_squared[i]
    total, mean, spread = 0.0, 0.0, 0.0
    for j in range(len(time)):
        total, mean = total + weight[j], mean + weight[j] * time[j]
    for j in range(len(time)):
        spread += weight[j] / total * (time[j] - mean / total) ** 2
    log_rate = 0.5 * math.log(2 * math.pi * spread * 4 * steep / (1 + 2 * s * f) + 1e-300)
    return log_density - 0.5 * math.log(4 * math.pi * bend) + log_rate, steep / tilted


@kernel
def alias_correlation(
    time: Floats, noise: Filter, signal: Floats, basis: Floats, frequency: float,
    shifts: tuple[float, float],
) -> float:  # fmt: skip
    """|ρ| of the whitened waves at ``frequency`` and at that plus the shift of higher window."""
    n, shift, highest = len(time), 0.0, -1.0
    for trial in shifts:
        wave, real, imaginary = phasors(time, trial), 0.0, 0.0
        for j in range(n):
            weight = (noise.scale[j] * signal[j]) ** 2
            real, imaginary = real + weight * wave[0, j], imaginary + weight * wave[1, j]
        if real * real + imaginary * imaginary > highest:
            shift, highest = trial, real * real + imaginary * imaginary
    here, there, columns = phasors(time, frequency), phasors(time, frequency + shift), table(n, 4)
    for j in range(n):
        for a in range(2):
            columns[j, a], columns[j, 2 + a] = signal[j] * here[a, j], signal[j] * there[a, j]
    whiten_table(noise, columns)
    project_out(basis, columns)
    g = gram_of(columns)
    lengths = (g[0, 0] + g[1, 1]) * (g[2, 2] + g[3, 3])
    return math.hypot(g[0, 2] + g[1, 3], g[0, 3] - g[1, 2]) / math.sqrt(lengths + 1e-300)

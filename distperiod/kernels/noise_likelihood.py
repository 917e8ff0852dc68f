"""The restricted likelihood of the noise, with a mean for each band and a free scale.

The parameters are θ = (log jitter, log variance, log timescale, logit shared). Point j has the
white variance ``base[j] + jitter · level[j]²`` and the red loading ``√variance · level[j]``.
"""

import math
from typing import Any

import numpy as np

from distperiod.curve import Floats
from distperiod.kernels.compiling import kernel
from distperiod.kernels.kalman import Filter, build_filter


@kernel
def filter_for(time: Floats, base: Floats, level: Floats, band: Any, theta: Floats) -> Any:
    """The Kalman filter of the noise with the parameters ``theta``."""
    jitter, root = math.exp(theta[0]), math.exp(0.5 * theta[1])
    white, loading = np.empty(len(time)), np.empty(len(time))
    for j in range(len(time)):
        white[j], loading[j] = base[j] + jitter * level[j] ** 2, root * level[j]
    timescale = math.exp(theta[2]) if root > 0.0 else 0.0
    return build_filter(time, white, loading, band, timescale, 1.0 / (1.0 + math.exp(-theta[3])))


@kernel
def log_scales(noise: Filter) -> float:
    """-½ log det Σ, with one logarithm for many points."""
    total, product = 0.0, 1.0
    for scale in noise.scale:
        product *= scale
        if not 1e-100 < product < 1e100:
            total, product = total + math.log(product), 1.0
    return total + math.log(product)


@kernel
def log_likelihood(
    time: Floats, value: Floats, base: Floats, level: Floats, band: Any, theta: Floats
) -> tuple[float, float]:
    """The log likelihood up to a constant, and the fitted scale σ²."""
    noise = filter_for(time, base, level, band, theta)
    decay, loading, channel, scale, gain = noise
    n, size = gain.shape
    bands = band.max() + 1
    gram = np.zeros((bands + 1, bands + 1))
    if size == 0:
        for j in range(n):
            weight = scale[j] ** 2
            gram[band[j], band[j]] += weight
            gram[bands, band[j]] += weight * value[j]
            gram[bands, bands] += weight * value[j] ** 2
    elif bands == 1:
        x_mean, x_value, mm, mv, vv = 0.0, 0.0, 0.0, 0.0, 0.0
        for j in range(n):
            x_mean, x_value = decay[j] * x_mean, decay[j] * x_value
            u, v = (
                scale[j] * (1.0 - loading[j] * x_mean),
                scale[j] * (value[j] - loading[j] * x_value),
            )
            x_mean, x_value = x_mean + gain[j, 0] * u, x_value + gain[j, 0] * v
            mm, mv, vv = mm + u * u, mv + u * v, vv + v * v
        gram[0, 0], gram[1, 0], gram[1, 1] = mm, mv, vv
    else:
        state, row = np.zeros((size, bands + 1)), np.empty(bands + 1)
        for j in range(n):
            for k in range(bands + 1):
                given = value[j] if k == bands else 1.0 * (k == band[j])
                row[k] = scale[j] * (given - loading[j] * decay[j] * state[channel[j], k])
                for a in range(size):
                    state[a, k] = decay[j] * state[a, k] + gain[j, a] * row[k]
                for b in range(k + 1):
                    gram[k, b] += row[k] * row[b]
    total = log_scales(noise)
    floor = 1e-14 * gram[bands, bands] + 1e-300
    for a in range(bands):
        total -= 0.5 * math.log(gram[a, a])
        for b in range(a + 1, bands + 1):
            for c in range(a + 1, b + 1):
                gram[b, c] -= gram[b, a] * gram[c, a] / gram[a, a]
    variance = max(gram[bands, bands], floor) / (n - bands)
    total -= 0.5 * (n - bands) * math.log(variance)
    return (total if math.isfinite(total) else -np.inf), variance


@kernel
def maximise(
    time: Floats, value: Floats, base: Floats, level: Floats, band: Any,
    starts: Floats, low: Floats, high: Floats,
) -> tuple[Floats, float, float]:  # fmt: skip
    """Nelder–Mead from the best of ``starts``, over the parameters with ``low < high``.

    Returns θ, the log likelihood and σ². scipy's optimiser would cost more than the whole search
    of a short curve.
    """
    free = np.empty(4, np.int64)
    size = 0
    for k in range(4):
        if low[k] < high[k]:
            free[size], size = k, size + 1
    # Rows: the simplex, then two trial points.
    points, heights = np.empty((size + 3, 4)), np.full(size + 3, -np.inf)

    def evaluate(row: int) -> None:
        for k in range(4):
            points[row, k] = min(max(points[row, k], low[k]), high[k])
        heights[row] = log_likelihood(time, value, base, level, band, points[row])[0]

    def copy(source: int, target: int) -> None:
        for k in range(4):
            points[target, k] = points[source, k]
        heights[target] = heights[source]

    def move(worst: int, factor: float, row: int) -> None:
        copy(worst, row)
        for k in free[:size]:
            centre = (points[: size + 1, k].sum() - points[worst, k]) / size
            points[row, k] = centre + factor * (centre - points[worst, k])
        evaluate(row)

    first, second = size + 1, size + 2
    for index in range(len(starts)):
        for k in range(4):
            points[first, k] = starts[index, k]
        evaluate(first)
        if index == 0 or heights[first] > heights[0]:
            copy(first, 0)
    for row in range(1, size + 1):
        copy(0, row)
        k = free[row - 1]
        points[row, k] += 1.2 if points[row, k] < 0.5 * (low[k] + high[k]) else -1.2
        evaluate(row)
    for _ in range(60 * size):
        best, worst = int(heights[: size + 1].argmax()), int(heights[: size + 1].argmin())
        if not heights[best] - heights[worst] > 0.02:
            break
        move(worst, 1.0, first)
        if heights[first] > heights[best]:
            move(worst, 2.0, second)
            copy(second if heights[second] > heights[first] else first, worst)
            continue
        beaten = 0
        for row in range(size + 1):
            beaten += heights[first] > heights[row]
        if beaten < 2:
            move(worst, 0.5 if beaten else -0.5, first)
        if heights[first] > heights[worst]:
            copy(first, worst)
            continue
        for row in range(size + 1):
            for k in free[:size]:
                points[row, k] = 0.5 * (points[row, k] + points[best, k])
            evaluate(row)
    theta = points[heights[: size + 1].argmax()].copy()
    height, variance = log_likelihood(time, value, base, level, band, theta)
    return theta, height, variance

"""Ranking a whole grid for a fraction of the exact scan's cost.

A screen scores a thinned grid, either exactly or from Fourier sums, whichever is cheaper at this
size. The exact kernel then scores the full grid around the screen's best points.
"""

import math

import numpy as np

from distperiod.curve import Floats
from distperiod.inference.fourier import Transform, block_size
from distperiod.inference.scan import point_cost, ridge_for, scan
from distperiod.inference.whitening import Whitened
from distperiod.kernels.kalman import (
    precision_diagonal,
    whiten_in_place,
    whiten_transposed_in_place,
)
from distperiod.kernels.screen import add_harmonic, bin_lags, interpolate

# The thinned grid keeps this many samples for each 1/span, where the third harmonic matters.
_SAMPLES = 3.0
_KEPT_SHARE, _KEPT_LEAST = 0.01, 96
# With fewer points than this for each column, harmonics overlap too much to be scored apart.
_POINTS_PER_COLUMN = 10
_MAX_LAG_BINS = 2**24


def rank_grid(
    data: Whitened, prior: Floats, grid: Floats, *, thorough: bool = True
) -> tuple[Floats, Floats]:
    """A rank for each frequency of an even grid, and the screen's score on the thinned grid.

    The rank is the exact score wherever that is high.

    Unless ``thorough``, the screen ignores the means, and so underrates the window's peaks.
    """
    step = grid[1] - grid[0]
    sharpness = max(1.0, np.count_nonzero(prior >= 0.03 * prior.max()) / 3)
    stride = max(int(1.001 / (_SAMPLES * sharpness * step * 2 * data.time[-1])), 1)
    thinned = grid[::stride]
    kept = max(_KEPT_LEAST, int(_KEPT_SHARE * len(thinned)))
    if len(thinned) <= 4 * kept:
        exact = scan(data, prior, grid).score
        return exact, exact
    coarse = _fourier_screen(data, prior, thinned, _absorbing(data) if thorough else data.basis[:0])
    if coarse is None:
        coarse = scan(data, prior, thinned).score
        if stride == 1:
            return coarse, coarse
    best = np.argpartition(coarse, -kept)[-kept:] * stride
    # The ends are added because a peak just outside the range has no top on the thinned grid.
    around = np.append(best, [0, len(grid) - 1])[:, None] + np.arange(1 - stride, stride)
    marked = np.zeros(len(grid), dtype=bool)
    marked[np.clip(around, 0, len(grid) - 1)] = True
    chosen = np.flatnonzero(marked)
    exact = scan(data, prior, grid[chosen]).score
    rank = np.empty(len(grid))
    interpolate(coarse + (exact.min() - coarse.max() - 1), stride, exact.min(), rank)
    rank[chosen] = exact
    return rank, coarse


def _absorbing(data: Whitened) -> Floats:
    """The one combination of the means that absorbs a signal at a peak of the window."""
    constant = data.signal[:, None].copy()
    whiten_in_place(data.filter, constant)
    along = (data.basis @ constant).T
    return along @ data.basis / np.linalg.norm(along)


def _fourier_screen(data: Whitened, prior: Floats, grid: Floats, means: Floats) -> Floats | None:
    """Σ_k |b(kf)|² / (g(kf) + 1/prior_k), or None where the exact kernel serves better.

    b transforms Σ⁻¹ times the residuals. g, the mean squared length of a whitened cosine and
    sine, transforms the entries of Σ⁻¹ at their lags, less the part that the means absorb.
    """
    n, terms, count = len(data.time), len(prior), len(grid)
    # Costs are rough nanoseconds; only their ratios matter.
    spare = point_cost(data, prior) * count
    spare -= (terms + len(means)) * (60_000 + 60 * n + 18 * count)
    if n < _POINTS_PER_COLUMN * 2 * terms or spare < 0:
        return None
    signal = data.signal / math.sqrt(data.total_weight)
    diagonal, vectors, _ = precision_diagonal(data.filter)
    lags = _lag_strengths(data, signal, vectors, terms * grid[-1], spare)
    if lags is None or terms * (40 * len(lags[0]) + 18 * count * bool(len(lags[0]))) > spare:
        return None
    columns = np.ascontiguousarray(np.column_stack([data.z, *means]))
    whiten_transposed_in_place(data.filter, columns)
    strengths = np.ascontiguousarray(columns.T * signal)

    step = float(grid[-1] - grid[0]) / (count - 1)
    size = block_size(n, count, 16384)
    lag_size = size * math.ceil(block_size(len(lags[0]), count) / size)
    sums = np.empty((len(strengths), size), dtype=complex)
    lag_sums = np.zeros(lag_size, dtype=complex)
    score, ridge, length = np.zeros(count), ridge_for(data, prior), diagonal @ signal**2
    for k in range(1, terms + 1):
        points = Transform(data.time, k * step, size, 1e-4)
        pairs = Transform(lags[0], k * step, lag_size, 1e-4, slot=1) if len(lags[0]) else None
        for first in range(0, count, size):
            start = k * (grid[0] + first * step)
            if pairs and first % lag_size == 0:
                pairs.sums(lags[1], start, lag_sums)
            # The window's peaks matter little in the higher harmonics.
            used = sums if k == 1 else sums[:1]
            for strength, row in zip(strengths, used, strict=False):
                points.sums(strength, start, row)
            part = score[first : first + size]
            add_harmonic(
                used, lag_sums[first % lag_size :], length, ridge[2 * k - 1], data.floor, part
            )
    return score


def _lag_strengths(
    data: Whitened, signal: Floats, vectors: Floats, top: float, spare: float
) -> tuple[Floats, Floats] | None:
    """The lags and entries of Σ⁻¹ off its diagonal, merged where frequencies to ``top`` allow."""
    if not vectors.size:
        return np.empty(0), np.empty(0)
    span = data.time[-1] - data.time[0]
    size = min(int(32 * top * span), _MAX_LAG_BINS)
    if size < 6 * top * span or size > spare or size < 1:
        return None
    bins = np.zeros(size + 2, dtype=np.float32)
    reached = bin_lags(data.time, signal, data.filter, vectors, span / size, spare / 6, bins)
    if reached < 0:
        return None
    filled = np.flatnonzero(bins[:reached] != 0)
    return filled * (span / size), bins[filled].astype(float)

"""Ranking a whole grid for a fraction of the exact scan's cost.

A screen scores a thinned grid, either exactly or from Fourier sums, whichever is cheaper at this
size. The exact kernel then scores the full grid around the screen's highest peaks.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from distperiod.curve import Floats
from distperiod.inference.scan import point_cost, ridge_for, scan
from distperiod.inference.whitening import Whitened
from distperiod.kernels.kalman import precision_diagonal, whiten_transposed_in_place
from distperiod.kernels.lane_fourier import SINGLES, lane_sums, plan_for
from distperiod.kernels.lanes import aligned
from distperiod.kernels.peaks import highest_peaks, likeliest_tops, surroundings
from distperiod.kernels.screen import add_harmonic, bin_lags, interpolate

# The thinned grid keeps this many samples for each 1/span, where the third harmonic matters; a
# rough screen keeps fewer.
_SAMPLES, _ROUGH_SAMPLES = 3.0, 2.0
# Peaks that are scored exactly, for each thinned frequency and at least.
_KEPT_SHARE, _KEPT_LEAST = 0.001, 48
# With fewer points than the first for each column, harmonics overlap and more peaks are kept; with
# fewer than the second they cannot be scored apart at all.
_AMPLE_POINTS, _FEWEST_POINTS = 12, 4
_MOST_SLOTS = 2**17
# Frequencies that are screened at a time, so that their sums stay in the cache.
_SLAB = 2**15


def spending(frequency: Any, low: float, high: float) -> Any:
    """The density with which false alarms are spent: half even in frequency, half in its log."""
    return 0.5 / (high - low) + (0.5 / math.log(high / low)) / frequency


@dataclass(frozen=True)
class Ranking:
    """The screen's score at every ``stride``-th frequency, and the exact one at ``chosen``."""

    grid: Floats
    screen: NDArray[Any]
    stride: int
    chosen: NDArray[np.int64]
    exact: Floats

    @cached_property
    def ranks(self) -> Floats:
        """For the whole grid: the exact score wherever that is high, and less elsewhere."""
        if len(self.chosen) == len(self.grid):
            return self.exact
        ranks, lowest = np.empty(len(self.grid)), self.exact.min()
        below = self.screen.astype(float) + (lowest - float(self.screen.max()) - 1)
        interpolate(below, self.stride, lowest, ranks)
        ranks[self.chosen] = self.exact
        return ranks

    def peaks(self, count: int, apart: float) -> Floats:
        """The frequencies of least false-alarm probability that top all within ``apart``."""
        grid = self.grid
        places = min(max(round(apart / (grid[1] - grid[0])), 1), len(grid))
        frequency = grid[self.chosen]
        weighted = self.exact + np.log(spending(frequency, grid[0], grid[-1]))
        return frequency[highest_peaks(weighted, count, places, self.chosen)]


def rank_grid(data: Whitened, prior: Floats, grid: Floats, *, thorough: bool = True) -> Ranking:
    """Rank the frequencies of an even grid.

    Unless ``thorough``, the screen ignores the means, and so underrates the window's peaks.
    """
    step = grid[1] - grid[0]
    sharpness = max(1.0, np.count_nonzero(prior >= 0.03 * prior.max()) / 3)
    samples = sharpness * (_SAMPLES if thorough else _ROUGH_SAMPLES)
    stride = max(int(1.001 / (samples * step * 2 * data.time[-1])), 1)
    thinned = grid[::stride]
    screen = None
    if len(thinned) > 8 * _KEPT_LEAST and data.dof >= _FEWEST_POINTS * 2 * len(prior):
        screen = _fourier_screen(data, prior, thinned, thorough)
    overlap = max(_AMPLE_POINTS * 2 * len(prior) / data.dof, 1.0) ** 3
    if screen is None:
        if stride == 1 or len(thinned) <= 8 * _KEPT_LEAST:
            exact = scan(data, prior, grid).score
            return Ranking(grid, exact, 1, np.arange(len(grid)), exact)
        screen, overlap = scan(data, prior, thinned).score, min(overlap, 4.0)
    kept = min(int(max(_KEPT_LEAST, _KEPT_SHARE * len(thinned)) * overlap), len(thinned) // 4)
    # Its prior is then ``spending``, up to a factor.
    even = math.log(grid[-1] / grid[0]) / (grid[-1] - grid[0])
    tops = likeliest_tops(screen, kept, thinned, even)
    # The ends are added because a peak just outside the range may have no top on the thinned grid.
    chosen = surroundings(tops * stride, max(stride - 1, 1), len(grid))
    return Ranking(grid, screen, stride, chosen, scan(data, prior, grid[chosen]).score)


def _fourier_screen(data: Whitened, prior: Floats, grid: Floats, means: bool) -> Any:
    """Σ_k |b(kf)|² / (g(kf) + 1/prior_k) as a score, or None where the exact kernel is quicker.

    b transforms Σ⁻¹ times the residuals. g, the mean squared length of a whitened cosine and
    sine, transforms the entries of Σ⁻¹ at their lags, less the part that the means absorb.
    """
    n, terms, count = len(data.time), len(prior), len(grid)
    spare = point_cost(data, prior) * count - 100_000
    spare -= (terms + 1) * cheapest_transform(n, count)[0]
    if spare < 0:
        return None
    signal = data.signal / math.sqrt(data.total_weight)
    diagonal, vectors = precision_diagonal(data.filter)
    lags = _lag_strengths(data, signal, vectors, terms * grid[-1], spare)
    if lags is None:
        return None
    cost, size = cheapest_transform(n + len(lags[0]) // 2, count)
    if len(lags[0]) and 2 * terms * cost > spare:
        return None
    columns = np.zeros((n, 2))
    columns[:, 0] = data.z * math.sqrt(0.5 * data.dof / (data.z @ data.z + 1e-300))
    if means:
        # Only one combination of the means absorbs a signal, at a peak of the window.
        along = data.basis @ data.whitened(data.signal)
        columns[:, 1] = along @ data.basis / math.sqrt(along @ along)
    whiten_transposed_in_place(data.filter, columns)
    pull, absorbed = np.ascontiguousarray(columns.T * signal)

    step, group = float(grid[-1] - grid[0]) / (count - 1), size // 2 * SINGLES
    score = np.zeros(count + -count % group, dtype="f4")
    plan, cells = plan_for(size), aligned(2 * size, "f4")
    ridge, length = ridge_for(data, prior), diagonal @ signal**2
    for first in range(0, len(score), max(_SLAB, group)):
        part = score[first : first + max(_SLAB, group)]
        sums, mean, lag_sums = aligned(6 * len(part) // SINGLES, "f4").reshape(3, 2, -1)
        for k in range(1, terms + 1):
            place = k * (grid[0] + first * step), k * step, plan, cells
            lane_sums(data.time, pull, *place, sums)
            # The window's peaks matter little in the higher harmonics.
            if with_mean := means and k == 1:
                lane_sums(data.time, absorbed, *place, mean)
            if with_lags := len(lags[0]) > 0:
                lane_sums(*lags, *place, lag_sums)
            optional = mean[: 2 * with_mean], lag_sums[: 2 * with_lags]
            add_harmonic(sums, *optional, length, ridge[2 * k - 1], data.floor, part)
    return score.reshape(-1, size // 2, SINGLES).transpose(0, 2, 1).ravel()[:count]


def cheapest_transform(points: int, count: int) -> tuple[float, int]:
    """Roughly the nanoseconds that one transform takes at its best size, and that size."""
    return min(
        (-(-2 * count // (4**power * SINGLES)) * (14.0 * points + 1.6 * power * 4**power), 4**power)
        for power in range(3, 8)
    )


def _lag_strengths(
    data: Whitened, signal: Floats, vectors: Floats, top: float, spare: float
) -> tuple[Floats, Floats] | None:
    """The lags and entries of Σ⁻¹ off its diagonal, merged where frequencies to ``top`` allow."""
    if not vectors.size:
        return np.empty(0), np.empty(0)
    span = data.time[-1] - data.time[0]
    size = max(int(16 * top * span), 1)
    # Few points have few pairs, and need not have a slot for every bin.
    slots = 1 << min(size + 1, len(signal) ** 2 // 2, _MOST_SLOTS).bit_length()
    found = bin_lags(data.time, signal, data.filter, vectors, span / size, spare / 8, slots)
    return found if len(found[0]) else None

"""The test that dips recur: a Bayes factor against dips at unrelated times.

Depth alone proves no period. So the null has dips too, of the same duration, as a Poisson process
of fitted rate. Their depths are either all that of the periodic dip, or spread widely, and the
less favourable answer counts. A deep event then earns only the odds against its being on time,
and a missing one costs what its absence says. Markov's inequality turns the factor into a bound.
"""

import math

import numpy as np

from distperiod.curve import Floats
from distperiod.noise.levels import median
from distperiod.searching.default.dips.events import EVENT, Series

# The prior of a depth is even in its logarithm over this width, a factor of 150.
_LOG_DEPTH_WIDTH = 5.0
_ROOT_TAU = math.sqrt(2 * math.pi)


def log_factor(series: Series, frequency: float, epoch: float, durations: int) -> float:
    """The log Bayes factor of dips at ``epoch`` and every 1/``frequency``, one of ``durations``."""
    cycles = (series.centre - epoch) * frequency
    number = np.rint(cycles)
    offset = (cycles - number) / frequency
    due = (offset >= -series.step / 2) & (offset < series.step / 2)
    due[1:] &= ~(due[:-1] & (number[1:] == number[:-1]))  # Rounding could admit two.
    b, w = series.b[due], series.w[due]
    if not b.sum() > 0:
        return -math.inf
    # The deep events are weighed alike, so that a shallow one at ingress does not set the depth.
    deep = b > EVENT * np.sqrt(w)
    depths = [b.sum() / w.sum(), *([median(b[deep] / w[deep])] if deep.any() else [])]
    # Stretches that hold one dip at most: around each due time, and blocks elsewhere.
    near = np.abs(offset) < series.duration
    label = np.where(near, 2 * number, 2 * np.floor(series.centre / (2 * series.duration)) + 1)
    starts = np.flatnonzero(np.diff(label, prepend=np.inf))
    single = np.maximum(series.depth, 0.0)
    spread = np.exp(0.5 * single**2) / np.maximum(_LOG_DEPTH_WIDTH * single / _ROOT_TAU, 1.0)

    def factor(depth: float) -> float:
        gain = depth * series.b - 0.5 * depth**2 * series.w
        sigmas = depth * math.sqrt(w.sum())
        occam = math.log(durations * max(_LOG_DEPTH_WIDTH * sigmas / _ROOT_TAU, 1.0))
        on_time = np.add.reduceat(gain * due, starts)
        factors = []
        for ratio in (np.exp(gain), spread * (single > 2)):
            sums = np.add.reduceat(ratio, starts) / len(ratio)
            # The periodic model has unrelated dips too, and few are taken to fall when one is due.
            rest = _poisson(sums[~near[starts]])
            own = np.logaddexp(on_time, np.log(sums + 1e-300))[near[starts]].sum()
            factors.append(own - occam + rest - max(_poisson(sums) - occam, rest))
        return float(min(factors))

    return max(map(factor, depths))


def _poisson(sums: Floats) -> float:
    """The log likelihood ratio of unrelated dips to none, at the best expected number K.

    It is -K + Σ log(1 + K · sums), where each sum is a stretch's share of the mean ratio.
    """
    if not sums.sum() > 1:
        return 0.0
    count = float(np.count_nonzero(sums > 0.01) + 1)
    for _ in range(12):
        scaled, before = count * sums, count
        count = float((scaled / (1 + scaled)).sum())
        if abs(count - before) < 0.02 * count:
            break
    return max(float(np.log1p(count * sums).sum()) - count, 0.0)


def log_trials(series: Series, frequency: float, span: float, low: float, high: float) -> float:
    """Minus the log prior mass of one step in epoch and in frequency, even in its logarithm."""
    return math.log(max(span / series.step * math.log(high / low), 1) / (frequency * series.step))

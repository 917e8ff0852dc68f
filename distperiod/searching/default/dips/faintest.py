"""The test for eclipses that are seen one visit at a time: do the faintest visits share a phase?

Under the null, the faintest visit is any of them, the next is any of the rest, and so on. Under the
other hypothesis each is likelier to be one near mid-eclipse. Their likelihood ratio, averaged over
the period, the epoch and the sharpness, is a martingale in the number of visits, so its largest
value exceeds b with a probability of at most 1/b (Ville 1939). Only ranks are used, so this holds
however deep or common the outliers are, and the eclipse's shape needs no fit.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from distperiod.curve import Floats
from distperiod.kernels.boxes import alignment
from distperiod.kernels.kalman import Filter
from distperiod.kernels.lanes import DOUBLES
from distperiod.kernels.outliers import Visits, pulls_of
from distperiod.kernels.peaks import highest_peaks
from distperiod.kernels.ranks import rank_factors
from distperiod.kernels.regression import regress
from distperiod.noise.levels import MAD_TO_SIGMA, median
from distperiod.noise.terms import VISIT_GAP
from distperiod.searching.default.null import Null

# In days. A visit is cut to the shortest eclipse, and visits within the second share a night.
_VISIT, _NIGHT = 0.02, 0.5
# With more visits a night than this, single eclipses are resolved, and boxes find them.
_MOST_A_NIGHT = 6
# In standard deviations.
_FAINT = 2.5
# A period, an epoch and a width can be found for any three visits.
_FEWEST, _MOST = 4, 40
# Noise must be expected to make fewer visits than this as faint as the ``_FEWEST``.
_BY_CHANCE = 1.0
# In cycles: from an eclipse of a fifth of the cycle to the order within one of a hundredth.
_SCALES = 0.032 / 2.0 ** np.arange(6)
_PEAKS, _REACH = 12, 4
_STEPS = np.arange(-_REACH, _REACH + 1)


class Visited(NamedTuple):
    """The first point and the mean time of each visit, and one over the visits in its night."""

    first: NDArray[np.int64]
    time: Floats
    weight: Floats


class Faintest(NamedTuple):
    """The times of the visits: the dips from the deepest down, and then the rest."""

    time: Floats
    weight: Floats
    drawn: NDArray[np.int64]
    """Where each dip begins in that list, with its deepest visit."""
    sure: int
    """How many dips are beyond chance."""


class Eclipse(NamedTuple):
    """Log Bayes factors, over a whole peak and at its best frequency, and that place."""

    log_factor: float
    log_factor_at: float
    frequency: float
    epoch: float
    duration: float


def visits_of(time: Floats) -> Visited | None:
    """The visits among points at these times; None if the nights hold many."""
    begins = np.diff(time, prepend=-np.inf) > _VISIT
    cell = (time - time[begins][np.cumsum(begins) - 1]) // _VISIT
    first = np.flatnonzero(begins | (np.diff(cell, prepend=0) > 0))
    middle = np.add.reduceat(time, first) / np.diff(first, append=len(time))
    weight = 1 / (
        np.searchsorted(middle, middle + _NIGHT) - np.searchsorted(middle, middle - _NIGHT)
    )
    return Visited(first, middle, weight) if weight.mean() * _MOST_A_NIGHT > 1 else None


def _dimming(null: Null, signal: Floats, first: NDArray[np.int64]) -> tuple[Floats, Floats]:
    """How faint each visit is beside the other nights, less their outliers, and its error."""
    noise, points, n = null.noise, null.points, len(signal)
    begins = np.diff(points.time, prepend=-np.inf) > VISIT_GAP
    starts, night = np.flatnonzero(begins), np.cumsum(begins)[first] - 1
    nights = Visits(starts, np.append(starts[1:], n) - 1, signal)

    def pulls(covariance: Filter) -> tuple[Floats, Floats]:
        fit = regress(covariance, points.value, null.fixed, np.zeros(null.fixed.shape[1]))
        pull, precision = (column[n:][night] for column in pulls_of(covariance, fit, nights))
        return pull * (precision > 0), precision + 1e-300

    def sums(values: Floats) -> tuple[Floats, Floats]:
        return np.add.reduceat(values, first), np.add.reduceat(values, starts)[night]

    pull, precision = pulls(noise.filter)
    weight = signal / (points.error**2 + noise.shocks.point)
    residual = points.value - null.fixed @ noise.coefficients
    own, whole = np.divide(sums(weight * residual), sums(weight * signal))
    # A visit's error must not include the variance that it was given as an outlier.
    inner, outer = sums((signal / points.error) ** 2)
    variance = 1 / pulls(noise.model.filter(noise.theta))[1] + np.maximum(1 / inner - 1 / outer, 0)
    return pull / precision + own - whole, np.sqrt(variance)


def faintest_of(null: Null, signal: Floats, visits: Visited) -> Faintest | None:
    """The visits in order of their dimming; None if too few stand out."""
    first, time, weight = visits
    dimming, error = _dimming(null, signal, first)
    # Noise that has taken up the eclipses is too wide for the rest.
    dimming -= median(dimming)
    error *= MAD_TO_SIGMA * median(np.abs(dimming) / error) + 1e-12
    least = dimming - _FAINT * error
    faint = np.flatnonzero(least > 0)
    # Neighbours may be in one long dip, so only the deepest of them is counted.
    apart = (np.diff(faint, prepend=-2) > 1) & (np.diff(time[faint], prepend=-np.inf) > _NIGHT)
    dip, order = np.cumsum(apart), np.argsort(-least[faint])
    leaders = order[np.sort(np.unique(dip[order], return_index=True)[1])][:_MOST]
    sure = np.count_nonzero((dimming / error)[faint[leaders]] > -ndtri(_BY_CHANCE / len(time)))
    if sure < _FEWEST:
        return None
    # Any visit of a dip could have been its deepest, so the others can be drawn until that one is.
    turn = np.full(len(faint) + 1, len(leaders))
    turn[dip[leaders]] = np.arange(len(leaders))
    own = np.full(len(time), len(leaders))
    own[faint] = turn[dip]
    kept = np.lexsort((-least, own))
    drawn = np.searchsorted(own[kept], np.arange(len(leaders)))
    return Faintest(time[kept], weight[kept], drawn, int(sure))


def eclipses(faintest: Faintest, grid: Floats, span: float) -> list[Eclipse]:
    """The factor at each frequency at which the faint visits line up, best first."""
    padded = np.append(grid, np.zeros(-len(grid) % DOUBLES))
    deepest = faintest.time[faintest.drawn[: faintest.sure]]
    power = alignment(deepest, padded)[: len(grid)] / faintest.sure
    peaks = grid[highest_peaks(power - np.log(grid), _PEAKS, min(5, len(grid)))].tolist()
    # Two unequal eclipses line up best at twice the orbit's frequency.
    peaks += [f / 2 for f in peaks[:2] if f / 2 >= grid[0]]
    low, high = float(grid[0]), float(grid[-1])
    return sorted((_around(faintest, f, span, low, high) for f in peaks), reverse=True)


def cells_near(frequency: float, step: float, low: float, high: float) -> tuple[Floats, Floats]:
    """Cells of a fixed lattice, cut to the range: their middles, and prior masses even in log f."""
    middle = round(frequency / step)
    edges = [min(max((middle + k - 0.5) * step, low), high) for k in range(-_REACH, _REACH + 2)]
    cells = [(0.5 * (a + b), math.log(b / a)) for a, b in pairwise(edges) if b > a]
    middles, widths = np.array(cells).reshape(-1, 2).T.copy()
    return middles, widths / math.log(high / low)


def _around(faintest: Faintest, frequency: float, span: float, low: float, high: float) -> Eclipse:
    """Sum over ever finer parts of a fixed lattice, which can but lower the whole average."""
    time, weight, drawn, sure = faintest
    turns, count = np.exp(2j * np.pi * frequency * time[drawn[:sure]]), len(drawn)
    near = np.exp(-np.abs(np.angle(turns[:, None] / turns)) / (2 * np.pi * _SCALES[0]))
    phase = float(np.angle(near[near.sum(axis=1).argmax()] @ turns)) / (2 * np.pi)
    total, best = np.zeros(count), (0.0, 0.0, frequency, phase, count)
    for scale in _SCALES.tolist():
        trial, mass = cells_near(frequency, scale / span, low, high)
        phases = (round(2 * phase / scale) + _STEPS) * scale / 2
        factors = rank_factors(time, weight, drawn, trial, phases, scale)
        at = factors.sum(axis=1) * (scale / 2 / len(_SCALES))
        own = mass @ at
        total += own
        used = int(own.argmax())
        i, p = divmod(int(factors[:, :, used].argmax()), len(phases))
        frequency, phase = float(trial[i]), float(phases[p])
        best = max(best, (float(own[used]), float(at[i, used]), frequency, phase, used + 1))
        if own[used] < 0.5 * best[0]:
            break
    _, at_best, frequency, phase, used = best
    offset = np.abs((time[drawn[:used]] * frequency - phase + 0.5) % 1 - 0.5)
    duration = max(3 * median(offset) / frequency, _VISIT)
    return Eclipse(
        math.log(total.max() + 1e-300),
        math.log(at_best + 1e-300),
        frequency,
        phase / frequency,
        duration,
    )

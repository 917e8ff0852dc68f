"""The evidence that dips recur, whatever the noise: a Bayes factor against shuffled times.

Each box has a likelihood ratio L for a dip of some depth. A periodic dip multiplies those of the k
boxes that are due. Depth alone proves no period, so the product is divided by its mean over all
sets of k boxes that do not overlap, as in the conditional likelihood of Cox (1972). If dips,
outliers and bad nights fall at times that have nothing to do with the period, the ratio has the
mean 1, however many and deep they are. Its mean over the prior then exceeds b with a probability
of at most 1/b.
"""

import math
from typing import Any

import numpy as np
from scipy.special import gammaln

from distperiod.fitting.ranking import spending
from distperiod.kernels.recurrence import due_sums, shuffled_means
from distperiod.signals.boxes import STEPS, Series

# The depths that are tried, over the error of a typical box.
_DEPTHS = 2.0 ** np.arange(8)
# A box matches a real dip to about this share of its depth.
_MISMATCH = 0.2


def log_factors(
    series: Series, frequency: float, epoch: float, span: float, reach: tuple[float, float]
) -> tuple[float, float, float, float]:
    """The log factor with the frequency given and with it searched, and the best place nearby."""
    size = _DEPTHS * np.median(series.error)
    spread = np.sqrt(series.error[:, None] ** 2 + (_MISMATCH * size) ** 2)
    # A box that is far deeper than the dip, or far brighter, says no more than one at these limits.
    seen = np.clip((series.depth * series.error)[:, None], -2 * spread, size + 2 * spread)
    log_ratio = (seen - size / 2) * size / spread**2
    cell = frequency * series.step / span
    trial = np.unique((frequency + cell * np.arange(-STEPS, STEPS + 1)).clip(*reach))
    epochs = epoch + series.step * np.arange(-STEPS // 2, STEPS // 2 + 1)
    sums, count = due_sums(series.centre, log_ratio, series.step, trial, epochs, epoch)
    usual = max(round(float(np.median(count))), 1)
    # A last column of ones counts the sets themselves.
    ratios = np.column_stack([log_ratio, np.zeros(len(log_ratio))])
    constant, slope, units = shuffled_means(
        series.centre, series.depth, ratios, series.duration, usual
    )

    def even_sets(k: Any) -> Any:
        """The log of their number, if all the stretches held as many boxes."""
        ways = gammaln(units + 1) - gammaln(k + 1) - gammaln(units - k + 1)
        return ways + k * math.log(len(series.centre) / units)

    count, usual = np.minimum(count, units)[:, :, None], min(usual, units)
    # Uneven stretches have fewer, by a log that grows as the square of the cycles.
    fewer = min(constant[-1] - usual * slope[-1] - even_sets(usual), 0.0) * (count / usual) ** 2
    factor = sums + even_sets(count) + fewer + count * slope[:-1] - constant[:-1]
    top = factor.max()
    weight = np.exp(factor - top).mean(axis=2) * frequency * series.step
    best = np.unravel_index(weight.argmax(), weight.shape)
    mass = min(cell * spending(frequency, *reach), 1 / len(trial))
    given, searched = top + np.log([weight.sum(axis=1).max(), weight.sum() * mass])
    return given, searched, float(trial[best[0]]), float(epochs[best[1]])

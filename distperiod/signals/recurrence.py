"""The evidence that dips recur, whatever the noise: a Bayes factor against shuffled times.

Each box has a likelihood ratio L for a dip of some depth. A periodic dip multiplies those of the k
boxes that are due. Depth alone proves no period, so the product is divided by its mean over all
sets of k boxes that do not overlap, as in the conditional likelihood of Cox (1972). If dips,
outliers and bad nights fall at times that have nothing to do with the period, the ratio has the
mean 1, however many and deep they are. Its mean over the prior then exceeds b with a probability
of at most 1/b.
"""

import math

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
    spread = np.hypot(series.error[:, None], _MISMATCH * size)
    # A box that is far deeper than the dip, or far brighter, says no more than one at these limits.
    seen = np.clip((series.depth * series.error)[:, None], -2 * spread, size + 2 * spread)
    log_ratio = (seen - size / 2) * size / spread**2
    cell = frequency * series.step / span
    trial = np.unique((frequency + cell * np.arange(-STEPS, STEPS + 1)).clip(*reach))
    epochs = epoch + series.step * np.arange(-STEPS // 2, STEPS // 2 + 1)
    sums, count = due_sums(series.centre, log_ratio, series.step, trial, epochs, epoch)
    usual = max(round(float(np.median(count))), 1)
    constant, slope, units = shuffled_means(
        series.centre, series.depth, log_ratio, series.duration, usual
    )
    count = np.minimum(count, units)[:, :, None]
    ways = gammaln(units + 1) - gammaln(count + 1) - gammaln(units - count + 1)
    factor = sums + ways + count * (slope + math.log(len(series.centre) / units)) - constant
    top = factor.max()
    weight = np.exp(factor - top).mean(axis=2) * frequency * series.step
    best = np.unravel_index(weight.argmax(), weight.shape)
    mass = min(cell * spending(frequency, *reach), 1 / len(trial))
    given, searched = top + np.log([weight.sum(axis=1).max(), weight.sum() * mass])
    return given, searched, float(trial[best[0]]), float(epochs[best[1]])

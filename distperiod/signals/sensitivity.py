"""The least sinusoid that the test of ``harmonic`` would call significant, without simulation.

A sinusoid of semi-amplitude a adds λ = a² g / 2 to the χ² of its two columns, where g is their
squared length under the fitted noise. But the null would be fitted to it too, and would take it for
noise as far as it can: of m independent values, the statistic is then m · log(1 + χ²/m), as for an
F test. Noise can follow a few cycles more cheaply than many, so m counts only a few values a cycle.
"""

import math

import numpy as np

from distperiod.curve import Floats
from distperiod.fitting.fit import Fit
from distperiod.fitting.ranking import spending
from distperiod.fitting.screen import Screen
from distperiod.kernels.fourier import waves_at
from distperiod.noise.levels import median
from distperiod.signals.false_alarm import Law, log_false_peaks
from distperiod.signals.harmonic import own_waves

PERIODS = 41
# A normal variable exceeds minus this nine times in ten.
_NINE_IN_TEN = 1.2816
# From sinusoids that were added to real field stars and quasars: the values in each cycle that a
# smooth noise would have to hold; the scatter that m brings to the log amplitude, for each unit of
# the statistic over m; and what correlated noise takes of that, if it dominates.
_EACH_CYCLE, _COUNT_ERROR, _RED = 6.0, 0.18, 0.2


def least_ranges(screen: Screen, fit: Fit, alpha: float) -> tuple[Floats, Floats]:
    """Periods that are even in their logarithm, and for each the peak-to-peak range, on the points'
    scale, that is found nine times in ten in the noise of ``fit``."""
    (low, high), points = screen.reach, fit.points
    frequency = high * (low / high) ** ((np.arange(PERIODS) + 0.5) / PERIODS)
    waves = waves_at(points.time, frequency).view(float)
    length = fit.beside(waves * fit.level[points.band, None]).pair_lengths + 1e-300
    model = fit.noise.model
    white, level = model.white_variance(fit.noise.theta), model.sampling.level
    weight = np.sum(level**2 / (white + fit.noise.shocks.point + 1e-200))
    red = 1 - np.minimum(length / weight, 1.0)
    hidden = sum(term.wave_variance(model.sampling, frequency) for term in model.noise.terms)
    variance = 2 / length + hidden * median(white / level**2)

    weights, needed = _threshold(screen, frequency, alpha)
    gaps = np.minimum(np.outer(np.diff(points.time), _EACH_CYCLE * frequency), 1.0)
    count = np.minimum(1 + gaps.sum(axis=0), fit.dof)
    exponent = needed / np.maximum(count - weights.sum(), 3.0)
    chi2 = count * np.expm1(exponent) / weights[0]
    margin = _RED * red + _NINE_IN_TEN * np.sqrt(1 / chi2 + (_COUNT_ERROR * exponent) ** 2)
    return 1 / frequency, 2 * np.sqrt(chi2 * variance) * np.exp(margin)


def _threshold(screen: Screen, frequency: Floats, alpha: float) -> tuple[Floats, Floats]:
    """The weights of the test's law, and the statistic that is significant at each frequency."""
    data, points = screen.data, screen.null.points
    mu = np.minimum(screen.shape.prior(data) * data.total_weight / 2, 1e9)
    numbers = np.arange(1.0, len(mu) + 1)
    if screen.shape.is_free and len(points.members) > 1:
        shares = np.bincount(points.band) / len(points.band)
        mu, numbers = (
            np.append(mu, own_waves(points) * mu[0] * shares),
            np.append(numbers, shares**0),
        )
    weights, squares = (mu / (1 + mu)).repeat(2)[: data.dof], numbers.repeat(2)[: data.dof] ** 2
    middle, log_peaks = float(frequency[len(frequency) // 2]), math.log(-math.log1p(-alpha))
    x = weights.sum() + 2 * weights[0] * (math.log1p(middle * points.span) + 3 - log_peaks)
    # The log of the false peaks falls by nearly 1 for each ``step`` of the statistic.
    step = 2.2 * weights[0]
    for _ in range(2):
        law = Law(weights, np.ones(len(weights)), x, 0.0)
        x += step * (log_false_peaks(data, law, squares, middle, *screen.reach) - log_peaks)
    spent = spending(frequency, *screen.reach)
    return weights, x + step * np.log(spent[len(spent) // 2] / spent)

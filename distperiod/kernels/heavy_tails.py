"""The heavy-tailed law of a standardised residual u: (1 - ε) Normal(0, 1) + ε Cauchy(0, 3).

The Cauchy law makes no claim about how wild an outlier can be. Its width of 3 leaves the
residuals that Gaussian noise commonly makes to the normal part, so that ε can be fitted. Flares and
dips lie on one side, so the Cauchy density is multiplied by 1 + s · g(u), for a fitted s and an odd
g that runs from -1 to 1 (Azzalini 1985).
"""

import math
from typing import NamedTuple

import numpy as np

from distperiod.curve import Floats
from distperiod.kernels.compiling import callee, inline, kernel

WIDTH = 3.0
# The normal part defines the scale, so it holds at least half the residuals.
_MOST_OUTLYING = 0.5
# A weight nearer to 1 than this costs under 0.01 in log likelihood if it is taken as 1.
_FULL_WEIGHT = 0.8


class Tails(NamedTuple):
    """What the heavy tails do to a fit. ψ is minus the slope of the log density in u."""

    gain: float
    """The log of the heavy-tailed likelihood over the Gaussian one, taking the shocks one at a
    time as expectation propagation does (Minka 2001)."""
    outliers: int
    """How many are more likely than not from the Cauchy part."""
    information: float
    """Σψ′, the information about a signal, over what the Gaussian weights suggest."""
    dispersion: float
    """Σψ² / Σψ′, by which a likelihood ratio exceeds χ² if the law is wrong (Huber 1967)."""


@inline
def _log_ratio(squared: float) -> float:
    """The log of the Cauchy density over the normal one."""
    return 0.5 * (squared + math.log(2 / math.pi)) + math.log(WIDTH / (WIDTH**2 + squared))


@callee
def _share(ratio: Floats, share: float) -> float:
    """ε, by Newton's method in its log. Half an outlier is added, as Jeffreys' prior has it."""
    for _ in range(12):
        count, bend = 0.5, 0.0
        for j in range(len(ratio)):
            part = share * (ratio[j] - 1.0) / (1.0 + share * (ratio[j] - 1.0))
            count, bend = count + part, bend + part * part
        step = min(max(count / (bend + 0.5), -0.8), 3.0)
        share, before = min(share * (1.0 + step), _MOST_OUTLYING), share
        if abs(share - before) < 0.01 * before:
            break
    return share


@callee
def _skew(ratio: Floats, side: Floats, share: float) -> float:
    """s, by one Newton step from zero, as if there were three more outliers evenly split."""
    slope, bend = 0.0, 3.0
    for j in range(len(ratio)):
        part = side[j] * share * ratio[j] / (1.0 + share * (ratio[j] - 1.0))
        slope, bend = slope + part, bend + part * part
    return min(max(slope / bend, -0.95), 0.95)


@kernel
def reweigh(pull: Floats, precision: Floats, added: Floats) -> tuple[Floats, Floats, Tails]:
    """One step of expectation–maximisation for shocks whose variance was raised by ``added``.

    A shock with the response h has ``pull`` = hᵀQy and ``precision`` = hᵀQh, with Q the inverse
    covariance less the linear model. Its estimate from the rest of the data is their ratio.

    Returns the variance that each should now gain, each squared standardised estimate, and a
    summary.
    """
    n = len(pull)
    variance, squared, ratio, side = np.zeros(n), np.zeros(n), np.ones(n), np.zeros(n)
    for j in range(n):
        if precision[j] > 0.0:
            variance[j] = max(1.0 / precision[j] - added[j], 1e-12 / precision[j])
            squared[j] = (pull[j] / precision[j]) ** 2 / variance[j]
            ratio[j] = math.exp(min(_log_ratio(squared[j]), 200.0))
            cubed = squared[j] * math.sqrt(squared[j])
            side[j] = math.copysign(cubed / (cubed + 8.0), pull[j])
    share, skew = _share(ratio, min(2.0 / n, _MOST_OUTLYING)), 0.0
    if share * n > 1.0:
        skew = _skew(ratio, side, share)
        for j in range(n):
            ratio[j] *= 1.0 + skew * side[j]
        share = _share(ratio, share)
    wanted, total, outliers = np.zeros(n), 0.0, 0
    weights, slopes, squares = 1.0, 1.0, 1.0
    for j in range(n):
        if not variance[j]:
            continue
        odds = share * ratio[j] / (1.0 - share)
        outlying = odds / (1.0 + odds)
        outliers += outlying > 0.5
        tail = 2.0 / (WIDTH**2 + squared[j])
        weight = 1.0 - outlying + outlying * tail
        slopes += weight - squared[j] * (1.0 - outlying + 2.0 * outlying * tail**2 - weight**2)
        squares += weight**2 * squared[j]
        weights += variance[j] / (variance[j] + added[j])
        if weight < _FULL_WEIGHT:
            wanted[j] = variance[j] * (1.0 / weight - 1.0)
        if odds > 1.0:
            heavy = math.log(share * (1.0 + skew * side[j]) / outlying)
            heavy += _log_ratio(squared[j]) - 0.5 * squared[j]
        else:
            heavy = math.log((1.0 - share) * (1.0 + odds)) - 0.5 * squared[j]
        # Neighbours share the blame for one misfit, so a shock that has not been given its
        # variance yet earns no more than it would with it.
        widened = 1.0 + max(added[j], wanted[j]) / variance[j]
        total += heavy + 0.5 * (math.log(widened) + squared[j] / widened)
    slopes = max(slopes, 0.25 * weights)
    return wanted, squared, Tails(total, outliers, slopes / weights, squares / slopes)

"""Measured rates, their intervals, and the checks that decide the exit status."""

from typing import Any, NamedTuple

import numpy as np
from scipy.stats import binom, binomtest, fisher_exact

# The chance that a correct product fails some check of one study.
FALSE_FAILURE = 0.001
# How far the saddlepoint, an approximation, may move a rate.
SADDLEPOINT_ERROR = 0.2
LEVELS = (0.1, 0.01, 0.001)


class Rate(NamedTuple):
    """``hits`` out of ``trials``."""

    hits: int
    trials: int

    @classmethod
    def of(cls, happened: Any) -> "Rate":
        """The share of true entries."""
        return cls(int(np.count_nonzero(happened)), len(happened))

    @property
    def value(self) -> float:
        return self.hits / self.trials if self.trials else float("nan")

    @property
    def interval(self) -> tuple[float, float]:
        """Clopper and Pearson's 95% interval."""
        if not self.trials:
            return 0.0, 1.0
        low, high = binomtest(self.hits, self.trials).proportion_ci()
        return float(low), float(high)

    def differs_from(self, other: "Rate", comparisons: int) -> bool:
        """Fisher's exact test at 5%, shared among ``comparisons``."""
        counts = [[rate.hits, rate.trials - rate.hits] for rate in (self, other)]
        return bool(fisher_exact(counts).pvalue < 0.05 / comparisons)


class Check(NamedTuple):
    """A rate, or a number free of sampling error, that must lie from ``low`` to ``high``."""

    name: str
    measured: Rate | float
    low: float
    high: float

    def passes(self, checks: int) -> bool:
        """Whether it holds. A rate fails only by a binomial test, one among ``checks``."""
        if not isinstance(self.measured, Rate):
            return bool(self.low <= self.measured <= self.high)
        hits, trials = self.measured
        chance = min(binom.cdf(hits, trials, self.low), binom.sf(hits - 1, trials, self.high))
        return bool(chance >= FALSE_FAILURE / (2 * checks))


def rejected(log10_p: Any, level: float) -> Rate:
    """The share of p-values at or below ``level``."""
    return Rate.of(np.asarray(log10_p) <= np.log10(level))


def size_checks(name: str, log10_p: Any) -> list[Check]:
    """That saddlepoint p-values of noise fall below each level as often as they should."""
    slack = 1 + SADDLEPOINT_ERROR
    return [
        Check(f"{name}: p ≤ {level:g}", rejected(log10_p, level), level / slack, level * slack)
        for level in LEVELS
    ]


def false_alarm_checks(name: str, log10_fap: Any, least: float = 0.0) -> list[Check]:
    """That false alarms are no commoner than promised, and at 0.1 no rarer than ``least``."""
    return [
        Check(f"{name}: FAP ≤ {level:g}", rejected(log10_fap, level), least * (level == 0.1), level)
        for level in LEVELS
    ]


def rates_by_level(log10_p: Any) -> dict[str, Rate]:
    """A table's cells for the usual levels."""
    return {f"at {level:g}": rejected(log10_p, level) for level in LEVELS}

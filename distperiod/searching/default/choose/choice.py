"""The star's period: the likeliest hypothesis, with its fit."""

import math
from dataclasses import replace
from typing import NamedTuple

from distperiod.searching.default.choose.candidate import Candidate
from distperiod.searching.default.choose.classes import shipped_prior
from distperiod.searching.default.choose.posterior import (
    UNEQUAL,
    Hypothesis,
    options_of,
    weigh,
    with_odd_harmonics,
)
from distperiod.searching.default.choose.refitting import refit
from distperiod.searching.default.null import Null
from distperiod.searching.settings import Settings


class Choice(NamedTuple):
    """The fit to report, the multiple of its period that is the star's, and the posterior."""

    fit: Candidate
    multiple: int = 1
    hypotheses: tuple[Hypothesis, ...] = ()
    """Likeliest first; none if no posterior was computed."""

    @property
    def frequency(self) -> float:
        return self.fit.frequency / self.multiple


def uses_prior(fit: Candidate, settings: Settings) -> bool:
    return settings.shape_prior and fit.points.kind != "rv"


def choose(
    fits: list[Candidate], null: Null, settings: Settings, low: float, high: float
) -> Choice:
    """Weigh ``fits``, which are in order of evidence."""
    few = null.is_sparse
    options = options_of(fits, low, high, few)
    prior = shipped_prior() if uses_prior(fits[0], settings) else None
    hypotheses = tuple(weigh(options, prior, null.points.span, null.noise.log_likelihood, few))
    best = hypotheses[0]
    fit, multiple = fits[best.index_], best.multiple
    if best.index_:
        reach = 0.3 / fit.points.span
        again = refit(fit, max(fit.frequency - reach, low), fit.frequency + reach)
        fit = max(fit, again, key=lambda candidate: candidate.evidence)
    if multiple == 2 and options[best.index_].odd_gain > UNEQUAL:
        # At half the period, the deeper eclipse passed for outliers and extra noise.
        doubled = replace(with_odd_harmonics(fit)[0], evidence=-math.inf)
        fit, multiple = refit(doubled, low, fit.frequency), 1
    return Choice(fit, multiple, hypotheses)

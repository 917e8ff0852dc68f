"""The flags and the message of a result."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from distperiod.curve import Floats
from distperiod.searching.default.choose.candidate import Candidate
from distperiod.searching.default.choose.eclipses import Orbit
from distperiod.searching.default.null import fit_null
from distperiod.searching.settings import Settings
from distperiod.searching.window import are_aliases, at_window_peak

# Two cycles can be a chance likeness; the third is the first that tests it.
_FEW_CYCLES = 3
# Correct noise trails the automatic one by this log likelihood about once in a thousand curves.
_MISFIT = 8.0
# A runner-up with odds better than 1 in 100 is worth a look at its fold.
_CLOSE_LOG10_ODDS = 2.0
# Red residuals stand in for whatever the shape lacks, such as a drifting phase or a second mode.
# Another description of them can move the odds between aliases by many powers of ten.
_CLOSE_LOG10_ODDS_IF_RED = 8.0


def cautions_for(
    orbit: Orbit, fields: dict[str, Any], settings: Settings, grid: Floats
) -> dict[str, Any]:
    """The columns ``flags`` and ``message``, given the others."""
    fit = orbit.fit
    flags = _cautions(orbit, grid, fields["significant"] and _has_close_rival(fit, fields))
    remarks = {
        "coarse_grid": _coarse_grid(grid, fit.points.span),
        "noise_misfit": _noise_misfit(fit, settings),
    }
    flags += [flag for flag, remark in remarks.items() if remark]
    message = " ".join(filter(None, remarks.values()))
    return {"flags": ",".join([*flags, *orbit.flags]), "message": message}


def _has_close_rival(fit: Candidate, fields: dict[str, Any]) -> bool:
    odds = fields.get("log10_odds", math.inf)
    if odds < _CLOSE_LOG10_ODDS:
        return True
    return (
        odds < _CLOSE_LOG10_ODDS_IF_RED
        and fit.noise.red
        and are_aliases(fit.points.time, fit.frequency, 1 / fields["period_2"])
    )


def _cautions(orbit: Orbit, grid: Floats, ambiguous: bool) -> list[str]:
    fit, time = orbit.fit, orbit.fit.points.time
    span, frequency = fit.points.span, fit.frequency / orbit.multiple
    strongest = (1 + int(np.abs(fit.harmonics).argmax())) * fit.frequency
    raised = {
        "window": at_window_peak(time, strongest),
        "alias": ambiguous,
        "few_cycles": frequency * span < _FEW_CYCLES,
        "edge": min(frequency - grid[0], grid[-1] - frequency) < max(2 * fit.error, 0.1 / span),
    }
    return [name for name, holds in raised.items() if holds]


def _coarse_grid(grid: Floats, span: float) -> str:
    if (grid[1] - grid[0]) * span <= 0.5 * (1 + 1e-9):
        return ""
    return "The grid is too coarse to resolve a peak and can miss the period; raise oversample."


def _noise_misfit(fit: Candidate, settings: Settings) -> str:
    """Why the noise that the user chose should not be trusted, if the residuals reject it."""
    if settings.noise == "auto" or not fit.residual.any():
        return ""
    points = replace(fit.points, value=fit.residual)
    chosen, free = fit_null(points, settings).noise, fit_null(points, Settings()).noise
    if free.log_likelihood - chosen.log_likelihood < _MISFIT:
        return ""
    return (
        f"The {settings.noise} noise describes the residuals poorly, so the period and its "
        "probabilities may be wrong; try noise auto."
    )

"""The default search, from a usable curve to the fields of its result."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from distperiod.curve import Floats, LightCurve
from distperiod.errors import UnusableCurve
from distperiod.inference.whitening import require_distinct_times
from distperiod.searching.candidates import Candidate
from distperiod.searching.cube_row import cube_row
from distperiod.searching.detection import scan_prior
from distperiod.searching.eclipses import Orbit, faint_sign, orbit_of
from distperiod.searching.further import further_periods
from distperiod.searching.grid import Axis, Grid
from distperiod.searching.noise_fit import NoiseFit, fit_noise
from distperiod.searching.null_model import NullModel, fit_null
from distperiod.searching.period import Found, find_period
from distperiod.searching.period_error import frequency_error
from distperiod.searching.points import middle, prepare
from distperiod.searching.result import Periodograms
from distperiod.searching.settings import Settings
from distperiod.searching.shape import Shape, profile
from distperiod.searching.simulated_fap import simulate_if_borderline
from distperiod.searching.window import are_aliases, at_window_peak

_LN10 = math.log(10)
_FEW_CYCLES = 3
# Correct noise trails the automatic one by this log likelihood about once in a thousand curves.
_MISFIT = 8.0
# A runner-up with odds better than 1 in 100 is worth a look at its fold.
_CLOSE_LOG10_ODDS = 2.0
# Red residuals stand in for whatever the shape lacks, such as a drifting phase or a second mode.
# Another description of them can move the odds between aliases by many powers of ten.
_CLOSE_LOG10_ODDS_IF_RED = 8.0


def search_default(
    curve: LightCurve, settings: Settings, grid: Grid, axis: Axis | None
) -> tuple[dict[str, Any], Periodograms | None]:
    """The result's fields, and the curve's row of a cube on ``axis``."""
    points, frequency = prepare(curve, settings), grid.frequency
    if settings.noise == "ar1" and settings.rho != 0:
        for own in points.members:
            require_distinct_times(points.time[own], curve.rows[points.order[own]])
    null = fit_null(points, points.value, settings)
    _require_freedom(null, settings)
    found = find_period(null, settings, frequency)
    test = simulate_if_borderline(null, settings, frequency, found.detection)
    significant = test.log_fap <= math.log(settings.alpha)

    orbit = Orbit(found.candidates[0])
    if found.refined and test.log_fap < math.log(0.5):
        orbit = orbit_of(curve, orbit.fit, settings, float(frequency[0]))
    if orbit.fit.frequency > frequency[-1] * orbit.multiple:
        orbit = orbit._replace(multiple=2, flags=(*orbit.flags, "half_outside_range"))
    fit = orbit.fit
    fields = _period_fields(orbit, found, frequency)
    cautions = _cautions(orbit, frequency, significant and _has_close_rival(fit, fields))
    remarks = {
        "coarse_grid": _coarse_grid(frequency, points.span),
        "noise_misfit": _noise_misfit(fit, settings),
    }
    cautions += [flag for flag, remark in remarks.items() if remark]
    noise, outliers = null.noise, null.value != points.value
    if significant and found.refined:
        noise, outliers = replace(fit.noise, scale=fit.scale), fit.outliers
    fields |= _shape_fields(curve, orbit) | _noise_fields(noise, settings)
    fields |= {
        "log10_p": min(test.log_p, test.log_fap) / _LN10,
        "log10_fap": test.log_fap / _LN10,
        "significant": significant,
        "fap_method": test.method,
        "statistic": test.statistic,
        "flags": ",".join([*cautions, *orbit.flags]),
        "message": " ".join(filter(None, remarks.values())),
        "n_outliers": int(np.count_nonzero(outliers)),
        "main_band": curve.bands[points.main_band],
    }
    if significant and (further := further_periods(fit, settings, frequency)):
        fields |= {
            "n_extra": len(further),
            "extra_period": 1 / further[0].frequency,
            "extra_log10_fap": further[0].log_fap / _LN10,
            "extra_periods": ",".join(f"{1 / extra.frequency:.8g}" for extra in further),
        }
    return fields, axis and cube_row(null, settings, axis, frequency, found.rank)


def _require_freedom(null: NullModel, settings: Settings) -> None:
    prior = scan_prior(null.data, settings)
    if math.isinf(prior[0]) and null.data.dof < 2 * len(prior) + 2:
        raise UnusableCurve(
            "too_few_points",
            f"{len(prior)} harmonics need at least {2 * len(prior) + 2 + len(null.data.basis)} "
            f"points, and there are {len(null.value)}. Use fewer terms, or the gp model.",
        )


def _period_fields(orbit: Orbit, found: Found, grid: Floats) -> dict[str, Any]:
    fit, candidates = orbit.fit, found.candidates
    error = frequency_error(fit) if found.refined else fit.error
    period = orbit.multiple / fit.frequency
    fields = {"period": period, "period_err": period * error / fit.frequency}
    if "eclipsing" in orbit.flags or orbit.multiple == 2:
        fields["half_period"] = period / 2
    # The half of a binary's period has its own column, and is no rival.
    own = np.array([1.0, 2.0] if orbit.flags else [1.0]) / period
    rivals = [
        other
        for other in candidates[1:]
        if np.abs(other.frequency - own).min() * fit.points.span > 0.7
        and other.frequency <= grid[-1]
    ]
    for name, rival in zip(("period_2", "period_3"), rivals, strict=False):
        fields[name] = 1 / rival.frequency
    if rivals:
        fields["log10_odds"] = (candidates[0].log_posterior - rivals[0].log_posterior) / _LN10
    return fields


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
    points, residual = fit.points, fit.residual
    chosen = fit_noise(points, residual, settings)
    free = fit_noise(points, residual, Settings())
    if free.log_likelihood - chosen.log_likelihood < _MISFIT:
        return ""
    return (
        f"The {settings.noise} noise describes the residuals poorly, so the period and its "
        "probabilities may be wrong; try noise auto."
    )


def _shape_fields(curve: LightCurve, orbit: Orbit) -> dict[str, Any]:
    fit, shape = orbit.fit, profile(orbit.fit)
    faint = faint_sign(curve, fit) * shape
    marked = faint if {"eclipsing", "shallow_dip"} & set(orbit.flags) else -faint
    at = int(marked.argmax())
    before, top, after = marked[at - 1], marked[at], marked[(at + 1) % len(shape)]
    phase = (at + 0.5 * (before - after) / min(before - 2 * top + after, -1e-300)) / len(shape)
    fields = {
        "shape": Shape(fit, curve.bands),
        "amplitude": float(np.ptp(shape)),
        "epoch": fit.points.epoch + ((phase + 0.5) % 1 - 0.5) / fit.frequency,
        "smoothness": float(fit.ladder.smoothness[fit.rung]),
    }
    if len(fit.harmonics) > 1 and fit.harmonics[0]:
        first, second = fit.harmonics[:2]
        fields["r21"] = float(abs(second / first))
        fields["phi21"] = float((np.angle(second) - 2 * np.angle(first)) % (2 * np.pi))
    return fields


def _noise_fields(noise: NoiseFit, settings: Settings) -> dict[str, Any]:
    points = noise.points
    own = points.members[points.main_band]
    units = noise.scale * points.unit**2
    jitter, red = np.exp(noise.theta[:2]) * np.mean(noise.level[own] ** 2) * units
    # The fit's scale is free, so its jitter is what it adds to the quoted errors in all.
    quoted = points.quoted * middle(points.variance[own]) * points.unit**2
    fields: dict[str, Any] = {
        "noise": "white",
        "noise_jitter": float(max(jitter + middle(noise.base[own]) * units - quoted, 0.0)),
        "noise_variance": float(red),
    }
    if noise.red:
        fields["noise"] = "ar1" if settings.noise == "ar1" else "drw"
        fields["noise_timescale"] = math.exp(noise.theta[2])
    return fields

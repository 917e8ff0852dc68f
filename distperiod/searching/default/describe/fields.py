"""The result's columns, from what the search found."""

import math
from typing import Any

import numpy as np

from distperiod.curve import Floats, LightCurve
from distperiod.noise.levels import median
from distperiod.searching.default.choose.candidate import Candidate
from distperiod.searching.default.choose.eclipses import Orbit, faint_sign
from distperiod.searching.default.choose.shape import Shape, profile
from distperiod.searching.default.describe.period_error import frequency_error
from distperiod.searching.default.detect.false_alarm import Detection
from distperiod.searching.default.null import Null
from distperiod.searching.default.period import Found
from distperiod.searching.default.points import Points

_LN10 = math.log(10)


def test_fields(test: Detection, significant: bool) -> dict[str, Any]:
    return {
        "log10_p": min(test.log_p, test.log_fap) / _LN10,
        "log10_fap": test.log_fap / _LN10,
        "significant": significant,
        "fap_method": test.method,
        "statistic": test.statistic,
    }


def further_fields(further: list[Detection]) -> dict[str, Any]:
    if not further:
        return {}
    return {
        "n_extra": len(further),
        "extra_period": 1 / further[0].frequency,
        "extra_log10_fap": further[0].log_fap / _LN10,
        "extra_periods": ",".join(f"{1 / extra.frequency:.8g}" for extra in further),
    }


def period_fields(orbit: Orbit, found: Found, grid: Floats) -> dict[str, Any]:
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


def shape_fields(curve: LightCurve, orbit: Orbit) -> dict[str, Any]:
    fit, shape = orbit.fit, profile(orbit.fit)
    faint = faint_sign(curve, fit) * shape
    marked = faint if {"eclipsing", "shallow_dip"} & set(orbit.flags) else -faint
    at = int(marked.argmax())
    before, top, after = marked[at - 1], marked[at], marked[(at + 1) % len(shape)]
    phase = (at + 0.5 * (before - after) / min(before - 2 * top + after, -1e-300)) / len(shape)
    fields = {
        "shape": Shape(fit, curve.bands),
        "main_band": curve.bands[fit.points.main_band],
        "amplitude": float(np.ptp(shape)),
        "epoch": fit.points.epoch + ((phase + 0.5) % 1 - 0.5) / fit.frequency,
        "smoothness": float(fit.priors.smoothness[fit.sharpness]),
    }
    if len(fit.harmonics) > 1 and fit.harmonics[0]:
        first, second = fit.harmonics[:2]
        fields["r21"] = float(abs(second / first))
        fields["phi21"] = float((np.angle(second) - 2 * np.angle(first)) % (2 * np.pi))
    return fields


def noise_fields(points: Points, fit: Candidate | Null) -> dict[str, Any]:
    """The main band's noise: all that is white, and the correlated term of largest variance."""
    noise, own = fit.noise, points.members[points.main_band]
    model, units = noise.model, points.unit**2 * (fit.scale if isinstance(fit, Candidate) else 1)
    variances = model.variances(noise.theta)[:, own] * units
    white = variances[model.parts.order == 0].sum(axis=0)
    # The fit's scale is free, so its jitter is what it adds to the quoted errors in all.
    quoted = points.quoted * (median(points.error[own]) * points.unit) ** 2
    fields: dict[str, Any] = {
        "noise": "white",
        "noise_jitter": max(median(white) - quoted, 0.0),
        "noise_variance": 0.0,
        "n_outliers": noise.outliers,
    }
    if correlated := model.correlated(noise.theta):
        row = max(correlated, key=lambda row: variances[row].mean())
        fields |= {"noise": model.names[row], "noise_variance": float(variances[row].mean())}
        if model.components[row].gap is None:
            fields["noise_timescale"] = math.exp(noise.theta[2 + 3 * row])
    return fields

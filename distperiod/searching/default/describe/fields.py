"""The result's columns, from what the search found."""

import math
from typing import Any

import numpy as np

from distperiod.curve import Floats, LightCurve
from distperiod.noise.fitting import NoiseFit
from distperiod.noise.levels import median
from distperiod.searching.default.choose.candidate import Candidate
from distperiod.searching.default.choose.choice import Choice, uses_prior
from distperiod.searching.default.choose.harmonics import faint_sign
from distperiod.searching.default.choose.shape import Shape
from distperiod.searching.default.describe.period_error import frequency_error
from distperiod.searching.default.detect.false_alarm import Detection
from distperiod.searching.default.period import Found
from distperiod.searching.default.points import Points
from distperiod.searching.settings import Settings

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


def period_fields(
    choice: Choice, found: Found, flags: tuple[str, ...], grid: Floats
) -> dict[str, Any]:
    """The period, and the runners-up; whether it should be doubled is no question of aliases."""
    fit, period = choice.fit, 1 / choice.frequency
    error = frequency_error(fit) if choice.hypotheses else fit.error
    fields = {"period": period, "period_err": period * error / fit.frequency}
    if "eclipsing" in flags or choice.multiple == 2:
        fields["half_period"] = period / 2
    ranked = [(h.frequency, h.log_probability) for h in choice.hypotheses]
    if ranked:
        fields["period_probability"] = math.exp(ranked[0][1])
    if len(ranked) < 3:
        # Candidates that were too far behind to be weighed, or all of them if none was.
        first = found.candidates[0].log_posterior
        ranked += [(other.frequency, other.log_posterior - first) for other in found.candidates]
    taken, rivals = [1 / period, 2 / period if "half_period" in fields else 0.5 / period], []
    for frequency, height in ranked[1:]:
        if frequency <= grid[-1] and min(abs(frequency - f) for f in taken) * fit.points.span > 0.7:
            taken.append(frequency)
            rivals.append((frequency, height))
    for name, (frequency, _) in zip(("period_2", "period_3"), rivals, strict=False):
        fields[name] = 1 / frequency
    if rivals:
        fields["log10_odds"] = (ranked[0][1] - rivals[0][1]) / _LN10
    return fields


def class_fields(choice: Choice, settings: Settings) -> dict[str, Any]:
    """The likeliest class of the chosen period, and its probability over all the periods."""
    if not choice.hypotheses or not uses_prior(choice.fit, settings):
        return {}
    name = max(classes := choice.hypotheses[0].classes, key=lambda name: classes[name])
    total = sum(math.exp(h.log_probability) * h.classes.get(name, 0.0) for h in choice.hypotheses)
    return {"shape_class": name, "shape_probability": min(total, 1.0)}


def shape_fields(curve: LightCurve, fit: Candidate, flags: tuple[str, ...]) -> dict[str, Any]:
    shape = fit.profile
    faint = faint_sign(fit) * shape
    marked = faint if {"eclipsing", "shallow_dip"} & set(flags) else -faint
    at = int(marked.argmax())
    before, top, after = marked[at - 1], marked[at], marked[(at + 1) % len(shape)]
    phase = (at + 0.5 * (before - after) / min(before - 2 * top + after, -1e-300)) / len(shape)
    fields = {
        "shape": Shape(fit, curve.bands),
        "amplitude": float(np.ptp(shape)),
        "epoch": fit.points.epoch + ((phase + 0.5) % 1 - 0.5) / fit.frequency,
        "smoothness": float(fit.priors.smoothness[fit.sharpness]),
    }
    if len(fit.harmonics) > 1 and fit.harmonics[0]:
        first, second = fit.harmonics[:2]
        fields["r21"] = float(abs(second / first))
        fields["phi21"] = float((np.angle(second) - 2 * np.angle(first)) % (2 * np.pi))
    return fields


def noise_fields(points: Points, noise: NoiseFit, scale: float = 1.0) -> dict[str, Any]:
    """The main band's noise: all that is white, and the correlated term of largest variance."""
    model, own = noise.model, points.members[points.main_band]
    variances = model.variances(noise.theta)[:, own] * (points.unit**2 * scale)
    white = variances[model.parts.order == 0].sum(axis=0)
    # The fit's scale is free, so its jitter is what it adds to the quoted errors in all.
    quoted = points.quoted * (median(points.error[own]) * points.unit) ** 2
    fields: dict[str, Any] = {
        "noise": "white",
        "noise_jitter": max(median(white) - quoted, 0.0) * len(points.place) / len(points.time),
        "noise_variance": 0.0,
        "n_outliers": noise.outliers + points.clipped,
    }
    correlated = [r for r in model.correlated(noise.theta) if not model.components[r].required]
    if correlated:
        row = max(correlated, key=lambda row: variances[row].mean())
        fields |= {"noise": model.names[row], "noise_variance": float(variances[row].mean())}
        if model.components[row].gap is None:
            fields["noise_timescale"] = math.exp(noise.theta[2 + 3 * row])
    return fields

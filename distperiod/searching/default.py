"""The default search, from a usable curve to the fields of its result."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from distperiod.curve import Floats, LightCurve
from distperiod.errors import InputError
from distperiod.fitting.null import fit_null
from distperiod.fitting.signal import Family, Test
from distperiod.kernels.kalman import colour_in_place
from distperiod.noise import Noise
from distperiod.searching.choosing import network
from distperiod.searching.describe import describe
from distperiod.searching.further import Findings, Further, further_periods
from distperiod.searching.pipeline import (
    Found,
    families_for,
    find,
    is_significant,
    screen_of,
    survey_terms,
    tested,
    with_own_noise,
)
from distperiod.settings import Settings

# Correct noise trails the automatic one by this log likelihood about once in a thousand curves.
_MISFIT = 8.0


def search_default(
    curve: LightCurve, settings: Settings, grid: Floats,
    families: tuple[Family, ...] | None = None, terms: tuple[Noise, ...] = (),
) -> tuple[dict[str, Any], Findings]:  # fmt: skip
    """The result's fields and the fits, for the settings' families or these, and further terms."""
    if settings.weights:
        network.load(settings.weights)
    families = families or families_for(settings, curve.kind)
    found = find(screen_of(curve, settings, grid, terms), families, settings)
    found = found._replace(test=_simulated_if_borderline(found, families, settings))
    significant = is_significant(found.test, settings)
    further = Further(found.fit, {})
    if significant:
        found = with_own_noise(found) if found.screen.shape.is_free else found
        further = further_periods(found, families, settings)
    findings = Findings(found, further, significant)
    return describe(curve, findings, settings, _misfit(found, settings)), findings


def _misfit(found: Found, settings: Settings) -> str:
    """Why the noise that the user chose should not be trusted, if the residuals reject it."""
    fit, signal = found.fit, found.signal
    if settings.noise == "auto":
        return ""
    left = fit.points.value - fit.design[0][:, fit.places[-1]] @ signal.coefficients
    points = replace(fit.points, value=left)
    chosen, free = (
        fit_null(points, settings.noise_terms),
        fit_null(replace(points, robust=True), None),
    )
    if free.log_likelihood - chosen.log_likelihood < _MISFIT:
        return ""
    return (
        f"The {settings.noise} noise describes the residuals poorly, so the period and its "
        "probabilities may be wrong; try noise auto."
    )


def _simulated_if_borderline(
    found: Found, families: tuple[Family, ...], settings: Settings
) -> Test:
    """The test with a simulated probability, if it is within a factor of 30 of ``alpha``.

    Of N curves of the fitted noise, k do as well as the data. The probability is (k + 1) / (N + 1).
    """
    draws, observed, null = settings.simulate_fap, found.test, found.screen.null
    if draws and (draws + 1) * settings.alpha < 1:
        raise InputError(
            f"simulate_fap={draws} cannot resolve alpha={settings.alpha:g}. "
            f"Use at least {math.ceil(1 / settings.alpha)} draws, and ten times that if you can."
        )
    if not draws or abs(observed.log_fap - math.log(settings.alpha)) > math.log(30):
        return observed
    random, beaten = np.random.default_rng(settings.seed), 0
    terms = survey_terms(null.points, settings)
    for _ in range(draws):
        value = random.standard_normal((len(null.points.time), 1))
        colour_in_place(null.noise.filter, value)
        points = replace(null.points, value=value.ravel() + null.systematics)
        screen = replace(found.screen, null=fit_null(points, settings.noise_terms, terms))
        best = tested(screen, {family: family.propose(screen) for family in families})[0]
        beaten += best.log_fap <= observed.log_fap
    return observed._replace(log_fap=math.log((beaten + 1) / (draws + 1)), method="simulation")

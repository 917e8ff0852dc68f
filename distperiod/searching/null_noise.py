"""The default search's fitted noise and fixed prior, as objects for the other procedures."""

import math

from distperiod.curve import LightCurve
from distperiod.inference.whitening import whiten
from distperiod.models import GaussianProcess, Harmonic
from distperiod.noise import AR1, DampedRandomWalk, Noise, White
from distperiod.searching.detection import default_amplitude
from distperiod.searching.noise_fit import fit_noise
from distperiod.searching.points import prepare, require_usable
from distperiod.searching.settings import Settings


def null_noise(curve: LightCurve, settings: Settings) -> Noise:
    """The noise of a one-band curve, with what ``settings`` leave open fitted without a period."""
    if settings.noise == "white":
        return White()
    require_usable(curve)
    if settings.noise == "auto":
        # The caller tests the curve as given, so the errors get no floor here.
        points = prepare(curve, Settings(noise="drw", weighted=settings.weighted))
    else:
        points = prepare(curve, settings)
    noise = fit_noise(points, points.value, settings)
    timescale = math.exp(noise.theta[2])
    if settings.noise == "ar1":
        return AR1(math.exp(-1 / timescale) if settings.rho is None else settings.rho)
    jitter, variance = (math.exp(x) * (noise.level[0] * points.unit) ** 2 for x in noise.theta[:2])
    return DampedRandomWalk(float(variance), timescale, float(jitter))


def default_model(
    curve: LightCurve, noise: Noise, settings: Settings
) -> GaussianProcess | Harmonic:
    """The model that ``settings`` name, with fixed values for what they leave open."""
    if settings.model != "gp":
        return Harmonic(1 if settings.model == "sinusoid" else settings.terms or 4)
    smoothness = settings.smoothness or 1.0
    amplitude = settings.amplitude or default_amplitude(whiten(curve, noise), smoothness)
    return GaussianProcess(float(amplitude), smoothness)

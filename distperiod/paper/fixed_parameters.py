"""Fitted noise and a fixed prior for one band, as the paper's procedures take them."""

from distperiod.curve import LightCurve
from distperiod.curve.usable import require_usable
from distperiod.inference.whitening import whiten
from distperiod.models import GaussianProcess, Harmonic, default_amplitude
from distperiod.noise import Noise
from distperiod.noise.one_band import completed
from distperiod.settings import Settings


def null_noise(curve: LightCurve, settings: Settings) -> Noise:
    """The noise of a one-band curve, with what ``settings`` leave open fitted without a period."""
    if settings.noise != "white":
        require_usable(curve)
    return completed(settings.noise_terms, curve)


def default_model(
    curve: LightCurve, noise: Noise, settings: Settings
) -> GaussianProcess | Harmonic:
    """The model that ``settings`` name, with fixed values for what they leave open."""
    if settings.model != "gp":
        return Harmonic(1 if settings.model == "sinusoid" else settings.terms or 4)
    smoothness = settings.smoothness or 1.0
    amplitude = settings.amplitude or default_amplitude(
        whiten(curve, noise).total_weight, smoothness
    )
    return GaussianProcess(float(amplitude), smoothness)

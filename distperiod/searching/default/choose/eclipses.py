"""Recognising eclipsing binaries, whose light can repeat at half their orbital period.

No likelihood can choose between P and 2P when the two eclipses are equal, so the shape decides:
pulsators rise faster than they fade and have sharp maxima, while eclipses are symmetric, and
sharp on the faint side.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from distperiod.curve import Floats, LightCurve
from distperiod.noise.levels import median
from distperiod.searching.default.choose.candidate import Candidate, Priors
from distperiod.searching.default.choose.refitting import refit
from distperiod.searching.default.choose.shape import MUCH_RED, band_series, profile, red_ratio

# Depths in magnitudes. Planets stay under the first. Twin stars cannot hide more than half
# their light (0.75), and tidal distortion adds a little.
_SHALLOWEST, _DEEPEST_TWINS, _DEEPEST_IN_CONTACT = 0.035, 0.8, 0.95
_GREYEST = 1.35
_SHORTEST_RR_LYRAE = 0.25
# The log odds at which alternate minima count as different.
_UNEQUAL_ODDS = 5.0
_ODD_SHARES = np.array([1e-4, 1e-3, 1e-2, 1e-1])


class Orbit(NamedTuple):
    """The fit to report, the multiple of its period that is the star's, and the reasons."""

    fit: Candidate
    multiple: int = 1
    flags: tuple[str, ...] = ()


def faint_sign(curve: LightCurve, fit: Candidate) -> float:
    """+1 if larger values are fainter, and -1 if they are brighter."""
    if curve.kind is not None:
        return 1.0 if curve.kind == "mag" else -1.0
    skew = _skewness(profile(fit))
    if abs(skew) > 1.2:
        # Narrow periodic dips are common, and narrow periodic flashes are not.
        return math.copysign(1.0, skew)
    level = fit.points.centre[fit.points.main_group(fit.points.main_band)]
    return -1.0 if level > 35 or abs(level - 1) < 0.2 else 1.0


def orbit_of(curve: LightCurve, fit: Candidate, low: float) -> Orbit:
    """Decide whether ``fit`` shows a binary, and whether its period is half the orbit's."""
    if curve.kind == "rv":
        return Orbit(fit)
    sign = faint_sign(curve, fit)
    faint = sign * profile(fit)
    if len(fit.harmonics) < 2 or red_ratio(fit) > MUCH_RED:
        return Orbit(fit)
    depth = _depth(curve, fit, faint)
    second, uncertainty = _second_harmonic(fit, sign)
    symmetric = abs(second.imag) < max(0.5 * second.real, 2.5 * uncertainty, 0.04)
    skew = _skewness(faint)
    dipped = skew > 1.2 or (skew > 0.1 and _lopsidedness(faint) < 0.15)
    if abs(second) > 0.3 and _has_second_minimum(fit, sign, faint):
        eclipsing = dipped and depth > _SHALLOWEST
        return Orbit(fit, 1, ("eclipsing", "unequal_minima") if eclipsing else ())
    if not symmetric and skew < 1.2:
        return Orbit(fit)

    can_double = fit.frequency / 2 >= low
    if can_double and (doubled := _with_unequal_minima(fit, low)):
        # At half the period, the deeper eclipse passed for outliers and extra noise.
        doubled = refit(doubled, low, fit.frequency)
        return Orbit(doubled, 1, ("eclipsing",) * (depth > _SHALLOWEST) + ("unequal_minima",))
    # Below the shortest RR Lyrae period, most symmetric variables are contact binaries.
    sigmas = 2 if fit.frequency * _SHORTEST_RR_LYRAE > 1 else 3
    if skew < 1.2 and (
        second.real < max(_least_sharpness(fit), sigmas * uncertainty) or _coloured(curve, fit)
    ):
        return Orbit(fit)
    if depth < _SHALLOWEST:
        return Orbit(fit, 1, ("shallow_dip",))
    if depth > (_DEEPEST_TWINS if skew > 1.2 else _DEEPEST_IN_CONTACT) or not can_double:
        return Orbit(fit, 1, ("eclipsing", "single_minimum"))
    return Orbit(fit, 2, ("eclipsing", "equal_minima"))


def _least_sharpness(fit: Candidate) -> float:
    """The second harmonic that marks a binary, given what else lives at this period."""
    period = 1 / fit.frequency
    if period < 1:
        return 0.04  # Contact binaries, whose minima are only slightly sharp.
    # Cepheids are symmetric near their resonance at ten days, and changing spots can be too.
    return 0.28 if 7 < period < 14 or red_ratio(fit) > MUCH_RED / 2 else 0.12


def _skewness(shape: Floats) -> float:
    shape = shape / (np.abs(shape).max() + 1e-300)
    squares = shape * shape
    return float(squares @ shape * math.sqrt(len(shape)) / (squares.sum() ** 1.5 + 1e-300))


def _lopsidedness(faint: Floats) -> float:
    """The share of the variance that is odd about the deepest minimum."""
    centred = np.roll(faint, -int(faint.argmax())) / (np.ptp(faint) + 1e-300)
    return float(np.var(centred[1:] - centred[:0:-1]) / (4 * np.var(centred) + 1e-300))


def _depth(curve: LightCurve, fit: Candidate, faint: Floats) -> float:
    """The range of the shape in magnitudes; a flux without a level to compare passes as 0.5."""
    depth, level = (
        float(np.ptp(faint)),
        fit.points.centre[fit.points.main_group(fit.points.main_band)],
    )
    if curve.kind == "mag" or (curve.kind is None and faint_sign(curve, fit) > 0):
        return depth
    return -2.5 * math.log10(1 - depth / level) if level > depth else 0.5


def _coloured(curve: LightCurve, fit: Candidate) -> bool:
    """Whether the amplitude depends on the band. Equal eclipses mean equal temperatures."""
    ample = [own[0] for own in fit.points.members if len(own) >= 15]
    sizes = np.abs(fit.signals[0, ample])
    return curve.kind == "mag" and len(sizes) > 1 and bool(sizes.max() > _GREYEST * sizes.min())


def _second_harmonic(fit: Candidate, sign: float) -> tuple[complex, float]:
    """The second harmonic over the first, timed from the first's faintest moment, and its error.

    A real and positive ratio is a symmetric shape with a sharp minimum.
    """
    if fit.priors.smoothness[fit.sharpness] > 1.5:
        # A smooth prior would shrink the very harmonic that is in question.
        loose = Priors(np.array([[1.0, 1.0, 0.1]]), np.array([3]), np.array([1.0]), free=False)
        fit = replace(fit, priors=loose, sharpness=0).optimised(
            fit.frequency, fit.frequency, steps=1
        )
    first, second = sign * fit.harmonics[:2]
    size = abs(first) + 1e-100
    covariance = band_series(fit, fit.points.main_band)[1]
    uncertainty = math.sqrt((covariance[3, 3] + covariance[4, 4]) / 2) / size
    return complex(second * np.conj(first) ** 2 / size**3), uncertainty


def _has_second_minimum(fit: Candidate, sign: float, faint: Floats) -> bool:
    """Whether the points dim again between the deepest minima, where the fit may be too smooth."""
    size, deepest = len(faint), int(faint.argmax())
    centred = np.roll(faint, -deepest)
    phase = (fit.points.time * fit.frequency - deepest / size) % 1
    half_width = np.clip(np.mean(faint > faint.max() - np.ptp(faint) / 2) / 2, 0.01, 0.08)
    signal = fit.signals[1]
    height = sign * (fit.residual + fit.periodic) / signal
    weight = (fit.noise.filter.scale * signal) ** 2 / fit.scale

    main = signal[fit.points.members[fit.points.main_band][0]] * fit.points.unit
    slightest = 0.06 * np.ptp(faint) / main

    def sigmas(centre: float) -> float:
        distance = np.abs(phase - centre)
        inside = distance < half_width
        outside = (distance > 2 * half_width) & (np.abs(phase - 0.5) < 0.5 - 2.2 * half_width)
        if np.count_nonzero(inside) < 3 or not outside.any():
            return 0.0
        # Medians, because two stray points are no eclipse; they cost a factor π/2 in variance.
        variance = np.pi / 2 * (1 / weight[inside].sum() + 1 / weight[outside].sum())
        dip = median(height[inside]) - median(height[outside])
        return dip / math.sqrt(variance) if dip > slightest else 0.0

    # How far each phase lies below the brightest points on both sides of it.
    sides = np.maximum(np.minimum.accumulate(centred), np.minimum.accumulate(centred[::-1])[::-1])
    prominence = (centred - sides) / np.ptp(faint)
    # A circular orbit has it half a cycle away; any other place was searched for, and needs more.
    elsewhere = prominence.max() > 0.1 and sigmas(prominence.argmax() / size) > 4
    plain = prominence.max() > 0.5 or abs(fit.harmonics[1]) > 2 * abs(fit.harmonics[0])
    return bool(plain or elsewhere or sigmas(0.5) > 3)


def _with_unequal_minima(fit: Candidate, low: float) -> Candidate | None:
    """The fit at twice the period, if weak odd harmonics there are worth their cost."""
    terms = int(fit.priors.terms[fit.sharpness])
    if terms > 32:
        return None
    spectra = np.tile(
        np.repeat(fit.priors.spectra[fit.sharpness, :terms], 2), (len(_ODD_SHARES), 1)
    )
    spectra[:, 0::2] *= _ODD_SHARES[:, None]
    smoothness = np.full(len(spectra), fit.priors.smoothness[fit.sharpness] / 2)
    priors = Priors(spectra, np.full(len(spectra), 2 * terms), smoothness)
    half = fit.frequency / 2
    doubled = replace(fit, priors=priors, sharpness=2, frequency=half).optimised(
        half, half, steps=2
    )
    # The same columns without the odd harmonics, so that nothing else can account for a gain.
    even = spectra[:1] * np.tile([1e-9, 1.0], terms)
    alike = replace(doubled, priors=Priors(even, priors.terms[:1], smoothness), sharpness=0)
    baseline = max(fit.evidence, alike.optimised(half, half, steps=1).evidence)
    return (
        doubled.optimised(low, fit.frequency)
        if doubled.evidence > baseline + _UNEQUAL_ODDS
        else None
    )

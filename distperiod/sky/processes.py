"""Simulated times, noise and signals. Nothing here uses the code that the studies test."""

import numpy as np
from numpy.random import Generator

from distperiod.curve import Floats

_SEASON = 240
ECLIPSE_WIDTH = 0.1


def nightly_times(rng: Generator, points: int, span: int) -> Floats:
    """Visits on random nights of 240-day seasons, within three hours of midnight."""
    nights = np.flatnonzero(np.arange(span) % 365 < _SEASON)
    chosen = rng.choice(nights, points, replace=points > len(nights))
    return np.sort(chosen + rng.uniform(-0.125, 0.125, points))


def clumped_times(rng: Generator, points: int, span: int, exposures: int, gap: float) -> Floats:
    """Nightly visits that each have ``exposures`` points, ``gap`` days apart."""
    visits = nightly_times(rng, -(-points // exposures), span)
    return np.sort((visits[:, None] + gap * np.arange(exposures)).ravel()[:points])


def robper_times(rng: Generator, points: int, cycles: int) -> Floats:
    """Times in random days, at phases of density 1 + sin 2πφ."""
    phases: list[float] = []
    while len(phases) < points:
        phase = rng.random(points)
        phases.extend(phase[2 * rng.random(points) < 1 + np.sin(2 * np.pi * phase)])
    return np.sort(rng.integers(cycles, size=points) + phases[:points])


def uneven_errors(rng: Generator, points: int) -> Floats:
    """Error bars near 1, scattered by 30%."""
    return np.exp(0.3 * rng.standard_normal(points))


def red_noise(rng: Generator, time: Floats, timescale: float) -> Floats:
    """Unit variance and the correlation exp(-|Δt|/timescale), at ascending times."""
    noise = rng.standard_normal(len(time))
    for index, kept in enumerate(np.exp(-np.diff(time) / timescale).tolist()):
        noise[index + 1] = kept * noise[index] + (1 - kept**2) ** 0.5 * noise[index + 1]
    return noise


def power_law_noise(rng: Generator, time: Floats, slope: float) -> Floats:
    """Unit variance, with power ∝ frequency^-slope from a tenth of 1/span to 12 a day."""
    step = 1 / 24
    size = 2 ** int(np.ceil(np.log2(10 * np.ptp(time) / step)))
    amplitude = np.arange(1, size // 2 + 1) ** (-slope / 2)
    waves = amplitude * (rng.standard_normal(size // 2) + 1j * rng.standard_normal(size // 2))
    series = np.fft.irfft(np.append(0, waves))
    return with_variance(series[np.rint((time - time.min()) / step).astype(int)], 1.0)


def periodic_kernel(time: Floats, period: float, smoothness: float) -> Floats:
    """The paper's kernel, with A = 1."""
    return np.exp(-2 * np.sin(np.pi * (time[:, None] - time) / period) ** 2 / smoothness**2)


def prior_draw(rng: Generator, phase: Floats, smoothness: float) -> Floats:
    """One shape from the periodic Gaussian process. It does not depend on ``phase``."""
    knots = np.arange(256) / 256
    spectrum = np.fft.rfft(np.exp(-2 * np.sin(np.pi * knots) ** 2 / smoothness**2)).real
    white = np.fft.rfft(rng.standard_normal(len(knots)))
    shape = np.fft.irfft(white * np.sqrt(np.maximum(spectrum, 0)))
    return np.interp(phase, knots, shape, period=1)


def wave(shape: str, phase: Floats) -> Floats:
    """A sinusoid, saw-tooth or eclipse in magnitudes, with unit variance over a cycle."""
    phase = phase % 1
    if shape == "sinusoid":
        return 2**0.5 * np.sin(2 * np.pi * phase)
    if shape == "saw-tooth":
        return 12**0.5 * np.interp(phase, [0, 0.9, 1], [-0.5, 0.5, -0.5])
    dip = np.maximum(1 - np.abs(phase - 0.5) / (ECLIPSE_WIDTH / 2), 0)
    return dip / (ECLIPSE_WIDTH / 3 - ECLIPSE_WIDTH**2 / 4) ** 0.5


def with_variance(values: Floats, variance: float) -> Floats:
    """``values``, scaled so that their sample variance is exactly ``variance``."""
    return values * (variance / values.var()) ** 0.5

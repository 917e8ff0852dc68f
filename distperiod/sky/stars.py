"""Periodic stars of each class, with the ways in which real ones depart from a strict period."""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from distperiod.curve import Floats
from distperiod.sky.cadences import log_uniform
from distperiod.sky.populations import Populations, eclipse, series
from distperiod.sky.processes import prior_draw, red_noise
from distperiod.sky.zoo import spots


class Star(NamedTuple):
    """Magnitudes at the given times, in a band of 600 nm."""

    period: float
    value: Floats
    amplitude: float
    colour: float
    """The power of the wavelength by which the amplitude falls."""
    width: float = 0.0
    """The relative error within which a period counts as right, if the phase drifts."""
    also: tuple[float, ...] = ()
    """Other periods that are right too."""
    label: str = ""
    """Its class, if it only mimics the one that was asked for."""


def _smooth(rng: Generator, time: Floats, timescale: float) -> Floats:
    """A smooth process of unit variance."""
    rates, phases = rng.standard_normal(12) / timescale, rng.uniform(0, math.tau, 12)
    return np.cos(np.outer(time, rates) + phases).sum(axis=1) / 6**0.5


def _wave(rng: Generator, time: Floats, period: float) -> Floats:
    return np.sin(math.tau * (time / period + rng.random()))


def _cycles(rng: Generator, time: Floats, period: float, wander: float) -> Floats:
    """The phase, which strays by about ``wander`` cycles in 3,000 d."""
    return time / period + rng.random() + wander * _smooth(rng, time, 1500)


def _pulsator(
    rng: Generator, sky: Populations, time: Floats, name: str, wander: float, modulated: float
) -> Star:
    log_period, log_range, *shape = sky.draw(rng, name)
    period, size = math.exp(log_period), math.exp(log_range)
    phase, gain = _cycles(rng, time, period, wander * rng.exponential() ** 2), np.ones(len(time))
    if rng.random() < modulated:  # The Blazhko effect.
        slow = math.tau * (time / (period * log_uniform(rng, 20, 600)) + rng.random())
        gain = 1 + rng.uniform(0.05, 0.35) * np.cos(slow)
        phase = phase + rng.uniform(0, 0.08) * np.cos(slow + rng.uniform(0, math.tau))
    value = size * gain * series(phase, np.array(shape), 1)
    return Star(period, value, size, rng.normal(1.15, 0.25))


def _with_mode(rng: Generator, time: Floats, star: Star, ratio: float, share: float) -> Star:
    """With a second mode, and the two modes' sum and difference."""
    other = 0.5 * share * star.amplitude * _wave(rng, time, star.period * ratio)
    value = star.value + other * (1 - rng.uniform(0, 1.2) * star.value / star.amplitude)
    return star._replace(value=value, also=star.also + (star.period * ratio,) * (share > 0.8))


def _rrab(rng: Generator, sky: Populations, time: Floats) -> Star:
    return _pulsator(rng, sky, time, "RRab", 0.01, 0.3)


def _rrc(rng: Generator, sky: Populations, time: Floats) -> Star:
    star = _pulsator(rng, sky, time, "RRc", 0.03, 0.05)
    return (
        _with_mode(rng, time, star, 1 / 0.744, rng.uniform(0.2, 1)) if rng.random() < 0.25 else star
    )


def _cepheid(rng: Generator, sky: Populations, time: Floats) -> Star:
    star = _pulsator(rng, sky, time, "cepheid", 0.01, 0.03)
    if star.period > 18 and rng.random() < 0.35:
        # An RV Tauri star, whose period holds a deep minimum and a shallow one.
        phase = _cycles(rng, time, 2 * star.period, 0.1 * rng.random())
        value = eclipse(phase, 0.2) + rng.uniform(0.3, 0.85) * eclipse(phase + 0.5, 0.2)
        value = value + 0.12 * red_noise(rng, time, star.period)
        return star._replace(period=2 * star.period, value=star.amplitude * value)
    if star.period < 5 and rng.random() < 0.15:
        return _with_mode(
            rng, time, star, rng.choice([0.8, 0.72, 1 / 0.72]), rng.uniform(0.15, 0.9)
        )
    return star


def _delta_scuti(rng: Generator, sky: Populations, time: Floats) -> Star:
    star = _pulsator(rng, sky, time, "delta_scuti", 0.01, 0.0)
    if rng.random() < 0.35:
        # Of low amplitude, like the β Cephei and γ Doradus stars, and of many modes.
        period, size = (
            log_uniform(rng, 0.025, rng.choice([0.25, 0.25, 2])),
            log_uniform(rng, 0.003, 0.08),
        )
        star = star._replace(
            period=period, amplitude=size, value=size / 2 * _wave(rng, time, period)
        )
        for _ in range(rng.integers(12)):
            share = rng.random() ** 2
            ratio = rng.lognormal(0, 0.25)
            star = star._replace(
                value=star.value + share * size / 2 * _wave(rng, time, period * ratio),
                also=star.also + (period * ratio,) * (share > 0.8),
            )
    return (
        _with_mode(rng, time, star, 0.773, rng.uniform(0.1, 0.7)) if rng.random() < 0.15 else star
    )


def _long_period(rng: Generator, sky: Populations, time: Floats) -> Star:
    log_period, log_range, *shape = sky.draw(rng, "long_period")
    period, size = math.exp(log_period), math.exp(log_range)
    # Semiregular stars vary less than Miras, and keep their phase less well.
    loose = rng.uniform(0.3, 1.6) * (0.1 if size > 1 else 0.25)
    phase = time / period + rng.random() + 0.4 * loose * _smooth(rng, time, 3 * period)
    value = series(phase, np.array(shape), 1) * (1 + loose * _smooth(rng, time, period))
    value += loose * rng.random() * _smooth(rng, time, period * log_uniform(rng, 0.3, 3))
    value += 0.3 * loose * rng.random() * red_noise(rng, time, 0.3 * period)
    return Star(period, size * value, size, rng.normal(1.1, 0.4))


def _contact(rng: Generator, sky: Populations, time: Floats) -> Star:
    log_period, log_range, *shape = sky.draw(rng, "contact_binary")
    period, size = math.exp(log_period), math.exp(log_range)
    phase = _cycles(rng, time, period, 0.005 * rng.exponential() ** 2)
    value = series(phase, np.array(shape), 2)
    # Spots change the heights of the maxima.
    value += (
        0.05 * rng.random() * _smooth(rng, time, 300) * np.cos(math.tau * (phase + rng.random()))
    )
    return Star(period, size * value, size, rng.normal(0.08, 0.1))


def _detached(rng: Generator, sky: Populations, time: Floats) -> Star:
    log_period, log_depth, log_width, second, tide, glow = sky.draw(rng, "detached_binary")
    period, depth, width = math.exp(log_period), math.exp(log_depth), min(math.exp(log_width), 0.16)
    second, place, longer, flat = min(abs(second), 2 - abs(second)), 0.5, 1.0, 0.0
    if rng.random() < 0.2:
        second = rng.uniform(0.85, 1)
    if (kind := rng.random()) < 0.35:  # Wide, often eccentric, and with very narrow eclipses.
        period, tide, glow = log_uniform(rng, 1.2, 40), 0.1 * tide, 0.0
        width, second = (
            log_uniform(rng, 0.035, 0.12) * period**-0.6,
            max(second, rng.random() ** 0.4 * (rng.random() < 0.8)),
        )
        if rng.random() < 0.3 + period / 30:
            place, longer = rng.normal(0.5, 0.15 * rng.random() ** 2), rng.lognormal(0, 0.2)
    elif kind < 0.41:  # A white dwarf and its heated companion.
        period, width = log_uniform(rng, 0.07, 0.6), rng.uniform(0.02, 0.08)
        second, flat, glow = rng.uniform(0, 0.15), rng.uniform(0.3, 0.9), rng.uniform(0, 0.2)
    elif kind < 0.49:  # A small companion, wholly hidden or wholly in front.
        period, tide, glow = log_uniform(rng, 0.6, 30), 0.3 * tide * rng.random(), 0.0
        width, depth = rng.uniform(0.02, 0.08), log_uniform(rng, 0.04, 2)
        second, flat = 0.25 * rng.random() ** 4, rng.uniform(0.4, 0.92)
    elif kind < 0.56:
        flat = rng.uniform(0, 0.6) * (1 - second)
    # The two eclipses together can hide no more than all the light.
    second = min(second, -2.5 * math.log10(1 - 10 ** (-0.4 * depth)) / depth)
    phase = _cycles(rng, time, period, 0.001 * rng.exponential() ** 2)
    value = eclipse(phase, width, flat) + max(second, 0) * eclipse(
        phase - place, width * longer, flat
    )
    value = depth * (
        value + abs(tide) * np.cos(2 * math.tau * phase) + glow * np.cos(math.tau * phase)
    )
    if rng.random() < 0.12:  # Blended with a brighter star.
        share = log_uniform(rng, 0.01, 0.3)
        value, depth = share * value, share * depth
    if rng.random() < 0.25:
        value += log_uniform(rng, 0.003, 0.03) * spots(
            rng, time, period, log_uniform(rng, 20, 500) + np.ptp(time) / period / 30
        )
    return Star(period, value, depth, rng.normal(0.12, 0.15))


def _rotator(rng: Generator, sky: Populations, time: Floats) -> Star:
    log_period, log_range, *shape = sky.draw(rng, "rotator")
    period, size, span = math.exp(log_period), math.exp(log_range), np.ptp(time)
    if rng.random() < 0.4 * (span > 200) + 0.25:
        phase = _cycles(rng, time, period, 0.05 * rng.exponential())
        value = series(phase, np.array(shape), 1) * (
            1 + 0.4 * rng.random() * _smooth(rng, time, 500)
        )
        value += 0.3 * rng.random() * _smooth(rng, time, 700)
        return Star(period, size * value, size, rng.normal(0.6, 0.4))
    # Spots come and go, anywhere: two opposite ones halve the period for a while.
    period, size = (
        log_uniform(rng, 0.2, min(40, span / 2.5)),
        size * log_uniform(rng, 0.1, 1) ** (span < 200),
    )
    # Fast rotators keep theirs for longer. Seen from near the pole, a spot is never hidden.
    turns = max(log_uniform(rng, 2, 20), log_uniform(rng, 10, 300) / period, span / period / 30)
    value = size / 3 * spots(rng, time, period, turns, rng.uniform(0, 1.2))
    return Star(period, value, size, rng.normal(0.6, 0.4), min(0.01 + 0.3 / turns, 0.1))


def _transit(rng: Generator, sky: Populations, time: Floats) -> Star:
    period, depth = (
        log_uniform(rng, 0.5, min(np.ptp(time) / 4 + 1, 30)),
        log_uniform(rng, 3e-4, 0.03),
    )
    width, phase = 0.07 * rng.lognormal(0, 0.3) * period ** (-2 / 3), time / period + rng.random()
    flat = rng.uniform(0.6, 0.92)
    value = eclipse(phase, width, flat) * (
        1 - 0.6 * np.minimum((phase + 0.5) % 1 - 0.5, 1) ** 2 / width**2
    )
    value = depth * (value + 0.1 * rng.random() ** 4 * eclipse(phase + 0.5, width, flat))
    if (kind := rng.random()) < 0.12:  # A binary in the background, whose eclipses differ a little.
        value *= np.where(np.rint(phase) % 2, rng.uniform(0.4, 0.9), 1)
        return Star(2 * period, value, depth, 0.0, label="detached_binary")
    if kind < 0.55:
        return Star(period, value, depth, 0.0)
    turn = log_uniform(rng, 2, 30)
    value += depth * log_uniform(rng, 0.1, 3) * spots(rng, time, turn, 3 + np.ptp(time) / turn / 30)
    # The rotation does not count as right: in a short span, many multiples would pass for it.
    return Star(period, value, depth, 0.0)


def _heartbeat(rng: Generator, sky: Populations, time: Floats) -> Star:
    """The tide of an eccentric orbit (Kumar, Ao & Quataert 1995), and the waves that it drives."""
    period, e = log_uniform(rng, 1.5, min(np.ptp(time) / 4 + 2, 40)), rng.uniform(0.2, 0.75)
    mean = anomaly = math.tau * (time / period + rng.random())
    for _ in range(30):
        anomaly = mean + e * np.sin(anomaly)
    true = 2 * np.arctan(math.sqrt((1 + e) / (1 - e)) * np.tan(anomaly / 2))
    value = (1 - 3 * rng.uniform(0.1, 1) * np.sin(true - rng.uniform(0, math.pi)) ** 2) / (
        1 - e * np.cos(anomaly)
    ) ** 3
    value, size = -value / np.ptp(value), log_uniform(rng, 0.001, 0.03)
    for _ in range(rng.integers(3)):
        value += log_uniform(rng, 0.03, 0.6) * _wave(rng, time, period / rng.integers(5, 30))
    return Star(period, size * value, size, 0.0)


def _other(rng: Generator, sky: Populations, time: Floats) -> Star:
    """A shape of no known class, at any period: a sinusoid, a box, a saw-tooth or a random one."""
    period, size = log_uniform(rng, 0.03, np.ptp(time) / 2.5), log_uniform(rng, 0.01, 2)
    phase, form = (time / period + rng.random()) % 1, rng.random()
    if form < 0.5:
        value = np.sin(math.tau * phase)
    elif form < 0.58:
        value = eclipse(phase, log_uniform(rng, 0.02, 0.12), rng.uniform(0.5, 0.92))
    elif form < 0.73:
        value = np.interp(phase, [0, rng.uniform(0.05, 0.95), 1], [0, 1, 0])
    else:
        value = prior_draw(rng, phase, log_uniform(rng, 0.4, 2))
    return Star(period, size * value / (np.ptp(value) or 1), size, rng.normal(0.5, 0.7))


def _lone(rng: Generator, sky: Populations, time: Floats) -> Star:
    """One eclipse that twins could not make: it has a level floor, or hides most of the light."""
    period, width = log_uniform(rng, 0.5, 20), rng.uniform(0.025, 0.12)
    depth, flat = log_uniform(rng, 0.03, 1), rng.uniform(0.6, 0.95)
    if rng.random() < 0.25:
        depth, flat = rng.uniform(0.9, 2.5), 0.6 * rng.random() ** 2
    value = depth * eclipse(time / period + rng.random(), width, flat)
    return Star(period, value, depth, rng.normal(0.1, 0.15), label="detached_binary")


def _twins(rng: Generator, sky: Populations, time: Floats) -> Star:
    """Two like stars on a circular orbit, which surveys find far more often than they are born."""
    period, depth = log_uniform(rng, 1.5, 30), log_uniform(rng, 0.1, 0.75)
    width, phase = log_uniform(rng, 0.035, 0.12) * period**-0.6, time / period + rng.random()
    value = eclipse(phase, width) + (1 - 0.15 * rng.random() ** 2) * eclipse(phase + 0.5, width)
    return Star(period, depth * value, depth, rng.normal(0, 0.05), label="detached_binary")


Classes = Mapping[str, tuple[float, Callable[[Generator, Populations, Floats], Star]]]
ECLIPSES: Classes = {"lone": (0.5, _lone), "detached_binary": (0.5, _detached)}
TWINS: Classes = {
    "twins": (0.55, _twins),
    "lone": (0.1, _lone),
    "detached_binary": (0.35, _detached),
}
CLASSES: Classes = {
    # Round shares, since a catalogue's counts say how it was chosen and not what the sky holds.
    "RRab": (0.12, _rrab),
    "RRc": (0.09, _rrc),
    "cepheid": (0.10, _cepheid),
    "delta_scuti": (0.08, _delta_scuti),
    "long_period": (0.09, _long_period),
    "contact_binary": (0.14, _contact),
    "detached_binary": (0.15, _detached),
    "rotator": (0.12, _rotator),
    "transit": (0.015, _transit),
    "heartbeat": (0.005, _heartbeat),
    "other": (0.09, _other),
}

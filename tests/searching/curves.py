"""Plain stars that the network was not trained on, and what the tests ask of a result."""

import numpy as np

import distperiod as dp
from distperiod.grid.frequencies import search_grid
from distperiod.searching import pipeline
from distperiod.settings import Settings


def nights(rng, count, span=400):
    """One time on each of ``count`` nights, within three hours of midnight."""
    return np.sort(rng.choice(span, count, replace=False) + rng.uniform(-0.12, 0.12, count))


def wander(rng, time, timescale):
    """A unit damped random walk."""
    covariance = np.exp(-np.abs(np.subtract.outer(time, time)) / timescale)
    return np.linalg.cholesky(covariance + 1e-10 * np.eye(len(time))) @ rng.normal(size=len(time))


def sinusoid(phase):
    return np.sin(2 * np.pi * phase)


def sawtooth(phase):
    """A pulsator in magnitudes: brightest at phase 0, after a quick rise."""
    return np.interp(phase % 1, [0, 0.8, 1], [-1, 1, -1])


def binary(secondary, width=0.03):
    """Magnitudes with a unit eclipse at phase 0, and one of depth ``secondary`` at one half."""

    def dip(phase):
        return np.exp(-0.5 * (((phase + 0.5) % 1 - 0.5) / width) ** 2)

    return lambda phase: dip(phase) + secondary * dip(phase + 0.5)


def star(seed, shape=sinusoid, period=2.7, size=0.2, noise=0.02, points=150, red=0.0, span=400):
    rng = np.random.default_rng(seed)
    time, error = nights(rng, points, span), noise * rng.uniform(0.7, 1.4, points)
    value = 15 + size * shape(time / period) + error * rng.normal(size=points)
    if red:
        value += red * wander(rng, time, 20)
    return dp.LightCurve(time, value, error, kind="mag")


def changed(curve, **columns):
    given = {"time": curve.time, "value": curve.value, "error": curve.error, "kind": curve.kind}
    return dp.LightCurve(**given | columns)


def is_right(result, period):
    return abs(1 / result.period - 1 / period) * result.span < 1


def flags(result):
    return set(result.flags.split(",")) - {""}


def screen_of(curve, **options):
    """The curve's fitted null, beside the search's grid."""
    settings = Settings.from_options(**options)
    return pipeline.screen_of(curve, settings, search_grid(curve, settings).frequency)

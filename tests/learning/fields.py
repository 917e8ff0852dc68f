"""Simulated fields, whose stars share their exposures."""

import numpy as np

import distperiod as dp
from distperiod.learning.glance import glance_at
from distperiod.learning.sample import learn
from distperiod.settings import Settings
from tests.searching.curves import nights

RANGE = {"min_period": 0.2, "max_period": 40}
ROLL = 0.7313


def exposures(seed=0, count=150, span=240):
    return nights(np.random.default_rng(seed), count, span)


def saw_tooth(time, period=ROLL):
    return time / period % 1 - 0.5


def star_in(rng, time, variation, name=""):
    """``variation`` is in errors. Each star misses a few exposures, and has its own light time."""
    sigma, kept = 0.01 * 4 ** rng.random(), rng.random(len(time)) > 0.05
    value = 15 + sigma * (variation + rng.normal(size=len(time)))
    time = time + rng.uniform(-2e-4, 2e-4)
    return dp.LightCurve(time[kept], value[kept], sigma, kind="mag", object_id=name)


def spoilt_field(seed, count, periodic=0):
    """A saw-tooth of either sign and five bad nights. The first stars have a faint period."""
    rng, time = np.random.default_rng(seed), exposures(seed)
    bad = np.isin(np.arange(len(time)), rng.choice(len(time), 5, replace=False))
    periods = 0.25 * 100 ** rng.random(periodic)
    own = [1.2 * np.sin(2 * np.pi * (time / period + rng.random())) for period in periods]
    curves = []
    for index in range(count):
        shared = rng.normal(0, 6) * saw_tooth(time) + bad * rng.normal(4, 6, len(time))
        shared += own[index] if index < periodic else 0
        curves.append(star_in(rng, time, shared, f"star {index:03}"))
    return curves, periods


def learned_from(curves, **options):
    return learn(glance_at(curve, Settings(**RANGE | options)) for curve in curves)

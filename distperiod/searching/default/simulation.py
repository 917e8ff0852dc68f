"""The false-alarm probability by simulation: the whole search, repeated on the fitted noise."""

import math
from dataclasses import replace

import numpy as np

from distperiod.curve import Floats
from distperiod.errors import InputError
from distperiod.kernels.kalman import colour_in_place
from distperiod.searching.default.detect.false_alarm import Detection
from distperiod.searching.default.null import Null, fit_null
from distperiod.searching.default.signals import run_tests
from distperiod.searching.settings import Settings


def simulate_if_borderline(
    null: Null, settings: Settings, grid: Floats, observed: Detection
) -> Detection:
    """``observed`` with a simulated probability, if it is within a factor of 30 of ``alpha``.

    Of N noise curves, k do as well as the data, and the probability is (k + 1) / (N + 1).
    """
    draws = settings.simulate_fap
    if draws and (draws + 1) * settings.alpha < 1:
        raise InputError(
            f"simulate_fap={draws} cannot resolve alpha={settings.alpha:g}. "
            f"Use at least {math.ceil(1 / settings.alpha)} draws, and ten times that if you can."
        )
    if not draws or abs(observed.log_fap - math.log(settings.alpha)) > math.log(30):
        return observed
    random = np.random.default_rng(settings.seed)
    beaten = 0
    for _ in range(draws):
        value = random.standard_normal((len(null.tamed), 1))
        colour_in_place(null.noise.filter, value)
        points = replace(null.points, value=value.ravel())
        found = run_tests(fit_null(points, settings), settings, grid)
        beaten += found.detection.log_fap <= observed.log_fap
    return observed._replace(log_fap=math.log((beaten + 1) / (draws + 1)), method="simulation")

"""Whole searches of a simulated curve, by distperiod and by Lomb–Scargle."""

import math

import numpy as np

import distperiod as dp
from distperiod.curve import Floats, LightCurve
from distperiod.paper.acceptance import sidak_log_fap
from distperiod.results.result import Result
from distperiod.sky import processes
from distperiod.validation import paper_tests
from distperiod.validation.study import Row

SPAN, MIN_PERIOD, MAX_PERIOD = 100, 0.1, 50.0
SEARCHED = f"over {SPAN} d, searched from {MIN_PERIOD} to {MAX_PERIOD:g} d"
RED_NOISE = "a damped random walk with twice the errors' spread and a time scale of 1 to 30 d"


def wandering(rng: np.random.Generator, time: Floats) -> Floats:
    """The red noise that ``RED_NOISE`` describes, for errors near 1."""
    return 2 * processes.red_noise(rng, time, 30 ** rng.random())


def search(curve: LightCurve, max_period: float | None = MAX_PERIOD) -> Result:
    """The default search, which must not refuse a simulated curve."""
    result = dp.search(curve, min_period=MIN_PERIOD, max_period=max_period, extra_periods=0)
    if result.status != "ok":
        raise RuntimeError(f"A simulated curve was not searched: {result.message}")
    return result


def search_both(curve: LightCurve, max_period: float | None = MAX_PERIOD) -> Row:
    """What the default search, and Lomb–Scargle on the same grid, make of ``curve``."""
    result = search(curve, max_period)
    period, fap = lomb_scargle(curve, result)
    sidak = sidak_log_fap(result.log10_p * math.log(10), result.n_frequencies)
    return {
        "period": result.period,
        "period_err": result.period_err,
        "log10_fap": result.log10_fap,
        "log10_fap_sidak": sidak / math.log(10),
        "period_ls": period,
        "log10_fap_ls": math.log10(max(fap, 1e-300)),
    }


def lomb_scargle(curve: LightCurve, result: Result) -> tuple[float, float]:
    """The highest peak on the grid of ``result``, and astropy's Baluev probability for it.

    Bands are pooled, each less its mean. The power comes from distperiod's sinusoid periodogram,
    which equals astropy's and is much quicker.
    """
    from astropy.timeseries import LombScargle

    error = np.ones(len(curve)) if curve.error is None else curve.error
    band, weight = curve.band_index, error**-2
    means = np.bincount(band, weight * curve.value) / np.bincount(band, weight)
    columns = curve.time, curve.value - means[band], error
    frequency = np.linspace(1 / result.max_period, 1 / result.min_period, result.n_frequencies)
    table = paper_tests.periodogram(LightCurve(*columns), frequency, model=dp.Harmonic(1))
    f = table["statistic"].to_numpy()
    fap = LombScargle(*columns).false_alarm_probability(
        f.max() / (1 + f.max()), minimum_frequency=frequency[0], maximum_frequency=frequency[-1]
    )
    return 1 / frequency[f.argmax()], float(fap)

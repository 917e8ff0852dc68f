"""The false-alarm probability of the whole default search, on curves of noise alone."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from distperiod.curve import LightCurve
from distperiod.sky import processes, zoo
from distperiod.validation import figures, searches
from distperiod.validation.rates import Check, false_alarm_checks, rates_by_level, rejected
from distperiod.validation.study import Block, Case, Findings, Row, Setup, Study, Table, groups

_NOISES = ("white, random times", "white, nightly", "red, nightly", "red, shared by three bands")
_METHODS = {
    "distperiod": "log10_fap",
    "Šidák over the grid": "log10_fap_sidak",
    "Lomb–Scargle with Baluev": "log10_fap_ls",
}
# Below these rates at 0.1 the search would waste its data. The zoo's dense or clumped cadences
# repeat each peak in ways that the probability does not discount, so they have no such bound.
_LEAST_RATES = {"white": 0.05, "red": 0.02, "ground: white": 0.05}
_ZOO = {f"{cadence}: {noise}": (cadence, noise) for cadence, noise in zoo.NULLS}


def _cases(setup: Setup) -> list[Case]:
    plain = [Case({"noise": noise}, setup.plan["curves"], 500) for noise in _NOISES]
    counts = {name: "zoo" if pair in zoo.USUAL else "strained" for name, pair in _ZOO.items()}
    return plain + [Case({"noise": name}, setup.plan[key], 100) for name, key in counts.items()]


def _noise_curve(rng: np.random.Generator, noise: str, points: int) -> LightCurve:
    band = None
    if "bands" in noise:
        visits = processes.nightly_times(rng, points // 3, searches.SPAN)
        time = (visits[:, None] + [0, 0.01, 0.02]).ravel()
        order = np.argsort(time)
        time, band = time[order], np.tile(["g", "r", "i"], len(visits))[order]
    elif "nightly" in noise:
        time = processes.nightly_times(rng, points, searches.SPAN)
    else:
        time = np.sort(rng.uniform(0, searches.SPAN, points))
    error = processes.uneven_errors(rng, len(time))
    value = error * rng.standard_normal(len(time))
    if noise.startswith("red"):
        value += searches.wandering(rng, time)
    return LightCurve(time, value, error, band)


def _draw(block: Block) -> Iterator[Row]:
    for _ in block.numbers:
        if (noise := block.labels["noise"]) in _ZOO:
            yield searches.search_both(zoo.noise_curve(block.rng, *_ZOO[noise]), max_period=None)
        else:
            yield searches.search_both(_noise_curve(block.rng, noise, block.setup.plan["points"]))


def _summarise(setup: Setup, rows: pd.DataFrame) -> Findings:
    figure, axes = figures.panels(2, 2, sharex=True, sharey=True)
    table: list[Row] = []
    checks: list[Check] = []
    rates: dict[str, list[float]] = {column: [] for column in _METHODS.values()}
    for noise, own in groups(rows, "noise"):
        if noise in _NOISES:
            axis = axes[_NOISES.index(noise)]
            figures.plot_calibration(axis, {k: own[v] for k, v in _METHODS.items()}, noise)
            axis.label_outer()
        least = _LEAST_RATES.get(noise.partition(",")[0], 0.0)
        checks += false_alarm_checks(noise, own["log10_fap"], least)
        for method, column in _METHODS.items():
            table.append({"noise": noise, "method": method} | rates_by_level(own[column]))
            rates[column].append(rejected(own[column], 0.01).value)
    figures.legend_below(figure, axes[-1])
    ours, _, theirs = (f"{min(values):.2g} to {max(values):.2g}" for values in rates.values())
    return Findings(
        setup=f"{setup.plan['curves']:,} curves of each noise, with {setup.plan['points']} points "
        f"{searches.SEARCHED}. Red noise is {searches.RED_NOISE}. Each pair of cadence and noise "
        f"from the zoo has {setup.plan['zoo']:,} curves, or "
        f"{setup.plan['strained']:,} at an unusual cadence, searched up to half the span. "
        "Šidák's rule is applied to the "
        "search's own p-value. Lomb–Scargle is distperiod's sinusoid periodogram on the same "
        "grid, with bands pooled, and with astropy's Baluev formula, which assumes white noise.",
        reason=f"In {len(rows):,} noise curves, false alarms at a nominal 0.01 run from {ours} for "
        f"distperiod, and from {theirs} for Lomb–Scargle.",
        figure=figure,
        tables=[Table("Share of noise curves called periodic", table)],
        checks=checks,
    )


STUDY = Study("False alarms of the whole search", _cases, _draw, _summarise)

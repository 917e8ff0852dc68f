"""The false-alarm probability of the whole default search, on curves of noise alone."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from distperiod.curve import LightCurve
from distperiod.validation import figures, searches, truth
from distperiod.validation.rates import Check, false_alarm_checks, rates_by_level, rejected
from distperiod.validation.study import Block, Case, Findings, Row, Setup, Study, Table, groups

_NOISES = ("white, random times", "white, nightly", "red, nightly", "red, shared by three bands")
_METHODS = {
    "distperiod": "log10_fap",
    "Šidák over the grid": "log10_fap_sidak",
    "Lomb–Scargle with Baluev": "log10_fap_ls",
}
# The search is conservative by design, but below this rate at 0.1 it would waste its data.
_LEAST_RATE = 0.02


def _cases(setup: Setup) -> list[Case]:
    return [Case({"noise": noise}, setup.plan["curves"], 500) for noise in _NOISES]


def _noise_curve(rng: np.random.Generator, noise: str, points: int) -> LightCurve:
    band = None
    if "bands" in noise:
        visits = truth.nightly_times(rng, points // 3, searches.SPAN)
        time = (visits[:, None] + [0, 0.01, 0.02]).ravel()
        order = np.argsort(time)
        time, band = time[order], np.tile(["g", "r", "i"], len(visits))[order]
    elif "nightly" in noise:
        time = truth.nightly_times(rng, points, searches.SPAN)
    else:
        time = np.sort(rng.uniform(0, searches.SPAN, points))
    error = truth.uneven_errors(rng, len(time))
    value = error * rng.standard_normal(len(time))
    if noise.startswith("red"):
        value += searches.wandering(rng, time)
    return LightCurve(time, value, error, band)


def _draw(block: Block) -> Iterator[Row]:
    for _ in block.numbers:
        curve = _noise_curve(block.rng, block.labels["noise"], block.setup.plan["points"])
        yield searches.search_both(curve)


def _summarise(setup: Setup, rows: pd.DataFrame) -> Findings:
    figure, axes = figures.panels(2, 2, sharex=True, sharey=True)
    table: list[Row] = []
    checks: list[Check] = []
    rates: dict[str, list[float]] = {column: [] for column in _METHODS.values()}
    for axis, (noise, own) in zip(axes, groups(rows, "noise"), strict=True):
        figures.plot_calibration(axis, {k: own[v] for k, v in _METHODS.items()}, noise)
        axis.label_outer()
        checks += false_alarm_checks(noise, own["log10_fap"], _LEAST_RATE)
        for method, column in _METHODS.items():
            table.append({"noise": noise, "method": method} | rates_by_level(own[column]))
            rates[column].append(rejected(own[column], 0.01).value)
    figures.legend_below(figure, axes[-1])
    ours, _, theirs = (f"{min(values):.2g} to {max(values):.2g}" for values in rates.values())
    return Findings(
        setup=f"{setup.plan['curves']:,} curves of each noise, with {setup.plan['points']} points "
        f"{searches.SEARCHED}. Red noise is {searches.RED_NOISE}. Šidák's rule is applied to the "
        "search's own p-value. Lomb–Scargle is distperiod's sinusoid periodogram on the same "
        "grid, with bands pooled, and with astropy's Baluev formula, which assumes white noise.",
        reason=f"In {len(rows):,} noise curves, false alarms at a nominal 0.01 run from {ours} for "
        f"distperiod, and from {theirs} for Lomb–Scargle.",
        figure=figure,
        tables=[Table("Share of noise curves called periodic", table)],
        checks=checks,
    )


STUDY = Study("False alarms of the whole search", _cases, _draw, _summarise)

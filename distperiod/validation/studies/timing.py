"""The paper's table of times, by our route and by its dense one."""

import time as clock
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pandas as pd

import distperiod as dp
from distperiod.curve import LightCurve
from distperiod.validation import figures, truth
from distperiod.validation.rates import Check
from distperiod.validation.study import (
    AGREES,
    DIFFERS,
    Block,
    Case,
    Findings,
    Row,
    Setup,
    Study,
    Table,
    groups,
)

# Seconds for 50 repetitions, from the fastest. The paper calls the classical F law "exact".
_PAPER = {
    "GP": {"saddlepoint": 16.30, "imhof": 17.56, "montecarlo": 774.90},
    "OLS": {"classical": 0.02, "saddlepoint": 0.79, "imhof": 1.24, "montecarlo": 4.10},
}


def _low_rank(curve: LightCurve, period: float, model: str, method: str) -> float:
    shape = dp.GaussianProcess() if model == "GP" else dp.Harmonic(1)
    return dp.significance(curve, period, model=shape, method=method).log10_p


def _dense(curve: LightCurve, period: float, model: str, method: str) -> float:
    if model == "GP":
        kernel = truth.periodic_kernel(curve.time, period, 1.0)
        smoother = np.linalg.solve(kernel + np.eye(len(curve)), kernel)
    else:
        angle = 2 * np.pi * curve.time / period
        design = np.column_stack([np.ones(len(curve)), np.cos(angle), np.sin(angle)])
        smoother = design @ np.linalg.pinv(design)
    return dp.smoother_significance(curve.value, smoother, method=method).log10_p


def _cases(setup: Setup) -> list[Case]:
    return [Case({"model": model}, setup.plan["repetitions"], 50) for model in _PAPER]


def _draw(block: Block) -> Iterator[Row]:
    model, rng = block.labels["model"], block.rng
    time = truth.nightly_times(rng, block.setup.plan["points"], 600)
    curve = dp.LightCurve(time, rng.standard_normal(len(time)))
    periods = rng.uniform(1, 10, len(block.numbers))
    for route, test in (("ours", _low_rank), ("dense", _dense)):
        for method in (*_PAPER[model], "exact"):
            if (route, method) == ("dense", "classical"):
                continue
            test(curve, periods[0], model, method)  # Loads the kernels.
            for period in periods:
                started = clock.thread_time()
                log10_p = test(curve, period, model, method)
                seconds = clock.thread_time() - started
                yield {"route": route, "method": method, "log10_p": log10_p, "seconds": seconds}


def _summarise(setup: Setup, rows: pd.DataFrame) -> Findings:
    seconds = (50 * rows.groupby(["model", "route", "method"])["seconds"].mean()).to_dict()
    figure, axes = figures.panels(2, sharey=True)
    table: list[Row] = []
    for axis, (model, own) in zip(axes, groups(rows, "model"), strict=True):
        methods = list(own["method"].unique())
        series = {
            "paper": [_PAPER[model].get(method, np.nan) for method in methods],
            "dense route": [seconds.get((model, "dense", method), np.nan) for method in methods],
            "distperiod": [seconds[model, "ours", method] for method in methods],
        }
        for index, (label, values) in enumerate(series.items()):
            places = np.arange(len(methods)) + 0.27 * (index - 1)
            axis.bar(places, values, 0.25, label=label, color=figures.style(index)["color"])
        axis.set_xticks(range(len(methods)), methods, fontsize=9)
        axis.set(yscale="log", ylabel="seconds for 50 p-values", title=model)
        table += [
            {"model": model, "method": method} | {k: v[at] for k, v in series.items()}
            for at, method in enumerate(methods)
        ]
    figures.legend_below(figure, axes[0])
    order = [[seconds[model, "dense", name] for name in _PAPER["GP"]] for model in _PAPER]
    same = all(a < b for times in order for a, b in pairwise(times))
    exact = rows.query("model == 'OLS' and method == 'exact'")
    ours, dense = (own["log10_p"].to_numpy() for _, own in groups(exact, "route"))
    return Findings(
        setup=f"{setup.plan['repetitions']} p-values of a curve of {setup.plan['points']} points, "
        "each timed from the curve and the period, in processor time on one core. The dense route "
        "builds the n × n smoother and takes its eigenvalues, as the paper does. Monte Carlo "
        "makes 10,000 draws. The paper's seconds come from another machine and an unstated n, so "
        "only their order is compared. Its “exact” is our “classical”.",
        verdict=AGREES if same else DIFFERS,
        reason=f"The dense route {'keeps' if same else 'does not keep'} the paper's order "
        f"(saddlepoint, Imhof, Monte Carlo: {', '.join(f'{s:.2g}' for s in order[0])} s for the "
        f"GP), and our saddlepoint takes {seconds['GP', 'ours', 'saddlepoint']:.2g} s.",
        figure=figure,
        tables=[Table("Seconds for 50 p-values", table)],
        checks=[Check("OLS: gap in log10 p between routes", np.abs(ours - dense).max(), 0.0, 1e-6)],
    )


STUDY = Study("Time for a p-value", _cases, _draw, _summarise)

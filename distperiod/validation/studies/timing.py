"""The paper's table of times, by our route and by its dense one."""

import time as clock
from collections.abc import Iterator

import numpy as np
import pandas as pd

import distperiod as dp
from distperiod.curve import LightCurve
from distperiod.sky import processes
from distperiod.validation import figures, paper_tests
from distperiod.validation.rates import Check
from distperiod.validation.study import (
    NOT_COMPARABLE,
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
    return paper_tests.significance(curve, period, model=shape, method=method).log10_p


def _dense(curve: LightCurve, period: float, model: str, method: str) -> float:
    if model == "GP":
        kernel = processes.periodic_kernel(curve.time, period, 1.0)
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
    time = processes.nightly_times(rng, block.setup.plan["points"], 600)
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
    dense_gp = [seconds["GP", "dense", name] for name in _PAPER["GP"]]
    share, papers = (times[0] / times[-1] for times in (dense_gp, list(_PAPER["GP"].values())))
    exact = rows.query("model == 'OLS' and method == 'exact'")
    ours, dense = (own["log10_p"].to_numpy() for _, own in groups(exact, "route"))
    return Findings(
        setup=f"{setup.plan['repetitions']} p-values of a curve of {setup.plan['points']} points, "
        "each timed from the curve and the period, in processor time on one core. The dense route "
        "builds the n × n smoother and takes its eigenvalues, as the paper does. Monte Carlo "
        "makes 10,000 draws from those eigenvalues. The paper does not state its machine, its n, "
        "or how many Monte Carlo curves it drew and fitted, so neither its seconds nor their "
        "ratios can be compared. Its “exact” is our “classical”.",
        verdict=NOT_COMPARABLE,
        reason="By the dense route, 50 p-values of the GP take "
        f"{', '.join(f'{s:.2g}' for s in dense_gp)} s by the saddlepoint, Imhof's method and Monte "
        f"Carlo. The first is {share:.0%} of the last, where the paper has {papers:.0%}. Our own "
        f"route takes {seconds['GP', 'ours', 'saddlepoint']:.2g} s.",
        figure=figure,
        tables=[Table("Seconds for 50 p-values", table)],
        checks=[Check("OLS: gap in log10 p between routes", np.abs(ours - dense).max(), 0.0, 1e-6)],
    )


STUDY = Study("Time for a p-value", _cases, _draw, _summarise)

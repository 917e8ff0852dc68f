"""The paper's comparison of the red-noise and white-noise models on red noise."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

import distperiod as dp
from distperiod.searching.paper.acceptance import sidak_level
from distperiod.validation import figures, truth
from distperiod.validation.rates import Rate
from distperiod.validation.study import (
    Block,
    Case,
    Findings,
    Row,
    Setup,
    Study,
    Table,
    groups,
    verdict_on,
)

_PERIODS, _TRUE, _SPAN = np.arange(10, 101) / 10, 41, 200
_RHO = (0.1, 0.5, 0.9)
# For each ρ: correct peaks in 100 curves, and the mean number of false periods.
_PAPER = {
    "red": ((90, 1.34), (79, 0.88), (84, 1.20)),
    "white": ((33, 3.56), (25, 3.62), (44, 2.90)),
}


def _cases(setup: Setup) -> list[Case]:
    return [Case({"rho": rho}, setup.plan["curves"], 4) for rho in _RHO]


def _draw(block: Block) -> Iterator[Row]:
    setup, level = block.setup, math.log10(sidak_level(0.05, len(_PERIODS)))
    time = truth.nightly_times(setup.generator("times"), setup.plan["points"], _SPAN)
    shape = truth.prior_draw(setup.generator("shape"), time / _PERIODS[_TRUE], 1.0)
    for _ in block.numbers:
        noise = truth.red_noise(block.rng, time, -1 / math.log(block.labels["rho"]))
        curve = dp.LightCurve(time, truth.with_variance(shape, 1.0) + noise)
        for name, model in (("red", dp.AR1(0.5)), ("white", dp.White())):
            table = dp.periodogram(
                curve, 1 / _PERIODS, noise=model, residuals="raw", fit="loo", log10_p=True
            )
            log10_p = table["log10_p"].to_numpy()
            yield {
                "model": name,
                "highest_f": _PERIODS[table["statistic"].to_numpy().argmax()],
                "smallest_p": _PERIODS[log10_p.argmin()],
                "accepted": log10_p[_TRUE] <= level,
                "false_periods": np.count_nonzero(np.delete(log10_p, _TRUE) <= level),
            }


def _summarise(setup: Setup, rows: pd.DataFrame) -> Findings:
    figure, axes = figures.panels(2)
    table: list[Row] = []
    for index, (model, own) in enumerate(groups(rows, "model")):
        found = [
            {
                "model": model,
                "ρ": rho,
                "correct peak": Rate.of(case["highest_f"] == _PERIODS[_TRUE]),
                "paper's": Rate(correct, 100),
                "correct by smallest p": Rate.of(case["smallest_p"] == _PERIODS[_TRUE]),
                "5.1 d accepted": Rate.of(case["accepted"]),
                "false periods": case["false_periods"].mean(),
                "their standard error": case["false_periods"].sem(),
                "paper's false periods": false,
            }
            for (rho, case), (correct, false) in zip(groups(own, "rho"), _PAPER[model], strict=True)
        ]
        for label, peak, false, place in (
            (f"{model} model", "correct peak", "false periods", index),
            (f"paper's {model} model", "paper's", "paper's false periods", index + 2),
        ):
            figures.plot_rates(axes[0], _RHO, [row[peak] for row in found], label, place)
            axes[1].plot(_RHO, [row[false] for row in found], **figures.style(place))
        table += found
    axes[0].set(xlabel="ρ", ylabel="share with the highest F at 5.1 d", xticks=_RHO, ylim=(0, 1.05))
    axes[1].set(xlabel="ρ", ylabel="mean number of false periods", xticks=_RHO, ylim=(0, None))
    figures.legend_below(figure, axes[0])
    # The paper gives no scatter for its counts, so it is taken to be ours, in 100 curves.
    spread = 3 * math.sqrt(1 + setup.plan["curves"] / 100)
    differs = any(
        row["correct peak"].differs_from(row["paper's"], len(table))
        or abs(row["false periods"] - row["paper's false periods"])
        > spread * row["their standard error"]
        for row in table
    )
    peaks = [f"{100 * row['correct peak'].value:.0f}" for row in table]
    return Findings(
        setup=f"One draw from the prior (5.1 d, h = 1, variance 1) at {setup.plan['points']} "
        f"nightly times over {_SPAN} d, in {setup.plan['curves']:,} curves of AR(1) noise of "
        "variance 1 for each ρ. Times, h and the signal's variance are our choices. Parameters are "
        "fitted by leave-one-out error at each of 91 periods from 1 to 10 d, and Šidák's level is "
        "0.05. In the paper, 5.1 d was accepted in over 99% of the curves.",
        verdict=verdict_on(differs, setup.plan["curves"], 100),
        reason=f"The peak is correct in {', '.join(peaks[:3])}% of curves with the red model and "
        f"{', '.join(peaks[3:])}% with the white, against the paper's 90, 79, 84% and 33, 25, 44%.",
        figure=figure,
        tables=[Table("Red-noise curves, searched with each model", table)],
    )


STUDY = Study("The red-noise model against the white", _cases, _draw, _summarise)

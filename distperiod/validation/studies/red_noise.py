"""The paper's comparison of the red-noise and white-noise models on red noise."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.stats import binom

import distperiod as dp
from distperiod.paper.acceptance import sidak_level
from distperiod.sky import processes
from distperiod.validation import figures, paper_tests
from distperiod.validation.rates import Rate
from distperiod.validation.study import (
    Block,
    Case,
    Findings,
    Row,
    Setup,
    Study,
    Table,
    extent,
    groups,
    verdict_on,
)

_PERIODS, _TRUE, _SPAN = np.arange(10, 101) / 10, 41, 200
_RHO, _MODELS = (0.1, 0.5, 0.9), {"red": dp.AR1(0.5), "white": dp.White()}
# For each ρ: correct peaks in 100 curves, and the mean number of false periods.
_PAPER = {
    "red": {0.1: (90, 1.34), 0.5: (79, 0.88), 0.9: (84, 1.20)},
    "white": {0.1: (33, 3.56), 0.5: (25, 3.62), 0.9: (44, 2.90)},
}


class _Choice(NamedTuple):
    """What the paper leaves open: the sampling, and the signal's variance and smoothness."""

    exposures: int
    minutes: float
    variance: float
    smoothness: float

    def __str__(self) -> str:
        apart = f", {self.minutes:g} min apart" if self.exposures > 1 else ""
        signal = f"variance {self.variance:g}, h = {self.smoothness:g}"
        return f"{self.exposures} a night{apart}; {signal}"


_CLUMPED = (_Choice(3, 7, 1, 1), _Choice(3, 60, 1, 0.5), _Choice(2, 7, 4, 1))
# Points a day or more apart see little of the correlation.
_NIGHTLY = _Choice(1, 0, 1, 1)
_CHOICES = {str(choice): choice for choice in (*_CLUMPED, _NIGHTLY)}


def _cases(setup: Setup) -> list[Case]:
    return [
        Case({"choice": choice, "rho": rho}, len(share), 5)
        for first, choice in enumerate(_CHOICES)
        if (share := range(first, setup.plan["curves"], len(_CHOICES)))
        for rho in _RHO
    ]


def _draw(block: Block) -> Iterator[Row]:
    setup, level = block.setup, math.log10(sidak_level(0.05, len(_PERIODS)))
    choice, fixed = _CHOICES[block.labels["choice"]], setup.generator(block.labels["choice"])
    time = processes.clumped_times(
        fixed, setup.plan["points"], _SPAN, choice.exposures, choice.minutes / 1440
    )
    shape = processes.prior_draw(fixed, time / _PERIODS[_TRUE], choice.smoothness)
    for _ in block.numbers:
        noise = processes.red_noise(block.rng, time, -1 / math.log(block.labels["rho"]))
        curve = dp.LightCurve(time, processes.with_variance(shape, choice.variance) + noise)
        for name, model in _MODELS.items():
            table = paper_tests.periodogram(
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


def _measures(rows: pd.DataFrame) -> Row:
    return {
        "correct peak": Rate.of(rows["correct"]),
        "correct by smallest p": Rate.of(rows["smallest_p"] == _PERIODS[_TRUE]),
        "5.1 d accepted": Rate.of(rows["accepted"]),
        "false periods": rows["false_periods"].mean(),
        "their standard error": rows["false_periods"].sem(),
    }


def _higher(rows: pd.DataFrame, column: str, model: str) -> bool:
    """Whether ``model`` has the higher value in most curves, by a sign test at 5%."""
    own, other = (rows[column][(rows["model"] == model) == b].to_numpy(int) for b in (True, False))
    return bool(binom.sf(np.sum(own > other) - 1, np.sum(own != other), 0.5) < 0.05)


def _figure(pooled: list[Row]) -> Figure:
    figure, axes = figures.panels(2, sharey=True)
    names = [*(row["set-up"].replace("; ", "\n") for row in pooled[::2]), "the paper"]
    places = np.arange(len(names))
    for index, model in enumerate(_MODELS):
        own = [row for row in pooled if row["model"] == model]
        correct, false = np.mean(list(_PAPER[model].values()), axis=0)
        peaks = [*(row["correct peak"].value for row in own), correct / 100]
        look = {"height": 0.38, "color": figures.style(1 - index)["color"], "label": model}
        for axis, values in zip(
            axes, (peaks, [*(row["false periods"] for row in own), false]), strict=True
        ):
            axis.bar_label(axis.barh(places + 0.4 * index - 0.2, values, **look), fmt=" %.2f")
            axis.margins(x=0.2)
    axes[0].set_yticks(places, names)
    axes[0].set(xlabel="share with the highest F at 5.1 d", ylim=(len(places) - 0.4, -0.6))
    axes[1].set(xlabel="mean number of false periods")
    figures.legend_below(figure, axes[0])
    return figure


def _summarise(setup: Setup, rows: pd.DataFrame) -> Findings:
    rows = rows.assign(correct=rows["highest_f"] == _PERIODS[_TRUE])
    pooled = [
        {"set-up": choice, "model": model} | _measures(own)
        for (choice, model), own in groups(rows, ["choice", "model"])
    ]
    by_rho = [
        {"set-up": choice, "ρ": rho, "model": model}
        | _measures(own)
        | {"paper's peak": _PAPER[model][rho][0] / 100, "paper's false": _PAPER[model][rho][1]}
        for (choice, rho, model), own in groups(rows, ["choice", "rho", "model"])
    ]
    tried = [own for _, own in groups(rows, "choice")]
    fewer = [_higher(own, "false_periods", "white") for own in tried]
    oftener = [_higher(own, "correct", "red") for own in tried]
    red, white = (pooled[first : 2 * len(_CLUMPED) : 2] for first in (0, 1))
    false = [extent((row["false periods"] for row in own), ".1f") for own in (red, white)]
    peak = [extent((row["correct peak"].value for row in own), ".0%") for own in (red, white)]
    accepted = extent((row["5.1 d accepted"].value for row in red), ".0%")
    return Findings(
        setup="As in the paper, one draw from the prior at 5.1 d is added to AR(1) noise of "
        "variance 1 with ρ = 0.1, 0.5 and 0.9. Parameters are fitted by leave-one-out error at "
        "each of 91 periods from 1 to 10 d, and Šidák's level is 0.05. The paper's times, h and "
        f"signal variance are not published, so the {setup.plan['curves']:,} curves of each ρ are "
        f"shared among set-ups of ours, with {setup.plan['points']} points over {_SPAN} d. Its "
        "numbers cannot be compared, and the verdict is on its two claims: the red model accepts "
        "fewer false periods, and has the correct peak more often. Each is judged by a sign test "
        "at 5%, in every set-up. A false period is any other accepted "
        "one, so multiples and aliases of 5.1 d count. How often 5.1 d is accepted depends on the "
        "signal's variance, and is not judged.",
        verdict=verdict_on([fewer, oftener], setup.plan["curves"], 100),
        reason=f"Of {len(tried)} set-ups, the red model accepts fewer false periods in "
        f"{sum(fewer)}, and has the correct peak more often in {sum(oftener)}. With several points "
        f"a night it accepts {false[0]}, against {false[1]} for the white; the paper has about 1 "
        f"against 3. The peak is then correct in {peak[0]}, against {peak[1]}; the paper has 79% "
        f"to 90% against 25% to 44%. It accepts 5.1 d in {accepted} of those curves, and in over "
        "99% in the paper.",
        figure=_figure(pooled),
        tables=[Table("All three ρ together", pooled), Table("Each ρ", by_rho)],
    )


STUDY = Study("The red-noise model against the white", _cases, _draw, _summarise, revision=1)

"""The paper's two tables of power. Its n is found from the first row; the rest are predictions."""

from collections.abc import Iterator

import pandas as pd

import distperiod as dp
from distperiod.searching.paper.acceptance import sidak_level
from distperiod.validation import figures, truth
from distperiod.validation.rates import Rate, rejected
from distperiod.validation.studies.gp_power import PERIOD, SMOOTHNESS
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
    verdict_on,
)

_SNR, _TESTS = 0.65, (1, 10, 100, 1000)
# Detections in 1,000 curves.
_PAPER = {
    "first": {"f": (968, 842, 616, 352), "cvf": (970, 848, 612, 354)},
    "second": {"f": (987, 922, 714, 439), "cvf": (987, 924, 715, 446)},
}
_PREDICTIONS = 12


def _cases(setup: Setup) -> list[Case]:
    return [
        Case({"example": example, "points": points}, setup.plan["curves"], 2000)
        for example in _PAPER
        for points in setup.plan["points"]
    ]


def _draw(block: Block) -> Iterator[Row]:
    example, points = block.labels["example"], block.labels["points"]
    time = truth.nightly_times(block.setup.generator("times"), points, 600)
    shape = truth.prior_draw(block.setup.generator(example), time / PERIOD, SMOOTHNESS[example])
    signal, model = truth.with_variance(shape, _SNR), dp.GaussianProcess(1.0, SMOOTHNESS[example])
    for _ in block.numbers:
        curve = dp.LightCurve(time, signal + block.rng.standard_normal(points))
        yield {
            f"log10_p_{name}": dp.significance(curve, PERIOD, model=model, statistic=name).log10_p
            for name in ("f", "cvf")
        }


def _matching(rows: pd.DataFrame, power: float) -> tuple[int, pd.DataFrame]:
    """The n whose F has the power nearest ``power`` at α = 0.05, and its rows."""
    cases = groups(rows, "points")
    return min(cases, key=lambda case: abs(rejected(case[1]["log10_p_f"], 0.05).value - power))


def _summarise(setup: Setup, rows: pd.DataFrame) -> Findings:
    figure, axes = figures.panels(2, sharey=True)
    table: list[Row] = []
    for axis, (example, own) in zip(axes, groups(rows, "example"), strict=True):
        points, chosen = _matching(own, _PAPER[example]["f"][0] / 1000)
        for index, (name, hits) in enumerate(_PAPER[example].items()):
            ours = [rejected(chosen[f"log10_p_{name}"], sidak_level(0.05, m)) for m in _TESTS]
            paper = [Rate(count, 1000) for count in hits]
            figures.plot_rates(axis, _TESTS, ours, name.upper(), index)
            figures.plot_rates(axis, _TESTS, paper, f"paper's {name.upper()}", index + 2)
            table += [
                {"example": example, "n": points, "statistic": name.upper(), "m": m}
                | {"ours": a, "paper": b, "differs": a.differs_from(b, _PREDICTIONS)}
                for m, a, b in zip(_TESTS, ours, paper, strict=True)
            ]
        axis.set(xscale="log", xlabel="m, in α = 1 − 0.95^(1/m)", ylabel="power")
        axis.set_title(f"{example} example, n = {points}")
    figures.legend_below(figure, axes[0])
    every_n = [
        {"example": example, "n": points}
        | {f"m = {m}": rejected(own["log10_p_f"], sidak_level(0.05, m)) for m in _TESTS}
        for (example, points), own in groups(rows, ["example", "points"])
    ]
    predicted = [row for row in table if row["m"] > 1]
    misses = sum(row["differs"] for row in predicted)
    gap = max(abs(row["ours"].value - row["paper"].value) for row in predicted)
    verdict = verdict_on(misses > 0, setup.plan["curves"], 1000)
    if any(row["differs"] for row in table if (row["m"], row["statistic"]) == (1, "F")):
        verdict = NOT_COMPARABLE
    return Findings(
        setup=f"One prior draw for each example, at SNR {_SNR}, in {setup.plan['curves']:,} "
        f"noise curves for each n of {setup.plan['points']}. The paper does not state n, so we "
        "take the one whose F best matches its first row. The other rows are then predictions, "
        "compared by Fisher's test, which leaves out the uncertainty of that n.",
        verdict=verdict,
        reason=f"With n = {table[0]['n']} and {table[-1]['n']}, {misses} of the {_PREDICTIONS} "
        f"predicted powers differ significantly from the paper's; the largest gap is {gap:.3f}.",
        figure=figure,
        tables=[
            Table("Power at Šidák's level for m tests", table),
            Table("The power of F for every n tried", every_n),
        ],
    )


STUDY = Study("Power at stricter levels", _cases, _draw, _summarise)

"""The paper's two tables of power. Their first rows select set-ups, which predict the rest."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

import distperiod as dp
from distperiod.paper.acceptance import sidak_level
from distperiod.sky import processes
from distperiod.validation import figures, paper_tests
from distperiod.validation.rates import Rate, rejected
from distperiod.validation.studies.gp_power import PERIOD, SMOOTHNESS, SPAN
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

_SNR, _TESTS, _FITS = 0.65, (1, 10, 100, 1000), ("likelihood", "loo")
# Detections in 1,000 curves.
_PAPER = {
    "first": {"F": (968, 842, 616, 352), "CVF": (970, 848, 612, 354)},
    "second": {"F": (987, 922, 714, 439), "CVF": (987, 924, 715, 446)},
}
_PREDICTIONS = 12


def _cases(setup: Setup) -> list[Case]:
    shapes = [
        {"shape": k, "smoothness": SMOOTHNESS[k % len(SMOOTHNESS)], "fit": _FITS[k % len(_FITS)]}
        for k in range(setup.plan["shapes"])
    ]
    return [
        Case(shape | {"points": points}, setup.plan["curves"], 1000)
        for shape in shapes
        for points in setup.plan["points"]
    ]


def _draw(block: Block) -> Iterator[Row]:
    labels, generator = block.labels, block.setup.generator
    time = processes.nightly_times(generator("times", labels["shape"]), labels["points"], SPAN)
    shape = processes.prior_draw(generator(labels["shape"]), time / PERIOD, labels["smoothness"])
    signal = processes.with_variance(shape, _SNR)
    for _ in block.numbers:
        curve = dp.LightCurve(time, signal + block.rng.standard_normal(len(time)))
        f = paper_tests.significance(curve, PERIOD, fit=labels["fit"])
        assert f.model is not None
        cvf = paper_tests.significance(curve, PERIOD, model=f.model, statistic="cvf")
        yield {"log10_p_f": f.log10_p, "log10_p_cvf": cvf.log10_p}


def _powers(rows: pd.DataFrame) -> Row:
    return {
        f"{name}, m = {m}": rejected(rows[f"log10_p_{name.lower()}"], sidak_level(0.05, m))
        for name in ("F", "CVF")
        for m in _TESTS
    }


def _compared(example: str, matching: list[Row]) -> list[Row]:
    """Each predicted cell of one of the paper's tables, beside the range of ours."""
    table = []
    for name, counts in _PAPER[example].items():
        for m, hits in zip(_TESTS[1:], counts[1:], strict=True):
            paper, ours = Rate(hits, 1000), sorted(row[f"{name}, m = {m}"] for row in matching)
            alike = [not rate.differs_from(paper, _PREDICTIONS) for rate in ours]
            inside = any(alike) or ours[0].value <= paper.value <= ours[-1].value
            table.append(
                {"example": example, "statistic": name, "m": m, "paper": paper}
                | {"our least": ours[0], "our greatest": ours[-1], "outside our range": not inside}
                | {"set-ups": len(ours), "of them like the paper": sum(alike)}
            )
    return table


def _plot(axis: Any, example: str, matching: list[Row]) -> None:
    for index, row in enumerate(matching):
        ours = [row[f"F, m = {m}"].value for m in _TESTS]
        label = "" if index else "F in a set-up that matches at m = 1"
        axis.plot(_TESTS, ours, color="grey", linewidth=0.8, label=label)
    for index, (name, counts) in enumerate(_PAPER[example].items()):
        rates = [Rate(hits, 1000) for hits in counts]
        figures.plot_rates(axis, _TESTS, rates, f"paper's {name}", index)
    axis.set(xscale="log", xlabel="m, in α = 1 − 0.95^(1/m)", ylabel="power")
    axis.set_title(f"{example} example")


def _summarise(setup: Setup, rows: pd.DataFrame) -> Findings:
    tried = [
        {"shape": shape, "h": h, "fit": fit, "n": points} | _powers(own)
        for (shape, h, fit, points), own in groups(rows, ["shape", "smoothness", "fit", "points"])
    ]
    figure, axes = figures.panels(2, sharey=True)
    table: list[Row] = []
    ranges = []
    for axis, (example, paper) in zip(axes, _PAPER.items(), strict=True):
        first = Rate(paper["F"][0], 1000)
        matching = [row for row in tried if not row["F, m = 1"].differs_from(first, 1)]
        _plot(axis, example, matching)
        if not matching:
            ranges.append(f"no set-up matches the {example} example")
            continue
        table += _compared(example, matching)
        strictest = extent((row[f"F, m = {_TESTS[-1]}"].value for row in matching), ".2f")
        ranges.append(f"{strictest} against the paper's {paper['F'][-1] / 1000}")
    figures.legend_below(figure, axes[0])
    # A value between those of two set-ups would be met by one between them.
    claims = [
        [not row["outside our range"], row["of them like the paper"] == row["set-ups"]]
        for row in table
    ]
    claims += [[]] * (_PREDICTIONS - len(table))
    outside = sum(row["outside our range"] for row in table)
    return Findings(
        setup=f"As in the paper, a draw from the prior at SNR {_SNR} is tested with A and h fitted "
        "to each curve. The paper states neither n, nor its shapes, nor which of its two fits it "
        f"used. We try {setup.plan['shapes']} shapes, with h from {list(SMOOTHNESS)} and each fit "
        f"in turn, at n = {setup.plan['points']}, in {setup.plan['curves']:,} curves each. A "
        "set-up matches an example if its F does so in the first row, by Fisher's test at 5%. "
        "The other rows are then predictions. The verdict is “differs” only if one of the paper's "
        "values lies significantly outside their range.",
        verdict=verdict_on(claims, setup.plan["curves"], 1000),
        reason=f"Of the paper's powers at stricter levels, {outside} of {len(table)} lie "
        "significantly outside the range of the set-ups that match its first row. For F at the "
        f"strictest level: {', and '.join(ranges)}.",
        figure=figure,
        tables=[
            Table("Power at Šidák's level for m tests", table),
            Table("Every set-up tried", tried),
        ],
    )


STUDY = Study("Power at stricter levels", _cases, _draw, _summarise, revision=1)

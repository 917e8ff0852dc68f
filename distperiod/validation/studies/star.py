"""The paper's six tests of a real star, on its grid and on one that resolves the peak."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import distperiod as dp
from distperiod.curve import Floats
from distperiod.paper.table import six_tests
from distperiod.validation import figures, paper_tests
from distperiod.validation.study import (
    NOT_COMPARABLE,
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

# For each of the paper's stars: its cells with that period, all its cells, and the most extras.
_PAPER = {2.1763: (19, 24, 3), 13.8783: (8, 8, 0)}
_GRIDS = {"paper": "the paper's grid, in steps of 0.1 d", "fine": "a grid that resolves the peak"}


def _frequencies(grid: str, span: float) -> Floats:
    if grid == "paper":
        return 10 / np.arange(300, 4, -1)
    return np.linspace(1 / 30, 2, max(int(4 * span), 296))


def _cases(setup: Setup) -> list[Case]:
    bands = setup.curves[0].bands
    return [Case({"grid": grid, "band": band}, 1, 1) for grid in _GRIDS for band in bands]


def _draw(block: Block) -> Iterator[Row]:
    (curve,), grid = block.setup.curves, block.labels["grid"]
    band, frequency = curve.in_band(block.labels["band"]), _frequencies(grid, curve.span)
    for test, cell in six_tests(band, frequency, two_stage=grid == "fine").items():
        yield {
            "test": test,
            "period": cell.periods[0] if cell.periods else np.nan,
            "extra": max(len(cell.periods) - 1, 0),
            "complete": cell.complete,
            "refusal": cell.refusal,
        }


def _text(cell: Row) -> str:
    if np.isnan(cell["period"]):
        return "not run" if cell["refusal"] else "none"
    return f"{cell['period']:.5g} ({cell['extra']}{'' if cell['complete'] else '+'} extra)"


def _figure(setup: Setup) -> Figure:
    (curve,), period = setup.curves, setup.plan["period"]
    band = curve.in_band(curve.bands[np.bincount(curve.band_index).argmax()])
    figure, axes = figures.panels(2, sharey=True)
    coarse = _frequencies("paper", curve.span)
    for axis, (low, high) in zip(axes, ((0.5, 30), (0.92 * period, 1.08 * period)), strict=True):
        fine = np.linspace(1 / high, 1 / low, int(10 * curve.span * (1 / low - 1 / high)) + 200)
        for frequency, look in (
            (fine, {"color": figures.style(0)["color"], "linewidth": 0.7, "label": "every period"}),
            (coarse, figures.style(1) | {"linestyle": "", "label": "steps of 0.1 d"}),
        ):
            f = paper_tests.periodogram(band, frequency, model=dp.Harmonic(1))["statistic"]
            axis.plot(1 / frequency, f, **look)
        axis.axvline(period, color="grey", linestyle=":", label="published period", zorder=0)
        axis.set(xlim=(low, high), xlabel="period (d)", ylabel="sinusoid's F, in the main band")
    axes[0].set_xscale("log")
    figures.legend_below(figure, axes[0])
    return figure


def _summarise(setup: Setup, rows: pd.DataFrame) -> Findings:
    (curve,), period = setup.curves, setup.plan["period"]
    tables = [
        Table(
            f"Best accepted period in days, on {_GRIDS[grid]}",
            [
                {"band": band or "all"}
                | {cell["test"]: _text(cell) for cell in own.to_dict("records")}
                for band, own in groups(cells, "band")
            ],
        )
        for grid, cells in groups(rows, "grid")
    ]
    # Right is the nearest step of the paper's grid, or within the peak on the fine one.
    width = period**2 / curve.span
    right = rows[(rows["period"] - period).abs() <= np.where(rows["grid"] == "paper", 0.05, width)]
    coarse, fine = (right[right["grid"] == grid] for grid in _GRIDS)
    missed = abs(round(period, 1) - period) > width
    extra = f", with {extent(fine['extra'], 'd')} extra periods" if len(fine) else ""
    cells, verdict, published = len(rows) // 2, NOT_COMPARABLE, "The paper has no such star."
    if period in _PAPER:
        found, total, extras = _PAPER[period]
        same = np.count_nonzero(coarse["extra"] <= extras) >= cells * found // total
        # No test can find a peak that lies between the steps, and the paper's did not.
        verdict = NOT_COMPARABLE if missed else verdict_on([[bool(same)]], 1, 1)
        published = (
            f"On its own photometry, the paper found the period in {found} of {total} cells, with "
            f"at most {extras} extra periods."
        )
    return Findings(
        setup=f"{curve.object_id}: {len(curve):,} points over {curve.span:.0f} d, taken to have "
        f"the period {period} d (the plan's star.period). Six tests search each band from 0.5 to "
        "30 d, at Šidák's level 0.05. The best period has the smallest p-value, except that a "
        "multiple of another accepted period gives way to it unless its cycles differ. The paper "
        "takes the largest F, and has no such rule. "
        f"{published} The two are not comparable if this curve is so long "
        "that its peak falls between the steps of the paper's grid.",
        verdict=verdict,
        reason=f"A peak at {period} d is {width:.2g} d wide here, and is the best "
        f"period in {len(coarse)} of {cells} cells on the paper's grid and in {len(fine)} on a "
        f"grid that resolves it{extra}.",
        figure=_figure(setup),
        tables=tables,
    )


STUDY = Study("A real star", _cases, _draw, _summarise)

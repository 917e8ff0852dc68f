"""The paper's two comparisons of computed and empirical null distributions."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import chi2, kstwo

import distperiod as dp
from distperiod.inference.significance import Significance
from distperiod.sky import processes
from distperiod.validation import figures, paper_tests
from distperiod.validation.rates import Check, rejected, size_checks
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

_PAPER_CURVES = 10_000
_PERIOD, _RHO = 5.2, 0.5
# Imhof's integral is the slow one, and a smooth curve needs few points.
_IMHOF_EVERY, _EXACT_VALUES = 20, 40


def _band(curves: int) -> float:
    """The gap that chance explains (99%) in the paper's ECDF, or in ours if that is noisier."""
    return float(kstwo.isf(0.01, min(curves, _PAPER_CURVES)))


def _chance(setup: Setup) -> str:
    curves = min(setup.plan["curves"], _PAPER_CURVES)
    return f"chance explains {_band(curves):.4f} in {curves:,} curves"


def _compare(axes: list[Any], rows: pd.DataFrame, methods: dict[str, str], title: str) -> Row:
    """Draw each method's CDF and its distance from the ECDF, and return the largest distances."""
    rows = rows.sort_values("value")
    ecdf = (np.arange(len(rows)) + 0.5) / len(rows)
    axes[0].plot(rows["value"], ecdf, color="lightgrey", linewidth=6, label="simulated")
    axes[1].axhspan(-_band(len(rows)), _band(len(rows)), color="whitesmoke")
    gaps = {}
    for index, (label, column) in enumerate(methods.items()):
        known = rows[column].notna().to_numpy()
        x, cdf = rows["value"][known], 1 - 10 ** rows[column][known]
        line = {"color": figures.style(index)["color"], "linestyle": ("-", "--")[index]}
        axes[0].plot(x, cdf, label=label, **line)
        axes[1].plot(x, cdf - ecdf[known], **line)
        gaps[label] = float(np.abs(cdf - ecdf[known]).max())
    limits = rows["value"].quantile([0, 0.998]).to_numpy() + np.array([0, 1e-9])
    axes[0].set(title=title, ylabel="CDF", xlim=limits)
    axes[1].set(xlabel="statistic", ylabel="computed − simulated", xlim=limits)
    for axis in axes:
        axis.locator_params(axis="x", nbins=5)
    return gaps


def _ecdf_cases(setup: Setup) -> list[Case]:
    return [Case({"statistic": name}, setup.plan["curves"], 2000) for name in ("f", "cvf")]


def _ecdf_draw(block: Block) -> Iterator[Row]:
    time = processes.nightly_times(block.setup.generator("times"), block.setup.plan["points"], 600)
    for number in block.numbers:
        curve = dp.LightCurve(time, block.rng.standard_normal(len(time)))
        test, imhof = paper_tests.significance(curve, _PERIOD, **block.labels), math.nan
        if number % _IMHOF_EVERY == 0:
            imhof = paper_tests.significance(curve, _PERIOD, method="imhof", **block.labels).log10_p
        yield {"value": test.statistic, "log10_p": test.log10_p, "log10_p_imhof": imhof}


def _ecdf_summarise(setup: Setup, rows: pd.DataFrame) -> Findings:
    figure, axes = figures.panels(2, 2)
    methods = {"saddlepoint": "log10_p", "Imhof": "log10_p_imhof"}
    table, checks = [], []
    for index, (name, own) in enumerate(groups(rows, "statistic")):
        table.append(
            {"statistic": name.upper()} | _compare(axes[index::2], own, methods, name.upper())
        )
        checks += size_checks(name.upper(), own["log10_p"])
    figures.legend_below(figure, axes[0])
    worst, band = max(row[name] for row in table for name in methods), _band(setup.plan["curves"])
    return Findings(
        setup=f"{setup.plan['curves']:,} curves of white noise, at {setup.plan['points']} nightly "
        f"times, are tested at {_PERIOD} d with the Gaussian process (A = σ², h = 1). The paper "
        "found that the saddlepoint, Imhof's method and the ECDF agree. The shaded band is the "
        "gap that chance explains (99%) in its 10,000 draws, or in ours if they are fewer. Imhof's "
        f"method is run on one curve in {_IMHOF_EVERY}. The times, A and h are our choices.",
        verdict=verdict_on([[worst <= band]], setup.plan["curves"], _PAPER_CURVES),
        reason=f"Both methods are within {worst:.4f} of the ECDF; {_chance(setup)}.",
        figure=figure,
        tables=[Table("Largest distance from the ECDF", table)],
        checks=checks,
    )


def _ar1_cases(setup: Setup) -> list[Case]:
    return [
        Case({"residuals": residuals, "points": points}, setup.plan["curves"], 2000)
        for residuals in ("whitened", "raw")
        for points in (200, 20)
        if (residuals, points) != ("raw", 200)
    ]


def _ar1_test(rng: np.random.Generator, points: int, **options: Any) -> Significance:
    time = np.arange(float(points))
    curve = dp.LightCurve(time, processes.red_noise(rng, time, -1 / math.log(_RHO)))
    return paper_tests.significance(
        curve, _PERIOD, model=dp.Harmonic(1), noise=dp.AR1(_RHO), **options
    )


def _ar1_draw(block: Block) -> Iterator[Row]:
    for _ in block.numbers:
        test = _ar1_test(block.rng, **block.labels)
        yield {"value": test.statistic, "log10_p": test.log10_p}


def _raw_gap(setup: Setup) -> float:
    """How far χ² is from the exact CDF of the raw F at n = 200, over a few drawn values."""
    rng = setup.generator("raw residuals")
    tests = [_ar1_test(rng, 200, residuals="raw", method="exact") for _ in range(_EXACT_VALUES)]
    return max(abs(float(chi2.sf(t.statistic * 197, 2)) - 10**t.log10_p) for t in tests)


def _ar1_summarise(setup: Setup, rows: pd.DataFrame) -> Findings:
    asymptote = chi2.logsf(rows["value"] * (rows["points"] - 3), 2) / math.log(10)
    methods = {"saddlepoint": "log10_p", "χ² asymptote": "log10_p_chi2"}
    figure, axes = figures.panels(3, 2)
    table: list[Row] = []
    checks: list[Check] = []
    cases = groups(rows.assign(log10_p_chi2=asymptote), ["residuals", "points"])
    for index, ((residuals, points), own) in enumerate(cases):
        name = f"n = {points}, {residuals} residuals"
        sizes = {f"{k}: rate at 0.01": rejected(own[v], 0.01) for k, v in methods.items()}
        table.append({"case": name} | _compare(axes[index::3], own, methods, name) | sizes)
        checks += size_checks(name, own["log10_p"])
    figures.legend_below(figure, axes[0])
    band, worst = _band(setup.plan["curves"]), max(row["saddlepoint"] for row in table)
    (large, small, raw_small), raw_large = (row["χ² asymptote"] for row in table), _raw_gap(setup)
    claims = [[worst <= band], [large <= band, raw_large <= band], [small > band, raw_small > band]]
    return Findings(
        setup=f"{setup.plan['curves']:,} daily curves of AR(1) noise (ρ = {_RHO}, known) are "
        f"tested with a sinusoid of {_PERIOD} d. The paper found that the χ² asymptote holds for "
        "200 points and fails for 20, and that the saddlepoint holds for both. The asymptote is "
        "derived for whitened residuals, but the paper's statistic has raw ones, so both are "
        "judged. For raw residuals at n = 200, χ² is compared with the exact law, at "
        f"{_EXACT_VALUES} drawn values.",
        verdict=verdict_on(claims, setup.plan["curves"], _PAPER_CURVES),
        reason=f"With whitened residuals, χ² is {large:.4f} from the ECDF at n = 200 and "
        f"{small:.4f} at n = 20; with raw ones it is off by {raw_large:.4f} and {raw_small:.4f}. "
        f"The saddlepoint is off by {worst:.4f} at most, where {_chance(setup)}.",
        figure=figure,
        tables=[Table("Largest distance from the ECDF, and false rejections", table)],
        checks=checks,
    )


ECDF = Study("Null distributions of F and CVF", _ecdf_cases, _ecdf_draw, _ecdf_summarise)
AUTOREGRESSIVE = Study("A sinusoid against AR(1) noise", _ar1_cases, _ar1_draw, _ar1_summarise)

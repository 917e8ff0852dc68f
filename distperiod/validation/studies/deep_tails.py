"""p-values down to 1e-5, against noise curves whose statistics come from plain dense algebra."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq

import distperiod as dp
from distperiod.curve import Floats
from distperiod.sky import processes
from distperiod.validation import dense, figures, paper_tests
from distperiod.validation.rates import Check, Rate
from distperiod.validation.studies.tails import NOISES, PERIOD, TIMESCALE
from distperiod.validation.study import Block, Case, Findings, Row, Setup, Study, Table, groups

_BATCH, _PIECE = 100_000, 2_000
_DEPTHS = (1, 2, 3, 4, 5)
_TESTS = {
    "F, white": ("white", "f", "whitened"),
    "CVF, white": ("white", "cvf", "whitened"),
    "raw F, AR(1)": ("ar1", "f", "raw"),
    "raw CVF, AR(1)": ("ar1", "cvf", "raw"),
    "F, random walk": ("drw", "f", "whitened"),
    "CVF, random walk": ("drw", "cvf", "whitened"),
}


def _cases(setup: Setup) -> list[Case]:
    return [Case({"test": test}, setup.plan["batches"], 25) for test in _TESTS]


def _covariance(noise: str, time: Floats, error: Floats) -> Floats:
    red, white = np.exp(-np.abs(time[:, None] - time) / TIMESCALE), np.diag(error**2)
    return {"white": white, "ar1": np.outer(error, error) * red, "drw": white + red}[noise]


def _ratio(null: Floats, model: Floats, curves: Floats) -> Floats:
    """One more than the statistic, for each row of ``curves``."""
    before, after = curves @ null.T, curves @ model.T
    return np.einsum("ij,ij->i", before, before) / np.einsum("ij,ij->i", after, after)


def _draw(block: Block) -> Iterator[Row]:
    noise, statistic, residuals = _TESTS[block.labels["test"]]
    fixed, n = block.setup.generator("times"), block.setup.plan["points"]
    time, error = processes.nightly_times(fixed, n, 100), processes.uneven_errors(fixed, n)
    covariance, kernel = (
        _covariance(noise, time, error),
        processes.periodic_kernel(time, PERIOD, 1.0),
    )
    null, model = dense.residual_matrices(kernel, covariance, statistic, residuals == "raw")
    options: Row = {"noise": NOISES[noise], "statistic": statistic, "residuals": residuals}

    # Between the curves of least and greatest statistic lies one with any p-value.
    whitener = np.linalg.pinv(model, rcond=1e-10)
    ends = whitener @ np.linalg.svd(null @ whitener).Vh[[n - 2, 0]].T

    def probe(mix: float) -> Floats:
        return ends @ [1 - mix, mix]

    def log10_p(mix: float, method: str, depth: int = 0) -> float:
        curve = dp.LightCurve(time, probe(mix), error)
        return paper_tests.significance(curve, PERIOD, method=method, **options).log10_p + depth

    mixes: list[Any] = [
        brentq(partial(log10_p, method="exact", depth=depth), 1e-3, 0.999) for depth in _DEPTHS
    ]
    critical = _ratio(null, model, np.array([probe(mix) for mix in mixes]))
    saddlepoint = [log10_p(mix, "saddlepoint") for mix in mixes]
    root = np.linalg.cholesky(covariance)
    null, model = null @ root, model @ root
    for _ in block.numbers:
        above = np.zeros(len(_DEPTHS), int)
        for _ in range(_BATCH // _PIECE):
            ratio = _ratio(null, model, block.rng.standard_normal((_PIECE, n)))
            above += np.count_nonzero(ratio > critical[:, None], axis=1)
        for depth, log10, hits in zip(_DEPTHS, saddlepoint, above, strict=True):
            yield {"exact": 10.0**-depth, "saddlepoint": 10**log10, "hits": hits, "curves": _BATCH}


def _summarise(setup: Setup, rows: pd.DataFrame) -> Findings:
    table = [
        {
            "test": test,
            "exact": exact,
            "saddlepoint": own["saddlepoint"].iloc[0],
            "simulated": Rate(int(own["hits"].sum()), int(own["curves"].sum())),
        }
        for (test, exact), own in groups(rows, ["test", "exact"])
    ]
    figure, axes = figures.panels(3, 2, sharex=True, sharey=True)
    for axis, test in zip(axes, _TESTS, strict=True):
        own = [row for row in table if row["test"] == test]
        p = np.array([row["exact"] for row in own])
        value = np.array([row["simulated"].value for row in own]) / p
        errors = np.abs(np.array([row["simulated"].interval for row in own]).T / p - value)
        axis.axhline(1, color="grey", linestyle=":", label="exact")
        axis.errorbar(p, value, errors, linestyle="", label="simulated", **figures.style(0))
        axis.plot(
            p, [row["saddlepoint"] for row in own] / p, label="saddlepoint", **figures.style(1)
        )
        axis.set(xscale="log", xlabel="exact p", ylabel="ratio to the exact p", title=test)
        axis.label_outer()
    figures.legend_below(figure, axes[0])
    deepest = [
        row["simulated"].value / row["exact"] for row in table[len(_DEPTHS) - 1 :: len(_DEPTHS)]
    ]
    curves = _BATCH * setup.plan["batches"]
    return Findings(
        setup=f"For six Gaussian-process tests on {setup.plan['points']} points, we build curves "
        "to which distperiod gives exact p-values from 0.1 to 1e-5. Dense algebra that shares no "
        f"code with it then counts how many of {curves:,} noise curves have a larger statistic.",
        reason=f"At p = 1e-5, the rate in {curves:,} noise curves is {min(deepest):.2f} to "
        f"{max(deepest):.2f} times the exact p-value.",
        figure=figure,
        tables=[Table("Computed and simulated tail probabilities", table)],
        checks=[
            Check(
                f"{row['test']}: p = {row['exact']:g}", row["simulated"], row["exact"], row["exact"]
            )
            for row in table
        ],
    )


STUDY = Study("Small p-values against simulation", _cases, _draw, _summarise)

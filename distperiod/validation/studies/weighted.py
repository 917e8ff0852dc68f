"""The paper's first power study: weighted sinusoids, under each reading of "weighted"."""

import math
from collections.abc import Iterator
from itertools import chain, compress
from typing import Any

import numpy as np
import pandas as pd

import distperiod as dp
from distperiod.curve import Floats, LightCurve
from distperiod.paper.acceptance import sidak_level
from distperiod.paper.baselines import (
    fit_beta,
    r_squared,
    standard_f_log_p,
    thieler_log_p,
)
from distperiod.sky import processes
from distperiod.validation import figures, paper_tests
from distperiod.validation.rates import Rate, rejected, size_checks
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

_POINTS, _DAYS, _ALPHA = 200, 100, 0.002
_PERIODS = np.arange(5, 201) / 10
_COUNTED, _TRUE = 96, 19  # The periods up to 10 d, and the place of 2.4 d.
_TESTS = {
    "generalised": "generalised F",
    "standard": "standard F",
    "thieler": "Thieler",
    "generalised_fit": "generalised F, weights in the fit only",
    "standard_fit": "standard F, weights in the fit only",
    "standard_none": "standard F, no weights",
}
# The generalised and the standard test under each reading of where the weights enter.
_READINGS = {
    "weights in the fit and the sums of squares": ("generalised", "standard"),
    "weights in the fit only": ("generalised_fit", "standard_fit"),
}


def literal_log_p(curve: LightCurve, frequency: Floats) -> Floats:
    """log p by the paper's formula, for a weighted fit scored on unweighted residuals.

    This is ``smoother_significance`` with the weighted hat matrix H and no covariance. H acts
    within the six columns of X and WX, so the other n - 6 eigenvalues are all -f.
    """
    assert curve.error is not None
    angle = 2 * np.pi * frequency[:, None] * curve.time
    design = np.stack([np.ones_like(angle), np.cos(angle), np.sin(angle)], axis=2)
    weighted = design / curve.error[:, None] ** 2
    solver = np.linalg.solve(design.mT @ weighted, weighted.mT)
    residuals = curve.value - (design @ (solver @ curve.value)[..., None])[..., 0]
    ratio = len(curve) * curve.value.var() / np.sum(residuals**2, axis=1)
    basis = np.linalg.qr(np.concatenate([design, weighted], axis=2)).Q
    rest = np.eye(6) - (basis.mT @ design) @ (solver @ basis)
    # The basis starts with the constant, so centring drops its first coordinate.
    form = np.diag([0.0, 1, 1, 1, 1, 1]) - ratio[:, None, None] * rest.mT @ rest
    weights = np.column_stack([np.linalg.eigvalsh(form[:, 1:, 1:]), 1 - ratio])
    return np.array([dp.quadform_logsf(row, 0.0, [1] * 5 + [len(curve) - 6]) for row in weights])


def _cases(setup: Setup) -> list[Case]:
    return [Case({"snr": snr}, setup.plan["curves"], 200) for snr in (0.0, *setup.plan["snr"])]


def _draw(block: Block) -> Iterator[Row]:
    rng, snr, counted = block.rng, block.labels["snr"], 1 / _PERIODS[:_COUNTED]
    for _ in block.numbers:
        time, error = processes.robper_times(rng, _POINTS, _DAYS), rng.gamma(3, 1 / 10, _POINTS)
        signal = processes.wave("sinusoid", time / _PERIODS[_TRUE] + rng.random())
        noise = processes.with_variance(error * rng.standard_normal(_POINTS), 1.0)
        curve = dp.LightCurve(time, processes.with_variance(signal, snr) + noise, error)
        r2 = r_squared(curve, 1 / _PERIODS)
        table = paper_tests.periodogram(curve, counted, model=dp.Harmonic(1), log10_p=True)
        log_p = {
            "generalised": table["log10_p"].to_numpy() * math.log(10),
            "standard": standard_f_log_p(r2[:_COUNTED], _POINTS),
            "thieler": thieler_log_p(r2[:_COUNTED], fit_beta(r2)),
            "generalised_fit": literal_log_p(curve, counted),
            "standard_fit": standard_f_log_p(r_squared(curve, counted, "fit"), _POINTS),
            "standard_none": standard_f_log_p(r_squared(curve, counted, "none"), _POINTS),
        }
        row = {}
        for test, values in log_p.items():
            row[f"log10_p_{test}"] = values[_TRUE] / math.log(10)
            row[f"accepted_{test}"] = np.count_nonzero(values <= math.log(_level(test)))
        yield row


def _level(test: str) -> float:
    """Thieler's test brings its own critical value."""
    return sidak_level(0.05, len(_PERIODS)) if test == "thieler" else _ALPHA


def _claims(
    powers: list[dict[str, Any]], counts: list[dict[str, Any]]
) -> dict[str, dict[str, list[bool]]]:
    """Whether each of the paper's claims holds, by reading and then by SNR.

    Each row, one for each SNR, gives every test's power or its mean count of accepted periods.
    """

    def beats(row: dict[str, Any], test: str, rival: str) -> bool:
        own, other = row[_TESTS[test]], row[_TESTS[rival]]
        comparisons = 2 * len(_READINGS) * len(powers)
        return bool(own.value > other.value and own.differs_from(other, comparisons))

    def nearest(row: dict[str, Any], test: str, standard: str) -> bool:
        own, *others = (abs(row[_TESTS[name]] - 1) for name in (test, standard, "thieler"))
        return bool(own < min(others))

    def passes_one(index: int, test: str, standard: str) -> bool:
        if standard == "standard":
            # Its law is that of the generalised F, so the two counts pass one together.
            return False
        # The mean count is continuous in the SNR, so it is exactly one somewhere between.
        here, following = (row[_TESTS[test]] for row in [*counts, counts[-1]][index : index + 2])
        return bool((here - 1) * (following - 1) < 0)

    readings = _READINGS.items()
    return {
        "The generalised F has more power than both other tests": {
            name: [beats(row, test, standard) and beats(row, test, "thieler") for row in powers]
            for name, (test, standard) in readings
        },
        "The generalised F is the nearest to accepting one period, there or before the next SNR": {
            name: [nearest(row, *tests) or passes_one(i, *tests) for i, row in enumerate(counts)]
            for name, tests in readings
        },
        "The standard F accepts more than one period": {
            name: [row[_TESTS[standard]] > 1 for row in counts] for name, (_, standard) in readings
        },
        "Thieler's test accepts fewer than one": {
            name: [row[_TESTS["thieler"]] < 1 for row in counts] for name in _READINGS
        },
    }


def _summarise(setup: Setup, rows: pd.DataFrame) -> Findings:
    def power(own: pd.DataFrame, test: str) -> Rate:
        return rejected(own[f"log10_p_{test}"], _level(test))

    cases, signals = groups(rows, "snr"), rows[rows["snr"] > 0]
    powers = [{"SNR": snr} | {v: power(own, k) for k, v in _TESTS.items()} for snr, own in cases]
    counts = [
        {"SNR": snr} | {label: own[f"accepted_{test}"].mean() for test, label in _TESTS.items()}
        for snr, own in cases
    ]
    figure, axes = figures.panels(2)
    snrs = setup.plan["snr"]
    for index, label in enumerate(_TESTS.values()):
        figures.plot_rates(axes[0], snrs, [row[label] for row in powers[1:]], label, index)
        axes[1].plot(snrs, [row[label] for row in counts[1:]], **figures.style(index))
    axes[0].set(xscale="log", xlabel="SNR", ylabel="power at 2.4 d")
    axes[1].axhline(1, color="grey", linestyle=":")
    axes[1].set(xscale="log", xlabel="SNR", ylabel="periods accepted (ideally 1)")
    axes[1].set_yscale("symlog", linthresh=1)
    axes[1].set_ylim(bottom=-0.05)
    axes[1].set_yticks([0, 1, 3, 10, 30], ["0", "1", "3", "10", "30"])
    figures.legend_below(figure, axes[0], 3)

    claims = _claims(powers[1:], counts[1:])
    held = [
        {"claim": claim}
        | {
            reading: ", ".join(f"{snr:g}" for snr in compress(snrs, holds)) or "none"
            for reading, holds in readings.items()
        }
        for claim, readings in claims.items()
    ]
    outcomes = [chain.from_iterable(readings.values()) for readings in claims.values()]
    mean = {test: f"{power(signals, test).value:.3f}" for test in _TESTS}
    return Findings(
        setup=f"{setup.plan['curves']:,} sinusoids of {_POINTS} points at each SNR follow RobPer's "
        f"recipe, over {_DAYS} days (our choice). The F tests use α = {_ALPHA}, and Thieler's its "
        "own level for 196 periods. The paper found the generalised F the most powerful and "
        "the nearest to accepting one period, with the standard F accepting too many and "
        "Thieler's too few. Its weighted model puts the weights in the sums of squares, but its "
        "formulae for F leave them out, so each claim is judged under both readings, at each of "
        "our SNRs. Thieler's test always has weights in both. "
        "Unless marked, weights enter both the fit and the sums of squares. The standard F law is "
        "then exact, so its line covers that of the generalised F.",
        verdict=verdict_on(outcomes, setup.plan["curves"], 1000),
        reason="With weights in the fit only, the generalised F has mean power "
        f"{mean['generalised_fit']} and the standard F {mean['standard_fit']}. With weights in the "
        f"sums of squares too, they have {mean['generalised']} and {mean['standard']}. Thieler's "
        f"test has {mean['thieler']}. The paper finds the generalised F more powerful than both.",
        figure=figure,
        tables=[
            Table("The SNRs at which the paper's claims hold, under each reading", held),
            Table("Share of curves in which 2.4 d is accepted; at SNR 0, falsely", powers),
            Table("Mean number of the 96 periods from 0.5 to 10 d that are accepted", counts),
        ],
        checks=size_checks("generalised F", cases[0][1]["log10_p_generalised"]),
    )


STUDY = Study("Power of weighted sinusoid tests", _cases, _draw, _summarise)

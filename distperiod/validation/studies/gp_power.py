"""The paper's power curves for shapes drawn from the Gaussian process."""

from collections.abc import Iterator

import pandas as pd

import distperiod as dp
from distperiod.validation import figures, truth
from distperiod.validation.rates import Check, Rate, rejected, size_checks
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

PERIOD = 5.2
# The paper gives no h. In its second example the sinusoid does nearly as well, so that is rounder.
SMOOTHNESS = {"first": 1.0, "second": 2.0}
_SNR, _HIGHEST = (0.0, 0.01, 0.1, 0.25, 0.5, 1.0, 2.0), {"first": 8.0, "second": 6.0}
_ALPHA, _DRAWS = 0.01, 999
_TESTS = {"f": "F", "cvf": "CVF", "montecarlo": "F by Monte Carlo", "sinusoid": "sinusoid's F"}
# The least power that the paper's words allow; "close to 1" is read as 0.95.
_CLAIMS = {0.5: 0.7, 1.0: 0.95}


def _cases(setup: Setup) -> list[Case]:
    return [
        Case({"example": example, "snr": snr}, setup.plan["curves"], 1000)
        for example, highest in _HIGHEST.items()
        for snr in (*_SNR, highest)
    ]


def _draw(block: Block) -> Iterator[Row]:
    rng, smoothness = block.rng, SMOOTHNESS[block.labels["example"]]
    time = truth.nightly_times(block.setup.generator("times"), block.setup.plan["points"], 600)
    model = dp.GaussianProcess(1.0, smoothness)
    for _ in block.numbers:
        shape = truth.prior_draw(rng, time / PERIOD, smoothness)
        value = truth.with_variance(shape, block.labels["snr"]) + rng.standard_normal(len(time))
        curve, seed = dp.LightCurve(time, value), int(rng.integers(2**32))
        options: dict[str, Row] = {
            "f": {"model": model},
            "cvf": {"model": model, "statistic": "cvf"},
            "montecarlo": {"model": model, "method": "montecarlo", "draws": _DRAWS, "seed": seed},
            "sinusoid": {"model": dp.Harmonic(1), "method": "classical"},
        }
        yield {
            f"log10_p_{test}": dp.significance(curve, PERIOD, **chosen).log10_p
            for test, chosen in options.items()
        }


def _summarise(setup: Setup, rows: pd.DataFrame) -> Findings:
    figure, axes = figures.panels(2, sharey=True)
    table: list[Row] = []
    checks: list[Check] = []
    for axis, (example, own) in zip(axes, groups(rows, "example"), strict=True):
        # A Monte Carlo p-value can equal the level, and rounding must not decide that case.
        rates = [
            {"example": example, "SNR": snr}
            | {v: rejected(case[f"log10_p_{k}"], _ALPHA + 1e-12) for k, v in _TESTS.items()}
            for snr, case in groups(own, "snr")
        ]
        for index, label in enumerate(_TESTS.values()):
            snrs = [row["SNR"] for row in rates[1:]]
            figures.plot_rates(axis, snrs, [row[label] for row in rates[1:]], label, index)
        axis.plot(list(_CLAIMS), list(_CLAIMS.values()), "k*", label="paper: at least", zorder=5)
        axis.set(xscale="log", xlabel="SNR", ylabel="power")
        axis.set_title(f"{example} example, h = {SMOOTHNESS[example]:g}")
        table += rates
        for test in ("f", "cvf"):
            nulls = own[f"log10_p_{test}"][own["snr"] == 0]
            checks += size_checks(f"{example} example, {_TESTS[test]}", nulls)
    figures.legend_below(figure, axes[0], 5)
    at: dict[float, list[Rate]] = {
        snr: [row["F"] for row in table if row["SNR"] == snr] for snr in (0.0, *_CLAIMS)
    }
    same = all(rate.interval[1] >= least for snr, least in _CLAIMS.items() for rate in at[snr])
    same &= all(rate.interval[0] <= 0.02 for rate in at[0.0])
    text = {snr: " and ".join(f"{rate.value:.3f}" for rate in at[snr]) for snr in at}
    return Findings(
        setup=f"{setup.plan['curves']:,} draws from the prior at {PERIOD} d for each SNR, in white "
        f"noise at {setup.plan['points']} nightly times, are tested at α = {_ALPHA} with A = σ² "
        "and the true h. The paper states neither n nor h. It found power above 0.7 at SNR 0.5 "
        "and close to 1 (here: 0.95) from SNR 1, and at most 0.02 of noise curves rejected. "
        "Lines that coincide hide each other; the table has them all.",
        verdict=verdict_on(not same, setup.plan["curves"], 1000),
        reason=f"In the two examples F has power {text[0.5]} at SNR 0.5 and {text[1.0]} at SNR 1, "
        f"and rejects {text[0.0]} of noise curves.",
        figure=figure,
        tables=[Table("Share of curves in which the period is accepted", table)],
        checks=checks,
    )


STUDY = Study("Power of the Gaussian-process tests", _cases, _draw, _summarise)

"""The paper's power curves for shapes drawn from the Gaussian process."""

import math
from collections.abc import Iterator
from functools import partial

import pandas as pd

import distperiod as dp
from distperiod.sky import processes
from distperiod.validation import figures
from distperiod.validation.rates import Rate, rejected, size_checks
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

PERIOD, SPAN = 5.2, 600
# The paper gives no h. These run from several bumps a cycle to nearly a sinusoid.
SMOOTHNESS = (0.5, 1.0, 2.0)
_SNR = (0.01, 0.1, 0.25, 0.5, 1.0, 2.0, 8.0)
_ALPHA, _DRAWS = 0.01, 999
_TESTS = {
    "f": "F",
    "cvf": "CVF",
    "montecarlo": "F by Monte Carlo",
    "sinusoid": "sinusoid's F",
    "fixed": "F, not fitted",
}
# The least power that the paper's words allow; "close to 1" is read as 0.95.
_CLAIMS = {0.5: 0.7, 1.0: 0.95}
_MOST_REJECTED, _PAPER_CURVES = 0.02, 1000


def _lengths(setup: Setup) -> list[int]:
    return [int(setup.plan["points"] * factor) for factor in (0.5, 1, 2)]


def _each(setup: Setup) -> int:
    return math.ceil(setup.plan["curves"] / len(SMOOTHNESS))


def _cases(setup: Setup) -> list[Case]:
    return [
        Case({"points": points, "smoothness": h, "snr": snr}, _each(setup), 1000)
        for points in _lengths(setup)
        for h in SMOOTHNESS
        for snr in (0.0, *_SNR)
    ]


def _draw(block: Block) -> Iterator[Row]:
    rng, labels = block.rng, block.labels
    time = processes.nightly_times(block.setup.generator("times"), labels["points"], SPAN)
    for _ in block.numbers:
        shape = processes.prior_draw(rng, time / PERIOD, labels["smoothness"])
        value = processes.with_variance(shape, labels["snr"]) + rng.standard_normal(len(time))
        test = partial(dp.significance, dp.LightCurve(time, value), PERIOD)
        fitted, seed = test(fit="likelihood"), int(rng.integers(2**32))
        assert fitted.model is not None
        found = {
            "f": fitted,
            "cvf": test(model=fitted.model, statistic="cvf"),
            "montecarlo": test(model=fitted.model, method="montecarlo", draws=_DRAWS, seed=seed),
            "sinusoid": test(model=dp.Harmonic(1), method="classical"),
            "fixed": test(model=dp.GaussianProcess(1.0, labels["smoothness"])),
        }
        yield {f"log10_p_{name}": result.log10_p for name, result in found.items()}


def _rates(rows: pd.DataFrame) -> dict[str, Rate]:
    # A Monte Carlo p-value can equal the level, and rounding must not decide that case.
    return {v: rejected(rows[f"log10_p_{k}"], _ALPHA + 1e-12) for k, v in _TESTS.items()}


def _alike(ours: Rate, papers: float) -> bool:
    """Whether chance explains the gap, since the paper's figure is an estimate too."""
    return not ours.differs_from(Rate(round(papers * _PAPER_CURVES), _PAPER_CURVES), 1)


def _summarise(setup: Setup, rows: pd.DataFrame) -> Findings:
    noise, signals = rows[rows["snr"] == 0], rows[rows["snr"] > 0]
    powers = [
        {"n": points, "h": h, "SNR": snr} | _rates(own)
        for (points, h, snr), own in groups(signals, ["points", "smoothness", "snr"])
    ]
    sizes: list[Row] = [{"n": points} | _rates(own) for points, own in groups(noise, "points")]
    figure, axes = figures.panels(len(SMOOTHNESS), sharey=True)
    for axis, h in zip(axes, SMOOTHNESS, strict=True):
        for index, points in enumerate(_lengths(setup)):
            own = [row for row in powers if (row["n"], row["h"]) == (points, h)]
            figures.plot_rates(axis, _SNR, [row["F"] for row in own], f"F, n = {points}", index)
            sinusoid = [row["sinusoid's F"].value for row in own]
            label = "" if index else "sinusoid's F"
            axis.plot(_SNR, sinusoid, "--", color=figures.style(index)["color"], label=label)
        axis.plot(list(_CLAIMS), list(_CLAIMS.values()), "k*", label="paper: at least", zorder=5)
        axis.set(xscale="log", xlabel="SNR", ylabel="power", title=f"h = {h:g}")
        axis.label_outer()
    figures.legend_below(figure, axes[0], 5)
    at = {snr: [row["F"] for row in powers if row["SNR"] == snr] for snr in _CLAIMS}
    claims = [
        [rate.value >= least or _alike(rate, least) for rate in at[snr]]
        for snr, least in _CLAIMS.items()
    ]
    false = [row["F"] for row in sizes]
    claims.append([rate.value <= _MOST_REJECTED or _alike(rate, _MOST_REJECTED) for rate in false])
    half, one = (extent((rate.value for rate in rates), ".2f") for rates in at.values())
    both = sum(map(all, zip(*claims[:2], strict=True)))
    return Findings(
        setup=f"As in the paper, draws from the prior at {PERIOD} d in white noise are tested at "
        f"α = {_ALPHA}, with A and h fitted to each curve (here by likelihood). The paper states "
        f"neither n nor the h of its draws, so we try n = {_lengths(setup)} nightly points and "
        f"h = {list(SMOOTHNESS)}, with {_each(setup):,} curves for each pair and SNR. In both its "
        "examples it found power above 0.7 at SNR 0.5 and close to 1 (here: 0.95) from SNR 1, "
        f"and it rejected at most {_MOST_REJECTED} of noise curves. A claim holds unless we miss "
        f"it by Fisher's test at 5%, against the paper's {_PAPER_CURVES:,} curves. Fitting makes "
        "p-values too small, so part of the lead over the sinusoid is a higher rate of false "
        "alarms. The checks are on F with A = σ² and the true h, whose level is exact.",
        verdict=verdict_on(claims, setup.plan["curves"], _PAPER_CURVES),
        reason=f"F has power {half} at SNR 0.5 and {one} at SNR 1, and reaches the paper's 0.7 and "
        f"0.95 in {both} of {len(claims[0])} choices of n and h. At α = {_ALPHA} it rejects "
        f"{extent((rate.value for rate in false), '.3f')} of noise curves.",
        figure=figure,
        tables=[
            Table("Share of noise curves in which the period is accepted", sizes),
            Table("Share of signals in which the period is accepted", powers),
        ],
        checks=size_checks(_TESTS["fixed"], noise["log10_p_fixed"]),
    )


STUDY = Study("Power of the Gaussian-process tests", _cases, _draw, _summarise, revision=1)

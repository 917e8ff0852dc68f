"""The saddlepoint, Imhof's method and Monte Carlo against the exact integral, for every test."""

import math
from collections.abc import Iterator
from functools import partial
from itertools import product

import numpy as np
import pandas as pd

import distperiod as dp
from distperiod.curve import Floats
from distperiod.models import GaussianProcess, Harmonic, NadarayaWatson, Spline
from distperiod.noise import AR1, DampedRandomWalk, White
from distperiod.sky import processes
from distperiod.validation import figures
from distperiod.validation.rates import Check, Rate
from distperiod.validation.study import Block, Case, Findings, Row, Setup, Study, Table, groups

PERIOD, TIMESCALE = 5.2, 2.0
NOISES = {
    "white": White(),
    "ar1": AR1(math.exp(-1 / TIMESCALE)),
    "drw": DampedRandomWalk(1.0, TIMESCALE),
}
_MODELS = {
    "gp": GaussianProcess(),
    "sinusoid": Harmonic(1),
    "harmonic": Harmonic(2),
    "spline": Spline(5),
    "kernel": NadarayaWatson(),
}
_FORMS = (("f", "whitened"), ("f", "raw"), ("cvf", "whitened"), ("cvf", "raw"))
_LARGE, _DEEPEST, _DRAWS = 500, 30, 10_000
# Stirling's formula is off by this factor for the ratio of two χ² with one degree of freedom each.
_WORST_FACTOR = math.sqrt(math.pi / 2)


def simulate_noise(rng: np.random.Generator, name: str, time: Floats, error: Floats) -> Floats:
    """One curve of the noise that ``NOISES[name]`` describes."""
    red, white = processes.red_noise(rng, time, TIMESCALE), error * rng.standard_normal(len(time))
    return {"white": white, "ar1": error * red, "drw": white + red}[name]


def _cases(setup: Setup) -> list[Case]:
    return [
        Case(
            {
                "points": n,
                "model": model,
                "noise": noise,
                "statistic": form[0],
                "residuals": form[1],
            },
            setup.plan["large_signals" if n > _LARGE else "signals"],
            2 if n > _LARGE else 60,
        )
        for n, model, noise, form in product(setup.plan["points"], _MODELS, NOISES, _FORMS)
        if (noise, form[1]) != ("white", "raw")
    ]


def _draw(block: Block) -> Iterator[Row]:
    rng, labels, n = block.rng, block.labels, block.labels["points"]
    count = block.setup.plan["large_signals" if n > _LARGE else "signals"]
    options = {name: labels[name] for name in ("statistic", "residuals")}
    options |= {"model": _MODELS[labels["model"]], "noise": NOISES[labels["noise"]]}
    for number in block.numbers:
        time, error = np.sort(rng.uniform(0, 2 * n, n)), processes.uneven_errors(rng, n)
        # This SNR would give a sinusoid in white noise the p-value 10^-depth.
        depth = _DEEPEST * ((number + 1) / count) ** 2
        snr = min(10 ** (2 * depth / (n - 3)) - 1, 1e6)
        signal = snr**0.5 * processes.wave("sinusoid", time / PERIOD + rng.random())
        curve = dp.LightCurve(
            time, signal + simulate_noise(rng, labels["noise"], time, error), error
        )
        test = partial(dp.significance, curve, PERIOD, seed=int(rng.integers(2**32)), **options)
        row = dict.fromkeys(("exact", "saddlepoint", "imhof", "montecarlo"), math.nan)
        for method, limit in zip(row, (None, -math.inf, -12, -2), strict=True):
            if limit is None or row["exact"] > limit:
                found = test(method=method, draws=_DRAWS)
                row[method] = math.nan if "unresolved" in found.flags else found.log10_p
        yield {f"log10_p_{method}": value for method, value in row.items()}


def _summarise(setup: Setup, rows: pd.DataFrame) -> Findings:
    exact = rows["log10_p_exact"]
    rows = rows.assign(
        depth=-exact,
        saddlepoint=10 ** (rows["log10_p_saddlepoint"] - exact) - 1,
        imhof=10 ** (rows["log10_p_imhof"] - exact) - 1,
    )

    def errors(own: pd.DataFrame) -> Row:
        return {
            "p-values": int(own["saddlepoint"].count()),
            "saddlepoint, median": own["saddlepoint"].abs().median(),
            "largest, p ≥ 1e-12": own["saddlepoint"][own["depth"] <= 12].abs().max(),
            "largest, p < 1e-12": own["saddlepoint"][own["depth"] > 12].abs().max(),
            "Imhof, largest for p ≥ 1e-9": own["imhof"][own["depth"] <= 9].abs().max(),
        }

    figure, axes = figures.panels(2)
    for index, (n, own) in enumerate(groups(rows, "points")):
        look = figures.style(index % 7) | {"linestyle": "", "markersize": 2.5, "alpha": 0.7}
        axes[0].plot(own["depth"], 100 * own["saddlepoint"], label=f"n = {n}", **look)
        axes[1].plot(own["depth"], own["imhof"].abs().clip(lower=1e-16), **look)
    axes[0].set(xlabel="−log10 p", ylabel="error in p (%)", title="Saddlepoint")
    axes[1].set(xlabel="−log10 p", ylabel="relative error in p", title="Imhof", yscale="log")
    figures.legend_below(figure, axes[0])
    whole = errors(rows)
    drawn = rows[rows["log10_p_montecarlo"].notna() & (exact < -0.01)]
    p = 10 ** drawn["log10_p_exact"]
    strays = (10 ** drawn["log10_p_montecarlo"] - p).abs() > 2 * np.sqrt(p * (1 - p) / _DRAWS)
    factor = 10 ** (rows["log10_p_saddlepoint"] - exact).abs().max()
    by_test = groups(rows, ["model", "noise", "statistic"])
    return Findings(
        setup="Every model, statistic and form of residuals is run under white, AR(1) and damped "
        f"random walk noise, on sinusoids of growing strength, with n = {setup.plan['points']}. "
        "Each method's p-value is compared with the exact integral's: Imhof's down to 1e-12, and "
        "Monte Carlo's down to 0.01.",
        reason=f"In {whole['p-values']:,} p-values down to 1e-{rows['depth'].max():.0f}, the "
        f"saddlepoint is off by {whole['saddlepoint, median']:.1%} in the median and by "
        f"{rows['saddlepoint'].abs().max():.1%} at most.",
        figure=figure,
        tables=[
            Table(
                "Relative error in p", [{"n": n} | errors(own) for n, own in groups(rows, "points")]
            ),
            Table(
                "The same, by test", [{"test": ", ".join(k)} | errors(own) for k, own in by_test]
            ),
        ],
        checks=[
            Check("saddlepoint: largest factor from exact", factor, 1.0, _WORST_FACTOR),
            Check(
                "Imhof: largest error for p ≥ 1e-9", whole["Imhof, largest for p ≥ 1e-9"], 0, 0.01
            ),
            Check("Monte Carlo: beyond two standard errors", Rate.of(strays), 0.04, 0.05),
        ],
    )


STUDY = Study("Accuracy of the tail probabilities", _cases, _draw, _summarise)

"""The poles of K′, and whether our saddlepoint is the root that the paper takes."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.optimize import brentq

from distperiod.curve import Floats
from distperiod.kernels.saddle import find_root
from distperiod.sky import processes
from distperiod.validation import dense, figures
from distperiod.validation.rates import Check, Rate
from distperiod.validation.study import (
    AGREES,
    DIFFERS,
    Block,
    Case,
    Findings,
    Row,
    Setup,
    Study,
    Table,
    extent,
    groups,
)

_PERIOD, _TOLERANCE = 5.2, 1e-6


def _weights(rng: np.random.Generator, points: int, snr: float) -> Floats:
    """The eigenvalues behind the p-value of one simulated curve."""
    time = processes.nightly_times(rng, points, 600)
    value = processes.wave("sinusoid", time / _PERIOD) * snr**0.5 + rng.standard_normal(points)
    kernel = processes.periodic_kernel(time, _PERIOD, 1.0)
    null, model = dense.residual_matrices(kernel, np.eye(points), "f", raw=False)
    ratio = np.sum((null @ value) ** 2) / np.sum((model @ value) ** 2)
    weights = np.linalg.eigvalsh(null.T @ null - ratio * model.T @ model)
    return weights[np.abs(weights) > 1e-10]


def _slope(s: float, weights: Floats) -> float:
    return float(np.sum(weights / (1 - 2 * s * weights)))


def _roots(weights: Floats) -> tuple[float, Floats]:
    """The root between the two poles around zero, and all roots: K′ has one in each gap."""
    gaps = [(a, b) for a, b in pairwise(np.sort(0.5 / weights)) if b - a > 1e-4 * abs(b)]
    roots = [brentq(_slope, a + 1e-7 * (b - a), b - 1e-7 * (b - a), (weights,)) for a, b in gaps]
    return next(s for s, (a, b) in zip(roots, gaps, strict=True) if a < 0 < b), np.array(roots)


def _cases(setup: Setup) -> list[Case]:
    return [Case({"snr": snr}, setup.plan["curves"], 500) for snr in (0.0, 1.0, 4.0)]


def _draw(block: Block) -> Iterator[Row]:
    for _ in block.numbers:
        weights = _weights(block.rng, block.setup.plan["points"], block.labels["snr"])
        valid, roots = _roots(weights)
        ours = find_root(weights, np.ones(len(weights)), 0.0)
        yield {"root": ours, "valid_root": valid, "nearest_root": roots[np.abs(roots).argmin()]}


def _figure(setup: Setup) -> Figure:
    figure, axes = figures.panels(2)
    for axis, snr in zip(axes, (0.0, 4.0), strict=True):
        weights = _weights(setup.generator("root"), setup.plan["points"], snr)
        (valid, roots), poles = _roots(weights), 0.5 / weights
        low, high = poles[poles < 0].max(), poles[poles > 0].min()
        s = np.linspace(low - (high - low) / 2, high + (high - low) / 2, 3000)
        slope = np.array([_slope(value, weights) for value in s])
        slope[np.flatnonzero(np.diff(slope) < 0)] = np.nan  # K′ falls only across a pole.
        axis.axvspan(low, high, color="whitesmoke", label="where K exists")
        axis.vlines(poles, -60, 60, color="grey", linewidth=0.5, linestyle=":", label="poles")
        axis.plot(s, slope, color=figures.style(0)["color"], label="K′")
        axis.plot(roots, 0 * roots, "k.", label="roots")
        axis.plot(valid, 0, "o", color=figures.style(1)["color"], label="saddlepoint")
        axis.set(xlim=s[[0, -1]], ylim=(-60, 60), xlabel="s", ylabel="K′(s)", title=f"SNR {snr:g}")
    figures.legend_below(figure, axes[0], 5)
    return figure


def _summarise(setup: Setup, rows: pd.DataFrame) -> Findings:
    rows = rows.assign(nearest=rows["nearest_root"] == rows["valid_root"])
    table = [{"SNR": snr, "share": Rate.of(own["nearest"])} for snr, own in groups(rows, "snr")]
    error = float((rows["root"] - rows["valid_root"]).abs().max())
    nearest = extent((row["share"].value for row in table), ".0%")
    return Findings(
        setup=f"K′ of the Gaussian-process F test, for {setup.plan['curves']:,} curves of "
        f"{setup.plan['points']} points at each SNR. The caption of the paper's appendix figure "
        "solves K′ = 0 in “the range from the biggest negative to the smallest positive”. We read "
        "that as between the poles on either side of zero, the only interval in which K exists. "
        "Brent's method finds that root here, and distperiod's is compared with it. The paper's "
        "text calls it the root nearest zero. That is true of the interval but not always of the "
        f"root, as the table shows: it is the nearest in {nearest} of curves, by SNR.",
        verdict=AGREES if error <= _TOLERANCE else DIFFERS,
        reason=f"In {len(rows):,} curves, our saddlepoint is within {error:.1g} of the root "
        "between the two poles around zero, which is how we read the paper's caption.",
        figure=_figure(setup),
        tables=[Table("Curves in which no other root of K′ is nearer zero", table)],
        checks=[Check("largest distance of our root from Brent's", error, 0.0, _TOLERANCE)],
    )


STUDY = Study("The saddlepoint equation", _cases, _draw, _summarise)

"""Fit the simulator's populations to the labelled stars of scripts/catalogues.toml.

Each star is fitted at its published period, in its best-observed band. Those whose shape is well
measured give a mixture of Gaussians for each class. The unseen third of each catalogue is left out.
Run it with scripts/fit_populations.
"""

import argparse
import json
from collections import defaultdict
from pathlib import Path

import numpy as np
from catalogues import LABELS, Catalogues
from scipy.optimize import least_squares
from sklearn.mixture import GaussianMixture

import distperiod as dp
from distperiod.curve import Floats
from distperiod.sky.populations import SHIPPED, TERMS, eclipse

# The error of a harmonic, over the strongest, within which a shape counts as measured.
_MEASURED = 0.09
# A binary is detached if its fourth harmonic has this share of its second.
_DETACHED = 0.42
# Directions of a Gaussian beyond these are the errors of the fits.
_DIRECTIONS = 7
# Each star stands for others at nearby periods and amplitudes, which its catalogue did not hold.
_SPREAD = np.array([0.08, 0.2])


def fourier(part: dp.LightCurve, frequency: float) -> tuple[Floats, float]:
    """The complex harmonics of a robust fit, and their error."""
    number = np.arange(1, TERMS + 1)
    waves = np.exp(2j * np.pi * frequency * np.outer(part.time, number)).view(float)
    design, weight = np.column_stack([waves, np.ones(len(waves))]), np.ones(len(waves))
    ridge = np.diag(np.append(number.repeat(2) ** 2.5 / part.value.var(), 0))
    variance = 0.1 * part.value.var()
    for _ in range(4):
        c = np.linalg.solve(
            design.T * weight @ design + variance * ridge, design.T * weight @ part.value
        )
        residual = part.value - design @ c
        variance = (1.48 * np.median(np.abs(residual))) ** 2 / max(1 - 12 / len(waves), 0.2) + 1e-8
        weight = 1 / (1 + residual**2 / (9 * variance))
    return c[:-1].view(complex).conj(), (2 * variance / len(waves)) ** 0.5


def measured(curve: dp.LightCurve, period: float, label: str) -> tuple[str, Floats] | None:
    """A star's class and numbers, if its fold shows them."""
    part = curve.in_band(curve.bands[np.bincount(curve.band_index).argmax()])
    if len(part) < 25:
        return None
    trials = 1 / period + np.linspace(-0.3, 0.3, 13) / part.span
    frequency = min(trials, key=lambda f: fourier(part, f)[1])
    harmonics, error = fourier(part, frequency)
    strongest = 2 if label == "binary" else 1
    size = abs(harmonics[strongest - 1])
    # A binary whose first harmonic is the stronger by far was catalogued at half its orbit.
    if (
        error > _MEASURED * size * (2 if label == "rotator" else 1)
        or size < 0.6 * np.abs(harmonics).max()
    ):
        return None
    turn = np.angle(harmonics[strongest - 1]) / strongest
    harmonics = harmonics * np.exp(-1j * turn * np.arange(1, TERMS + 1)) / size
    if strongest == 2 and harmonics[[0, 2]].real.sum() < 0:
        turn, harmonics = turn + np.pi, harmonics * (-1) ** np.arange(1, TERMS + 1)
    extent = size * np.ptp(np.fft.irfft(np.append(0, harmonics), 256)) * 128
    if label == "binary" and abs(harmonics[3]) > _DETACHED:
        return "detached_binary", detached(part, frequency, turn / (2 * np.pi), extent)
    # What the errors add to a weak harmonic is taken out again.
    harmonics *= np.sqrt(np.maximum(1 - 2 * (error / size) ** 2 / np.abs(harmonics) ** 2, 0.1))
    names = {"binary": "contact_binary", "RR Lyrae": "RRab" if period > 0.43 else "RRc"}
    shape = np.delete(harmonics, strongest - 1).view(float)
    return names.get(label, label), np.array([np.log(period), np.log(extent), *shape])


def detached(part: dp.LightCurve, frequency: float, phase: float, depth: float) -> Floats:
    """The logs of the period, depth and width; then the second eclipse, tide and reflection."""

    def misfit(x: Floats) -> Floats:
        at, width = part.time * frequency + x[0], np.exp(x[2])
        shape = eclipse(at, width) + x[3] * eclipse(at + 0.5, width)
        shape += x[4] * np.cos(4 * np.pi * at) + x[5] * np.cos(2 * np.pi * at)
        return x[6] + np.exp(x[1]) * shape - part.value

    start = np.array([phase, np.log(depth), np.log(0.07), 0.5, 0.02, 0, np.median(part.value)])
    reach = np.array([0.05, 1.5, 1.2, 0.6, 0.15, 0.15, 2])
    bounds = start - reach, start + reach
    x = least_squares(misfit, start, bounds=bounds, loss="soft_l1", f_scale=0.05 * depth).x
    return np.array([-np.log(frequency), *x[1:6]])


def mixture(rows: Floats) -> list[dict[str, object]]:
    """The Gaussians, each with a root of its covariance."""
    scale = np.append([3.0, 3.0], np.ones(rows.shape[1] - 2))
    count = min(max(len(rows) // 45, 2), 8)
    found = GaussianMixture(count, reg_covar=2e-4, n_init=5, random_state=0).fit(rows / scale)
    parts = []
    for weight, mean, covariance in zip(
        found.weights_, found.means_, found.covariances_, strict=True
    ):
        sizes, directions = np.linalg.eigh(covariance)
        root = (directions * np.sqrt(sizes))[:, -_DIRECTIONS:] * scale[:, None]
        root = np.hstack([root, np.eye(len(scale), 2) * _SPREAD]).round(3)
        # The root of a weight lets the kinds that catalogues hold few of count for more.
        parts.append(
            {
                "weight": round(weight**0.7, 4),
                "mean": (mean * scale).round(3).tolist(),
                "root": root.tolist(),
            }
        )
    return parts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="searched with its subfolders")
    parser.add_argument("--out", type=Path, default=SHIPPED)
    parser.add_argument("--without", nargs="*", default=[], help="catalogues to leave out")
    arguments = parser.parse_args()
    catalogues, rows, credits = Catalogues(arguments.folder), defaultdict(list), []
    for name in sorted((LABELS.keys() & catalogues.names) - set(arguments.without)):
        entry, truth, count = LABELS[name], catalogues.truth(name), 0
        truth = truth.query(entry.get("where", "period_days > 0")).set_index("object_id")
        for curve in catalogues.curves(name, "seen"):
            label = entry["classes"].get(truth["class"].get(curve.object_id))
            if label and (found := measured(curve, truth.period_days[curve.object_id], label)):
                rows[found[0]].append(found[1])
                count += 1
        credits.append(f"{entry['credit']} ({count} stars)")
    classes = {name: mixture(np.array(rows[name])) for name in sorted(rows)}
    lines = [
        f"{json.dumps(name)}: [\n" + ",\n".join(map(json.dumps, parts)) + "]"
        for name, parts in classes.items()
    ]
    head = json.dumps(credits, ensure_ascii=False, indent=1)
    arguments.out.write_text(
        f'{{"credits": {head},\n"classes": {{\n' + ",\n".join(lines) + "}}\n", encoding="utf-8"
    )
    print(", ".join(f"{name} {len(own)}" for name, own in sorted(rows.items())))


if __name__ == "__main__":
    main()

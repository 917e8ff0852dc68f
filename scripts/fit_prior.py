"""Fit the prior over classes of stars to labelled catalogues. Run it with scripts/fit_prior.

Each star's shape is fitted at its published period. The third of each catalogue that scripts/score
keeps for final measurements is not used. With --each-left-out, a further prior is written for each
catalogue, fitted without it, for scripts/score --priors.
"""

import argparse
import json
import math
import tomllib
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import median_abs_deviation
from score import load
from sklearn.mixture import GaussianMixture

import distperiod as dp
from distperiod.searching.default.choose import classes
from distperiod.searching.default.choose.colour import colour_of
from distperiod.searching.default.choose.harmonics import TERMS, TWICE, harmonics_of, repeats_twice
from distperiod.searching.default.choose.proposals import fit_at
from distperiod.searching.default.choose.refitting import refit
from distperiod.searching.default.pipeline import null_of
from distperiod.searching.settings import Settings

# A star counts if its fundamental is measured to this share, so that noise adds little spread.
PRECISION = 0.15
# The same for the power of the wavelength, and the least spread of that within a class.
POWER_PRECISION, POWER_FLOOR = 0.35, 0.15
STARS_A_GAUSSIAN, MOST_GAUSSIANS, FEWEST_STARS = 30, 5, 4
# Added in quadrature to each Gaussian: in log period, in log amplitude (bands differ by about
# 30%), and in each relative harmonic.
FLOOR = np.array([0.06, 0.25, *[0.02] * (2 * TERMS - 2)])
# The usual boundary between first-overtone and fundamental RR Lyrae stars, in days.
SHORTEST_RRAB = 0.43
# A binary is detached if its second harmonic is this large, as it is for distinct eclipses.
DETACHED = 0.5
# One catalogue holds nearly all the labelled binaries, so as many again come from a model.
MODEL_BINARIES = 200


def measure(curve: dp.LightCurve, period: float, label: str) -> dict[str, Any] | None:
    """One star's class and features, or None if they are poorly measured."""
    null, f = null_of(curve, Settings()), 1 / period
    low, high = f - min(0.5 / curve.span, 0.1 * f), f + min(0.5 / curve.span, 0.1 * f)
    fit = refit(fit_at(null, null.noise, f, low, high), low, high, explore=True)
    twice = repeats_twice(fit)
    centre, covariance = harmonics_of(fit, 1 + twice).posterior()
    c = centre[0::2] + 1j * centre[1::2]
    if covariance[:2, :2].trace() > 2 * (PRECISION * abs(c[0])) ** 2 or abs(c[1]) > 2 * abs(c[0]):
        return None
    colour = colour_of(fit)
    power = colour.power if colour and colour.variance < POWER_PRECISION**2 else math.nan
    return described(c, period, label, twice, power)


def described(
    c: np.ndarray, period: float, label: str, twice: bool, power: float
) -> dict[str, Any] | None:
    """A star whose light has the harmonics ``c``, of half its period if ``twice``."""
    y = c[1:] / abs(c[0]) * (abs(c[0]) / c[0]) ** np.arange(2, TERMS + 1)
    if label == "RR Lyrae":
        label = "RRab" if period > SHORTEST_RRAB else "RRc"
    if label == "binary":
        label = "contact_binary" if twice and abs(y[0]) < DETACHED else "detached_binary"
    elif twice:
        return None
    features = [math.log(period / (1 + twice)), math.log(abs(c[0])), *y.view(float)]
    return {"class": label, "orbits": 1 + twice, "features": features, "power": power}


def model_binaries(count: int) -> list[dict[str, Any]]:
    """Binaries from geometry: uniform discs on circular orbits, with tidal distortion.

    Half are in contact, at one temperature. Radii are in units of the separation, and Kepler's
    law gives the period for stars of one to three solar radii on the main sequence. A quarter have
    evolved instead, and are up to ten times larger.
    """
    random, angle, stars = np.random.default_rng(0), np.linspace(0, 2 * np.pi, 512, False), []
    while len(stars) < count:
        contact, ratio, tilt = random.random() < 0.5, random.uniform(0.5, 1), random.random()
        both = 0.76 if contact else random.uniform(0.15, 0.7)
        large, small = both / (1 + ratio), both * ratio / (1 + ratio)
        glow = random.uniform(0.85, 1) if contact else random.uniform(0.05, 1) ** 0.5
        d = np.sqrt(np.sin(angle) ** 2 + (tilt * np.cos(angle)) ** 2)
        halves = [
            np.arccos(np.clip((d * d + r * r - s * s) / (2 * d * r), -1, 1))
            for r, s in ((large, small), (small, large))
        ]
        hidden = sum(
            r * r * (a - np.sin(2 * a) / 2) for r, a in zip((large, small), halves, strict=True)
        )
        # By Wien's law, the cooler star's share of the light falls towards the blue.
        blue, red = (
            1 - hidden * np.where(np.cos(angle) > 0, 1, g) / (np.pi * (large**2 + g * small**2))
            for g in (glow**1.15, glow**0.85)
        )
        tides = 0.25 * both**3 * (1 - tilt**2) * np.cos(2 * angle)
        sizes = [np.std(tides - 2.5 * np.log10(band)) for band in (blue, red)]
        light, power = np.sqrt(blue * red), math.log(sizes[0] / sizes[1]) / 0.3
        magnitude = tides - 2.5 * np.log10(light)
        # A survey calls a star eclipsing only if it sees the eclipse.
        if np.ptp(light) > 0.1:
            c = np.conj(np.fft.rfft(magnitude)[1:]) / 256
            twice = abs(c[1]) > TWICE * abs(c[0])
            period = 0.082 * 3 ** random.random() * 0.8 / large**1.5
            period *= 10 ** (1.5 * random.random()) if random.random() < 0.25 else 1
            stars.append(
                described(c[int(twice) :: 1 + twice][:TERMS], period, "binary", bool(twice), power)
            )
    return [star | {"catalogue": "model"} for star in stars if star]


def gaussians(stars: pd.DataFrame, shares: dict[str, float]) -> list[dict[str, Any]]:
    found = []
    for (name, orbits), own in stars.groupby(["class", "orbits"]):
        if len(own) < FEWEST_STARS:
            continue
        x = np.array(own.features.tolist())
        count = min(max(len(x) // STARS_A_GAUSSIAN, 1), MOST_GAUSSIANS)
        mixture = GaussianMixture(count, reg_covar=1.0, n_init=5, random_state=0).fit(x / FLOOR)
        share = shares[name] * len(own) / (stars["class"] == name).sum()
        parts = mixture.weights_, mixture.means_, mixture.covariances_
        for weight, mean, covariance in zip(*parts, strict=True):
            # Few stars understate the spread and overstate the correlations, as if each feature
            # cost one star.
            lacking = x.shape[1] / (x.shape[1] + weight * len(x))
            covariance = covariance + lacking * np.diag(covariance.diagonal())
            found.append(
                {
                    "class": name,
                    "orbits": int(orbits),
                    "weight": round(float(share * weight), 6),
                    "mean": (mean * FLOOR).round(4).tolist(),
                    "covariance": (covariance * np.outer(FLOOR, FLOOR)).round(6).tolist(),
                }
            )
    return found


def powers(stars: pd.DataFrame) -> dict[str, list[float]]:
    """Each class's mean and variance of the power; a class of few stars stays near the whole's."""
    whole, found = stars.power.dropna(), {}
    for name, own in stars.groupby("class"):
        power = own.power.dropna()
        weight = len(power) / (len(power) + FEWEST_STARS)
        mean, spread = (
            (power.median(), median_abs_deviation(power, scale="normal")) if weight else (0, 0)
        )
        variance = weight * spread**2 + (1 - weight) * whole.var() + POWER_FLOOR**2
        found[name] = [round(weight * mean + (1 - weight) * whole.mean(), 3), round(variance, 3)]
    return found


def write(path: Path, stars: pd.DataFrame, plan: dict[str, Any]) -> None:
    credits = [
        f"{plan['catalogues'][name]['credit']} ({count} stars)"
        for name, count in stars.catalogue.value_counts().sort_index().items()
        if name != "model"
    ]
    rows = ",\n".join(json.dumps(entry) for entry in gaussians(stars, plan["shares"]))
    head = json.dumps(credits, ensure_ascii=False, indent=1)
    head += f',\n"powers": {json.dumps(powers(stars))}'
    path.write_text(f'{{"credits": {head},\n"gaussians": [\n{rows}\n]}}\n', encoding="utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="searched with its subfolders")
    parser.add_argument("--out", type=Path, default=Path(classes.__file__).with_suffix(".json"))
    parser.add_argument("--each-left-out", type=Path, metavar="FOLDER")
    parser.add_argument("--workers", type=int, default=2)
    arguments = parser.parse_args()
    plan, rows = tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8")), []
    with ProcessPoolExecutor(arguments.workers) as pool:
        for name, entry in plan["catalogues"].items():
            path = next(arguments.folder.rglob(f"{name}.truth.csv"))
            truth = pd.read_csv(path, dtype={"object_id": str}, index_col="object_id")
            truth = truth.query(entry.get("where", "period_days > 0")).dropna(subset="period_days")
            truth = truth[truth["class"].isin(entry["classes"])]
            curves = load(path.with_name(name), "seen", None)
            curves = [curve for curve in curves if curve.object_id in truth.index]
            truth = truth.loc[[curve.object_id for curve in curves]]
            labels = truth["class"].map(entry["classes"])
            found = pool.map(measure, curves, truth.period_days, labels, chunksize=8)
            rows += [star | {"catalogue": name} for star in found if star]
    stars = pd.DataFrame(rows + model_binaries(MODEL_BINARIES))
    print(stars.groupby(["class", "orbits", "catalogue"]).size().to_string())
    write(arguments.out, stars, plan)
    if folder := arguments.each_left_out:
        folder.mkdir(parents=True, exist_ok=True)
        for name, entry in plan["catalogues"].items():
            for scored in (name, *entry.get("stars", [])):
                write(folder / f"{scored}.json", stars[stars.catalogue != name], plan)


if __name__ == "__main__":
    main()

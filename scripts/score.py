"""Score the default search, beside Lomb–Scargle, on a folder of catalogues with known periods.

Each NAME.parquet or NAME.csv needs NAME.truth.csv, with object_id, period_days (empty if the
object has no period) and class. A period is right when |f - f_true| · span < 1. An object is
claimed when it is significant at 1% and not flagged ``window``. Lomb–Scargle gets the band with
the most points and Baluev's false-alarm probability. Run it with scripts/score.
"""

import argparse
import tomllib
import zlib
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import nifty_ls
import numpy as np
import pandas as pd
from astropy.timeseries import LombScargle

import distperiod as dp
from distperiod.cli.terminal import print_table

ALPHA = 0.01


def one_band_a_night(curve: dp.LightCurve) -> dp.LightCurve:
    """Keep one random point of each night; nights are parted by half a day without points."""
    random = np.random.default_rng(zlib.crc32(curve.object_id.encode()))
    order = np.argsort(curve.time)
    nights = np.split(order, np.flatnonzero(np.diff(curve.time[order]) > 0.5) + 1)
    keep = [random.choice(night) for night in nights]
    error = None if curve.error is None else curve.error[keep]
    return dp.LightCurve(
        curve.time[keep], curve.value[keep], error, curve.band[keep],
        kind=curve.kind, object_id=curve.object_id,
    )  # fmt: skip


def lomb_scargle(curve: dp.LightCurve, low: float, high: float) -> tuple[float, bool]:
    """The best period, and whether it is significant."""
    band = curve.in_band(curve.bands[np.bincount(curve.band_index).argmax()])
    count = int(10 * curve.span * (1 / low - 1 / high)) + 2
    found = nifty_ls.lombscargle(
        band.time, band.value, band.error, fmin=1 / high, fmax=1 / low, Nf=count, nthreads=1
    )
    best = np.nanargmax(found.power)
    with np.errstate(all="ignore"):
        fap = LombScargle(band.time, band.value, band.error).false_alarm_probability(
            min(found.power[best], 1.0), minimum_frequency=1 / high, maximum_frequency=1 / low
        )
    return 1 / found.freq()[best], bool(fap <= ALPHA)


def score(curve: dp.LightCurve, low: float, high: float) -> dict[str, Any]:
    result = dp.search(curve, min_period=low, max_period=high, alpha=ALPHA)
    period, claimed = lomb_scargle(curve, low, high) if result.status == "ok" else (np.nan, False)
    return {
        "object_id": curve.object_id,
        "span": curve.span,
        "period": result.period,
        "log10_odds": result.log10_odds,
        "noise": result.noise,
        "n_extra": result.n_extra,
        "flags": result.flags,
        "significant": result.significant,
        "claimed": result.significant and "window" not in result.flags.split(","),
        "ls_period": period,
        "ls_claimed": claimed,
    }


def summary(name: str, rows: pd.DataFrame) -> list[str]:
    """One line: each count as 'all (even half + odd half)', objects sorted by identifier."""

    def count(hits: pd.Series) -> str:
        halves = "+".join(str(hits[rows.half == half].sum()) for half in (0, 1))
        return f"{hits.sum()} = {hits.mean():.1%} ({halves})"

    right, ls_right = (
        (1 / period - 1 / rows.period_days).abs() * rows.span < 1
        for period in (rows.period, rows.ls_period)
    )
    near = (rows.period / rows.period_days - 1).abs() < 0.02
    periods = [count(right), f"{near.mean():.1%}", f"{ls_right.mean():.1%}"]
    if rows.period_days.isna().all():
        periods = [""] * 3
    claims = [
        f"{rows.significant.mean():.1%}",
        count(rows.claimed),
        f"{rows.ls_claimed.mean():.1%}",
    ]
    return [name, str(len(rows)), *periods, *claims]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*", help="catalogues to score (default: all)")
    parser.add_argument("--plan", type=Path, default=Path(__file__).with_suffix(".toml"),
                        help="period ranges, thinning and groups of classes")  # fmt: skip
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--save", type=Path, help="CSV file for each object's result")
    arguments = parser.parse_args()
    plan = tomllib.loads(arguments.plan.read_text())
    found = [path.name.removesuffix(".truth.csv") for path in arguments.folder.glob("*.truth.csv")]
    if not found:
        parser.error(f"{arguments.folder} holds no NAME.truth.csv")
    derived = [name for name, entry in plan.items() if entry.get("thin") in found]
    lines, tables = [], []
    with ProcessPoolExecutor(arguments.workers) as pool:
        for name in arguments.names or sorted(found + derived):
            entry = plan["default"] | plan.get(name, {})
            source = arguments.folder / entry.get("thin", name)
            data = next(p for p in (Path(f"{source}.parquet"), Path(f"{source}.csv")) if p.exists())
            curves = list(dp.read_all(data))
            if "thin" in entry:
                curves = [one_band_a_night(curve) for curve in curves]
            job = partial(score, low=entry["periods"][0], high=entry["periods"][1])
            truth = pd.read_csv(f"{source}.truth.csv", dtype={"object_id": str})
            rows = pd.DataFrame(pool.map(job, curves, chunksize=4)).merge(truth, on="object_id")
            rows = rows.sort_values("object_id").assign(half=np.arange(len(rows)) % 2, set=name)
            tables.append(rows)
            lines.append(summary(name, rows))
            for group, classes in entry.get("groups", {}).items():
                lines.append(summary(f"  {group}", rows[rows["class"].isin(classes)]))
    header = ["catalogue", "objects", "right", "within 2%", "LS right", "significant", "claimed"]
    print_table([*header, "LS claimed"], lines)
    if arguments.save:
        pd.concat(tables).to_csv(arguments.save, index=False)


if __name__ == "__main__":
    main()

"""Score the default search, beside Lomb–Scargle, on folders of catalogues with known periods.

Each NAME.parquet or NAME.csv needs NAME.truth.csv, with object_id, period_days (empty if the
object has no period) and class. A period is right when |f - f_true| · span < 1. Lomb–Scargle gets
the band with the most points and Baluev's false-alarm probability. A third of each catalogue, by
a hash of the identifier, is kept for final measurements. Run it with scripts/score.

--skilled adds what a skilled user would run on the stars that have a period: the searches of
distperiod.validation.peers, over all bands. Where a catalogue has binaries, a second figure counts
half a binary's period as right too, as if the user doubled just those that need it.
"""

import argparse
import json
import time
import tomllib
import zlib
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from pathlib import Path
from typing import Any

import nifty_ls
import numpy as np
import pandas as pd
from astropy.timeseries import LombScargle
from reliability import draw_reliability, reliability

import distperiod as dp
from distperiod.cli.terminal import print_table
from distperiod.searching.default.choose import choice
from distperiod.searching.default.choose.classes import ShapePrior, shipped_prior
from distperiod.validation.peers import PEERS, detrended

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


def skilled(curve: dp.LightCurve, low: float, high: float, trend: float | None) -> dict[str, Any]:
    """Each peer's period and processor time, after a running median of ``trend`` days."""
    row: dict[str, Any] = {"object_id": curve.object_id}
    curve = detrended(curve, trend) if trend else curve
    for name, peer in PEERS.items():
        start = time.process_time()
        row[f"{name} period"] = peer(curve, low, high).period
        row[f"{name} seconds"] = time.process_time() - start
    return row


@cache
def load_prior(path: Path | None) -> ShapePrior:
    return ShapePrior(json.loads(path.read_text("utf-8"))) if path else shipped_prior()


def use_prior(path: Path | None) -> None:
    """Have this process search with another prior than the shipped one."""
    choice.shipped_prior = partial(load_prior, path)


def score(
    curve: dp.LightCurve, low: float, high: float, peer: bool, prior: Path | None
) -> dict[str, Any]:
    use_prior(prior)
    start = time.process_time()
    result = dp.search(curve, min_period=low, max_period=high, alpha=ALPHA, extra_periods=0)
    row = result.row() | {"seconds": time.process_time() - start}
    if not peer:
        return row
    period, claimed = lomb_scargle(curve, low, high) if result.status == "ok" else (np.nan, False)
    return row | {"ls_period": period, "ls_significant": claimed}


def is_unseen(object_id: str) -> bool:
    """Whether an object belongs to the third that development does not look at."""
    return zlib.crc32(object_id.encode()) % 3 == 0


def is_right(rows: pd.DataFrame, period: pd.Series, tolerance: float | None) -> pd.Series:
    if tolerance:
        return (period / rows.period_days - 1).abs() < tolerance
    return (1 / period - 1 / rows.period_days).abs() * rows.span < 1


def summary(name: str, rows: pd.DataFrame) -> dict[str, str]:
    """One line of the table, by heading. Lomb–Scargle has columns only if it was run."""

    def share(hits: pd.Series) -> str:
        return f"{hits.mean():.1%}" if len(hits) else ""

    known = rows[rows.period_days.notna()]
    cells = {
        "catalogue": name,
        "objects": str(len(rows)),
        "right": share(known.right),
        "and significant": share(known.right & known.significant),
        "significant": f"{rows.significant.sum()} = {share(rows.significant)}",
        "below 1e-4": str((rows.log10_fap < -4).sum()),
        "ms each": f"{1000 * rows.seconds.mean():.0f}",
    }
    if "ls_period" in rows:
        cells |= {"LS right": share(known.ls_right), "LS significant": share(rows.ls_significant)}
    return cells


def skilled_summary(name: str, rows: pd.DataFrame, entry: dict[str, Any]) -> list[str]:
    """The share of right periods for each method; in brackets, with binaries doubled."""
    rows, tolerance = rows[rows.period_days.notna()], entry.get("tolerance")
    binary = rows["class"].astype(str).str.match(entry.get("binaries", "E"))
    cells = [name, str(len(rows)), f"{rows.right.mean():.1%}"]
    for peer in PEERS:
        right, doubled = (is_right(rows, k * rows[f"{peer} period"], tolerance) for k in (1, 2))
        either = f" ({(right | binary & doubled).mean():.1%})" if binary.any() else ""
        cells.append(f"{right.mean():.1%}{either}")
    seconds = [rows.seconds.mean(), *(rows[f"{peer} seconds"].mean() for peer in PEERS)]
    return [*cells, " ".join(f"{1000 * each:.0f}" for each in seconds)]


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="searched with its subfolders")
    parser.add_argument("names", nargs="*", help="catalogues to score (default: all)")
    parser.add_argument("--plan", type=Path, default=Path(__file__).with_suffix(".toml"),
                        help="period ranges, thinning and groups of objects")  # fmt: skip
    parser.add_argument("--part", choices=("seen", "unseen", "all"), default="seen")
    parser.add_argument("--most", type=int, help="objects of each catalogue")
    parser.add_argument("--no-peer", action="store_true", help="leave out Lomb–Scargle")
    parser.add_argument("--skilled", action="store_true", help="add four slower, better peers")
    parser.add_argument("--priors", type=Path, help="from scripts/fit_prior --each-left-out")
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--save", type=Path, help="CSV file for each object's result")
    parser.add_argument("--diagram", type=Path, help="picture of period_probability's reliability")
    return parser.parse_args()


def load(source: Path, part: str, most: int | None) -> list[dp.LightCurve]:
    data = next(p for p in (Path(f"{source}.parquet"), Path(f"{source}.csv")) if p.exists())
    curves = sorted(dp.read_all(data), key=lambda curve: zlib.crc32(curve.object_id.encode()))
    return [c for c in curves if part in ("all", "unseen" if is_unseen(c.object_id) else "seen")][
        :most
    ]


def main() -> None:
    arguments = parse()
    plan = tomllib.loads(arguments.plan.read_text())
    truths = {p.name.removesuffix(".truth.csv"): p for p in arguments.folder.rglob("*.truth.csv")}
    if not truths:
        raise SystemExit(f"{arguments.folder} holds no NAME.truth.csv")
    derived = [name for name, entry in plan.items() if entry.get("thin") in truths]
    lines, skilled_lines, tables = [], [], []
    with ProcessPoolExecutor(arguments.workers) as pool:
        for name in arguments.names or sorted([*truths, *derived]):
            entry = plan["default"] | plan.get(name, {})
            source = entry.get("thin", name)
            curves = load(truths[source].with_name(source), arguments.part, arguments.most)
            if not curves:
                continue
            if "thin" in entry:
                curves = [one_band_a_night(curve) for curve in curves]
            low, high = entry["periods"]
            prior = arguments.priors and arguments.priors / f"{name}.json"
            prior = prior if prior and prior.exists() else None
            job = partial(score, low=low, high=high, peer=not arguments.no_peer, prior=prior)
            truth = pd.read_csv(truths[source], dtype={"object_id": str})
            rows = pd.DataFrame(pool.map(job, curves, chunksize=1 + len(curves) // 100))
            rows = rows.merge(truth, on="object_id", suffixes=("", "_truth")).assign(set=name)
            rows["right"] = is_right(rows, rows.period, entry.get("tolerance"))
            if not arguments.no_peer:
                rows["ls_right"] = is_right(rows, rows.ls_period, entry.get("tolerance"))
            periodic = set(rows.object_id[rows.period_days.notna()])
            if arguments.skilled and periodic:
                shortest = entry.get("peers_from", low)
                job = partial(skilled, low=shortest, high=high, trend=entry.get("trend"))
                found = pool.map(job, [c for c in curves if c.object_id in periodic])
                rows = rows.merge(pd.DataFrame(found), on="object_id", how="left")
            tables.append(rows)
            groups = {f"  {k}": rows.query(query) for k, query in entry.get("groups", {}).items()}
            for label, own in ({name: rows} | groups).items():
                lines.append(summary(label, own))
                if arguments.skilled and own.period_days.notna().any():
                    skilled_lines.append(skilled_summary(label, own, entry))
    if not lines:
        raise SystemExit(f"No object is in the part '{arguments.part}'. Try --part all.")
    print_table(list(lines[0]), [list(line.values()) for line in lines])
    if skilled_lines:
        print("\nRight periods beside what a skilled user would run (with binaries doubled):")
        print_table(["catalogue", "stars", "distperiod", *PEERS, "ms each"], skilled_lines)
    print_table(["period_probability", "stars", "mean", "right"], reliability(pd.concat(tables)))
    if arguments.diagram:
        draw_reliability(pd.concat(tables), arguments.diagram)
    if arguments.save:
        pd.concat(tables).to_csv(arguments.save, index=False)


if __name__ == "__main__":
    main()

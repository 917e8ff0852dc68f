"""Score the default search, beside Lomb–Scargle, on folders of catalogues with known periods.

scripts/catalogues.py describes the folders. A period is right when |f - f_true| · span < 1, or
within the catalogue's tolerance; where the truth has all_periods_days and a tolerance, any of those
counts. Lomb–Scargle gets the band with the most points and Baluev's false-alarm probability. Run it
with scripts/score.

--skilled adds what a skilled user would run on the stars that have a period: the searches of
distperiod.validation.peers, over all bands. Where a catalogue has binaries, a second figure counts
half a binary's period as right too, as if the user doubled just those that need it.
"""

import argparse
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import nifty_ls
import numpy as np
import pandas as pd
from astropy.timeseries import LombScargle
from catalogues import Catalogues
from reliability import draw_reliability, reliability

import distperiod as dp
from distperiod.cli.terminal import print_table
from distperiod.validation.peers import PEERS, detrended

ALPHA = 0.01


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


def score(
    curve: dp.LightCurve, low: float, high: float, peer: bool, weights: Path | None
) -> dict[str, Any]:
    start = time.process_time()
    result = dp.search(
        curve, min_period=low, max_period=high, alpha=ALPHA, extra_periods=0, weights=weights
    )
    row = result.row() | {"seconds": time.process_time() - start}
    if not peer:
        return row
    period, claimed = lomb_scargle(curve, low, high) if result.status == "ok" else (np.nan, False)
    return row | {"ls_period": period, "ls_significant": claimed}


def is_right(rows: pd.DataFrame, period: pd.Series, tolerance: float | None) -> pd.Series:
    if not tolerance:
        return (1 / period - 1 / rows.period_days).abs() * rows.span < 1
    others = rows.get("all_periods_days", rows.period_days).astype(str).str.findall(r"[\d.]+")
    truths = pd.concat([rows.period_days, others.explode().astype(float)])
    return ((period[truths.index] / truths.to_numpy() - 1).abs() < tolerance).groupby(level=0).any()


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
    parser.add_argument(
        "--weights", type=Path, help="from scripts/train (default: the shipped ones)"
    )
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--save", type=Path, help="CSV file for each object's result")
    parser.add_argument("--diagram", type=Path, help="picture of period_probability's reliability")
    return parser.parse_args()


def main() -> None:
    arguments = parse()
    catalogues = Catalogues(arguments.folder, arguments.plan)
    lines, skilled_lines, tables = [], [], []
    with ProcessPoolExecutor(arguments.workers) as pool:
        for name in arguments.names or catalogues.names:
            entry, truth = catalogues.entry(name), catalogues.truth(name)
            if not (curves := catalogues.curves(name, arguments.part)[: arguments.most]):
                continue
            low, high = entry["periods"]
            job = partial(
                score, low=low, high=high, peer=not arguments.no_peer, weights=arguments.weights
            )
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

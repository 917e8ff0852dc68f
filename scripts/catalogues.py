"""Folders of labelled light curves: NAME.parquet or NAME.csv, with NAME.truth.csv beside it.

The truth has object_id, period_days (empty if the object has no period) and class. A third of each
catalogue, by a hash of the identifier, is kept for final measurements.
"""

import tomllib
import zlib
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import distperiod as dp

HERE = Path(__file__).parent
LABELS = tomllib.loads((HERE / "catalogues.toml").read_text(encoding="utf-8"))


def is_unseen(object_id: str) -> bool:
    """Whether an object belongs to the third that development does not look at."""
    # The Pan-STARRS stars are the SDSS stars, with other photometry.
    return zlib.crc32(object_id.removeprefix("PS1_").encode()) % 3 == 0


class Catalogues:
    """Those in a folder and its subfolders, with the period ranges and thinnings of a plan."""

    def __init__(self, folder: Path, plan: Path = HERE / "score.toml") -> None:
        self._plan = tomllib.loads(plan.read_text(encoding="utf-8"))
        self._paths = {p.name.removesuffix(".truth.csv"): p for p in folder.rglob("*.truth.csv")}
        if not self._paths:
            raise SystemExit(f"{folder} holds no NAME.truth.csv")
        thinned = [name for name, entry in self._plan.items() if entry.get("thin") in self._paths]
        self.names = sorted([*self._paths, *thinned])

    def entry(self, name: str) -> dict[str, Any]:
        return self._plan["default"] | self._plan.get(name, {})

    def truth(self, name: str) -> pd.DataFrame:
        return pd.read_csv(
            self._paths[self.entry(name).get("thin", name)], dtype={"object_id": str}
        )

    def curves(self, name: str, part: str) -> list[dp.LightCurve]:
        """The part 'seen', 'unseen' or 'all', in an order that has nothing to do with the stars."""
        entry = self.entry(name)
        stem = self._paths[entry.get("thin", name)].with_name(entry.get("thin", name))
        data = next(p for p in (Path(f"{stem}.parquet"), Path(f"{stem}.csv")) if p.exists())
        curves = sorted(dp.read_all(data), key=lambda curve: zlib.crc32(curve.object_id.encode()))
        curves = [
            c for c in curves if part in ("all", "unseen" if is_unseen(c.object_id) else "seen")
        ]
        return [_thinned(c, entry.get("points")) for c in curves] if "thin" in entry else curves


def _thinned(curve: dp.LightCurve, points: int | None) -> dp.LightCurve:
    """So many random points, or else one of each night. Half a day without points parts nights."""
    random = np.random.default_rng(zlib.crc32(curve.object_id.encode()))
    if points:
        return curve[np.sort(random.permutation(len(curve))[:points])]
    order = np.argsort(curve.time)
    nights = np.split(order, np.flatnonzero(np.diff(curve.time[order]) > 0.5) + 1)
    return curve[np.array([random.choice(night) for night in nights])]

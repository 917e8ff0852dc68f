"""The results that a run had before ``--extend``, kept aside until the new ones are whole."""

from bisect import bisect_right
from typing import Any

import zarr

from distperiod.survey.store.catalogue import CATALOGUE, INDEX, SUMMARY
from distperiod.survey.store.cube import CUBE, VARIABLES, CubeRow
from distperiod.survey.store.folder import WORK, Folder
from distperiod.survey.store.parts import CHECKSUM, WORTH_RETRYING, read_part, read_record
from distperiod.survey.store.plan import CURVES, PARTS, PLAN, Plan

EARLIER = "earlier"


def set_aside(folder: Folder, grouped: bool) -> None:
    """Make room for the results of an extension. After an interruption, call it again."""
    for name in (SUMMARY, CATALOGUE, INDEX, CURVES, WORK, "report.html"):
        folder.remove(name)
    # Under --grouped the parts stay as they are, and the new ones follow them.
    for name in (CUBE, PLAN) if grouped else (CUBE, PLAN, PARTS):
        folder.rename(name, f"{EARLIER}/{name}")


class Earlier:
    """Rows and periodograms of the earlier results. Reading them in order is quick."""

    def __init__(self, folder: Folder, plan: Plan, firsts: list[str]) -> None:
        self._folder, self.plan, self._firsts = folder, plan, firsts
        self._shard: tuple[int, dict[str, Any]] = -1, {}
        self._chunk: tuple[int, dict[str, Any]] = -1, {}
        self._arrays: dict[str, Any] = {}

    @classmethod
    def load(cls, run: Folder, by_name: bool) -> "Earlier | None":
        """What ``set_aside`` kept, if it is there. Only ``by_name`` does ``find`` work."""
        folder = Folder(run.url_of(EARLIER))
        if (plan := Plan.load(folder)) is None:
            return None
        numbers = range(len(plan.shards) if by_name else 0)
        firsts = []
        for record in folder.each(lambda n: read_record(folder, plan.part_name(n)), numbers):
            if record is None:
                return None  # Everything is searched again, which gives the same results.
            firsts.append(record["first"])
        return cls(folder, plan, firsts)

    def find(self, name: str, checksum: int) -> tuple[int, dict[str, Any]] | None:
        """An object's number and row, if its curve is the same as it was."""
        shard = max(bisect_right(self._firsts, name) - 1, 0)
        if self._shard[0] != shard:
            rows = read_part(self._folder, self.plan.part_name(shard)).to_pylist()
            numbered = enumerate(rows, self.plan.shards[shard].start)
            self._shard = shard, {row["object_id"]: (number, row) for number, row in numbered}
        number, row = self._shard[1].get(name, (0, None))
        same = row and row[CHECKSUM] == checksum and row["status"] not in WORTH_RETRYING
        return (number, row) if same else None

    def cube_row(self, number: int) -> CubeRow:
        """An object's periodograms, in every band of the earlier cube."""
        if not self._arrays:
            group = zarr.open_group(self._folder.url_of(CUBE), mode="r")
            self._arrays = {item.name: group[item.name] for item in VARIABLES if item.name in group}
        start = number - number % self.plan.chunk
        if self._chunk[0] != start:
            stop = start + self.plan.chunk
            self._chunk = start, {name: array[start:stop] for name, array in self._arrays.items()}
        values = {name: rows[number - start] for name, rows in self._chunk[1].items()}
        return CubeRow(tuple(self.plan.bands), values)

"""Searching one shard of the curves that a run has grouped."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice

import pyarrow as pa

from distperiod.survey.cluster.watchdog import tick
from distperiod.survey.stages.search.items import Item, items
from distperiod.survey.stages.search.outcomes import Assignment, Outcome, Search
from distperiod.survey.store.cube import BlockWriter, Cube
from distperiod.survey.store.earlier import Earlier
from distperiod.survey.store.folder import Stamp
from distperiod.survey.store.parts import CHECKSUM, write_part
from distperiod.survey.store.plan import Plan
from distperiod.survey.store.rowfiles import assembled


@dataclass(frozen=True)
class ShardSearch(Search):
    """The job that writes a shard's blocks of the cube, and then its part of the catalogue."""

    plan: Plan
    earlier: Earlier | None = None
    """Results that serve for every curve that has not changed."""

    def __call__(self, task: Assignment) -> None:
        shard, block = self.plan.shards[task.number], self.plan.block
        cube = self.axis and Cube(self.plan, self.axis, self.request.storing.sparse)
        writer = BlockWriter(cube, self.folder) if cube else None
        tables = []
        files: dict[str, Stamp] = {}
        with self.searcher(task) as search:
            outcomes = (
                self._recalled(item, search) for item in self.items(shard.start, shard.stop)
            )
            for start in range(shard.start, shard.stop, block):
                rows = []
                for row, outcome in enumerate(islice(outcomes, block)):
                    rows.append(outcome.row)
                    if writer and outcome.periodograms:
                        writer.put(row, outcome.periodograms)
                if len(rows) != min(block, shard.stop - start):
                    raise RuntimeError(f"Shard {task.number} does not hold the objects planned.")
                tables.append(self.as_part(rows))
                if writer:
                    files |= writer.flush(start // block, [row["object_id"] for row in rows])
        record = {"files": files, "key": self.plan.part_key(task.number)}
        write_part(self.folder, self.plan.part_name(task.number), pa.concat_tables(tables), record)

    def items(self, start: int, stop: int) -> Iterator[Item]:
        """Objects ``start`` to ``stop - 1``."""
        for table in self.plan.rows(self.folder, start, stop):
            yield from items(table, assembled(table))

    def _recalled(self, item: Item, search: Callable[[Item], Outcome]) -> Outcome:
        earlier = self.earlier
        if not (earlier and (found := earlier.find(item.name, item.cells[CHECKSUM]))):
            return search(item)
        tick()
        return Outcome(found[1], earlier.cube_row(found[0]) if self.axis else None)

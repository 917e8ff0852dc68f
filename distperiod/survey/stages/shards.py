"""Searching one shard, and finding the curve that keeps killing its worker."""

import uuid
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import pyarrow as pa

from distperiod.curve import LightCurve
from distperiod.errors import InputError
from distperiod.searching.grid import Axis
from distperiod.searching.result import Periodograms, Result
from distperiod.searching.settings import Settings
from distperiod.survey.stages.grouping import WORK
from distperiod.survey.store.cube import BlockWriter, Cube
from distperiod.survey.store.folder import Folder, Stamp
from distperiod.survey.store.parts import PART_SCHEMA, write_part
from distperiod.survey.store.plan import Plan
from distperiod.survey.store.rowfiles import assembled, each_object

Outcome = tuple[Result, tuple[str, ...], Periodograms | None]
"""An object's result, its bands and its row of the cube."""

_DEATHS = 8
_MOST_ISOLATED = 32
_CRASHED = (
    "Searching this curve ended the worker process each time, perhaps for lack of memory. "
    "Try it alone with `distperiod search`."
)


class Assignment(NamedTuple):
    """The task of searching one shard, and what earlier attempts have shown."""

    number: int
    trail: str = ""
    """Once a worker has died: the file in which the next names each object that it starts on."""
    suspect: str | None = None
    """The object on which the last worker died."""
    isolated: tuple[str, ...] = ()
    deaths: int = 0


@dataclass(frozen=True)
class ShardSearch:
    """The job that writes a shard's blocks of the cube, and then its part of the catalogue."""

    folder: Folder
    plan: Plan
    settings: Settings
    axis: Axis | None

    def __call__(self, task: Assignment) -> None:
        shard, block = self.plan.shards[task.number], self.plan.block
        writer = BlockWriter(Cube(self.plan, self.axis), self.folder) if self.axis else None
        outcomes = self._outcomes(task)
        tables = []
        files: dict[str, Stamp] = {}
        for start in range(shard.start, shard.stop, block):
            rows = []
            for row, (result, bands, periodograms) in enumerate(islice(outcomes, block)):
                rows.append(result.row())
                if writer and periodograms:
                    writer.put(row, bands, periodograms)
            if len(rows) != min(block, shard.stop - start):
                raise RuntimeError(f"Shard {task.number} does not hold the objects planned.")
            tables.append(pa.Table.from_pylist(rows, PART_SCHEMA))
            self._leave_trail(task, None)
            if writer:
                files |= writer.flush(start // block, [row["object_id"] for row in rows])
        write_part(self.folder, task.number, pa.concat_tables(tables), files)

    def search(self, curve: LightCurve) -> Outcome:
        """Search one curve."""
        # Imported here because the driver, which builds this job, has no use for the kernels.
        from distperiod.searching.api import search_curve, search_with_periodograms

        if self.axis is None:
            return search_curve(curve, self.settings), curve.bands, None
        result, periodograms = search_with_periodograms(curve, self.settings, self.axis)
        return result, curve.bands, periodograms

    def _outcomes(self, task: Assignment) -> Iterator[Outcome]:
        shard = self.plan.shards[task.number]
        for table in self.plan.rows(self.folder, shard.start, shard.stop):
            if not task.trail:
                yield from (self._guarded(*pair) for pair in assembled(table))
                continue
            for name, rows in each_object(table):
                if name in task.isolated:
                    yield Result(object_id=name, status="crashed", message=_CRASHED), (), None
                else:
                    self._leave_trail(task, name)
                    yield self._guarded(*assembled(rows)[0])
            self._leave_trail(task, None)

    def _guarded(self, name: str, curve: LightCurve | Exception) -> Outcome:
        try:
            if isinstance(curve, Exception):
                raise curve
            return self.search(curve)
        except (ImportError, OSError):
            raise  # The node is at fault, not the curve.
        except InputError as error:
            status, message = getattr(error, "status", "refused"), str(error)
        except Exception as error:
            status = "error"
            message = f"The search failed with {type(error).__name__}: {error}. Please report it."
        return Result(object_id=name, status=status, message=message), (), None

    def _leave_trail(self, task: Assignment, name: str | None) -> None:
        if task.trail:
            self.folder.write_json(task.trail, name)

    def revise(self, task: Assignment, cause: str) -> Assignment | None:
        """The next attempt after a worker's death; None if the shard is hopeless.

        One death proves nothing about a curve, since nodes are lost for many reasons. A curve is
        isolated only when two workers in a row have died while searching it.
        """
        last = self.folder.read_json(task.trail) if task.trail else None
        trail = f"{WORK}/trails/{uuid.uuid4().hex}"
        if last is not None and last == task.suspect and len(task.isolated) < _MOST_ISOLATED:
            return Assignment(task.number, trail, None, (*task.isolated, last))
        if task.deaths + 1 >= _DEATHS:
            return None
        return Assignment(task.number, trail, last, task.isolated, task.deaths + 1)

"""Searching one task's objects, and committing them a piece at a time."""

import heapq
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from itertools import groupby, islice
from typing import Any, NamedTuple

import pyarrow as pa

from distperiod.results.result import COLUMNS
from distperiod.survey.cluster.watchdog import tick
from distperiod.survey.costs import row_bytes, task_seconds
from distperiod.survey.errors import Damaged
from distperiod.survey.stages.intake.whole import NO_SOURCE, Task, WholeFiles
from distperiod.survey.stages.search.items import Item, items
from distperiod.survey.stages.search.outcomes import Assignment, Search
from distperiod.survey.store import pieces
from distperiod.survey.store.earlier import Earlier, Outcome, Recall
from distperiod.survey.store.folder import digest
from distperiod.survey.store.parts import (
    BANDS,
    CHECKSUM,
    FITTED,
    POINTS,
    SECONDS,
    SOURCE,
    WORTH_RETRYING,
    read_record,
    write_part,
)
from distperiod.survey.store.plan import BLOCK_BYTES, BLOCK_OBJECTS, Intake
from distperiod.survey.store.rowfiles import encode, pruned, rows_named, sort_rows

_NEAR_MISSES = 10
_SEARCHED = frozenset([*(column.name for column in COLUMNS), *FITTED])
_POINTS_IN_MEMORY = 2_000_000


class _Entry(NamedTuple):
    """An object, with its rows if it was read, or else with its earlier results."""

    name: str
    label: str
    cells: dict[str, Any]
    content: tuple[Item, pa.Table] | Outcome


@dataclass(frozen=True)
class TaskSearch(Search):
    """The job that commits a task's pieces."""

    files: WholeFiles
    earlier: list[Earlier] = field(default_factory=list)
    unchanged: frozenset[int] = frozenset()
    """Inputs whose results the first of ``earlier`` holds, so that they need not be read."""
    retry: bool = False
    """Whether to read those too, if one of their curves crashed or timed out."""

    def __call__(self, task: Assignment) -> None:
        home, key = self.request.history.parts, ""
        present, written = self.folder.sizes(pieces.task_folder(home, task.number)), set()
        recalls = [Recall(earlier, self.axis) for earlier in self.earlier]
        with self.searcher(task) as search:
            found = self._pieces(self.files.tasks[task.number], recalls)
            for number, (entries, intake) in enumerate(found):
                name, follows = pieces.piece_name(home, task.number, number), key
                held = [(entry.name, sorted(entry.cells.items())) for entry in entries]
                key = digest(follows or self.request.search_key, held)
                record = {"name": name, "follows": follows, "key": key, "intake": intake}
                done = name in present and read_record(self.folder, name)
                if not done or digest([done.get(n) for n in record]) != digest([*record.values()]):
                    outcomes = [self._outcome(entry, recalls, search) for entry in entries]
                    self._commit(name, entries, outcomes, record)
                written.add(name)
        self.folder.remove_files(present.keys() - written)

    def revise(self, task: Assignment, cause: str) -> Assignment | None:
        """As for any search, but that deaths count only since the last piece was committed."""
        home = pieces.task_folder(self.request.history.parts, task.number)
        if (progress := len(self.folder.sizes(home))) > task.progress:
            task = task._replace(deaths=0, progress=progress)
        return super().revise(task, cause)

    @cached_property
    def _piece_seconds(self) -> float:
        """Somewhat more than a task should cost, so that only a task of large files is cut."""
        return 1.5 * task_seconds(sum(task.seconds for task in self.files.tasks))

    def _pieces(
        self, task: Task, recalls: list[Recall]
    ) -> Iterator[tuple[list[_Entry], Intake | None]]:
        """The objects of each piece; the last piece comes with what reading found."""
        intakes: list[Intake] = []
        entries: list[_Entry] = []
        seconds = size = points = 0.0
        for source, label in self.files.sources(task):
            for entry in self._entries(task, source, label, recalls, intakes):
                full = len(entries) >= BLOCK_OBJECTS or size >= BLOCK_BYTES
                if full or points >= _POINTS_IN_MEMORY or seconds >= self._piece_seconds:
                    yield entries, None
                    entries, seconds, size, points = [], 0.0, 0.0, 0.0
                entries.append(entry)
                seconds, points = seconds + entry.cells[SECONDS], points + entry.cells[POINTS]
                size += row_bytes(self.axis, len(entry.cells[BANDS]))
        yield entries, Intake.total(intakes)

    def _entries(
        self, task: Task, source: int, label: str, recalls: list[Recall], intakes: list[Intake]
    ) -> Iterator[_Entry]:
        """One file's objects: from earlier results as far as those serve, and then by reading."""
        carried = 0
        if source in self.unchanged:
            with suppress(Damaged):
                for outcome in recalls[0].of_input(source):
                    if self.retry and outcome.row["status"] in WORTH_RETRYING:
                        break
                    tick()
                    cells = {n: v for n, v in outcome.row.items() if n not in _SEARCHED}
                    yield _Entry(outcome.row["object_id"], label, cells, outcome)
                    carried += 1
                else:
                    intakes.append(Intake(0, {}, {}, files=1))
                    return
        read = (
            (item, table)
            for table, found in self.files.read(task, source, intakes)
            for item in items(table, found, source, self.request.settings)
        )
        for item, table in islice(read, carried, None):
            yield _Entry(item.name, label, item.cells, (item, table))

    def _outcome(
        self, entry: _Entry, recalls: list[Recall], search: Callable[[Item], Outcome]
    ) -> Outcome:
        if isinstance(entry.content, Outcome):
            return entry.content
        for recall in recalls:
            if found := recall.find(entry.label, entry.name, entry.cells[CHECKSUM]):
                tick()
                found.row.update(entry.cells)
                return found
        return search(entry.content[0])

    def _commit(
        self, name: str, entries: list[_Entry], outcomes: list[Outcome], record: dict[str, Any]
    ) -> None:
        staged = {n: o.periodograms for n, o in enumerate(outcomes) if o.periodograms}
        stretches = []
        for (source, label), run in groupby(entries, lambda e: (e.cells[SOURCE], e.label)):
            names = [entry.name for entry in run]
            stretches.append(pieces.Stretch(source, label, names[0], len(names)))
        record |= {
            "staged": pieces.write_staged(self.folder, name, staged) if staged else None,
            "stretches": stretches,
            "bands": Counter(band for entry in entries for band in entry.cells[BANDS]),
            "name_length": max((len(entry.name) for entry in entries), default=1),
        }
        rows = [outcome.row for outcome in outcomes]
        self._keep_rows(name, [entries[n] for n in _best(rows) if rows[n][SOURCE] != NO_SOURCE])
        write_part(self.folder, name, self.as_part(rows), record)

    def _keep_rows(self, part: str, best: list[_Entry]) -> None:
        """Copy the rows of a few objects of which the run has no other copy."""
        carried = [entry.name for entry in best if isinstance(entry.content, Outcome)]
        found = rows_named(self.earlier[0].folder, pieces.BEST, carried) if carried else {}
        for entry in best:
            if not isinstance(entry.content, Outcome):
                item, table = entry.content
                found[entry.name] = pruned(table.slice(item.rows.start, len(item.rows)))
        if found:
            self.folder.write(pieces.best_name(part), encode(sort_rows([*found.values()]), "zstd"))


def _best(rows: list[dict[str, Any]]) -> list[int]:
    """The rows that could be among those that the report shows."""
    ranked = ((row["log10_fap"], n) for n, row in enumerate(rows) if row["log10_fap"] <= 0)
    best = [number for _, number in heapq.nsmallest(pieces.BEST_OBJECTS, ranked)]
    return [number for number in best if rows[number]["significant"]] or best[:_NEAR_MISSES]

"""Tasks that leave a record in the run's folder, so that a later attempt need not repeat them."""

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from distperiod.survey.store.folder import WORK, Folder, digest
from distperiod.survey.store.plan import Intake

if TYPE_CHECKING:
    from distperiod.survey.cluster.pool import Pool

Record = dict[str, Any]
"""A task's answer. Under ``files`` it gives the size of each file that the task wrote."""
Mended = Callable[[Iterable[Intake]], set[str]]
"""Tries again the inputs that gave no rows, and returns those of which that no longer holds."""


@dataclass(frozen=True)
class Stage:
    """A job whose records are named after all that they depend on: ``key`` and the task's key."""

    folder: Folder
    name: str
    key: str
    job: Callable[[Any], Record]

    def __call__(self, task: Any) -> Record:
        record = self.job(task)
        self.folder.write_json(self._record_name(task), record)
        # In the types in which a later attempt would read it.
        return json.loads(json.dumps(record))

    def _record_name(self, task: Any) -> str:
        return f"{WORK}/{self.name}/{digest(self.key, task.key)}.json"

    def complete(
        self,
        pool: Callable[[], "Pool"],
        tasks: Sequence[Any],
        home: str,
        mended: Mended | None = None,
        **shown: Any,
    ) -> list[Record]:
        """The record of each task, after running those whose files in ``home`` are not whole.

        Tasks have a ``number``. Those that read inputs need ``mended``, and record an ``intake``.
        ``shown`` is for ``Pool.run``.
        """
        records = dict(self._finished(tasks, home))
        if mended:
            intakes = {number: Intake(*record["intake"]) for number, record in records.items()}
            again = mended(intakes.values())
            records = {n: r for n, r in records.items() if again.isdisjoint(intakes[n].unreadable)}
        if todo := [task for task in tasks if task.number not in records]:
            records |= {task.number: record for task, record in pool().run(self, todo, **shown)}
        return [records[task.number] for task in tasks]

    def _finished(self, tasks: Sequence[Any], home: str) -> Iterator[tuple[int, Record]]:
        listed = self.folder.sizes(f"{WORK}/{self.name}")
        begun = [task for task in tasks if self._record_name(task) in listed]
        sizes = self.folder.sizes(home) if begun else {}
        found = self.folder.each(self.folder.read_json, map(self._record_name, begun))
        for task, record in zip(begun, found, strict=True):
            if record and record["files"].items() <= sizes.items():
                yield task.number, record

"""Tasks that leave a record in the run's folder, so that a later attempt need not repeat them."""

import json
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from distperiod.io.files.remote import FetchError
from distperiod.survey.errors import InputsUnreachable
from distperiod.survey.store.folder import WORK, Folder
from distperiod.survey.store.manifest import digest

if TYPE_CHECKING:
    from distperiod.survey.cluster.pool import Pool

Record = dict[str, Any]
"""A task's answer. Under ``files`` it gives the size of each file that the task wrote."""


@dataclass(frozen=True)
class Stage:
    """A job whose records are named after all that they depend on: ``key`` and the task."""

    folder: Folder
    name: str
    key: str
    job: Callable[[Any], Record]

    def __call__(self, task: Any) -> Record | str:
        try:
            record = self.job(task)
        except FetchError as error:
            return str(error)
        self.folder.write_json(self._record_name(task), record)
        # In the types in which a later attempt would read it.
        return json.loads(json.dumps(record))

    def _record_name(self, task: Any) -> str:
        return f"{WORK}/{self.name}/{digest(self.key, task)}.json"

    def complete(self, pool: "Pool", tasks: Sequence[Any], home: str, **shown: Any) -> list[Record]:
        """The record of each task, after running those whose files in ``home`` are not whole.

        Tasks have a ``number``. ``shown`` is for ``Pool.run``.
        """
        records = dict(self._finished(tasks, home))
        todo = [task for task in tasks if task.number not in records]
        causes = {}
        for task, answer in pool.run(self, todo, **shown):
            if isinstance(answer, str):
                causes[task.number] = answer
            else:
                records[task.number] = answer
        if causes:
            raise InputsUnreachable([causes[number] for number in sorted(causes)])
        return [records[task.number] for task in tasks]

    def _finished(self, tasks: Sequence[Any], home: str) -> Iterator[tuple[int, Record]]:
        listed = self.folder.sizes(f"{WORK}/{self.name}")
        begun = [task for task in tasks if self._record_name(task) in listed]
        sizes = self.folder.sizes(home) if begun else {}
        found = self.folder.each(self.folder.read_json, map(self._record_name, begun))
        for task, record in zip(begun, found, strict=True):
            if record and record["files"].items() <= sizes.items():
                yield task.number, record

"""Files of whole objects, which a run searches: the user's own, or those that it has grouped."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import asdict, dataclass
from itertools import pairwise
from typing import NamedTuple, Protocol

import numpy as np
import pyarrow as pa

from distperiod.settings import Settings
from distperiod.survey.costs import nominal_seconds, runs_of, task_seconds
from distperiod.survey.stages.intake.census import Census, take_census
from distperiod.survey.stages.intake.grouping import Reading, Scatter
from distperiod.survey.stages.intake.ranges import chains, even_ranges
from distperiod.survey.stages.intake.reading import Reader, Spill
from distperiod.survey.stages.intake.recorded import Record
from distperiod.survey.stages.intake.selection import Found, chosen_objects
from distperiod.survey.store.folder import Folder, digest
from distperiod.survey.store.inputs import Input
from distperiod.survey.store.plan import Group, Intake, grouped_rows
from distperiod.survey.store.rowfiles import Scratch, assembled

NO_SOURCE = -1
_BYTES_A_POINT, _TYPICAL_SPAN = 16, 1000.0

Objects = Iterator[tuple[pa.Table, Found]]
"""Sorted rows of whole objects, with their curves."""


class Task(NamedTuple):
    """The files or objects from ``start`` to ``stop - 1``, and their nominal cost."""

    start: int
    stop: int
    seconds: float


class WholeFiles(Protocol):
    """Any range of their units can be read by any worker."""

    @property
    def unit(self) -> str:
        """What a task counts: files or objects."""

    @property
    def tasks(self) -> list[Task]:
        """A division of all of them into work of about equal cost."""

    @property
    def key(self) -> str:
        """A digest of what each task holds."""

    def sources(self, task: Task) -> Iterable[tuple[int, str]]:
        """The number and the label of each file, or run of files, that is in order of name."""

    def read(self, task: Task, source: int, intakes: list[Intake]) -> Objects:
        """The objects of one of those. What reading an input finds is added to ``intakes``."""


@dataclass(frozen=True)
class GroupedCopy:
    """The files of ``curves/``."""

    folder: Folder
    groups: list[Group]
    tasks: list[Task]
    unit = "objects"

    @property
    def key(self) -> str:
        return digest(self.groups, self.tasks)

    def sources(self, task: Task) -> Iterable[tuple[int, str]]:
        return [(NO_SOURCE, "")]

    def read(self, task: Task, source: int, intakes: list[Intake]) -> Objects:
        for table in grouped_rows(self.folder, self.groups, task.start, task.stop):
            yield table, assembled(table)


@dataclass(frozen=True)
class OwnFiles:
    """The inputs themselves. Each is read once, and its rows are not kept."""

    folder: Folder
    inputs: list[Input]
    tasks: list[Task]
    reader: Reader
    sampled: dict[int, Record]
    """What ``Sample`` has kept, by the number of the input."""
    unit = "files"

    @property
    def key(self) -> str:
        return digest([file.key for file in self.inputs], self.tasks)

    def sources(self, task: Task) -> Iterable[tuple[int, str]]:
        return [(number, self.inputs[number].label) for number in range(task.start, task.stop)]

    def read(self, task: Task, source: int, intakes: list[Intake]) -> Objects:
        if kept := self.sampled.get(source):
            intakes.append(Intake(*kept["intake"]))
            yield from _objects(self.folder, [Spill(*s) for s in kept["spills"]], self.reader)
            return
        with closing(Scratch()) as scratch:
            spills, intake = self.reader.spill(scratch, "", [self.inputs[source]])
            intakes.append(intake)
            yield from _objects(scratch, spills, self.reader)


@dataclass(frozen=True)
class Sample:
    """The job that takes the census of one input, and keeps its rows for the search."""

    folder: Folder
    settings: Settings
    reader: Reader

    def __call__(self, task: Reading) -> Record:
        record = Scatter(self.folder, self.reader)(task)
        tables = _objects(self.folder, record["spills"], self.reader)
        found = (pair for _, curves in tables for pair in curves)
        return record | {"census": asdict(take_census(found, self.settings))}


def tasks_of_files(inputs: Sequence[Input], settings: Settings) -> list[Task]:
    """Runs of files, whose cost is judged by their size."""
    costs = [
        3e-3 + nominal_seconds(file.size // _BYTES_A_POINT, _TYPICAL_SPAN, settings)
        for file in inputs
    ]
    return [Task(run.start, run.stop, sum(costs[run.start : run.stop])) for run in runs_of(costs)]


def tasks_of_objects(censuses: Sequence[Census]) -> list[Task]:
    """Runs of the objects that the censuses have counted."""
    marks, costs = [0], [0.0]
    for census in censuses:
        objects, seconds = marks[-1], costs[-1]
        marks += [objects + count for count, _ in census.costs]
        costs += [seconds + cost for _, cost in census.costs]
    count = max(round(costs[-1] / task_seconds(costs[-1])), 1)
    edges = np.unique(np.interp(np.linspace(0, costs[-1], count + 1), costs, marks).round())
    spent = np.diff(np.interp(edges, marks, costs)).tolist()
    return [Task(*e, s) for e, s in zip(pairwise(map(int, edges)), spent, strict=True)]


def _objects(store: Folder | Scratch, spills: list[Spill], reader: Reader) -> Objects:
    for names in even_ranges(chains(spills), reader.rows_in_memory):
        yield chosen_objects(names.rows(store), reader.objects)

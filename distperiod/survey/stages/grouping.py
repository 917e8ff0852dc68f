"""Bringing each object's rows together, on the actors: an external sort by name.

First the inputs are read, and spilled a million sorted rows at a time. Samples of the spills cut
the names into ranges of about a million rows. Then each range is gathered from all the spills
into one file of ``curves/``. A finished task leaves a record, so that either pass resumes.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pyarrow as pa

from distperiod.errors import InputError
from distperiod.io.files.sources import Source
from distperiod.io.options import ReadOptions
from distperiod.io.reader import read_batches
from distperiod.searching.settings import Settings
from distperiod.survey.cluster.access import require_visible
from distperiod.survey.errors import WorkerLost, is_passing
from distperiod.survey.stages.census import Census, take_census
from distperiod.survey.store.folder import Folder
from distperiod.survey.store.manifest import Request
from distperiod.survey.store.plan import CURVES, Group, Intake, group_name, task_seconds
from distperiod.survey.store.rowfiles import RowFile, assembled, encode, open_rows, sort_rows

if TYPE_CHECKING:
    from distperiod.survey.cluster.pool import Pool

WORK = "work"
ROWS_IN_MEMORY = 1_000_000
_SAMPLES_FOR_A_GROUP = 64
_DEATHS = 4


class Spill(NamedTuple):
    """A file of sorted rows, with its first and last names and an even sample of the names."""

    name: str
    size: int
    rows: int
    first: str
    last: str
    sample: list[str]


class Reading(NamedTuple):
    """The task of reading some inputs."""

    number: int
    sources: list[Source]
    deaths: int = 0


class Range(NamedTuple):
    """The task of gathering the objects named from ``low`` up to, but without, ``high``."""

    number: int
    low: str
    high: str | None


@dataclass(frozen=True)
class Scatter:
    """The first pass."""

    folder: Folder
    options: ReadOptions
    rows_in_memory: int

    def __call__(self, task: Reading) -> dict[str, Any]:
        unreadable: dict[str, str] = {}
        while (record := self._attempt(task, unreadable)) is None:
            pass
        self.folder.write_json(_record_name("read", task.number), record)
        return record

    def _attempt(self, task: Reading, unreadable: dict[str, str]) -> dict[str, Any] | None:
        """None if a file proved unreadable after some of its rows had been spilled."""
        prefix = f"{WORK}/spills/{task.number:06d}-{len(unreadable)}"
        spills: list[Spill] = []
        held: list[pa.Table] = []
        readings: Counter[str] = Counter()
        rows = 0
        for source in task.sources:
            if source.url in unreadable:
                continue
            spills_before, held_before, ways = len(spills), (len(held), rows), set()
            try:
                for batch in read_batches(source, self.options):
                    if rows >= self.rows_in_memory:
                        spills.append(self._spill(f"{prefix}-{len(spills)}.arrow", held))
                        rows = 0
                    held.append(batch.table)
                    rows += len(batch.table)
                    ways.add(str(batch.reading))
            except InputError as error:
                if is_passing(error):
                    # The file is not at fault, and leaving it out would change the results.
                    raise OSError(f"{error} Repeat the command to resume.") from error
                require_visible(source)
                unreadable[source.url] = str(error)
                # Half a file would give wrong curves without a word.
                if len(spills) > spills_before:
                    return None
                del held[held_before[0] :]
                rows = held_before[1]
            else:
                readings.update(sorted(ways))
        if rows:
            spills.append(self._spill(f"{prefix}-{len(spills)}.arrow", held))
        return {"spills": spills, "readings": dict(readings), "unreadable": unreadable}

    def _spill(self, name: str, held: list[pa.Table]) -> Spill:
        table = sort_rows(held)
        held.clear()
        stamp = self.folder.write(name, encode(table, "lz4"))
        # Each spill starts its sample at another offset, or all would pick the same quantiles.
        count = max(len(table) * _SAMPLES_FOR_A_GROUP // self.rows_in_memory, 4)
        rows = (np.arange(count) + stamp.crc32 / 2**32) * len(table) / count
        names = table["object_id"]
        sample = names.take(rows.astype(int)).to_pylist()
        return Spill(name, stamp.size, len(table), names[0].as_py(), names[-1].as_py(), sample)


@dataclass(frozen=True)
class Gather:
    """The second pass."""

    folder: Folder
    settings: Settings
    spills: list[Spill]

    def __call__(self, task: Range) -> dict[str, Any]:
        content = encode(sort_rows(list(self._pieces(task))), "zstd")
        file = RowFile(pa.ipc.open_file(content))
        found = (curve for rows in file.numbered(0, len(file)) for _, curve in assembled(rows))
        census = take_census(found, self.settings)
        stamp = self.folder.write(group_name(task.number), content)
        record = {"group": Group(task.low, len(file), *stamp), "census": asdict(census)}
        self.folder.write_json(_record_name("grouped", task.number), record)
        return record

    def _pieces(self, task: Range) -> Iterator[pa.Table]:
        for spill in self.spills:
            if spill.last >= task.low and (task.high is None or spill.first < task.high):
                with open_rows(self.folder, spill.name) as file:
                    yield file.between(task.low, task.high)


def scatter(pool: "Pool", folder: Folder, request: Request) -> tuple[Intake, list[Spill]]:
    """Read every input that has not been read yet."""
    tasks = _reading_tasks(request.sources)
    sizes = folder.sizes(WORK)
    records = _records(
        folder, "read", lambda _, r: all(sizes.get(name) == size for name, size, *_ in r["spills"])
    )
    if len(records) < len(tasks):
        # A file may be readable now that was not, and then the ranges of names move.
        folder.remove(f"{WORK}/grouped")
    work = pool.run(
        Scatter(folder, request.reading, ROWS_IN_MEMORY),
        [task for task in tasks if task.number not in records],
        label="Reading",
        unit="files",
        count=lambda task: len(task.sources),
        revise=_read_again,
    )
    records |= {task.number: record for task, record in work}
    ordered = [records[task.number] for task in tasks]
    spills = [Spill(*spill) for record in ordered for spill in record["spills"]]
    readings = sum((Counter(record["readings"]) for record in ordered), Counter())
    unreadable = {url: why for record in ordered for url, why in record["unreadable"].items()}
    if not spills:
        cause = next(iter(unreadable.values()), f"{request.sources[0].url} has no rows.")
        raise InputError(f"No input holds a light curve that can be read. {cause}")
    rows = sum(spill.rows for spill in spills)
    return Intake(rows, dict(readings.most_common(10)), unreadable), spills


def name_ranges(spills: list[Spill]) -> list[Range]:
    """Ranges of names that hold about equal numbers of rows, and none of which is empty."""
    total = sum(spill.rows for spill in spills)
    wanted = min(max(total / 16, ROWS_IN_MEMORY / 16), ROWS_IN_MEMORY)
    lows, rows = [min(spill.first for spill in spills)], 0.0
    for name, weight in sorted((n, s.rows / len(s.sample)) for s in spills for n in s.sample):
        if rows >= wanted and name > lows[-1]:
            lows.append(name)
            rows = 0
        rows += weight
    highs = [*lows[1:], None]
    return [Range(number, low, highs[number]) for number, low in enumerate(lows)]


def gather(
    pool: "Pool", folder: Folder, settings: Settings, spills: list[Spill], ranges: list[Range]
) -> tuple[list[Group], list[Census]]:
    """Write the file of each range that lacks one."""
    sizes = folder.sizes(CURVES)
    records = _records(
        folder, "grouped", lambda n, r: sizes.get(group_name(n)) == Group(*r["group"]).size
    )
    work = pool.run(
        Gather(folder, settings, [spill._replace(sample=[]) for spill in spills]),
        [task for task in ranges if task.number not in records],
        label="Grouping",
        unit="groups",
    )
    records |= {task.number: record for task, record in work}
    ordered = [records[task.number] for task in ranges]
    return [Group(*r["group"]) for r in ordered], [Census(**r["census"]) for r in ordered]


def _reading_tasks(sources: list[Source]) -> list[Reading]:
    """Runs of inputs that take about equally long to read, at 20 MB/s and 3 ms a file."""
    costs = [source.size / 20e6 + 3e-3 for source in sources]
    target, spent = task_seconds(sum(costs)), np.inf
    tasks: list[Reading] = []
    for source, cost in zip(sources, costs, strict=True):
        if spent + cost / 2 > target:
            tasks.append(Reading(len(tasks), []))
            spent = 0
        tasks[-1].sources.append(source)
        spent += cost
    return tasks


def _read_again(task: Reading, cause: str) -> Reading:
    if task.deaths + 1 < _DEATHS:
        return task._replace(deaths=task.deaths + 1)
    others = f" to {task.sources[-1].url}" if len(task.sources) > 1 else ""
    raise WorkerLost(
        f"Reading {task.sources[0].url}{others} ended its worker {_DEATHS} times ({cause}). "
        "If memory ran out, use fewer --workers, or convert the input to Parquet."
    )


def _record_name(stage: str, number: int) -> str:
    return f"{WORK}/{stage}/{number:06d}.json"


def _records(
    folder: Folder, stage: str, intact: Callable[[int, dict[str, Any]], bool]
) -> dict[int, dict[str, Any]]:
    """The records of a stage's finished tasks, by number."""
    found = {}
    for name in folder.sizes(f"{WORK}/{stage}"):
        number, record = int(name.rpartition("/")[2].partition(".")[0]), folder.read_json(name)
        if record and intact(number, record):
            found[number] = record
    return found

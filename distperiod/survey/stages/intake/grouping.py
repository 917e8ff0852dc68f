"""Bringing each object's rows together, on the actors: an external sort by name.

First the inputs are read into spills. Where too many of those overlap, they are merged a few at a
time, so that no task opens more than a few dozen. Then each range of names is gathered into one
file of ``curves/``.
"""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, NamedTuple

from distperiod.settings import Settings
from distperiod.survey.costs import runs_of
from distperiod.survey.options import ObjectOptions
from distperiod.survey.stages.intake.census import Census, take_census
from distperiod.survey.stages.intake.ranges import Chain, Range, chains, even_ranges
from distperiod.survey.stages.intake.reading import Reader, Spill, write_spill
from distperiod.survey.stages.intake.recorded import Mended, Record, Stage
from distperiod.survey.stages.intake.selection import chosen_objects, spans_files
from distperiod.survey.store.folder import WORK, Folder, digest
from distperiod.survey.store.inputs import Input
from distperiod.survey.store.manifest import Request
from distperiod.survey.store.plan import CURVES, Group, Intake, group_name
from distperiod.survey.store.rowfiles import encode

if TYPE_CHECKING:
    from distperiod.survey.cluster.pool import Pool

SPILLS = f"{WORK}/spills"
CHAINS_AT_ONCE = 32
_MERGED, _GATHERED = f"{WORK}/merged.json", f"{WORK}/gathered.json"


class Reading(NamedTuple):
    """The task of reading some inputs."""

    number: int
    sources: list[Input]

    @property
    def key(self) -> tuple[int, list[tuple[str, ...]]]:
        """All on which its rows depend."""
        return self.number, [file.key for file in self.sources]

    def __str__(self) -> str:
        others = f" to {self.sources[-1].url}" if len(self.sources) > 1 else ""
        return f"{self.number}, reading {self.sources[0].url}{others},"


@dataclass(frozen=True)
class Scatter:
    """The job that reads inputs."""

    folder: Folder
    reader: Reader

    def __call__(self, task: Reading) -> Record:
        spills, intake = self.reader.spill(self.folder, f"{SPILLS}/0-{task.number}", task.sources)
        return {"spills": spills, "intake": intake, "files": {s.name: s.size for s in spills}}


@dataclass(frozen=True)
class Merge:
    """The job that makes one spill of a range of several."""

    folder: Folder
    level: int
    rows_in_memory: int

    def __call__(self, task: Range) -> Record:
        prefix = f"{SPILLS}/{self.level}-{task.number}"
        spill = write_spill(self.folder, prefix, task.rows(self.folder), self.rows_in_memory)
        return {"spill": spill, "files": {spill.name: spill.size}}


@dataclass(frozen=True)
class Gather:
    """The job that writes a file of ``curves/``."""

    folder: Folder
    settings: Settings
    objects: ObjectOptions

    def __call__(self, task: Range) -> Record:
        table, found = chosen_objects(task.rows(self.folder), self.objects)
        name = group_name(task.number)
        stamp = self.folder.write(name, encode(table, "zstd"))
        return {
            "group": Group(task.low, len(found), *stamp),
            "census": asdict(take_census(found, self.settings)),
            "spans_files": bool(found) and spans_files(table),
            "files": {name: stamp.size},
        }


def scatter(
    pool: Callable[[], "Pool"], folder: Folder, request: Request, reader: Reader, mended: Mended
) -> tuple[Intake, list[Chain]]:
    """Every row of the inputs, in few chains. Only what an earlier attempt has not done is done."""
    key = digest(request.reading_key, [file.key for file in request.sources])
    state, sizes = folder.read_json(_MERGED), folder.sizes(SPILLS)
    held = [[Spill(*spill) for spill in chain] for chain in state["chains"]] if state else []
    is_whole = all(sizes.get(spill.name) == spill.size for chain in held for spill in chain)
    if state and state["key"] == key and is_whole and not mended([Intake(*state["intake"])]):
        intake, level = Intake(*state["intake"]), state["level"]
    else:
        intake, held = _read(pool, folder, request, reader, mended)
        level = 0
    while len(held) > CHAINS_AT_ONCE:
        level += 1
        held = _merged(pool, Merge(folder, level, reader.rows_in_memory), held)
        folder.write_json(_MERGED, {"key": key, "intake": intake, "level": level, "chains": held})
        folder.remove_files(folder.sizes(SPILLS).keys() - {s.name for c in held for s in c})
    return intake, held


def gather(
    pool: Callable[[], "Pool"], folder: Folder, request: Request, tasks: Sequence[Range]
) -> tuple[list[Group], list[Census], bool]:
    """Write the file of each range that lacks one; say too if any object is in several inputs."""
    # These files are named by number, so those of other inputs must go, and their records too.
    if folder.read_json(_GATHERED) != (key := digest(request.grouping_key, tasks)):
        for name in (_GATHERED, f"{WORK}/grouped", CURVES):
            folder.remove(name)
        folder.write_json(_GATHERED, key)
    stage = Stage(
        folder, "grouped", request.grouping_key, Gather(folder, request.settings, request.objects)
    )
    records = stage.complete(pool, tasks, CURVES, label="Grouping", unit="groups")
    groups, censuses = (
        [Group(*r["group"]) for r in records],
        [Census(**r["census"]) for r in records],
    )
    return groups, censuses, any(record["spans_files"] for record in records)


def _read(
    pool: Callable[[], "Pool"], folder: Folder, request: Request, reader: Reader, mended: Mended
) -> tuple[Intake, list[Chain]]:
    # Tasks take about equally long, at 20 MB/s and 3 ms a file.
    runs = runs_of([source.size / 20e6 + 3e-3 for source in request.sources])
    tasks = [Reading(n, request.sources[run.start : run.stop]) for n, run in enumerate(runs)]
    records = Stage(folder, "read", request.reading_key, Scatter(folder, reader)).complete(
        pool,
        tasks,
        SPILLS,
        mended,
        label="Reading",
        unit="files",
        count=lambda task: len(task.sources),
    )
    spills = (Spill(*spill) for record in records for spill in record["spills"])
    return Intake.total(Intake(*record["intake"]) for record in records), chains(spills)


def _merged(pool: Callable[[], "Pool"], job: Merge, held: list[Chain]) -> list[Chain]:
    """One chain for each bundle of chains."""
    count = -(-len(held) // CHAINS_AT_ONCE)
    tasks: list[Range] = []
    bundles = []
    for bundle in range(count):
        start = len(tasks)
        tasks += even_ranges(held[bundle::count], job.rows_in_memory, start)
        bundles.append(slice(start, len(tasks)))
    stage = Stage(job.folder, f"merged-{job.level}", "", job)
    records = stage.complete(pool, tasks, SPILLS, label="Merging", unit="pieces")
    return [[Spill(*record["spill"]) for record in records[bundle]] for bundle in bundles]

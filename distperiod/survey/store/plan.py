"""The plan: where each object's rows are kept, and which shard searches it.

Objects are numbered in order of name. A block is a fixed number of them, and one Zarr shard of
each variable. A shard of work is a run of whole blocks. Nothing here depends on the workers.
"""

import math
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from functools import cached_property
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from distperiod.searching.grid import Axis
from distperiod.survey.stages.census import Census, longest_span
from distperiod.survey.store.folder import Folder, Stamp
from distperiod.survey.store.manifest import Request
from distperiod.survey.store.rowfiles import open_rows

PLAN = "plan.json"
CURVES = "curves"

_BLOCK_BYTES = 128 * 2**20
_BLOCK_OBJECTS = 16_384
_CHUNK_BYTES = 2**20


class Group(NamedTuple):
    """One file of curves: the objects named from ``low`` up to the next group's."""

    low: str
    objects: int
    size: int
    crc32: int


class Shard(NamedTuple):
    """Objects ``start`` to ``stop - 1``, and their nominal cost."""

    start: int
    stop: int
    seconds: float


class Intake(NamedTuple):
    """What reading the inputs found."""

    rows: int
    readings: dict[str, int]
    """How many files were read in each way."""
    unreadable: dict[str, str]
    """The files left out, and why."""


@dataclass(frozen=True)
class Plan:
    """The content of ``plan.json``."""

    intake: Intake
    groups: list[Group]
    bands: dict[str, int]
    span: float
    stray_spans: int
    chunk: int
    """Objects in an inner Zarr chunk, the unit of reading."""
    block: int
    shards: list[Shard]
    cube_files: dict[str, Stamp] = field(default_factory=dict)
    """The cube's metadata and axes, once they are written."""

    @property
    def objects(self) -> int:
        """How many objects the survey has."""
        return self.shards[-1].stop

    @cached_property
    def _starts(self) -> list[int]:
        return [0, *accumulate(group.objects for group in self.groups)]

    def groups_of(self, start: int, stop: int) -> range:
        """The groups that hold objects ``start`` to ``stop - 1``."""
        return range(bisect_right(self._starts, start) - 1, bisect_right(self._starts, stop - 1))

    def rows(self, folder: Folder, start: int, stop: int) -> Iterator[pa.Table]:
        """The rows of objects ``start`` to ``stop - 1``, a few whole objects at a time."""
        for number in self.groups_of(start, stop):
            before = self._starts[number]
            with open_rows(folder, group_name(number)) as file:
                yield from file.numbered(max(start - before, 0), stop - before)

    def rows_named(self, folder: Folder, name: str) -> pa.Table:
        """The rows of one object; none if there is no such object."""
        number = max(bisect_right(self.groups, name, key=lambda group: group.low) - 1, 0)
        with open_rows(folder, group_name(number)) as file:
            return file.between(name, name + "\0")

    def save(self, folder: Folder) -> None:
        """Write ``plan.json``."""
        folder.write_json(PLAN, asdict(self) | {"intake": self.intake._asdict()})

    @classmethod
    def load(cls, folder: Folder) -> "Plan | None":
        """The folder's plan, if the run has got that far."""
        stored: dict[str, Any] | None = folder.read_json(PLAN)
        if stored is None:
            return None
        stored["intake"] = Intake(**stored["intake"])
        stored["groups"] = [Group(*group) for group in stored["groups"]]
        stored["shards"] = [Shard(*shard) for shard in stored["shards"]]
        stored["cube_files"] = {name: Stamp(*s) for name, s in stored["cube_files"].items()}
        return cls(**stored)


def group_name(number: int) -> str:
    """A group's file in the run folder."""
    return f"{CURVES}/{number:06d}.arrow"


def task_seconds(total: float) -> float:
    """How long each task of a stage should take, if all of them take ``total`` seconds.

    Each task has a fixed cost, and the last ones leave workers idle; the sum of the two is
    least when tasks grow as the square root. The cap bounds what a lost worker wastes.
    """
    return min(math.sqrt(total) / 3, 600.0)


def make_plan(
    request: Request, intake: Intake, groups: list[Group], censuses: list[Census]
) -> Plan:
    """Fix the cube's shape, and cut the survey into shards of about equal cost."""
    span, strays = longest_span(censuses)
    bands = sum((Counter(census.bands) for census in censuses), Counter())
    marks, costs = [0], [0.0]
    for census in censuses:
        objects, seconds = marks[-1], costs[-1]
        marks += [objects + count for count, _ in census.costs]
        costs += [seconds + cost for _, cost in census.costs]
    objects, target = marks[-1], task_seconds(costs[-1])

    def cut(block: int) -> tuple[Any, Any]:
        edges = np.append(np.arange(0, objects, block), objects)
        return edges, np.diff(np.interp(edges, marks, costs))

    row = row_bytes(request.storing.axis(request.settings, span), max(len(bands), 1))
    block = int(min(objects * target / costs[-1], _BLOCK_BYTES / row, _BLOCK_OBJECTS, objects))
    block = max(block, 1)
    # Where costly objects lie together, smaller blocks let shards be even, at a price in files.
    for _ in range(3):
        if block > 1 and cut(block)[1].max() > 2 * target:
            block //= 2
    chunks = math.ceil(block / max(_CHUNK_BYTES // row, 1))
    chunk = block // chunks
    edges, block_costs = cut(chunk * chunks)
    shards: list[Shard] = []
    for start, stop, cost in zip(edges.tolist(), edges[1:].tolist(), block_costs, strict=False):
        if shards and shards[-1].seconds + cost / 2 < target:
            shards[-1] = Shard(shards[-1].start, stop, shards[-1].seconds + float(cost))
        else:
            shards.append(Shard(start, stop, float(cost)))
    named = dict(sorted(bands.items())) or {"": 0}
    return Plan(intake, groups, named, span, strays, chunk, chunk * chunks, shards)


def row_bytes(axis: Axis | None, bands: float) -> int:
    """One object's share of the cube, before compression."""
    if axis is None:
        return 1
    return math.ceil(4 * len(axis.frequency) * (1 + bands * (1 + axis.log10_p)))

"""The plan: where each object's rows are kept, and which shard searches it.

Objects are numbered in order of name. A block is a fixed number of them, and one Zarr shard of
each variable. A shard of work is a run of whole blocks. Nothing here depends on the workers.

With ``--grouped`` the plan is made after the search: it has no groups, and a shard is a piece.
"""

import math
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass, field
from functools import cached_property
from itertools import accumulate
from typing import Any, NamedTuple

import pyarrow as pa

from distperiod.survey.store.folder import Folder, Stamp
from distperiod.survey.store.rowfiles import open_rows

PLAN = "plan.json"
CURVES = "curves"
PARTS = "parts"

BLOCK_BYTES = 128 * 2**20
BLOCK_OBJECTS = 16_384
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
    part: str = ""
    """The name of its part, if that does not follow from its number."""


class Intake(NamedTuple):
    """What reading the inputs found."""

    rows: int
    readings: dict[str, int]
    """How many files were read in each way."""
    unreadable: dict[str, str]
    """The files left out, and why."""

    @classmethod
    def total(cls, intakes: "Iterable[Intake]") -> "Intake":
        """The sum of several, with the commonest ways of reading."""
        rows, readings, unreadable = 0, Counter[str](), dict[str, str]()
        for intake in intakes:
            rows += intake.rows
            readings.update(intake.readings)
            unreadable |= intake.unreadable
        return cls(rows, dict(readings.most_common(10)), unreadable)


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
    name_length: int = 1
    """Characters in the longest name."""
    key: str = ""
    """A digest of the request and of all the above, which ties other files to this plan."""

    @property
    def objects(self) -> int:
        """How many objects the survey has."""
        return self.shards[-1].stop

    @cached_property
    def _starts(self) -> list[int]:
        return [0, *accumulate(group.objects for group in self.groups)]

    def part_name(self, shard: int) -> str:
        """A shard's part in the run folder."""
        return self.shards[shard].part or f"{PARTS}/{shard:06d}.parquet"

    def part_key(self, shard: int) -> str:
        """What the part of a shard of this plan, and no other, records. Format 1 had none."""
        return self.key and f"{self.key}-{shard}"

    def shard_of(self, number: int) -> int:
        """The shard that holds an object."""
        return bisect_right(self.shards, number, key=lambda shard: shard.start) - 1

    def groups_of(self, start: int, stop: int) -> range:
        """The groups that hold objects ``start`` to ``stop - 1``."""
        return range(bisect_right(self._starts, start) - 1, bisect_right(self._starts, stop - 1))

    def rows(self, folder: Folder, start: int, stop: int) -> Iterator[pa.Table]:
        """The rows of objects ``start`` to ``stop - 1``, a few whole objects at a time."""
        for number in self.groups_of(start, stop):
            before = self._starts[number]
            with open_rows(folder, group_name(number)) as file:
                yield from file.numbered(max(start - before, 0), stop - before)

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


def block_layout(row: int, most: float) -> tuple[int, int]:
    """The objects in a chunk and in a block, for rows of ``row`` bytes and ``most`` in a block."""
    block = max(int(min(most, BLOCK_BYTES / row, BLOCK_OBJECTS)), 1)
    chunks = math.ceil(block / max(_CHUNK_BYTES // row, 1))
    return block // chunks, block // chunks * chunks

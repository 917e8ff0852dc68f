"""The plan, made once the search has shown what there is: where each object's results lie.

Objects are numbered in the order of the catalogue. A shard is a run of them, with one part. A block
is a fixed number of them, and one Zarr shard of each variable. Nothing depends on the workers.
"""

import math
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from itertools import accumulate
from typing import NamedTuple

import pyarrow as pa

from distperiod.survey.store.folder import WORK, Folder, Stamp, digest
from distperiod.survey.store.rowfiles import open_rows

PLAN = "plan.json"
CURVES = "curves"
PARTS = "parts"
GROUPS = f"{WORK}/groups.json"
"""What grouping has found, until the plan is made."""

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
    """Objects ``start`` to ``stop - 1``, and the name and key of their part."""

    start: int
    stop: int
    part: str = ""
    """Empty where, before format 3, it followed from the shard's number."""
    key: str = ""


class Intake(NamedTuple):
    """What reading some inputs found."""

    rows: int
    readings: dict[str, int]
    """How many files were read in each way."""
    unreadable: dict[str, str]
    """The files that gave no rows, and why."""
    unreachable: Sequence[str] = ()
    """Those of them whose content is not at fault."""
    files: int = 0
    lengths: Mapping[str, int] = {}
    """The rows of each file that was read, before any selection."""

    @classmethod
    def total(cls, intakes: "Iterable[Intake]") -> "Intake":
        """The sum of several, with the commonest ways of reading."""
        rows, files, readings = 0, 0, Counter[str]()
        unreadable, unreachable, lengths = dict[str, str](), list[str](), dict[str, int]()
        for intake in intakes:
            rows, files = rows + intake.rows, files + intake.files
            readings.update(intake.readings)
            unreadable |= intake.unreadable
            unreachable += intake.unreachable
            lengths |= intake.lengths
        return cls(rows, dict(readings.most_common(10)), unreadable, unreachable, files, lengths)


@dataclass(frozen=True)
class Plan:
    """The content of ``plan.json``."""

    groups: list[Group]
    """The files of ``curves/``, if the run has grouped its inputs."""
    bands: dict[str, int]
    chunk: int
    """Objects in an inner Zarr chunk, the unit of reading."""
    block: int
    shards: list[Shard]
    counts: list[int] = field(default_factory=list)
    """The objects of each input, if inputs were searched in place."""
    cube_files: dict[str, Stamp] = field(default_factory=dict)
    """The cube's metadata and axes, once they are written."""
    name_length: int = 1
    """Characters in the longest name."""
    key: str = ""
    """A digest of the options, the curves and the layout, which ties other files to this plan."""

    @property
    def objects(self) -> int:
        """How many objects the survey has."""
        return self.shards[-1].stop

    def part_name(self, shard: int) -> str:
        """A shard's part in the run folder."""
        return self.shards[shard].part or f"{PARTS}/{shard:06d}.parquet"

    def part_key(self, shard: int) -> str:
        """What the part of a shard of this plan, and no other, records; empty if not known."""
        if self.shards[shard].part:
            return self.shards[shard].key
        return self.key and f"{self.key}-{shard}"

    def shard_of(self, number: int) -> int:
        """The shard that holds an object."""
        return bisect_right(self.shards, number, key=lambda shard: shard.start) - 1

    def keyed(self) -> "Plan":
        """This plan with its key, which does not depend on where the inputs lie."""
        shards = [(shard.stop, shard.key) for shard in self.shards]
        layout = self.bands, self.chunk, self.block, self.counts, self.name_length
        return replace(self, key=digest(shards, layout))

    def save(self, folder: Folder) -> None:
        """Write ``plan.json``."""
        folder.write_json(PLAN, asdict(self))

    @classmethod
    def load(cls, folder: Folder) -> "Plan | None":
        """The folder's plan, of any format; None if it is missing or damaged."""
        try:
            stored = folder.read_json(PLAN)
            # Before format 3 a shard had its nominal cost in the third place.
            older = "intake" in stored
            stored["shards"] = [Shard(*s[:2], *s[2 + older :]) for s in stored["shards"]]
            stored["groups"] = [Group(*group) for group in stored["groups"]]
            stored["cube_files"] = {name: Stamp(*s) for name, s in stored["cube_files"].items()}
            plan = cls(**{n: v for n, v in stored.items() if n in cls.__dataclass_fields__})
        except (KeyError, TypeError):
            return None
        return plan if older or plan.keyed() == plan else None


def group_name(number: int) -> str:
    """A group's file in the run folder."""
    return f"{CURVES}/{number:06d}.arrow"


def group_stamps(groups: Sequence[Group]) -> dict[str, Stamp]:
    """The files of ``curves/``."""
    return {group_name(n): Stamp(group.size, group.crc32) for n, group in enumerate(groups)}


def grouped_rows(
    folder: Folder, groups: Sequence[Group], start: int, stop: int
) -> Iterator[pa.Table]:
    """The rows of objects ``start`` to ``stop - 1``, a few whole objects at a time."""
    starts = [0, *accumulate(group.objects for group in groups)]
    for number in range(bisect_right(starts, start) - 1, bisect_right(starts, stop - 1)):
        with open_rows(folder, group_name(number)) as file:
            yield from file.numbered(max(start - starts[number], 0), stop - starts[number])


def block_layout(row: int, most: float) -> tuple[int, int]:
    """The objects in a chunk and in a block, for rows of ``row`` bytes and ``most`` in a block."""
    block = max(int(min(most, BLOCK_BYTES / row, BLOCK_OBJECTS)), 1)
    chunks = math.ceil(block / max(_CHUNK_BYTES // row, 1))
    return block // chunks, block // chunks * chunks

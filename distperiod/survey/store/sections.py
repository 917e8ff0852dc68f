"""Sections: runs of whole blocks of the cube, each written by one task and marked by a record."""

from typing import Any, NamedTuple

from distperiod.survey.store.folder import Folder
from distperiod.survey.store.plan import PARTS, Plan

SECTIONS = f"{PARTS}/cube"
BLOCKS_A_SECTION = 8


class Section(NamedTuple):
    """Objects ``start`` to ``stop - 1``."""

    start: int
    stop: int

    @property
    def record(self) -> str:
        """The file that marks the section as done, with the stamps of its blocks."""
        return f"{SECTIONS}/{self.start:012d}.json"

    def shards(self, plan: Plan) -> range:
        """The pieces that hold its objects, by number."""
        return range(plan.shard_of(self.start), plan.shard_of(self.stop - 1) + 1)

    def read(self, folder: Folder) -> dict[str, Any] | None:
        """Its record; None if that is missing or damaged."""
        record = folder.read_json(self.record)
        return record if isinstance(record, dict) and record.keys() == {"key", "files"} else None


def section_of(plan: Plan, number: int) -> Section:
    """The section that holds an object."""
    step = plan.block * BLOCKS_A_SECTION
    start = number - number % step
    return Section(start, min(start + step, plan.objects))


def sections(plan: Plan) -> list[Section]:
    """All of a cube."""
    return [section_of(plan, n) for n in range(0, plan.objects, plan.block * BLOCKS_A_SECTION)]

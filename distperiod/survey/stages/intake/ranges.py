"""Cutting spills into ranges of names, and reading one range from them."""

import heapq
from bisect import bisect_left
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import pyarrow as pa

from distperiod.survey.cluster.watchdog import tick
from distperiod.survey.stages.intake.reading import Spill
from distperiod.survey.store.folder import Folder
from distperiod.survey.store.rowfiles import Scratch, open_rows, sort_rows

Chain = list[Spill]
"""Spills in order of name, which do not overlap."""


class Range(NamedTuple):
    """The objects named from ``low`` up to, but without, ``high``, and the spills with any."""

    number: int
    low: str
    high: str | None
    spills: list[str]

    @property
    def key(self) -> "Range":
        """All on which its rows depend, since a spill is named after its content."""
        return self

    def rows(self, store: Folder | Scratch) -> pa.Table:
        """The range's rows, sorted."""
        pieces = []
        for name in self.spills:
            with open_rows(store, name) as file:
                pieces.append(file.between(self.low, self.high))
            tick()
        return sort_rows(pieces)


def chains(spills: Iterable[Spill]) -> list[Chain]:
    """The fewest chains that hold all the spills; one, if the names ascend with the files."""
    found: list[Chain] = []
    ends: list[tuple[str, int]] = []
    for spill in sorted(spills, key=lambda spill: spill.first):
        if ends and ends[0][0] <= spill.first:
            number = heapq.heappop(ends)[1]
        else:
            number = len(found)
            found.append([])
        found[number].append(spill)
        heapq.heappush(ends, (spill.last, number))
    return found


def even_lows(spills: Sequence[Spill], rows_in_memory: int) -> list[str]:
    """The first names of ranges that hold about equal numbers of rows, and none without any."""
    total = sum(spill.rows for spill in spills)
    wanted = min(max(total / 16, rows_in_memory / 16), rows_in_memory)
    lows, rows = [min(spill.first for spill in spills)], 0.0
    for name, weight in sorted((n, s.rows / len(s.sample)) for s in spills for n in s.sample):
        if rows >= wanted and name > lows[-1]:
            lows.append(name)
            rows = 0
        rows += weight
    return lows


def even_ranges(held: Sequence[Chain], rows_in_memory: int, first: int = 0) -> list[Range]:
    """Ranges of at most about ``rows_in_memory`` rows, which hold all the rows of some chains."""
    if not (spills := [spill for chain in held for spill in chain]):
        return []
    lows, found = even_lows(spills, rows_in_memory), []
    for number, (low, high) in enumerate(zip(lows, [*lows[1:], None], strict=True), first):
        names = []
        for chain in held:
            start = bisect_left(chain, low, key=lambda spill: spill.last)
            stop = None if high is None else bisect_left(chain, high, key=lambda s: s.first)
            names += [spill.name for spill in chain[start:stop]]
        found.append(Range(number, low, high, names))
    return found

"""Reading inputs into spills: files of at most a million rows, sorted by name.

A file is taken whole or not at all. Only a fault in its content leaves it out for good.
"""

import time
import zlib
from collections import Counter
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import NamedTuple, TypeVar

import numpy as np
import pyarrow as pa

from distperiod.errors import InputError
from distperiod.io.files.remote import FetchError, is_content_fault
from distperiod.io.files.sources import Source
from distperiod.io.options import ReadOptions
from distperiod.io.reader import read_batches
from distperiod.io.schema import Batch
from distperiod.io.table.cells import tidy
from distperiod.survey.cluster.watchdog import tick
from distperiod.survey.options import ObjectOptions
from distperiod.survey.stages.intake.identity import with_local_ids
from distperiod.survey.stages.intake.selection import chosen_rows
from distperiod.survey.store.folder import Folder
from distperiod.survey.store.plan import Intake
from distperiod.survey.store.rowfiles import Scratch, encode, sort_rows

Answer = TypeVar("Answer")

ROWS_IN_MEMORY = 1_000_000
PAUSES = (1.0, 4.0, 15.0)
"""Seconds before each further try at something that could not be fetched."""
_SAMPLES_FOR_A_GROUP = 64


class Spill(NamedTuple):
    """A file of sorted rows, with its first and last names and an even sample of the names."""

    name: str
    size: int
    rows: int
    first: str
    last: str
    sample: list[str]


def write_spill(store: Folder | Scratch, prefix: str, table: pa.Table, full: int) -> Spill:
    """Keep sorted rows, of which ``full`` would make a whole spill."""
    content = encode(table, "lz4")
    crc32 = zlib.crc32(content)
    # Two attempts that have read different rows must not replace each other's files.
    name = f"{prefix}-{crc32:08x}.arrow"
    store.write(name, content)
    tick()
    # Each spill starts its sample at another offset, or all would pick the same quantiles.
    count = max(len(table) * _SAMPLES_FOR_A_GROUP // full, 4)
    rows = (np.arange(count) + crc32 / 2**32) * len(table) / count
    names = table["object_id"]
    sample = names.take(rows.astype(int)).to_pylist()
    return Spill(name, content.size, len(table), names[0].as_py(), names[-1].as_py(), sample)


def patiently(
    action: Callable[[], Answer], pauses: Sequence[float], is_final: Callable[[Exception], bool]
) -> Answer:
    """``action()``, tried again after each pause while it fails for a reason that may pass."""
    for pause in pauses:
        try:
            return action()
        except InputError as error:
            if is_final(error):
                raise
        time.sleep(pause)
        tick()
    return action()


@dataclass(frozen=True)
class Reader:
    """Reads inputs as a request asks."""

    options: ReadOptions
    objects: ObjectOptions
    skip_unreachable: bool = False
    rows_in_memory: int = field(default_factory=lambda: ROWS_IN_MEMORY)
    pauses: tuple[float, ...] = field(default_factory=lambda: PAUSES)

    @cached_property
    def _ids(self) -> frozenset[str]:
        return frozenset(spelling for n in self.objects.ids or () for spelling in (n, tidy(n)))

    def batches(self, source: Source) -> Generator[Batch, None, None]:
        """All the rows of a file, under their objects' names."""
        for batch in read_batches(source, self.options, self.objects.keep_columns):
            tick()
            table = with_local_ids(batch.table, source) if self.objects.local_ids else batch.table
            yield batch._replace(table=table)

    def chosen(self, rows: pa.Table) -> pa.Table:
        """Those of a batch's rows that may belong to a chosen object."""
        return chosen_rows(rows, self.objects, self._ids)

    def spill(
        self, store: Folder | Scratch, prefix: str, sources: Sequence[Source]
    ) -> tuple[list[Spill], Intake]:
        """Write the rows of some inputs.

        Raises:
            FetchError: If one of them stays out of reach, and may not be skipped.
        """
        spills: list[Spill] = []
        held: list[pa.Table] = []
        readings, unreadable, rows = Counter[str](), {}, 0

        def flush() -> None:
            nonlocal held, rows
            name = f"{prefix}-{len(spills)}"
            spills.append(write_spill(store, name, sort_rows(held), self.rows_in_memory))
            held, rows = [], 0

        def take(source: Source) -> None:
            nonlocal held, rows
            before, ways = (len(spills), held, len(held), rows), set()
            try:
                with closing(self.batches(source)) as batches:
                    for batch in batches:
                        if rows >= self.rows_in_memory:
                            flush()
                        if len(table := self.chosen(batch.table)):
                            held.append(table)
                            rows += len(table)
                        ways.add(str(batch.reading))
            except InputError:
                # Half a file would give wrong curves without a word.
                del spills[before[0] :]
                held, rows = before[1][: before[2]], before[3]
                raise
            readings.update(sorted(ways))

        for source in sources:
            try:
                patiently(partial(take, source), self.pauses, is_content_fault)
            except InputError as error:
                if not (self.skip_unreachable or is_content_fault(error)):
                    raise FetchError(str(error)) from error
                unreadable[source.url] = str(error)
        if rows:
            flush()
        return spills, Intake(sum(spill.rows for spill in spills), dict(readings), unreadable)

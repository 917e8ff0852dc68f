"""Reading inputs into spills: files of at most a million rows, sorted by name.

A file is taken whole or not at all.
"""

import time
import zlib
from collections import Counter
from collections.abc import Callable, Generator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import NamedTuple, TypeVar

import numpy as np
import pyarrow as pa

from distperiod.errors import InputError
from distperiod.io.files.remote import FetchError, is_content_fault
from distperiod.io.options import ReadOptions
from distperiod.io.reader import read_batches
from distperiod.io.schema import Batch
from distperiod.io.table.cells import tidy
from distperiod.survey.cluster.watchdog import tick
from distperiod.survey.options import ObjectOptions
from distperiod.survey.stages.intake.identity import with_local_ids
from distperiod.survey.stages.intake.selection import chosen_rows
from distperiod.survey.store.folder import Folder
from distperiod.survey.store.inputs import Input, change_of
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
    # Two attempts that have read different rows must not replace each other's files.
    name = f"{prefix}-{zlib.crc32(content):08x}.arrow"
    store.write(name, content)
    tick()
    # Each spill starts its sample at another offset, or all would pick the same quantiles.
    count = max(len(table) * _SAMPLES_FOR_A_GROUP // full, 4)
    names, offset = table["object_id"], zlib.crc32(table["time"].to_numpy().tobytes()) / 2**32
    rows = (np.arange(count) + offset) * len(table) / count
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
    out_of_reach: Mapping[str, str] = field(default_factory=dict)
    """Inputs that are known to fail in this attempt, and why."""
    rows_in_memory: int = field(default_factory=lambda: ROWS_IN_MEMORY)
    pauses: tuple[float, ...] = field(default_factory=lambda: PAUSES)

    @cached_property
    def _ids(self) -> frozenset[str]:
        return frozenset(spelling for n in self.objects.ids or () for spelling in (n, tidy(n)))

    def batches(self, source: Input) -> Generator[Batch, None, None]:
        """All the rows of a file, under their objects' names."""
        for batch in read_batches(source.source, self.options, self.objects.keep_columns):
            tick()
            table = with_local_ids(batch.table, source) if self.objects.local_ids else batch.table
            yield batch._replace(table=table)

    def chosen(self, rows: pa.Table) -> pa.Table:
        """Those of a batch's rows that may belong to a chosen object."""
        return chosen_rows(rows, self.objects, self._ids)

    def trial(self, source: Input) -> Intake:
        """What reading an input finds. Its rows are not kept."""
        with closing(Scratch()) as scratch:
            return self.spill(scratch, "", [source])[1]

    def spill(
        self, store: Folder | Scratch, prefix: str, sources: Sequence[Input]
    ) -> tuple[list[Spill], Intake]:
        """Write the rows of some inputs. Those that fail are named in the intake."""
        spills: list[Spill] = []
        held: list[pa.Table] = []
        readings, unreadable, unreachable, lengths, rows = Counter[str](), {}, [], {}, 0

        def flush() -> None:
            nonlocal held, rows
            name = f"{prefix}-{len(spills)}"
            spills.append(write_spill(store, name, sort_rows(held), self.rows_in_memory))
            held, rows = [], 0

        def take(source: Input) -> None:
            nonlocal held, rows
            before, ways, length = (len(spills), held, len(held), rows), set(), 0
            try:
                with closing(self.batches(source)) as batches:
                    for batch in batches:
                        if rows >= self.rows_in_memory:
                            flush()
                        if len(table := self.chosen(batch.table)):
                            held.append(table)
                            rows += len(table)
                        ways.add(str(batch.reading))
                        length += len(batch.table)
                _require_unchanged(source)
            except InputError:
                # Half a file would give wrong curves without a word.
                del spills[before[0] :]
                held, rows = before[1][: before[2]], before[3]
                raise
            readings.update(sorted(ways))
            lengths[source.url] = length

        for source in sources:
            if source.url in self.out_of_reach:
                unreadable[source.url] = self.out_of_reach[source.url]
                unreachable.append(source.url)
                continue
            try:
                patiently(partial(take, source), self.pauses, is_content_fault)
            except InputError as error:
                unreadable[source.url] = str(error)
                unreachable += [] if is_content_fault(error) else [source.url]
        if rows:
            flush()
        rows = sum(spill.rows for spill in spills)
        return spills, Intake(rows, dict(readings), unreadable, unreachable, len(sources), lengths)


def _require_unchanged(source: Input) -> None:
    """Rows are kept under the input's digests, so they must be of the file that had those."""
    # A web server may describe a file differently each time.
    if not source.url.startswith("http") and (change := change_of(source)):
        raise InputError(change) from FetchError()

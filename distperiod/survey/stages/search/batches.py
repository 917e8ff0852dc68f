"""Searching inputs in place, for ``--grouped``: each is read once, and its rows are not kept."""

import heapq
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

import pyarrow as pa

from distperiod.curve import LightCurve
from distperiod.io.files.remote import FetchError
from distperiod.survey.costs import nominal_seconds, row_bytes
from distperiod.survey.stages.intake.census import take_census
from distperiod.survey.stages.intake.grouping import Reading, Scatter
from distperiod.survey.stages.intake.ranges import chains, even_ranges
from distperiod.survey.stages.intake.reading import Reader, Spill
from distperiod.survey.stages.intake.recorded import Record
from distperiod.survey.stages.intake.selection import Found, chosen_objects
from distperiod.survey.stages.search.items import Item, items
from distperiod.survey.stages.search.outcomes import Assignment, Outcome, Search
from distperiod.survey.store import pieces
from distperiod.survey.store.folder import Folder
from distperiod.survey.store.manifest import Request, digest
from distperiod.survey.store.parts import SOURCE, read_record, write_part
from distperiod.survey.store.plan import BLOCK_BYTES, BLOCK_OBJECTS, Intake
from distperiod.survey.store.rowfiles import Scratch, encode, pruned, sort_rows

_NEAR_MISSES = 10


def whole_objects(
    store: Folder | Scratch, spills: list[Spill], reader: Reader
) -> Iterator[tuple[pa.Table, Found]]:
    """The chosen objects of one input's spills, in order of name."""
    for task in even_ranges(chains(spills), reader.rows_in_memory):
        yield chosen_objects(task.rows(store), reader.objects)


@dataclass(frozen=True)
class Scout:
    """The job that finds the spans in one input, and keeps its rows for the search."""

    folder: Folder
    request: Request
    reader: Reader

    def __call__(self, task: Reading) -> Record:
        record = Scatter(self.folder, self.reader)(task)
        tables = whole_objects(self.folder, record["spills"], self.reader)
        found = (pair for _, curves in tables for pair in curves)
        return record | {"census": asdict(take_census(found, self.request.settings))}


class _Entry(NamedTuple):
    item: Item
    table: pa.Table


@dataclass(frozen=True)
class BatchSearch(Search):
    """The job that commits a batch's pieces. It returns the cause if an input is out of reach."""

    reader: Reader
    scouted: dict[int, Record]
    """What ``Scout`` has kept, by the number of the input."""

    def __call__(self, task: Assignment) -> str | None:
        batch = pieces.Batch(*self.request.history.batches[task.number])
        key = pieces.first_key(self.request, self.request.key, batch)
        present, written = self.folder.sizes(pieces.batch_folder(task.number)), set()
        try:
            with self.searcher(task) as search:
                for number, (entries, intake) in enumerate(self._pieces(batch)):
                    name, follows = pieces.piece_name(task.number, number), key
                    key = digest(key, [(e.item.name, e.item.cells) for e in entries], intake)
                    done = name in present and read_record(self.folder, name)
                    if not (done and done["key"] == key):
                        record = {"follows": follows, "key": key, "intake": intake}
                        self._commit(name, entries, search, record)
                    written.add(name)
        except FetchError as error:
            return str(error)
        self.folder.remove_files(present.keys() - written)
        return None

    def revise(self, task: Assignment, cause: str) -> Assignment | None:
        """As for any search, but that deaths count only since the last piece was committed."""
        progress = len(self.folder.sizes(pieces.batch_folder(task.number)))
        if progress > task.progress:
            task = task._replace(deaths=0, progress=progress)
        return super().revise(task, cause)

    def _pieces(self, batch: pieces.Batch) -> Iterator[tuple[list[_Entry], Intake | None]]:
        """The objects of each piece; the last piece comes with what reading the batch found."""
        intakes: list[Intake] = []
        entries: list[_Entry] = []
        seconds = size = 0.0
        # Pieces must not depend on whether the cube has since been deleted.
        axis = self.request.storing.axis(self.request.settings, self.request.history.span or 0.0)
        for number in range(batch.start, batch.stop):
            for entry in self._entries(number, intakes):
                full = len(entries) >= BLOCK_OBJECTS or size >= BLOCK_BYTES
                if full or seconds >= batch.seconds:
                    yield entries, None
                    entries, seconds, size = [], 0.0, 0.0
                entries.append(entry)
                if isinstance(curve := entry.item.curve, LightCurve):
                    seconds += nominal_seconds(len(curve), curve.span, self.request.settings)
                    size += row_bytes(axis, len(curve.bands))
        yield entries, Intake.total(intakes)

    def _entries(self, number: int, intakes: list[Intake]) -> Iterator[_Entry]:
        with closing(Scratch()) as scratch:
            if kept := self.scouted.get(number):
                spills, intake = [Spill(*s) for s in kept["spills"]], Intake(*kept["intake"])
            else:
                spills, intake = self.reader.spill(scratch, "", [self.request.sources[number]])
            intakes.append(intake)
            for table, found in whole_objects(
                self.folder if kept else scratch, spills, self.reader
            ):
                for item in items(table, found):
                    item.cells[SOURCE] = number
                    yield _Entry(item, table)

    def _commit(
        self,
        name: str,
        entries: list[_Entry],
        search: Callable[[Item], Outcome],
        record: dict[str, Any],
    ) -> None:
        outcomes = [search(entry.item) for entry in entries]
        staged = {n: o.periodograms for n, o in enumerate(outcomes) if o.periodograms}
        curves = [e.item.curve for e in entries if isinstance(e.item.curve, LightCurve)]
        record |= {
            "staged": pieces.write_staged(self.folder, name, staged) if staged else None,
            "bands": Counter(band for curve in curves if len(curve) > 1 for band in curve.bands),
            "name_length": max((len(entry.item.name) for entry in entries), default=1),
        }
        rows = [outcome.row for outcome in outcomes]
        if best := [entries[number] for number in _best(rows)]:
            tables = [pruned(table.slice(item.rows.start, len(item.rows))) for item, table in best]
            self.folder.write(pieces.best_name(name), encode(sort_rows(tables), "zstd"))
        write_part(self.folder, name, self.as_part(rows), record)


def _best(rows: list[dict[str, Any]]) -> list[int]:
    """The rows that could be among those that the report shows."""
    ranked = ((row["log10_fap"], n) for n, row in enumerate(rows) if row["log10_fap"] <= 0)
    best = [number for _, number in heapq.nsmallest(pieces.BEST_OBJECTS, ranked)]
    return [number for number in best if rows[number]["significant"]] or best[:_NEAR_MISSES]

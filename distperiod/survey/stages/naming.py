"""What the names of all the objects show: where each one is, and which ids clash."""

from collections.abc import Collection
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from distperiod.io.table.cells import tidy
from distperiod.survey.stages.bins import Bins
from distperiod.survey.stages.intake.identity import PLACE, given_id
from distperiod.survey.store import catalogue
from distperiod.survey.store.folder import Folder, Stamp
from distperiod.survey.store.parts import CHECKSUM, SOURCE, read_part
from distperiod.survey.store.plan import Plan

_EXAMPLES = 20
_ENTRY = np.dtype([("hash", np.uint64), ("number", np.int64)])
_CHUNK = 2**20


class Names:
    """Takes the names in the catalogue's order. ``file`` is empty, for scratch."""

    def __init__(self, folder: Folder, plan: Plan, ids: Collection[str], file: IO[bytes]) -> None:
        self._folder, self._plan = folder, plan
        self._bins = Bins(file, _ENTRY, -(-plan.objects // catalogue.FILE_ROWS))
        self._held: list[Any] = []
        self._seen = self._binned = self._separated = 0
        self._examples: list[str] = []
        self._unseen = {tidy(name) for name in ids}
        self.copies: list[tuple[str, int]] = []
        """Of a few repeated ids, those whose curves are the same too, each with its later input."""

    def add(self, names: pa.Array) -> None:
        """Take the next objects."""
        self._held.append(catalogue.name_hashes(names))
        self._seen += len(names)
        if self._seen - self._binned >= _CHUNK or self._seen == self._plan.objects:
            entries = np.empty(self._seen - self._binned, _ENTRY)
            entries["hash"] = np.concatenate(self._held)
            entries["number"] = np.arange(self._binned, self._seen)
            bins = entries["hash"] % np.uint64(self._bins.count)
            self._bins.add(bins.astype(np.min_scalar_type(self._bins.count)), entries)
            self._held, self._binned = [], self._seen
        separated = names.filter(pc.match_substring(names, " @"))
        separated = separated.filter(pc.match_substring_regex(separated, PLACE))
        self._separated += len(separated)
        self._examples += separated[: _EXAMPLES - len(self._examples)].to_pylist()
        if self._unseen:
            self._unseen.difference_update(map(given_id, names.to_pylist()))

    def finish(self) -> tuple[dict[str, Any], dict[str, Stamp]]:
        """The summary's entries, and the files of the index if the catalogue needs one."""
        files, repeated = {}, 0
        pairs: list[Any] = []
        for number in range(self._bins.count):
            entries = self._bins.records(number)
            entries = entries[np.argsort(entries["hash"], kind="stable")]
            same = np.flatnonzero(entries["hash"][1:] == entries["hash"][:-1])
            repeated += len(same)
            pairs += [entries["number"][n : n + 2] for n in same[: _EXAMPLES - len(pairs)]]
            if self._bins.count > 1:
                name = catalogue.index_name(number)
                files[name] = self._folder.write(name, _index_file(entries))
        # Among a billion names, two different ones may well have the same hash.
        rows = [(self._row(one), self._row(other)) for one, other in pairs]
        twice = [one[0] for one, other in rows if one[0] == other[0]]
        self.copies = [(other[0], other[2]) for one, other in rows if one[:2] == other[:2]]
        clashes = {
            "separated": self._separated,
            "repeated": repeated - len(pairs) + len(twice),
            "examples": [*self._examples, *sorted(set(twice))],
        }
        unseen = {"count": len(self._unseen), "examples": sorted(self._unseen)[:_EXAMPLES]}
        return {"clashes": clashes, "ids_not_searched": unseen}, files

    def _row(self, number: int) -> tuple[Any, ...]:
        shard = self._plan.shards[self._plan.shard_of(number)]
        part = read_part(self._folder, shard.part, ["object_id", CHECKSUM, SOURCE])
        return tuple(column[number - shard.start].as_py() for column in part.columns)


def _index_file(entries: Any) -> pa.Buffer:
    sink, table = (
        pa.BufferOutputStream(),
        pa.table({key: entries[key] for key in _ENTRY.names or ()}),
    )
    pq.write_table(table, sink, catalogue.ROW_GROUP, use_dictionary=False, compression="zstd")
    return sink.getvalue()

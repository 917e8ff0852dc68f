"""Results that exist already, and serve again for every curve that has not changed.

They are those of the finished run that is being succeeded, and those of an attempt whose inputs
have changed since. They are checked as they are read, and what is damaged is searched again.
"""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import lru_cache
from itertools import accumulate
from typing import Any, NamedTuple

from distperiod.grid.frequencies import Axis
from distperiod.survey.errors import Damaged
from distperiod.survey.store.cube import BlockReader, Cube, CubeRow
from distperiod.survey.store.folder import Folder
from distperiod.survey.store.parts import BANDS, CHECKSUM, WORTH_RETRYING, read_part
from distperiod.survey.store.pieces import Piece, read_staged
from distperiod.survey.store.plan import Plan
from distperiod.survey.store.sections import section_of


class Outcome(NamedTuple):
    """An object's row of the catalogue, and of the cube if it has one."""

    row: dict[str, Any]
    periodograms: CubeRow | None = None


class Earlier:
    """The pieces of one search. With a ``plan`` it is finished, and they are in its cube."""

    def __init__(self, folder: Folder, pieces: Iterable[Piece], plan: Plan | None = None) -> None:
        self.folder, self.plan = folder, plan
        self.shards = {shard.part: shard for shard in plan.shards} if plan else {}
        self.pieces = {
            piece.part: piece
            for piece in pieces
            if not plan or (piece.part in self.shards and self.shards[piece.part].key == piece.key)
        }
        self.starts = [0, *accumulate(plan.counts if plan else ())]
        """The number of each input's first object, where inputs were searched in place."""
        self.index: dict[str, list[tuple[str, str]]] = defaultdict(list)
        """For each input's label: the first name of each of its stretches, and their parts."""
        for piece in self.pieces.values():
            for stretch in piece.stretches:
                self.index[stretch.label].append((stretch.first, piece.part))


class Recall:
    """Reads earlier results for one task. Reading them in order is quick."""

    def __init__(self, earlier: Earlier, axis: Axis | None) -> None:
        self._earlier, self._axis = earlier, axis
        self._part = lru_cache(1)(self._read_part)
        self._staged = lru_cache(1)(self._read_staged)
        self._block = lru_cache(1)(self._read_block)

    def find(self, label: str, name: str, checksum: int) -> Outcome | None:
        """An object's results, if its curve is the same as it was and they are whole."""
        stretches = self._earlier.index.get(label, [])
        if not (after := bisect_right(stretches, name, key=lambda stretch: stretch[0])):
            return None
        part = stretches[after - 1][1]
        rows, places = self._part(part)
        place = places.get((name, checksum))
        if place is not None and rows[place]["status"] not in WORTH_RETRYING:
            with suppress(Damaged):
                return self._outcome(part, place)
        return None

    def of_input(self, source: int) -> Iterator[Outcome]:
        """The results of all the objects of one input of a finished run.

        Raises:
            Damaged: On coming to one that is not whole.
        """
        plan, starts = self._earlier.plan, self._earlier.starts
        assert plan is not None
        for number in range(starts[source], starts[source + 1]):
            shard = plan.shards[plan.shard_of(number)]
            yield self._outcome(shard.part, number - shard.start)

    def _outcome(self, part: str, place: int) -> Outcome:
        rows, plan = self._part(part)[0], self._earlier.plan
        if not rows:
            raise Damaged(self._earlier.folder.url_of(part))
        row = dict(rows[place])
        if self._axis is None:
            return Outcome(row)
        if plan is None:
            if (staged := self._staged(part)) is None:
                raise Damaged(self._earlier.folder.url_of(part))
            return Outcome(row, staged.get(place))
        block, place = divmod(self._earlier.shards[part].start + place, plan.block)
        if (reader := self._block(block)) is None:
            raise Damaged(self._earlier.folder.url_of(part))
        return Outcome(row, reader.row(place, tuple(row[BANDS])))

    # These remember a failure too, so that a damaged file is not fetched for each of its objects.

    def _read_part(self, part: str) -> tuple[list[dict[str, Any]], dict[tuple[str, int], int]]:
        rows = []
        if part in self._earlier.pieces:
            with suppress(Damaged):
                rows = read_part(self._earlier.folder, part).to_pylist()
        return rows, {(row["object_id"], row[CHECKSUM]): n for n, row in enumerate(rows)}

    def _read_staged(self, part: str) -> dict[int, CubeRow] | None:
        assert self._axis is not None
        with suppress(Damaged):
            piece = self._earlier.pieces[part]
            return read_staged(self._earlier.folder, piece, len(self._axis.frequency))
        return None

    def _read_block(self, block: int) -> BlockReader | None:
        folder, plan = self._earlier.folder, self._earlier.plan
        assert plan is not None and self._axis is not None
        if record := section_of(plan, block * plan.block).read(folder):
            with suppress(Damaged):
                return BlockReader(Cube(plan, self._axis), folder, block, record["files"])
        return None

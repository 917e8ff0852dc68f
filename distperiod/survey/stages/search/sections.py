"""Writing the cube of a run with ``--grouped``, once the search has shown its shape."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from distperiod.survey.cluster.watchdog import tick
from distperiod.survey.store.cube import BlockWriter, Cube, CubeRow
from distperiod.survey.store.earlier import Earlier
from distperiod.survey.store.folder import Folder, Stamp
from distperiod.survey.store.parts import read_part
from distperiod.survey.store.pieces import Piece, Section, read_staged


@dataclass(frozen=True)
class SectionWriter:
    """The job that fills some blocks from staged periodograms, or from an earlier cube."""

    folder: Folder
    cube: Cube
    pieces: list[Piece]
    earlier: Earlier | None

    def __call__(self, section: Section) -> None:
        plan, writer = self.cube.plan, BlockWriter(self.cube, self.folder)
        objects = self._objects(section)
        files: dict[str, Stamp] = {}
        for start in range(section.start, section.stop, plan.block):
            names = []
            for row, (name, periodograms) in enumerate(islice(objects, plan.block)):
                names.append(name)
                if periodograms:
                    writer.put(row, periodograms)
            files |= writer.flush(start // plan.block, names)
            tick()
        self.folder.write_json(section.record, {"key": section.key, "files": files})

    def is_earlier(self, shard: int) -> bool:
        """Whether a piece's periodograms are in the cube from before an extension."""
        earlier = self.earlier.plan.objects if self.earlier else 0
        return self.cube.plan.shards[shard].stop <= earlier

    def _objects(self, section: Section) -> Iterator[tuple[str, CubeRow | None]]:
        for number in section.shards:
            piece, start = self.pieces[number], self.cube.plan.shards[number].start
            earlier = self.earlier if self.is_earlier(number) else None
            frequencies = len(self.cube.axis.frequency)
            staged = {} if earlier else read_staged(self.folder, piece, frequencies)
            names = read_part(self.folder, piece.part, ["object_id"])["object_id"].to_pylist()
            for row, name in enumerate(names):
                if section.start <= start + row < section.stop:
                    yield name, earlier.cube_row(start + row) if earlier else staged.get(row)

"""Writing the cube from the waiting periodograms, once the search has shown its shape."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from distperiod.survey.cluster.watchdog import tick
from distperiod.survey.store.cube import CUBE, BlockWriter, Cube, CubeRow
from distperiod.survey.store.folder import Folder, Stamp, digest
from distperiod.survey.store.parts import damaged_files, read_part
from distperiod.survey.store.pieces import Piece, read_staged
from distperiod.survey.store.sections import SECTIONS, Section, sections


@dataclass(frozen=True)
class SectionWriter:
    """The job that fills a section's blocks."""

    folder: Folder
    cube: Cube
    pieces: list[Piece]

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
        self.folder.write_json(section.record, {"key": self._key(section), "files": files})

    def unwritten(self, verify: bool) -> list[Section]:
        """The sections that are still to write, or are not as they were written."""
        sizes = self.folder.sizes(SECTIONS) | self.folder.sizes(CUBE)

        def is_whole(section: Section) -> bool:
            record = section.read(self.folder) if section.record in sizes else None
            if not record or record["key"] != self._key(section):
                return False
            return not damaged_files(self.folder, sizes, record["files"], verify)

        wanted = sections(self.cube.plan)
        whole = self.folder.each(is_whole, wanted)
        return [section for section, done in zip(wanted, whole, strict=True) if not done]

    def _key(self, section: Section) -> str:
        plan = self.cube.plan
        return digest(plan.key, [self.pieces[number].staged for number in section.shards(plan)])

    def _objects(self, section: Section) -> Iterator[tuple[str, CubeRow | None]]:
        for number in section.shards(self.cube.plan):
            piece, start = self.pieces[number], self.cube.plan.shards[number].start
            staged = read_staged(self.folder, piece, len(self.cube.axis.frequency))
            names = read_part(self.folder, piece.part, ["object_id"])["object_id"].to_pylist()
            for row, name in enumerate(names):
                if section.start <= start + row < section.stop:
                    yield name, staged.get(row)

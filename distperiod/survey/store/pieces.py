"""The records of a run with ``--grouped``, which learns what the inputs hold as it searches them.

The inputs are divided into batches by their sizes. A batch is one task, and commits its objects a
piece at a time. Each piece's key is a digest of the one before it and of its own names, so pieces
of different attempts fit together only if those attempts read the same objects.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from distperiod.io.files.sources import Source
from distperiod.survey.costs import nominal_seconds, runs_of, task_seconds
from distperiod.survey.store.cube import CUBE, CubeRow
from distperiod.survey.store.folder import WORK, Folder, Stamp
from distperiod.survey.store.manifest import Request, digest
from distperiod.survey.store.parts import Stock, damaged_files, read_record
from distperiod.survey.store.plan import PARTS, Intake, Plan

STAGED = f"{WORK}/periodograms"
BEST = f"{PARTS}/best.arrow"
"""The rows of the most significant objects, so that the report need not fetch the inputs."""
BEST_OBJECTS = 100

_BYTES_A_POINT, _TYPICAL_SPAN = 16, 1000.0
_BLOCKS_A_SECTION = 8


class Batch(NamedTuple):
    """Inputs ``start`` to ``stop - 1``, and the nominal seconds after which a piece ends."""

    start: int
    stop: int
    seconds: float

    def of(self, request: Request) -> list[Source]:
        """The inputs themselves."""
        return request.sources[self.start : self.stop]


class Piece(NamedTuple):
    """A part of the catalogue, and the file in which its periodograms wait for the cube."""

    part: str
    key: str
    objects: int
    staged: Stamp | None


def new_batches(request: Request, start: int) -> list[Batch]:
    """The tasks for the inputs from number ``start`` on; none without ``--grouped``."""
    if not request.objects.grouped:
        return []
    costs = [
        3e-3 + nominal_seconds(source.size // _BYTES_A_POINT, _TYPICAL_SPAN, request.settings)
        for source in request.sources[start:]
    ]
    seconds = task_seconds(sum(costs))
    return [Batch(start + run.start, start + run.stop, seconds) for run in runs_of(costs)]


def first_key(request: Request, key: str, batch: Batch) -> str:
    """What the first piece of a batch follows; ``key`` is that of the request."""
    return digest(key, batch.of(request))


def batch_folder(batch: int) -> str:
    """Where a batch keeps its parts."""
    return f"{PARTS}/{batch:06d}"


def piece_name(batch: int, piece: int) -> str:
    """A piece's part."""
    return f"{batch_folder(batch)}/{piece:05d}.parquet"


def staged_name(part: str) -> str:
    """The file of a piece's periodograms."""
    return f"{STAGED}/{part.removeprefix(PARTS + '/').removesuffix('.parquet')}.arrow"


def best_name(part: str) -> str:
    """The file with the rows of a piece's most significant objects."""
    return staged_name(part).replace(STAGED, f"{WORK}/best")


def write_staged(folder: Folder, part: str, rows: dict[int, CubeRow]) -> Stamp:
    """Keep periodograms, by their rows in a part, until the cube's shape is known."""
    columns = {"row": pa.array(list(rows)), "bands": pa.array([r.bands for r in rows.values()])}
    for name in next(iter(rows.values())).values:
        flat = [row.values[name].ravel() for row in rows.values()]
        columns[name] = pa.array(flat, pa.large_list(pa.float32()))
    table, sink = pa.table(columns), pa.BufferOutputStream()
    options = pa.ipc.IpcWriteOptions(compression="lz4", use_threads=False)
    with pa.ipc.new_file(sink, table.schema, options=options) as writer:
        writer.write_table(table)
    return folder.write(staged_name(part), sink.getvalue())


def read_staged(folder: Folder, piece: Piece, frequencies: int) -> dict[int, CubeRow]:
    """The inverse of ``write_staged``."""
    if piece.staged is None:
        return {}
    table = pa.ipc.open_file(folder.read(staged_name(piece.part), piece.staged)).read_all()
    names, rows = table.column_names[2:], {}
    for place, row in enumerate(table["row"].to_pylist()):
        values = {n: np.asarray(table[n][place].values).reshape(-1, frequencies) for n in names}
        rows[row] = CubeRow(tuple(table["bands"][place].as_py()), values)
    return rows


@dataclass
class PieceStock(Stock):
    """How far the batches have come, and what their finished pieces have found."""

    pieces: list[Piece] = field(default_factory=list)
    intake: Intake = field(default_factory=lambda: Intake(0, {}, {}))
    bands: Counter[str] = field(default_factory=Counter)
    name_length: int = 1
    files_done: int = 0


def take_piece_stock(
    folder: Folder, request: Request, key: str, verify: bool = False
) -> PieceStock:
    """Follow each batch's pieces, as far as they are whole and fit together."""
    listed, tasks = defaultdict(list), [Batch(*batch) for batch in request.history.batches]
    for name in sorted(folder.sizes(PARTS)):
        listed[name.rpartition("/")[0]].append(name)

    def records(number: int) -> dict[str, Any]:
        return {name: read_record(folder, name, verify) for name in listed[batch_folder(number)]}

    stock, intakes = PieceStock(), []
    for number, found in enumerate(folder.each(records, range(len(tasks)))):
        stock.damaged += [name for name, record in found.items() if record is None]
        previous, piece, intake = first_key(request, key, tasks[number]), 0, None
        while intake is None and (record := found.get(name := piece_name(number, piece))):
            if record.get("follows") != previous:
                stock.damaged.append(name)
                break
            stock.count(name, record["statuses"])
            stock.bands.update(record["bands"])
            stock.name_length = max(stock.name_length, record["name_length"])
            if objects := sum(record["statuses"].values()):
                staged = record["staged"] and Stamp(*record["staged"])
                stock.pieces.append(Piece(name, record["key"], objects, staged))
            previous, piece, intake = record["key"], piece + 1, record["intake"]
        if intake is None:
            stock.pending.append(number)
        else:
            intakes.append(Intake(*intake))
            stock.files_done += tasks[number].stop - tasks[number].start
    stock.intake = Intake.total(intakes)
    return stock


class Section(NamedTuple):
    """Whole blocks of the cube that one task writes: objects ``start`` to ``stop - 1``."""

    start: int
    stop: int
    shards: range
    """The pieces that hold them, by number."""
    key: str

    @property
    def record(self) -> str:
        """The file that marks the section as done."""
        return f"{PARTS}/cube/{self.start:012d}.json"


def sections(plan: Plan, pieces: list[Piece]) -> Iterator[Section]:
    """The tasks of writing a cube from staged periodograms."""
    step = plan.block * _BLOCKS_A_SECTION
    for start in range(0, plan.objects, step):
        stop = min(start + step, plan.objects)
        shards = range(plan.shard_of(start), plan.shard_of(stop - 1) + 1)
        yield Section(start, stop, shards, digest(plan.key, [pieces[n] for n in shards]))


def unwritten_sections(
    folder: Folder, plan: Plan, pieces: list[Piece], verify: bool = False
) -> dict[Section, list[str]]:
    """The sections that are still to write, each with those of its files that are damaged."""
    sizes = folder.sizes(f"{PARTS}/cube") | folder.sizes(CUBE)

    def inspect(section: Section) -> tuple[Section, list[str] | None]:
        record = folder.read_json(section.record) if section.record in sizes else None
        if not record or record["key"] != section.key:
            return section, []
        return section, damaged_files(folder, sizes, record["files"], verify) or None

    found = folder.each(inspect, sections(plan, pieces))
    return {section: bad for section, bad in found if bad is not None}

"""What the search leaves: pieces, each a part of the catalogue and its waiting periodograms.

A task commits its objects a piece at a time. Each piece's key is a digest of the one before it and
of its own curves, so pieces of different attempts fit together only if those read the same.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from distperiod.survey.store.cube import CubeRow
from distperiod.survey.store.folder import WORK, Folder, Stamp
from distperiod.survey.store.parts import read_record
from distperiod.survey.store.plan import PARTS, Intake

STAGED = f"{WORK}/periodograms"
BEST = f"{PARTS}/best.arrow"
"""The rows of the most significant objects, so that the report need not fetch the inputs."""
BEST_OBJECTS = 100


class Stretch(NamedTuple):
    """The objects of a piece that come from one input, or from ``curves/``, in order of name."""

    source: int
    label: str
    first: str
    objects: int


class Piece(NamedTuple):
    """A part of the catalogue, and the file in which its periodograms wait for the cube."""

    part: str
    key: str
    stretches: list[Stretch]
    staged: Stamp | None

    @classmethod
    def of(cls, part: str, record: dict[str, Any]) -> "Piece":
        """From the record of its part."""
        staged = record["staged"] and Stamp(*record["staged"])
        return cls(part, record["key"], [Stretch(*s) for s in record["stretches"]], staged)

    @property
    def objects(self) -> int:
        """How many rows it has."""
        return sum(stretch.objects for stretch in self.stretches)


def task_folder(home: str, task: int) -> str:
    """Where a task keeps its parts, within the ``home`` of all the tasks of a search."""
    return f"{home}/{task:06d}"


def piece_name(home: str, task: int, piece: int) -> str:
    """A piece's part."""
    return f"{task_folder(home, task)}/{piece:05d}.parquet"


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
class Stock:
    """How far the tasks of a search have come, and what their finished pieces have found."""

    pieces: list[Piece] = field(default_factory=list)
    """Those that fit together and hold any object, in order."""
    intakes: dict[int, Intake] = field(default_factory=dict)
    """For each finished task, what reading its inputs found."""
    damaged: list[str] = field(default_factory=list)
    bands: Counter[str] = field(default_factory=Counter)
    name_length: int = 1

    @property
    def objects(self) -> int:
        """How many objects are done."""
        return sum(piece.objects for piece in self.pieces)


def take_stock(folder: Folder, home: str, verify: bool = False) -> Stock:
    """Follow each task's pieces in ``home``, as far as they are whole and fit together."""
    listed = defaultdict(list)
    for name in sorted(folder.sizes(home)):
        if (number := name.split("/")[-2]).isdecimal():
            listed[int(number)].append(name)

    def records(task: int) -> dict[str, Any]:
        return {name: read_record(folder, name, verify) for name in listed[task]}

    stock = Stock()
    for task, found in zip(listed, folder.each(records, listed), strict=True):
        stock.damaged += [name for name, record in found.items() if record is None]
        for name, record in _chain(home, task, found):
            stock.bands.update(record["bands"])
            stock.name_length = max(stock.name_length, record["name_length"])
            if (piece := Piece.of(name, record)).objects:
                stock.pieces.append(piece)
            if record["intake"]:
                stock.intakes[task] = Intake(*record["intake"])
    return stock


def _chain(home: str, task: int, found: dict[str, Any]) -> Iterator[tuple[str, dict[str, Any]]]:
    previous = ""
    for number in range(len(found)):
        record = found.get(name := piece_name(home, task, number))
        if not record or record.get("follows") != previous or record.get("name") != name:
            return
        yield name, record
        if record["intake"]:
            return
        previous = record["key"]

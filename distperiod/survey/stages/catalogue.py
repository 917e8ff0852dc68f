"""The last, repeatable step: from the parts to ``catalogue.parquet`` and its summary.

It goes through the parts twice. What it must remember of each object in between is kept on disk.
"""

import json
import tempfile
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from distperiod.curve import Floats
from distperiod.results.result import COLUMNS, Column
from distperiod.survey.stages.band_columns import BandColumns
from distperiod.survey.stages.discovery import QValues
from distperiod.survey.stages.kept import KeptColumns, converted
from distperiod.survey.stages.naming import Names
from distperiod.survey.stages.populations import Detections, Pileup, in_pileup
from distperiod.survey.store import catalogue as files
from distperiod.survey.store.catalogue import CATALOGUE, INDEX
from distperiod.survey.store.folder import Folder
from distperiod.survey.store.manifest import Request
from distperiod.survey.store.parts import BY_BAND, SYSTEM, arrow_field, read_part
from distperiod.survey.store.pieces import BEST, BEST_OBJECTS, best_name
from distperiod.survey.store.plan import Plan
from distperiod.survey.store.rowfiles import encode, rows_named, sort_rows

_Q_VALUE = Column("q_value", float, "", "False-discovery rate of a cut at this log10_fap")
_FIRST_PASS = [
    "object_id",
    "log10_fap",
    "significant",
    "period",
    "half_period",
    "ra",
    "dec",
    "span",
]


def finalise(
    folder: Folder, plan: Plan, request: Request, unreadable: dict[str, str]
) -> tuple[dict[str, Any], list[tuple[str, int]]]:
    """Write the catalogue. Return its summary, and the ``copies`` that ``Names`` has found."""
    for name in (CATALOGUE, INDEX):
        folder.remove(name)
    columns = list(COLUMNS)
    columns.insert([column.name for column in columns].index("log10_fap") + 1, _Q_VALUE)
    kept, bands = KeptColumns(request.objects.keep_columns), BandColumns()
    tally, systems = _Tally(request.settings.alpha), set[str]()
    with ExitStack() as stack:

        def scratch() -> IO[bytes]:
            return stack.enter_context(tempfile.TemporaryFile(dir=folder.scratch_file().parent))

        q, detections = QValues(scratch(), scratch()), Detections()
        names = Names(folder, plan, request.objects.ids or (), scratch())
        for part in _parts(folder, plan, [*_FIRST_PASS, BY_BAND, SYSTEM, *kept.stored]):
            q.add(part["log10_fap"].to_numpy())
            names.add(part["object_id"].combine_chunks())
            kept.see(part)
            bands.see(part[BY_BAND].combine_chunks())
            systems.update(pc.unique(part[SYSTEM]).drop_null().to_pylist())
            part = part.filter(part["significant"])
            detections.add(_peak_period(part), *(part[n].to_numpy() for n in _FIRST_PASS[-3:]))
        pileups, system = detections.pileups(), _shared(systems)
        unit = system.get("unit", "")
        columns = [c._replace(unit=unit) if c.measure else c for c in columns + bands.columns]
        carried = kept.columns([column.name for column in columns])
        schema = pa.schema(map(arrow_field, [*columns, *carried.values()]))
        pairs = zip(_row_groups(_parts(folder, plan)), q.solved(files.ROW_GROUP), strict=True)
        tables = (tally.of(_finished(*pair, pileups, bands, carried, schema)) for pair in pairs)
        stamps = files.write_catalogue(folder, schema, tables, plan.objects)
        about_names, index = names.finish()
    if request.objects.grouped:
        _keep_best(folder, plan, tally.best)
    summary = {
        "objects": plan.objects,
        **tally.entries(),
        "pileups": [pileup._asdict() for pileup in pileups],
        "system": system,
        "unreadable": unreadable,
        **about_names,
        "plan": plan.key,
    }
    if CATALOGUE in stamps:
        summary["catalogue"] = stamps[CATALOGUE]
    else:
        summary |= {"files": stamps | index, "file_rows": files.FILE_ROWS}
    return summary, names.copies


def _shared(systems: set[str]) -> dict[str, Any]:
    """What all the searched objects state alike of their unit and their times."""
    stated = [json.loads(system) for system in systems]
    return {
        name: value
        for name, value in (stated[0].items() if stated else ())
        if value not in (None, "") and all(other[name] == value for other in stated)
    }


class _Tally:
    """The summary's counts, and the most significant objects."""

    def __init__(self, alpha: float) -> None:
        self._alpha, self._statuses, self._flags = alpha, Counter[str](), Counter[str]()
        self._significant_flags = Counter[str]()
        self._seen = self._significant = self._discoveries = 0
        self.best: list[tuple[float, int, str]] = []
        """log10_fap, number and name."""

    def of(self, table: pa.Table) -> pa.Table:
        self._statuses.update(_counts(table["status"]))
        self._flags += _flag_counts(table["flags"])
        self._significant_flags += _flag_counts(table["flags"].filter(table["significant"]))
        self._significant += pc.sum(table["significant"]).as_py()
        self._discoveries += int(np.count_nonzero(table["q_value"].to_numpy() <= self._alpha))
        log10_fap = table["log10_fap"].to_numpy()
        rows = np.flatnonzero(
            log10_fap < (self.best[-1][0] if self.best[BEST_OBJECTS - 1 :] else 1)
        )
        for row in rows[np.argsort(log10_fap[rows], kind="stable")[:BEST_OBJECTS]].tolist():
            self.best.append((log10_fap[row], self._seen + row, table["object_id"][row].as_py()))
        self.best = sorted(self.best)[:BEST_OBJECTS]
        self._seen += len(table)
        return table

    def entries(self) -> dict[str, Any]:
        return {
            "statuses": dict(self._statuses.most_common()),
            "flags": dict(self._flags.most_common()),
            "significant_flags": dict(self._significant_flags.most_common()),
            "alpha": self._alpha,
            "significant": self._significant,
            "discoveries": self._discoveries,
        }


def _counts(column: pa.ChunkedArray) -> dict[str, int]:
    return {entry["values"]: entry["counts"] for entry in pc.value_counts(column).to_pylist()}


def _flag_counts(column: pa.ChunkedArray) -> Counter[str]:
    found = Counter[str]()
    for flags, count in _counts(column).items():
        found.update(dict.fromkeys(filter(None, flags.split(",")), count))
    return found


def _peak_period(table: pa.Table) -> Floats:
    """The period of the periodogram's peak, which is half the orbit of an eclipsing binary."""
    return np.fmin(table["period"].to_numpy(), table["half_period"].to_numpy())


def _finished(
    table: pa.Table,
    q: Floats,
    pileups: list[Pileup],
    bands: BandColumns,
    carried: dict[str, Column],
    schema: pa.Schema,
) -> pa.Table:
    """Rows of parts, as the catalogue has them."""
    columns = dict(zip(table.column_names, table.columns, strict=True))
    marked = pc.utf8_ltrim(pc.binary_join_element_wise(table["flags"], "pileup", ","), ",")
    piled = pa.array(in_pileup(_peak_period(table), pileups))
    columns |= {"flags": pc.if_else(piled, marked, table["flags"]), "q_value": q}
    columns |= bands.values(table[BY_BAND].combine_chunks())
    for stored, column in carried.items():
        columns[column.name] = converted(table[stored], schema.field(column.name).type)
    return pa.table([columns[name] for name in schema.names], schema=schema)


def _parts(folder: Folder, plan: Plan, columns: list[str] | None = None) -> Iterator[pa.Table]:
    return folder.each(lambda shard: read_part(folder, shard.part, columns), plan.shards)


def _row_groups(parts: Iterable[pa.Table]) -> Iterator[pa.Table]:
    """The same rows in tables of ``ROW_GROUP``, but for the last."""
    held: list[pa.Table] = []
    rows = 0
    for part in parts:
        held.append(part)
        rows += len(part)
        while rows >= files.ROW_GROUP:
            table, rows = pa.concat_tables(held), rows - files.ROW_GROUP
            yield table.slice(0, files.ROW_GROUP).combine_chunks()
            held = [table.slice(files.ROW_GROUP)] if rows else []
    if rows:
        yield pa.concat_tables(held).combine_chunks()


def _keep_best(folder: Folder, plan: Plan, best: list[tuple[float, int, str]]) -> None:
    """Collect the rows of the best objects from their pieces."""
    wanted = defaultdict(list)
    for _, number, name in best:
        wanted[best_name(plan.part_name(plan.shard_of(number)))].append(name)
    found: dict[str, pa.Table] = {}
    for file, names in wanted.items():
        found |= rows_named(folder, file, names)
    if found:
        folder.write(BEST, encode(sort_rows([found[name] for name in sorted(found)]), "zstd"))

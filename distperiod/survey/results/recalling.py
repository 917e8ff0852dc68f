"""The rows that a run searched: from its own copy where it has one, or else from its inputs."""

from collections.abc import Collection, Iterable
from contextlib import suppress
from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc

from distperiod.errors import InputError
from distperiod.survey.stages.intake.identity import given_id, separated
from distperiod.survey.stages.intake.reading import Reader
from distperiod.survey.store.folder import Folder
from distperiod.survey.store.inputs import Input, change_of
from distperiod.survey.store.manifest import Request
from distperiod.survey.store.parts import SOURCE, read_part
from distperiod.survey.store.pieces import BEST
from distperiod.survey.store.plan import CURVES, Plan, grouped_rows
from distperiod.survey.store.rowfiles import rows_named, sort_rows


def recall_rows(
    folder: Folder, request: Request, numbers: dict[str, int], unreadable: Collection[str]
) -> pa.Table:
    """The rows of objects, given with their numbers. Each input is read once at most."""
    plan = Plan.load(folder)
    sources = [s for s in request.sources if not s.left_out and s.url not in unreadable]
    found: dict[str, pa.Table] = {}
    with suppress(OSError, pa.ArrowException):
        if request.objects.grouped:
            found = rows_named(folder, BEST, numbers)
        elif plan:
            for name, number in numbers.items():
                found[name] = next(grouped_rows(folder, plan.groups, number, number + 1))
    tables = list(found.values())
    if missing := {name: number for name, number in numbers.items() if name not in found}:
        lack = f"The run's own copy in {folder.url_of(CURVES)} is missing or damaged too."
        if request.objects.grouped:
            lack = "A run with --grouped keeps no copy of it."
            with suppress(OSError, pa.ArrowException):
                if plan:
                    sources = [request.sources[n] for n in _holders(folder, plan, missing.values())]
        if change := next(filter(None, map(change_of, sources)), None):
            raise InputError(
                f"{change} {lack} Restore it, or search the input as it is now with "
                "`distperiod search --plot`."
            )
        tables.append(_read(request, sources, missing))
    return sort_rows(tables)


def _holders(folder: Folder, plan: Plan, numbers: Iterable[int]) -> list[int]:
    """The numbers of the inputs that hold some objects."""
    found = set()
    for number in numbers:
        shard = plan.shard_of(number)
        column = read_part(folder, plan.part_name(shard), [SOURCE])[SOURCE]
        found.add(column[number - plan.shards[shard].start].as_py())
    return sorted(found)


def _read(request: Request, sources: list[Input], names: Collection[str]) -> pa.Table:
    ids = tuple({*names, *map(given_id, names)})
    reader = Reader(request.reading, replace(request.objects, ids=ids, sample=None))
    rows = sort_rows([reader.chosen(b.table) for source in sources for b in reader.batches(source)])
    if len(rows) and not request.objects.moving_objects:
        rows = separated(rows)
    return rows.filter(pc.is_in(rows["object_id"], pa.array(list(names))))

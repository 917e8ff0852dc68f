"""``--dry-run``: a survey's size and cost, from the files' metadata and a sample of their rows."""

import math
from collections import Counter
from contextlib import closing, suppress
from functools import cache, partial
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from distperiod.curve import LightCurve
from distperiod.errors import InputError
from distperiod.io.files.opening import opener_of
from distperiod.io.files.remote import is_content_fault
from distperiod.io.formats.sizing import rows_in
from distperiod.io.schema import Batch
from distperiod.survey.costs import nominal_seconds
from distperiod.survey.errors import InputsUnread
from distperiod.survey.options import Execution
from distperiod.survey.progress import Say, volume
from distperiod.survey.stages.intake.reading import Reader
from distperiod.survey.stages.intake.selection import chosen_objects, nothing_found
from distperiod.survey.stages.search import estimate
from distperiod.survey.stages.search.guard import ChildDied, ChildTimedOut, Guard
from distperiod.survey.stages.search.outcomes import Search
from distperiod.survey.store.folder import Folder
from distperiod.survey.store.inputs import Input
from distperiod.survey.store.manifest import Request
from distperiod.survey.store.plan import Intake
from distperiod.survey.store.rowfiles import object_starts, sort_rows

_FILES, _LEAST_FILES, _ROWS, _OBJECTS = 64, 4, 250_000, 2000


class Sample(NamedTuple):
    """The first rows of a few files."""

    tables: list[pa.Table]
    intake: Intake
    share: float
    """The share of the survey's rows that they are."""


def forecast(folder: Folder, request: Request, execution: Execution, cores: int, say: Say) -> None:
    """Say what a run would cost, and refuse it if the disk is too small. Nothing is written."""
    sources, reader = request.sources, Reader(request.reading, request.objects)
    sample = _sample(sources, reader)
    if not sample.tables:
        raise nothing_found(request.objects, sample.intake.unreadable)
    seen, scattered = _objects_seen(sample, request.objects.grouped)
    # Where objects recur from file to file, the rest of the survey adds points, not objects.
    more_objects = 1 / sample.share if not scattered else 1 / max(seen, sample.share)
    more_points = 1 / sample.share / more_objects
    table = sort_rows([reader.chosen(table) for table in sample.tables])
    starts = object_starts(table)
    looked_at = min(len(starts) - 1, _OBJECTS)
    more_objects *= (len(starts) - 1) / max(looked_at, 1)
    found = chosen_objects(table.slice(0, starts[looked_at]), request.objects)[1]
    curves = [curve for _, curve in found if isinstance(curve, LightCurve)]
    for line in estimate.describe_intake(sample.intake):
        say(line)
    say(
        f"Sampled {sample.share:.2%} of about {sample.intake.rows / sample.share:,.0f} rows, in "
        f"{volume(sum(source.size for source in sources))} of files ({len(sources):,})."
    )
    if not curves:
        say("No object of the sample passes the selection, so its cost cannot be estimated.")
        return
    objects = len(found) * more_objects
    say(f"That makes about {objects:,.0f} objects to search.")
    if scattered:
        say("Objects recur from file to file, so these figures are rough.")
    elif not request.objects.grouped and len(sample.tables) > 1:
        say(f"No object of the sample is in two files. {estimate.SUGGESTION}")
    axis = request.storing.axis(request.settings, max(curve.span for curve in curves))
    for line in estimate.describe_search(request, axis):
        say(line)
    bands = sum(len(curve.bands) for curve in curves) / len(curves)
    size = estimate.require_room(folder, request, axis, objects, bands, cores)
    say(estimate.TIMING)
    pilot = partial(estimate.pace, Search(folder, request, axis, execution.time_limit))
    timed = [curves[number] for number in estimate.spread(len(curves), estimate.PILOT_OBJECTS)]
    pace = 1.0
    limit = min(execution.time_limit, estimate.PILOT_TIME_LIMIT)
    with closing(Guard(pilot, limit)) as guard, suppress(ChildDied, ChildTimedOut):
        pace = guard.call(timed, math.inf)
    nominal = sum(
        nominal_seconds(round(len(curve) * more_points), curve.span, request.settings)
        for curve in curves
    )
    workers = min(cores, len(sources)) if request.objects.grouped else cores
    say(estimate.cost(folder, pace * nominal * more_objects, workers, size))


def _sample(sources: list[Input], reader: Reader) -> Sample:
    tables: list[pa.Table] = []
    readings, unreadable, rows, size, files = Counter[str](), {}, 0, 0.0, 0
    for source in (sources[number] for number in estimate.spread(len(sources), _FILES)):
        if rows >= _ROWS and files >= _LEAST_FILES:
            break
        try:
            batches, share = _beginning(source, reader)
        except InputError as error:
            if not is_content_fault(error):
                raise InputsUnread([str(error)], "Repeat the command to try again.") from error
            unreadable[source.url], batches, share = str(error), [], 1.0
        if batches:
            tables.append(pa.concat_tables(batch.table for batch in batches))
            readings[str(batches[0].reading)] += 1
            rows += len(tables[-1])
        size, files = size + share * (source.size or 1), files + 1
    total = sum(source.size or 1 for source in sources)
    return Sample(tables, Intake(rows, dict(readings), unreadable), size / total)


def _beginning(source: Input, reader: Reader) -> tuple[list[Batch], float]:
    """The first batches of a file, and their share of its rows."""
    batches: list[Batch] = []
    count_rows = cache(lambda: rows_in(opener_of(source.url), source.size))
    for batch in reader.batches(source):
        # A chunk of a table with a column for each band gives a batch for each.
        goes_on = batches and batch.table["row"][0] != batches[-1].table["row"][0]
        is_enough = goes_on and sum(len(one.table) for one in batches) >= _ROWS / _LEAST_FILES
        if is_enough and (total := count_rows()):
            return batches, min(batches[-1].table["row"][-1].as_py() / total, 1.0)
        batches.append(batch)
    return batches, 1.0


def _objects_seen(sample: Sample, grouped: bool) -> tuple[float, bool]:
    """The share of all objects that the sample shows, and whether their rows are scattered.

    The share is Good and Turing's: it is low if many objects turn up in only one stretch of rows.
    """
    runs = [
        pc.run_end_encode(table["object_id"].combine_chunks()).values for table in sample.tables
    ]
    if grouped:
        return 1.0, False
    counts = pc.value_counts(pa.concat_arrays(runs)).field("counts").to_numpy()
    in_files = sum(len(pc.unique(names)) for names in runs)
    return 1 - (counts == 1).sum() / counts.sum(), in_files > 1.05 * len(counts)

"""Getting light curves and results back from a finished run.

A run keeps its own sorted copy of the curves, from which one is read without the others. If that
copy was removed, the recorded inputs serve, but only while they are exactly as the run saw them.
"""

import math
from collections.abc import Callable, Collection
from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc

from distperiod.curve import LightCurve
from distperiod.errors import InputError
from distperiod.io.files.sources import Source, expand
from distperiod.io.objects.assemble import curves
from distperiod.io.options import ReadOptions
from distperiod.io.reader import read_batches
from distperiod.io.schema import Origin
from distperiod.searching.result import COLUMNS, Result
from distperiod.survey.results.opening import Run
from distperiod.survey.store.folder import Folder
from distperiod.survey.store.manifest import read_manifest
from distperiod.survey.store.plan import CURVES, Plan


def recall_curves(run: Run, names: Collection[str]) -> list[LightCurve]:
    """The curves of some objects, sorted by name; the inputs are read once at most."""
    return list(curves(_rows(run, names))) if names else []


def recall_result(run: Run, name: str, say: Callable[[str], None]) -> Result:
    """An object's row as a result with its curve and shape, telling ``say`` what has changed."""
    row, rows = run.row(name), _rows(run, [name])
    used = {Origin.decode(text).source for text in pc.unique(rows["origin"]).to_pylist()}
    for source in _sources(Folder(run.path)):
        if source.url in used and (change := _change(source)):
            say(f"{change} The picture shows the run's own copy of the curve.")
    columns = {column.name: row[column.name] for column in COLUMNS if column.name in row}
    curve = next(curves(rows))
    stored = Result(**columns, curve=curve, settings=run.settings)
    if stored.status != "ok" or run.settings.pointwise:
        return stored
    # Imported here because the report, which shares this module, has no use for the kernels.
    from distperiod.searching.api import search_curve

    # The catalogue holds no shape, so the search is repeated for it.
    again = search_curve(curve, run.settings)
    if math.isclose(again.period, stored.period, rel_tol=1e-3 * stored.period / curve.span):
        return replace(stored, shape=again.shape)
    say(
        f"Searched again, this curve gives {again.period:.8g} d, where the catalogue has "
        f"{stored.period:.8g} d; another version may have made the run. The fold uses the latter."
    )
    return stored


def _rows(run: Run, names: Collection[str]) -> pa.Table:
    folder = Folder(run.path)
    if plan := Plan.load(folder):
        try:
            return pa.concat_tables(plan.rows_named(folder, name) for name in names)
        except (OSError, pa.ArrowException):
            pass
    sources = [s for s in _sources(folder) if s.url not in run.summary["unreadable"]]
    if change := next(filter(None, map(_change, sources)), None):
        raise InputError(
            f"{change} The run's own copy in {folder.url_of(CURVES)} is missing or damaged too. "
            "Restore either, or search the input as it is now with `distperiod search --plot`."
        )
    options, wanted = ReadOptions(**read_manifest(folder)["reading"]), pa.array(list(names))
    return pa.concat_tables(
        batch.table.filter(pc.is_in(batch.table["object_id"], wanted))
        for source in sources
        for batch in read_batches(source, options)
    )


def _sources(folder: Folder) -> list[Source]:
    return [Source(**entry) for entry in read_manifest(folder)["inputs"]]


def _change(source: Source) -> str:
    """What has happened to an input since the run, or nothing."""
    try:
        now = expand([source.url], lambda _: None)
    except InputError:
        return f"The input {source.url} has moved, or cannot be reached."
    same = [found.fingerprint for found in now] == [source.fingerprint]
    return "" if same else f"The input {source.url} has changed since the run."

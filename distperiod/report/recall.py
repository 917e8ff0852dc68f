"""Getting light curves and results back from a finished run.

A run keeps its own sorted copy of the curves, from which one is read without the others. If that
copy was removed, the recorded inputs serve, but only while they are exactly as the run saw them.
"""

import math
from collections.abc import Callable, Collection
from dataclasses import replace

import pyarrow.compute as pc

from distperiod.curve import LightCurve
from distperiod.io.objects.assemble import curves
from distperiod.io.schema import Origin
from distperiod.results.result import COLUMNS, Result
from distperiod.survey.results.opening import Run, measurements_of, sources_of
from distperiod.survey.store.inputs import change_of


def recall_curves(run: Run, names: Collection[str]) -> list[LightCurve]:
    """The curves of some objects, sorted by name; the inputs are read once at most."""
    return list(curves(measurements_of(run, names)))


def recall_result(run: Run, name: str, say: Callable[[str], None]) -> Result:
    """An object's row as a result with its curve and shape, telling ``say`` what has changed."""
    row, rows = run.row(name), measurements_of(run, [name])
    used = {Origin.decode(text).source for text in pc.unique(rows["origin"]).to_pylist()}
    for source in sources_of(run):
        if source.url in used and (change := change_of(source)):
            say(f"{change} The picture shows the run's own copy of the curve.")
    columns = {column.name: row[column.name] for column in COLUMNS if column.name in row}
    curve = next(curves(rows))
    stored = Result(**columns, curve=curve, settings=run.settings)
    if stored.status != "ok" or run.settings.pointwise:
        return stored
    # Imported here because the report, which shares this module, has no use for the kernels.
    from distperiod.results.api import search_curve
    from distperiod.results.findings import findings_of, keep

    # The catalogue holds no shape, so the search is repeated for it.
    again = search_curve(curve, run.settings)
    alike = again.signal == (stored.signal or "periodic")
    if alike and math.isclose(
        again.period, stored.period, rel_tol=1e-3 * stored.period / curve.span
    ):
        stored = replace(stored, shape=again.shape, limits=again.limits)
        keep(stored, findings_of(again))
        return stored
    say(
        f"Searched again, this curve gives {again.period:.8g} d, where the catalogue has "
        f"{stored.period:.8g} d; another version may have made the run. The fold uses the latter."
    )
    return stored

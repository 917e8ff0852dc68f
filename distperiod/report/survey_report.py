"""The survey report: one HTML file that works offline, whatever the size of the survey."""

import os
from collections import Counter
from typing import Any

import jinja2
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from distperiod.curve import Floats
from distperiod.errors import InputError
from distperiod.report import charts, sharing, style, thumbnails
from distperiod.report.recall import recall_curves
from distperiod.settings import Settings
from distperiod.survey.errors import Damaged
from distperiod.survey.results import choosing
from distperiod.survey.results.opening import Run
from distperiod.survey.results.status import flag_counts
from distperiod.survey.stages.populations import Pileup
from distperiod.survey.store.catalogue import Catalogue
from distperiod.survey.store.folder import Folder, digest
from distperiod.survey.store.manifest import read_manifest
from distperiod.survey.store.succession import current
from distperiod.text import period_text, printable

REPORT = "report.html"

_CANDIDATES, _SELECTED, _NEAR_MISSES, _LISTED = 100, 2000, 10, 10
_MARKS = {"a": "accept", "r": "reject", "u": "unsure"}
_COLUMNS = [
    *("object_id", "period", "period_err", "log10_fap", "q_value", "significant"),
    *("amplitude", "epoch", "n_points", "flags"),
]
# Folders of format 1 lack these.
_KINDS = ("signal", "shape_class", "shape_probability", "period_probability")


def write_report(
    folder: "str | os.PathLike[str] | Folder", where: str | None = None, most: int | None = None
) -> str:
    """Write ``report.html`` into a finished run's folder, and return its path or URL.

    It lists the ``most`` strongest of the significant objects, or of those that meet ``where``.
    """
    home = folder if isinstance(folder, Folder) else Folder(folder)
    page = _render(Run(home.url), current(home), where, most)
    try:
        home.write(REPORT, page.encode(errors="backslashreplace"))
    except OSError as error:
        raise InputError(
            f"{home.url_of(REPORT)} cannot be written: {error}. Make the folder writable."
        ) from error
    return home.url_of(REPORT)


def _render(run: Run, folder: Folder, where: str | None, most: int | None) -> str:
    catalogue = Catalogue(folder, run.summary)
    candidates, selected = _strongest(catalogue, where, most)
    log10_fap, found, kinds = _read_catalogue(catalogue)
    pileups = [Pileup(**pileup) for pileup in run.summary["pileups"]]
    defaults, manifest = Settings().as_json(), read_manifest(folder)
    learned, options = run.settings.learned, run.settings.as_json()
    name, inputs = run.path.rpartition("/")[2], manifest["inputs"]
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("distperiod.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "count": "{:,}".format,
        "printable": printable,
        "period": period_text,
    }
    return environment.get_template("survey.html").render(
        name=name,
        # Browsers may share one store among all local files. Extending the run keeps this key.
        store=f"distperiod:{digest(name, manifest['settings'], inputs[0]['url'])}:",
        marks=_MARKS,
        where=where,
        selected=selected,
        flag_counts=flag_counts(run.summary),
        summary=run.summary,
        version=manifest["package_version"],
        inputs=[source["url"] for source in inputs],
        options={k: value for k, value in options.items() if value != defaults[k]},
        pileups=sorted(pileups, key=lambda pileup: -pileup.stars),
        listed=_LISTED,
        nan=np.nan,
        kinds={name: dict(counts.most_common()) for name, counts in kinds.items()},
        diagram=charts.data_url(charts.period_amplitude(found)),
        histogram=charts.data_url(charts.period_histogram(found, pileups)),
        false_alarms=charts.data_url(charts.false_alarms(log10_fap, run.settings.alpha)),
        verdict=sharing.verdict(log10_fap),
        learned=learned,
        stack=charts.data_url(sharing.stacked_periodogram(learned)),
        trends=charts.data_url(sharing.trends(learned)),
        candidates=candidates,
        classes=sorted({row.get(name) or "" for row in candidates for name in _KINDS[:2]} - {""}),
        flags=sorted({flag for row in candidates for flag in row["flags"].split(",")} - {""}),
        cycle=thumbnails.CYCLE,
        height=thumbnails.HEIGHT,
        **_folds(run, candidates),
        **_completeness(run),
    )


def _columns(catalogue: Catalogue) -> list[str]:
    return _COLUMNS + [name for name in _KINDS if name in catalogue.schema.names]


def _strongest(
    catalogue: Catalogue, where: str | None, most: int | None
) -> tuple[list[dict[str, Any]], int]:
    """The rows to list, and how many objects with a period meet ``where``."""
    columns, count = _columns(catalogue), 0
    best = catalogue.schema.empty_table().select(columns)
    most = most or (_CANDIDATES if where is None else _SELECTED)
    for rows in catalogue.tables(columns if where is None else None):
        rows = rows if where is None else choosing.where(rows, where).select(columns)
        rows = rows.filter(pc.is_finite(rows["period"]))
        best, count = pa.concat_tables([best, rows]), count + len(rows)
        best = best.take(pc.sort_indices(best["log10_fap"])[:most])
    listed = best.to_pylist()
    if where is None:
        listed = [row for row in listed if row["significant"]] or listed[:_NEAR_MISSES]
    return listed, count


def _completeness(run: Run) -> dict[str, str]:
    """The charts, or else the reason for their absence."""
    try:
        found, lack = run.completeness, "This run's search gives no limits."
    except Damaged as error:
        found, lack = None, str(error)
    if found is None:
        return {"by_period": "", "by_magnitude": "", "no_limits": lack}
    return {
        "by_period": charts.data_url(charts.completeness_by_period(found)),
        "by_magnitude": charts.data_url(charts.completeness_by_magnitude(found)),
        "no_limits": "The objects have no magnitudes.",
    }


def _read_catalogue(
    catalogue: Catalogue,
) -> tuple[Floats, charts.Detections, dict[str, Counter[str]]]:
    """Every log10_fap, the detections and the counts of each kind."""
    log10_fap, found, labels = [], [], list[str]()
    kinds = {"signal": Counter[str](), "shape_class": Counter[str]()}
    columns = _columns(catalogue)
    for rows in catalogue.tables(columns):
        log10_fap.append(rows["log10_fap"].to_numpy())
        rows = rows.filter(rows["significant"])
        for name in {"signal", "shape_class"} & set(columns):
            kinds[name].update(
                {
                    x["values"]: x["counts"]
                    for x in pc.value_counts(rows[name]).to_pylist()
                    if x["values"]
                }
            )
        suspect = pc.match_substring_regex(rows["flags"], "(^|,)(window|pileup)(,|$)")
        found.append([c.to_numpy() for c in (rows["period"], rows["amplitude"], suspect)])
        if "shape_class" in columns and len(labels) <= charts.MOST_DOTS:
            labels += pc.if_else(
                pc.equal(rows["shape_class"], ""), rows["signal"], rows["shape_class"]
            ).to_pylist()
    period, amplitude, suspects = map(np.concatenate, zip(*found, strict=True))
    kind = np.array(labels, dtype=str) if len(labels) == len(period) else None
    detections = charts.Detections(period, amplitude, suspects, kind)
    return np.concatenate(log10_fap), detections, kinds


def _folds(run: Run, candidates: list[dict[str, Any]]) -> dict[str, Any]:
    """Each candidate's fold and the bands' colours, or else the reason for their absence."""
    rows = {row["object_id"]: row for row in candidates}
    try:
        curves = recall_curves(run, rows)
    except InputError as error:
        return {"folds": {}, "colours": {}, "no_folds": str(error)}
    folds = {
        curve.object_id: thumbnails.sketch(curve, row["period"], row["epoch"])
        for curve in curves
        if len(curve) and (row := rows[curve.object_id])
    }
    colours = style.band_colours(sorted({band for fold in folds.values() for band in fold.fold}))
    return {"folds": folds, "colours": colours, "no_folds": ""}

"""The survey report: one HTML file that works offline, whatever the size of the survey."""

import os
from collections import Counter
from dataclasses import asdict
from typing import Any

import jinja2
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from distperiod.curve import Floats
from distperiod.errors import InputError
from distperiod.report import charts, style, thumbnails
from distperiod.report.recall import recall_curves
from distperiod.settings import Settings
from distperiod.survey.results.opening import Run
from distperiod.survey.stages.populations import Pileup
from distperiod.survey.store.catalogue import Catalogue
from distperiod.survey.store.folder import Folder
from distperiod.survey.store.manifest import read_manifest
from distperiod.survey.store.succession import current
from distperiod.text import period_text, printable

REPORT = "report.html"

_CANDIDATES, _NEAR_MISSES, _LISTED = 100, 10, 10
_COLUMNS = [
    *("object_id", "period", "period_err", "log10_fap", "q_value", "significant"),
    *("amplitude", "epoch", "n_points", "flags"),
]
# Folders of format 1 lack these.
_KINDS = ("signal", "shape_class", "shape_probability", "period_probability")


def write_report(folder: "str | os.PathLike[str] | Folder") -> str:
    """Write ``report.html`` into a finished run's folder, and return its path or URL."""
    home = folder if isinstance(folder, Folder) else Folder(folder)
    page = _render(Run(home.url), current(home))
    try:
        home.write(REPORT, page.encode(errors="backslashreplace"))
    except OSError as error:
        raise InputError(
            f"{home.url_of(REPORT)} cannot be written: {error}. Make the folder writable."
        ) from error
    return home.url_of(REPORT)


def _render(run: Run, folder: Folder) -> str:
    log10_fap, found, best, kinds = _read_catalogue(Catalogue(folder, run.summary))
    pileups = [Pileup(**pileup) for pileup in run.summary["pileups"]]
    candidates = [row for row in best if row["significant"]] or best[:_NEAR_MISSES]
    defaults, manifest = asdict(Settings()), read_manifest(folder)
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
        name=run.path.rpartition("/")[2],
        summary=run.summary,
        version=manifest["package_version"],
        inputs=[source["url"] for source in manifest["inputs"]],
        options={k: value for k, value in asdict(run.settings).items() if value != defaults[k]},
        pileups=sorted(pileups, key=lambda pileup: -pileup.stars),
        listed=_LISTED,
        nan=np.nan,
        kinds={name: dict(counts.most_common()) for name, counts in kinds.items()},
        diagram=charts.data_url(charts.period_amplitude(found)),
        histogram=charts.data_url(charts.period_histogram(found, pileups)),
        false_alarms=charts.data_url(charts.false_alarms(log10_fap, run.settings.alpha)),
        candidates=candidates,
        classes=sorted({row.get(name) or "" for row in candidates for name in _KINDS[:2]} - {""}),
        flags=sorted({flag for row in candidates for flag in row["flags"].split(",")} - {""}),
        cycle=thumbnails.CYCLE,
        height=thumbnails.HEIGHT,
        **_folds(run, candidates),
    )


def _read_catalogue(
    catalogue: Catalogue,
) -> tuple[Floats, charts.Detections, list[dict[str, Any]], dict[str, Counter[str]]]:
    """Every log10_fap, the detections, the best rows and the counts of each kind, in one pass."""
    log10_fap, found, labels = [], [], list[str]()
    kinds = {"signal": Counter[str](), "shape_class": Counter[str]()}
    columns = _COLUMNS + [name for name in _KINDS if name in catalogue.schema.names]
    best = catalogue.schema.empty_table().select(columns)
    for rows in catalogue.tables(columns):
        log10_fap.append(rows["log10_fap"].to_numpy())
        best = pa.concat_tables([best, rows.filter(pc.is_finite(rows["period"]))])
        best = best.take(pc.sort_indices(best["log10_fap"])[:_CANDIDATES])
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
    return np.concatenate(log10_fap), detections, best.to_pylist(), kinds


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

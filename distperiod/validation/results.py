"""Findings as ``results.json`` and as one self-contained page."""

import base64
import io
import math
from importlib.resources import files
from typing import Any

import numpy as np
from jinja2 import Environment, StrictUndefined

from distperiod import __version__
from distperiod.survey.store.folder import Folder
from distperiod.validation.rates import FALSE_FAILURE, Rate
from distperiod.validation.studies import NEEDS, STUDIES
from distperiod.validation.study import Findings

RESULTS, REPORT = "results.json", "report.html"


def keep(folder: Folder, study: str, findings: Findings, seconds: float) -> None:
    """Write one study's figure and numbers, from which ``publish`` builds the whole."""
    picture = io.BytesIO()
    findings.figure.savefig(picture, format="png", dpi=90)
    folder.write(f"figures/{study}.png", picture.getvalue())
    checks = [
        check._asdict() | {"passed": check.passes(len(findings.checks))}
        for check in findings.checks
    ]
    passed = all(check["passed"] for check in checks)
    # A rate of no trials cannot fail.
    tried = any(not isinstance(c.measured, Rate) or c.measured.trials for c in findings.checks)
    record = {
        "title": STUDIES[study].title,
        "version": __version__,
        "verdict": findings.verdict
        or ("fails" if not passed else "passes" if tried else "not checked"),
        "reason": findings.reason,
        "passed": passed,
        "setup": findings.setup,
        "core_seconds": round(seconds, 1),
        "tables": [table._asdict() for table in findings.tables],
        "checks": checks,
    }
    folder.write_json(f"blocks/{study}/findings.json", _plain(record))


def publish(folder: Folder, manifest: dict[str, Any]) -> dict[str, Any]:
    """Write the results and the page for every study that has finished in ``folder``."""
    studies = {
        name: record | {"plan": manifest["studies"][name]}
        for name in STUDIES
        if (record := folder.read_json(f"blocks/{name}/findings.json"))
    }
    results = manifest | {
        "passed": all(record["passed"] for record in studies.values()),
        "studies": studies,
        "not_run": {
            name: f"It needs your own data: give {NEEDS[name]}." if name in NEEDS else "Not run."
            for name in STUDIES
            if name not in studies
        },
    }
    folder.write_json(RESULTS, results)
    folder.write(REPORT, _page(folder, results).encode())
    return results


def cell_text(value: Any) -> str:
    """A value of ``results.json``, as a reader sees it."""
    if isinstance(value, dict):
        if not value["trials"]:
            return "no trials"
        return f"{value['rate']:.3g} ({value['low']:.3g}–{value['high']:.3g})"
    if isinstance(value, float):
        return f"{value:.5g}" if abs(value) >= 1 else f"{value:.3g}"
    return "–" if value is None else str(value)


def _page(folder: Folder, results: dict[str, Any]) -> str:
    pictures = {}
    for name in results["studies"]:
        with folder.open(f"figures/{name}.png") as file:
            pictures[name] = base64.b64encode(file.read()).decode()
    environment = Environment(autoescape=True, undefined=StrictUndefined)
    environment.filters["cell"] = cell_text
    template = environment.from_string((files(__package__) / "page.html").read_text("utf-8"))
    return template.render(results, pictures=pictures, false_failure=FALSE_FAILURE)


def _plain(value: Any) -> Any:
    """``value`` in JSON's own types, which have no NaN."""
    if isinstance(value, Rate):
        low, high = value.interval
        value = value._asdict() | {"rate": value.value, "low": low, "high": high}
    if isinstance(value, dict):
        return {key: _plain(entry) for key, entry in value.items()}
    if isinstance(value, list):
        return [_plain(entry) for entry in value]
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return float(f"{value:.6g}") if math.isfinite(value) else None
    return value

"""Periods and false-alarm probabilities for one light curve or for millions.

The names below are the public interface; every submodule is private. They load on first use,
which keeps the command line quick to start.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_HOMES = {
    "AR1": "noise",
    "DampedRandomWalk": "noise",
    "DistperiodWarning": "errors",
    "GaussianProcess": "models",
    "Granulation": "noise",
    "Harmonic": "models",
    "InputError": "errors",
    "Jitter": "noise",
    "LightCurve": "curve",
    "Matern32": "noise",
    "NadarayaWatson": "models",
    "Result": "searching.result",
    "Spline": "models",
    "VisitError": "noise",
    "White": "noise",
    "open_run": "survey.results.opening",
    "periodogram": "inference.periodogram",
    "plot": "report.pictures",
    "quadform_logsf": "tails.quadform",
    "read": "io.reader",
    "read_all": "io.reader",
    "search": "entrance",
    "significance": "inference.significance",
    "smoother_significance": "inference.significance",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'distperiod' has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"distperiod.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

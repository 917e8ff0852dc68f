"""Periods and false-alarm probabilities for one light curve or for millions.

The names below are the public interface; every submodule is private. They load on first use,
which keeps the command line quick to start.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

# For editors, which complete only what they can see without running the code.
if TYPE_CHECKING:
    from distperiod.batch import search_all as search_all
    from distperiod.curve import LightCurve as LightCurve
    from distperiod.entrance.given_periods import periodogram as periodogram
    from distperiod.entrance.given_periods import significance as significance
    from distperiod.entrance.search import search as search
    from distperiod.errors import DistperiodWarning as DistperiodWarning
    from distperiod.errors import InputError as InputError
    from distperiod.inference.significance import smoother_significance as smoother_significance
    from distperiod.io.reader import read as read
    from distperiod.io.reader import read_all as read_all
    from distperiod.models import GaussianProcess as GaussianProcess
    from distperiod.models import Harmonic as Harmonic
    from distperiod.models import NadarayaWatson as NadarayaWatson
    from distperiod.models import Spline as Spline
    from distperiod.noise import AR1 as AR1
    from distperiod.noise import DampedRandomWalk as DampedRandomWalk
    from distperiod.noise import Granulation as Granulation
    from distperiod.noise import Jitter as Jitter
    from distperiod.noise import Matern32 as Matern32
    from distperiod.noise import PowerLaw as PowerLaw
    from distperiod.noise import Steep as Steep
    from distperiod.noise import VisitError as VisitError
    from distperiod.noise import White as White
    from distperiod.report.pictures import plot as plot
    from distperiod.results.result import Result as Result
    from distperiod.survey.results.opening import open_run as open_run
    from distperiod.tails.quadform import quadform_logsf as quadform_logsf

__version__ = "0.3.0"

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
    "PowerLaw": "noise",
    "Result": "results.result",
    "Spline": "models",
    "Steep": "noise",
    "VisitError": "noise",
    "White": "noise",
    "open_run": "survey.results.opening",
    "periodogram": "entrance.given_periods",
    "plot": "report.pictures",
    "quadform_logsf": "tails.quadform",
    "read": "io.reader",
    "read_all": "io.reader",
    "search": "entrance.search",
    "search_all": "batch",
    "significance": "entrance.given_periods",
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

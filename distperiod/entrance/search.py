"""``search`` as users call it: on a curve, or on whatever can be read as one."""

import copy
import functools
from collections.abc import Callable
from dataclasses import fields
from difflib import get_close_matches
from typing import Any, ParamSpec, TypeVar

from distperiod.curve import LightCurve
from distperiod.errors import InputError
from distperiod.io.options import ReadOptions
from distperiod.models import Model
from distperiod.noise import Noise
from distperiod.results.api import search_curve
from distperiod.results.result import Result
from distperiod.settings import Settings

_READING = {"object_id": None} | {option.name: option.default for option in fields(ReadOptions)}
_KNOWN = [*(option.name for option in fields(Settings)), *_READING]
# Their defaults depend on the preset.
_PRESET = ("residuals", "fit", "correction")
_P = ParamSpec("_P")
_T = TypeVar("_T")


def _hinting(function: Callable[_P, _T]) -> Callable[_P, _T]:
    """Have a misspelt option refused with a hint, and not with Python's TypeError."""

    @functools.wraps(function)
    def call(*arguments: _P.args, **options: _P.kwargs) -> _T:
        _require_known([name for name in options if name != "curve"])
        return function(*arguments, **options)

    return call


@_hinting
def search(
    curve: Any,
    *,
    min_period: Any = None,
    max_period: Any = None,
    oversample: float = 10.0,
    period_step: Any = None,
    two_stage: bool = False,
    preset: str = "default",
    model: str | Model = "gp",
    terms: int | None = None,
    amplitude: float | None = None,
    smoothness: float | None = None,
    bandwidth: float | None = None,
    knots: int | None = None,
    noise: str | Noise = "auto",
    rho: float | None = None,
    variance: float | None = None,
    timescale: Any = None,
    jitter: float | None = None,
    weighted: bool = True,
    systematics: bool = True,
    shape_prior: bool = True,
    weights: Any = None,
    learned: Any = None,
    main_band: str | None = None,
    statistic: str = "f",
    residuals: str | None = None,
    method: str = "saddlepoint",
    fit: str | None = None,
    correction: str | None = None,
    alpha: float = 0.01,
    extra_periods: int = 1,
    simulate_fap: int = 0,
    draws: int = 10_000,
    seed: int = 0,
    object_id: str | int | None = None,
    time_column: str | int | None = None,
    value_column: str | int | None = None,
    error_column: str | int | None = None,
    band_column: str | int | None = None,
    instrument_column: str | int | None = None,
    id_column: str | int | None = None,
    covariates: list[str] | None = None,
    time_unit: str | None = None,
    kind: str | None = None,
    barycentric: bool | None = None,
    quality_cuts: bool = True,
    band_folders: bool = False,
    encoding: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
) -> Result:
    """Find the period of a light curve, and the probability that noise would do as well.

    The keywords are the command line's search options, and from ``object_id`` on the options of
    ``read``. Of the latter, only ``kind`` applies to a ``LightCurve``.

    Args:
        curve: A ``LightCurve``, or anything that ``read`` takes: a file, a table, a lightkurve
            light curve or an xarray dataset. All its bands are searched together.
        min_period, max_period: In days, or as a ``Quantity``. By default from 0.05 d, or as the
            cadence allows, to half the span.
        model: "gp" for any shape, drifting signals and dips; "sinusoid", "harmonic", "kernel",
            "spline", "quasiperiodic" or "box"; or an object such as ``Harmonic(terms=2)``.
        noise: "auto" to choose the terms and allow outliers; a name such as "white" or "drw", a
            sum such as "jitter+smooth", or an object such as ``White()``.
        residuals, fit, correction: By default, as ``preset`` has them.
        alpha: The false-alarm probability that is significant.
        extra_periods: How many further periods to look for; see ``Result.modes``.

    Returns:
        The result, whose attributes are the catalogue's columns. If the curve cannot be
        searched, ``period`` is NaN, and ``status`` and ``message`` say why.

    Raises:
        InputError: An option is unknown or out of range, or the input cannot be read.
    """
    given = locals()
    settings, reading = split_options({name: given[name] for name in _KNOWN})
    if isinstance(curve, LightCurve):
        return search_curve(as_given(curve, reading), settings)
    from distperiod.io.reader import read

    return search_curve(read(curve, **reading), settings)


def split_options(options: dict[str, Any]) -> tuple[Settings, dict[str, Any]]:
    """The search's settings, and the options of ``read`` that differ from their defaults."""
    _require_known(list(options))
    reading = {name: options[name] for name in _READING if name in options}
    own = {
        name: value
        for name, value in options.items()
        if name not in reading and not (name in _PRESET and value is None)
    }
    changed = {name: value for name, value in reading.items() if value is not _READING[name]}
    return Settings.from_options(**own), changed


def as_given(curve: LightCurve, reading: dict[str, Any]) -> LightCurve:
    """A curve that needs no reading, with the ``kind`` that ``reading`` may give it."""
    if others := sorted(reading.keys() - {"kind"}):
        raise InputError(
            f"{', '.join(others)} can be given only with a file or a table, and a LightCurve has "
            "been read already. Give it to read, or search the table itself."
        )
    if reading:
        ReadOptions(**reading)
        curve = copy.copy(curve)
        curve.kind = reading["kind"]
    return curve


def _require_known(names: list[str]) -> None:
    for name in names:
        if name not in _KNOWN:
            hint = get_close_matches(name, _KNOWN, 1)
            remedy = f"Did you mean {hint[0]!r}?" if hint else f"Options: {', '.join(_KNOWN)}."
            raise InputError(f"There is no search option {name!r}. {remedy}")

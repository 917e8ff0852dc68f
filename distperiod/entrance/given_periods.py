"""``significance`` and ``periodogram``: the tests at periods that the user gives."""

import math
import warnings
from typing import TYPE_CHECKING, Any

from distperiod.curve import LightCurve
from distperiod.entrance.request import Request
from distperiod.errors import DistperiodWarning, InputError
from distperiod.inference.recipe import as_names, checked_frequencies, in_unit, require_curve
from distperiod.inference.significance import Significance, outcome
from distperiod.models import Model
from distperiod.noise import Noise
from distperiod.tails.quadform import Tail

if TYPE_CHECKING:
    import xarray as xr


def significance(
    curve: LightCurve,
    period: Any,
    *,
    model: str | Model = "gp",
    noise: str | Noise = "auto",
    statistic: str = "f",
    residuals: str = "whitened",
    method: str = "saddlepoint",
    fit: str = "none",
    hold: Any = (),
    draws: int = 10_000,
    seed: int = 0,
) -> Significance:
    """Test a curve for a signal of a period chosen beforehand. Each instrument has its own mean.

    By default this is the search's own test at one period: all bands together, the noise fitted,
    outliers allowed, and no dependence on the values' unit.

    Args:
        period: In days, or a ``Quantity``.
        model: An object, or a name that ``search`` takes.
        noise: An object, or a name or sum that ``search`` takes.
        statistic: ``"f"``, or ``"cvf"`` for leave-one-out residuals.
        residuals: ``"whitened"``, or ``"raw"`` for the paper's red-noise form.
        method: ``"saddlepoint"``, ``"lugannani-rice"``, ``"imhof"``, ``"exact"``,
            ``"montecarlo"``, or ``"classical"`` for the F law of least squares.
        fit: ``"likelihood"`` or ``"loo"`` fits the parameters of the model and the noise at this
            period, which makes the p-value optimistic.
        hold: Names of parameters that ``fit`` leaves as given.
        draws, seed: For Monte Carlo.

    Returns:
        The test, with ``statistic``, ``log10_p``, ``p_err`` (of Monte Carlo), ``method``,
        ``flags`` and ``message``. Unless it is the default search's test, ``model`` and ``noise``
        are those that it used.
    """
    require_curve(curve)
    form = {"statistic": statistic, "residuals": residuals, "method": method, "fit": fit}
    request = Request(model, noise, **form, hold=as_names(hold), draws=draws, seed=seed)
    if (several := len(curve.bands) > 1) and not request.is_plain:
        raise InputError(
            f"The curve has {len(curve.bands)} bands: {', '.join(curve.bands)}. Only the default "
            "test of 'gp' or of harmonics takes them together; otherwise choose one with "
            f"curve.in_band({curve.bands[0]!r})."
        )
    days = in_unit(period, "d", "period")
    if days.ndim or not 0 < days < math.inf:
        raise InputError(
            f"period must be one positive, finite number of days, not {period!r}. For many, use "
            "periodogram(curve, 1 / periods, log10_p=True)."
        )
    (frequency,) = checked_frequencies(1 / float(days), curve.span).tolist()
    if several or request.is_searchs(curve):
        known = request.known_periods(curve)
        height, log_p = known.at(frequency)
        notes = " ".join(known.curve.notes[len(curve.notes) :])
        return outcome(height, Tail(log_p), method, {"rows_dropped": notes} if notes else {})
    trial = request.trials(curve, reused=False).at(frequency, method)
    cautions = request.cautions(curve, trial.tail.resolved)
    return outcome(
        trial.statistic, trial.tail, method, cautions, model=trial.model, noise=trial.noise
    )


def periodogram(
    curve: LightCurve,
    frequency: Any,
    *,
    model: str | Model = "gp",
    noise: str | Noise = "auto",
    statistic: str = "f",
    residuals: str = "whitened",
    method: str = "saddlepoint",
    log10_p: bool = False,
    fit: str = "none",
    hold: Any = (),
    draws: int = 10_000,
    seed: int = 0,
) -> "xr.Dataset":
    """Test each band of a curve at every frequency. Each instrument has its own mean.

    The options are those of ``significance``. Open parameters of the noise are fitted once, without
    a period; with ``noise="auto"`` they are fitted again for the p-value of the highest peak. For
    the scan of all bands together, see ``Result.periodogram``.

    Args:
        frequency: Cycles a day, in any order.
        log10_p: Whether to add each frequency's own p-value, uncorrected for the search.

    Returns:
        ``statistic``, and perhaps ``log10_p``, on (frequency,) for one band and on
        (band, frequency) for several. A band that cannot be tested is NaN, with a warning.
        The attributes ``flags`` and ``message`` hold any cautions about the p-values.
    """
    # Imported here because xarray is slow to load, and ``significance`` has no use for it.
    from distperiod.inference.periodogram import as_dataset, each_band

    require_curve(curve)
    form = {"statistic": statistic, "residuals": residuals, "method": method}
    request = Request(model, noise, **form, fit=fit, hold=as_names(hold), draws=draws, seed=seed)
    frequency, notes = checked_frequencies(frequency, curve.span), list[str]()

    def test_of(band: LightCurve) -> Any:
        if not request.is_searchs(band):
            return request.trials(band, reused=True)
        known = request.known_periods(band)
        notes.extend(known.curve.notes[len(band.notes) :])
        return known

    found = each_band(curve, test_of, frequency, method if log10_p else None)
    cautions = request.cautions(curve, found.resolved) if log10_p else {}
    cautions |= {"rows_dropped": " ".join(notes)} if notes else {}
    if not found.resolved:
        warnings.warn(cautions["unresolved"], DistperiodWarning, stacklevel=2)
    attributes = {
        "model": str(model),
        "noise": str(noise),
        **form,
        "fitted": ",".join(request.recipe.free),
        "flags": ",".join(cautions),
        "message": " ".join(cautions.values()),
    }
    return as_dataset(found, curve.bands, frequency, attributes)

"""The paper's search of a whole light curve, and its row of a survey's cube."""

import math
from typing import Any, NamedTuple

import numpy as np

from distperiod.curve import LightCurve
from distperiod.errors import UnusableCurve
from distperiod.grid.cube import Periodograms, cube_frequencies, peak_frequencies
from distperiod.grid.frequencies import Axis, Grid
from distperiod.inference.recipe import Recipe, require_testable
from distperiod.inference.trials import Trial
from distperiod.models import GaussianProcess
from distperiod.noise import AR1, Jitter, Noise
from distperiod.paper.acceptance import (
    coarse_grid_warning,
    distinct_peaks,
    sidak_log_fap,
)
from distperiod.paper.band import BUDGET, BandSearch, Outcome
from distperiod.paper.choosing import recipe_for, seconds_each
from distperiod.paper.multiples import choose_period
from distperiod.settings import Settings

_LN10 = math.log(10)


class _Peak(NamedTuple):
    log_fap: float
    trial: Trial
    search: BandSearch


def search_pointwise(
    curve: LightCurve, settings: Settings, grid: Grid, axis: Axis | None
) -> tuple[dict[str, Any], Periodograms | None]:
    """The fields of a ``Result``, and the cube's row if there is an ``axis``.

    Bands share their red noise, so each is tested alone, and its false-alarm probability is
    multiplied by the number of bands.
    """
    searches, cautions = _prepare(curve, settings, grid)
    if axis is not None:
        _require_affordable(searches, grid, axis)
    alpha = settings.alpha / len(searches)
    outcomes = [search.run(alpha, settings.two_stage) for search in searches.values()]
    peaks = _combine(list(searches.values()), outcomes, curve.span)
    accepted = [peak for peak in peaks if peak.log_fap <= math.log(settings.alpha)]
    choice = choose_period([1 / peak.trial.frequency for peak in accepted], peaks[0].search.curve)
    peaks.insert(0, best := peaks.pop(choice.place))
    cautions |= choice.cautions
    extra = peaks[1 : len(accepted)] if accepted else []
    cautions |= best.search.recipe.cautions(best.trial.tail.resolved)
    if coarse := coarse_grid_warning(grid.frequency, curve.span):
        cautions["coarse_grid"] = coarse
    if accepted and (outlier := _outlier_warning(best.search.curve)):
        cautions["outlier"] = outlier
    if not all(outcome.complete for outcome in outcomes):
        cautions["more_extras"] = "Only the highest peaks were tested, so n_extra is a lower limit."
    names = tuple(sorted(searches, key=lambda band: -len(searches[band].curve)))
    main_band = names[settings.main_among(names, 0)]
    main = searches[main_band].trials.at(best.trial.frequency, None)
    fields: dict[str, Any] = {
        "period": 1 / best.trial.frequency,
        "period_err": math.nan if coarse else _period_error(best, settings.two_stage),
        "log10_p": best.trial.tail.log_p / _LN10,
        "log10_fap": best.log_fap / _LN10,
        "significant": bool(accepted),
        "flags": ",".join(cautions),
        "message": " ".join(cautions.values()),
        "fap_method": "sidak",
        "signal": "periodic",
        "statistic": best.trial.statistic,
        "n_extra": len(extra),
        "extra_periods": ",".join(f"{1 / peak.trial.frequency:.7g}" for peak in extra),
        "n_frequencies": max(outcome.tests for outcome in outcomes),
        "main_band": main_band,
        **_noise_fields(main.noise),
    }
    for name, peak in zip(("period_2", "period_3"), peaks[1:], strict=False):
        fields[name] = 1 / peak.trial.frequency
    if extra:
        fields["extra_period"] = 1 / extra[0].trial.frequency
        fields["extra_log10_fap"] = extra[0].log_fap / _LN10
    if isinstance(main.model, GaussianProcess) and "smoothness" in best.search.recipe.free:
        fields["smoothness"] = main.model.smoothness
    return fields, None if axis is None else _cube_row(curve, searches, grid, axis)


def _prepare(
    curve: LightCurve, settings: Settings, grid: Grid
) -> tuple[dict[str, BandSearch], dict[str, str]]:
    """A search for each band that can be tested, and a caution about the others."""
    searches, refusals = {}, {}
    for band in curve.bands:
        part = curve.in_band(band)
        if not settings.weighted:
            part = LightCurve(part.time, part.value, rows=part.rows)
        try:
            require_testable(part, Recipe())
            searches[band] = BandSearch(part, recipe_for(part, settings), grid.frequency)
        except UnusableCurve as refusal:
            refusals[band] = refusal
    if not searches:
        raise next(iter(refusals.values()))
    reasons = " ".join(f"Band {band!r} is not tested. {why}" for band, why in refusals.items())
    return searches, {"band_skipped": reasons} if refusals else {}


def _combine(searches: list[BandSearch], outcomes: list[Outcome], span: float) -> list[_Peak]:
    """The distinct peaks of all bands, best first."""
    bands = math.log(len(searches))
    peaks = [
        _Peak(min(sidak_log_fap(trial.tail.log_p, outcome.tests) + bands, 0.0), trial, search)
        for search, outcome in zip(searches, outcomes, strict=True)
        for trial in outcome.peaks
    ]
    # Corrected probabilities tie at 1, and the p-values then decide.
    peaks.sort(key=lambda peak: (peak.log_fap, peak.trial.tail.log_p))
    frequency = np.array([peak.trial.frequency for peak in peaks])
    return [peaks[at] for at in distinct_peaks(frequency, np.arange(len(peaks), dtype=float), span)]


def _outlier_warning(curve: LightCurve) -> str:
    """These tests clip nothing, and a flexible model can find a period that isolates one point."""
    scatter = (curve.value - np.median(curve.value)) / (1 if curve.error is None else curve.error)
    worst = int(np.abs(scatter).argmax())
    if 2 * scatter[worst] ** 2 <= scatter @ scatter:
        return ""
    return (
        f"Row {curve.rows[worst]} alone holds most of its band's variance, so the noise is not "
        "Gaussian and the p-value may be far too small. Remove it, or use the default search."
    )


def _period_error(peak: _Peak, two_stage: bool) -> float:
    """From the curvature of the scan's score, and the rounding to the grid."""
    search, frequency = peak.search, peak.trial.frequency
    grid = search.frequency
    if len(grid) < 2:
        return math.nan
    step = search.fine_step if two_stage else np.interp(frequency, grid, np.gradient(grid))
    offset = min(0.05 / search.curve.span, frequency / 2)
    below, at, above = search.score_at(frequency + np.array([-offset, 0.0, offset]))
    curvature = (2 * at - below - above) / offset**2
    return math.sqrt(1 / curvature + step**2 / 12) / frequency**2 if curvature > 0 else math.nan


def _noise_fields(noise: Noise) -> dict[str, Any]:
    fields: dict[str, Any] = {"noise": "white"}
    for term in sorted(noise.terms, key=lambda term: term.strength or 0.0):
        values = term.parameters
        if isinstance(term, AR1):
            fields |= {"noise": "ar1", "noise_timescale": term.rho and -1 / math.log(term.rho)}
        elif values.get("variance") and not term.white:
            fields |= {"noise": term.word, "noise_variance": values["variance"]}
            fields["noise_timescale"] = values.get("timescale", math.nan)
        if isinstance(term, Jitter) or "jitter" in values:
            jitter = values.get("jitter", values["variance"])
            fields["noise_jitter"] = fields.get("noise_jitter", 0.0) + jitter
    return fields


def _require_affordable(searches: dict[str, BandSearch], grid: Grid, axis: Axis) -> None:
    low, high = np.searchsorted(axis.frequency, grid.frequency[[0, -1]])
    for search in searches.values():
        recipe = search.recipe
        method = recipe.method if axis.log10_p else None
        seconds = (high - low) * seconds_each(recipe, len(search.curve), method)
        if seconds > 2 * BUDGET:
            raise UnusableCurve(
                "too_costly",
                f"The cube asks for this test at {high - low:,} frequencies, which takes about "
                f"{seconds / 60:.0f} minutes for a band of {len(search.curve):,} points. Give "
                "--cube fewer bins, or none.",
            )


def _cube_row(
    curve: LightCurve, searches: dict[str, BandSearch], grid: Grid, axis: Axis
) -> Periodograms:
    rank = np.sum([search.score for search in searches.values()], axis=0)
    inside, frequency = cube_frequencies(axis, grid.frequency, rank)
    score = np.full(len(inside), np.nan)
    statistic = np.full((len(curve.bands), len(inside)), np.nan)
    log10_p = statistic.copy() if axis.log10_p else None
    score[inside] = sum(search.score_at(frequency) for search in searches.values())
    for band, search in searches.items():
        row = curve.bands.index(band)
        found = search.trials.sweep(frequency, search.recipe.method if axis.log10_p else None)
        statistic[row, inside] = found.statistic
        if log10_p is not None and found.log_p is not None:
            log10_p[row, inside] = found.log_p / _LN10
    return Periodograms(statistic, score, log10_p, peak_frequencies(axis, inside, frequency))

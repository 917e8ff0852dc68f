"""Finding one period: detect with fixed priors, then choose and describe with fitted ones."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from distperiod.curve import Floats
from distperiod.inference.whitening import Whitened, whiten_arrays
from distperiod.kernels.peaks import highest_peaks
from distperiod.searching.candidates import Candidate, Ladder, refit
from distperiod.searching.detection import Detection, detect, polish, scan_prior, shape_is_free
from distperiod.searching.evidence import evidence_bound, rough_log_factor
from distperiod.searching.null_model import NullModel
from distperiod.searching.ranking import distinct, first_fits, fundamental, rank
from distperiod.searching.screening import rank_grid
from distperiod.searching.settings import Settings
from distperiod.searching.window import are_aliases

_PEAKS, _POINTS_ALONE = 8, 20
# A curve is worth the full fits if either test comes this near to a detection.
_PROMISING_LOG_FAP, _PROMISING_LOG_FACTOR = math.log(0.03), -6.0
_SECURE_LOG_FAP = math.log(1e-3)
# Red noise with less of the variance than this has hidden nothing that is strong.
_SWALLOWING_SHARE = 0.3


class Found(NamedTuple):
    """Candidates from best to worst, the test that speaks for the first, and the scan's ranks."""

    candidates: list[Candidate]
    detection: Detection
    rank: Floats
    refined: bool


def scan_peaks(
    data: Whitened, settings: Settings, grid: Floats, *, thorough: bool = True
) -> tuple[Floats, Floats]:
    """The frequencies of the scan's best peaks, and its rank for the whole grid."""
    ranks = rank_grid(data, scan_prior(data, settings), grid, thorough=thorough)
    apart = round(0.35 / (data.time[-1] * (grid[1] - grid[0])))
    return grid[highest_peaks(ranks, _PEAKS, min(max(apart, 1), len(grid)))], ranks


def find_period(null: NullModel, settings: Settings, grid: Floats) -> Found:
    """Search the even ``grid`` of frequencies."""
    low, high = float(grid[0]), float(grid[-1])
    peaks, ranks = scan_peaks(null.data, settings, grid)
    detection = detect(null, settings, peaks, grid)
    if not shape_is_free(settings):
        return Found(_given_shape(null, settings, peaks, grid), detection, ranks, False)
    fits = distinct(
        first_fits(null, null.noise, peaks, low, high) + _rescue(null, settings, grid, peaks)
    )
    if (
        detection.log_fap > _PROMISING_LOG_FAP
        and rough_log_factor(null, fits[0], low, high) < _PROMISING_LOG_FACTOR
    ):
        return _settle(null, settings, fits, detection, None, grid, ranks)
    fits = rank(fits, settings, low, high)
    bound = evidence_bound(null, settings, fits[0], low, high)
    return _settle(null, settings, fits, detection, bound, grid, ranks)


def _settle(
    null: NullModel,
    settings: Settings,
    fits: list[Candidate],
    detection: Detection,
    bound: Detection | None,
    grid: Floats,
    ranks: Floats,
) -> Found:
    """Pair the best candidate with a test of its own signal, so that none borrows significance."""
    low, high, best = float(grid[0]), float(grid[-1]), fits[0]
    apart = 0.7 / best.points.span
    related = np.array([1.0, 2.0, 0.5]) * best.frequency
    if bound is None:
        own = detection if abs(best.frequency - detection.frequency) < apart else None
    elif np.abs(related - detection.frequency).min() < apart:
        own = min(detection, bound)
    else:
        inside = related[(related >= low) & (related <= high)]
        own = min(detect(null, settings, inside, grid), bound) if len(inside) else bound
        if own.log_fap > max(detection.log_fap, _SECURE_LOG_FAP):
            if are_aliases(best.points.time, best.frequency, detection.frequency):
                own = min(own, detection)
            elif detection.log_fap < _PROMISING_LOG_FAP:
                own = None
    if own is None:
        tested = first_fits(null, null.noise, np.array([detection.frequency]), low, high)[0]
        if bound is not None:
            tested = fundamental(refit(tested, settings, low, high), settings, low, high)
        fits = [tested, *(fit for fit in fits if abs(fit.frequency - tested.frequency) > apart)]
    return Found(fits, own or detection, ranks, bound is not None)


def _rescue(null: NullModel, settings: Settings, grid: Floats, seen: Floats) -> list[Candidate]:
    """Candidates that the main scan, whose peaks are ``seen``, can miss.

    Red noise fitted to a strong signal absorbs it, so such a curve is scanned again as if its
    noise were white. Bands out of phase cancel in a common shape, so the best-observed band is
    scanned alone. Only with its own noise can the best of either be compared with the null.
    """
    points, noise, fits = null.noise.points, null.noise, list[Candidate]()
    low, high = float(grid[0]), float(grid[-1])
    if settings.noise == "auto" and noise.red_share > _SWALLOWING_SHARE:
        noise = noise.whitened(0.1)
        data = whiten_arrays(
            points.time, null.value, noise.filter, null.signal, points.indicators()
        )
        peaks = scan_peaks(data, settings, grid, thorough=False)[0]
        best, *others = distinct(first_fits(null, noise, peaks, low, high))
        fits, seen = (
            [refit(best, settings, low, high), *others],
            np.append(seen[:1], best.frequency),
        )
    main = null.value[points.members[points.main_band]]
    if len(points.members) > 1 and len(main) >= _POINTS_ALONE and np.ptp(main):
        peaks, ranks = scan_peaks(null.band_data(points.main_band, noise), settings, grid)
        new = np.abs(seen[:2] - peaks[0]).min() * points.span > 0.7
        if new and ranks.max() > math.log1p((high - low) * points.span) + 2:
            best = first_fits(null, noise, peaks[:1], low, high, alone=True)[0]
            fits.append(refit(best, settings, low, high))
    return fits


def _given_shape(
    null: NullModel, settings: Settings, peaks: Floats, grid: Floats
) -> list[Candidate]:
    """Candidates in the order of the scan, each fitted with the model that the user chose."""
    prior = scan_prior(null.data, settings)
    tops, scores = polish(null.data, prior, peaks, grid)
    spectrum = np.minimum(prior, 1e9 / null.data.total_weight)
    ladder = Ladder(spectrum[None], np.array([len(prior)]), np.array([np.nan]), free=False)
    if settings.model == "gp":
        ladder.smoothness[0] = settings.smoothness or 1.0
    start = Candidate(
        null.value, np.array([null.signal] * 2), null.noise, ladder, 1.0, 0, (1.0, 0.0)
    )
    low, high = float(grid[0]), float(grid[-1])
    return [replace(start, frequency=f).climbed(low, high) for f in tops[np.argsort(-scores)[:3]]]

"""The first candidates: quick fits at the peaks of each scan."""

import math
from dataclasses import replace

import numpy as np

from distperiod.curve import Floats
from distperiod.noise.fitting import NoiseFit
from distperiod.searching.default.choose.candidate import KERNELS, Candidate, Priors
from distperiod.searching.default.choose.ranking import HOPELESS, START_SHARPNESS, distinct, repeats
from distperiod.searching.default.choose.refitting import refit
from distperiod.searching.default.detect.peaks import HOPELESS_LOG_FAP, Peaks, Scanned, best_peaks
from distperiod.searching.default.detect.periodic import polish, scan_prior
from distperiod.searching.default.detect.screening import rank_grid
from distperiod.searching.default.null import Null
from distperiod.searching.settings import Settings

# A band needs over twice as many points as the scan has columns, to show a period alone.
_POINTS_ALONE = 20
# A quarter of the points beyond this many errors is no mere underestimate of those.
_PLAINLY, _MANY_PEAKS = 2.5, 100
# Four harmonics, the same in every band, miss a real star's curve by about this share of its root
# mean square. Their variances are those of a sawtooth with a rounded top.
_MISFIT, _SPARSE_SPECTRUM = 0.3, np.array([0.76, 0.15, 0.06, 0.03])
_SINUSOID = Settings(model="sinusoid")


def first_fits(
    null: Null, scanned: Scanned, low: float, high: float, alone: bool = False
) -> list[Candidate]:
    """A quick fit at each peak, best first. With ``alone``, only the main band has the shape."""
    points = null.points
    amplitude = 0.5 * null.main_variance + 1e-12
    signals = np.array([null.signal, null.signal])
    if alone:
        signals[0, points.band != points.main_band] = 0.0
    start = Candidate(
        points, scanned.value, signals, scanned.noise, KERNELS, 1.0, START_SHARPNESS,
        (amplitude, 0.0),
    )  # fmt: skip
    return distinct([start.optimised(low, high, 2, f) for f in scanned.peaks])


def fit_at(null: Null, noise: NoiseFit, frequency: float, low: float, high: float) -> Candidate:
    """A quick fit at one frequency."""
    peak = np.array([frequency])
    return first_fits(null, Scanned(peak, noise, null.points.value), low, high)[0]


def proposals(found: Peaks, tested: Candidate, grid: Floats, seeds: list[float]) -> list[Candidate]:
    """Candidates from every scan, beside the fit at the best test's frequency.

    Only with its own noise can a scan's best meet the others.
    """
    null, rivals, low, high = found.null, found.tests[1:2], float(grid[0]), float(grid[-1])
    # Where the periodic test finds nothing, only a strong and sharp signal is left to look for.
    hopeful = found.tests[0].detection.log_fap < HOPELESS_LOG_FAP or bool(seeds)
    scans = [scan._replace(peaks=scan.peaks[: None if hopeful else 4]) for scan in found.scans]

    def refitted(fit: Candidate) -> Candidate:
        # A signal that the null's noise absorbed explains the data about as well without it.
        competes = fit.evidence > null.noise.log_likelihood - HOPELESS
        return refit(fit, low, high, explore=hopeful) if competes else fit

    fits = [tested, *(fit_at(null, t.noise, t.detection.frequency, low, high) for t in rivals)]
    new_peaks = np.abs(scans[0].peaks - tested.frequency) * null.points.span > 0.5
    fits += first_fits(null, scans[0]._replace(peaks=scans[0].peaks[new_peaks]), low, high)
    for scanned in scans[1:]:
        first, *others = first_fits(null, scanned, low, high)
        # The dip's own period is fitted below, and its harmonics would only lead there.
        cycles = [first.frequency / frequency for frequency in seeds]
        of_dip = any(
            abs(k - round(k)) * first.frequency * null.points.span < 0.1 * k for k in cycles
        )
        fits += [first if of_dip else refitted(first), *others]
    for frequency in seeds:
        # A narrow dip needs a sharp shape from the start.
        first = replace(fits[0], frequency=frequency, sharpness=len(KERNELS.terms) - 5)
        first = replace(first, value=found.scans[-1].value, noise=found.scans[-1].noise)
        fits.append(refit(first.optimised(low, high), low, high, explore=True))
    points, (_, noise, value) = null.points, found.scans[-1]
    main = value[points.members[points.main_band]]
    if len(points.members) > 1 and len(main) >= _POINTS_ALONE and np.ptp(main):
        # Bands out of phase cancel in a common shape, so the main band is scanned alone too.
        alone = null.band_data(points.main_band, noise, value)
        peaks, ranking = best_peaks(alone, _SINUSOID, grid, thorough=False)
        new = min(abs(scanned.peaks[0] - peaks[0]) for scanned in found.scans) * points.span > 0.7
        if new and ranking.exact.max() > math.log1p((high - low) * points.span) + 3:
            first = first_fits(
                null, found.scans[-1]._replace(peaks=peaks[:1]), low, high, alone=True
            )[0]
            fits.append(refitted(first))
    # Fits to the values as they were measured come first, since only they can be compared.
    fair = distinct([fit for fit in fits if fit.value is points.value])
    apart = 0.7 / points.span
    return fair + [
        fit
        for fit in distinct(fits)
        if all(abs(fit.frequency - other.frequency) > apart for other in fair)
    ]


def sparse_proposals(found: Peaks, settings: Settings, grid: Floats) -> list[Candidate]:
    """Many more peaks, for a star that plainly varies but has too few points to single one out.

    The prior of shapes can then choose one that the likelihood alone ranks low.
    """
    null, points, model = found.null, found.null.points, found.null.noise.model
    if not (null.is_sparse and model.selects and settings.shape_prior):
        return []
    quartile = np.sort(np.abs(null.tamed / points.error))[3 * len(points.time) // 4]
    if points.kind == "rv" or not points.quoted or quartile < _PLAINLY:
        return []
    variance = float(np.sum((null.tamed / null.signal) ** 2)) / null.data.dof
    theta = model.given.copy()
    # The points of a visit are at nearly one phase, and share much of the misfit.
    rows = [1 + 3 * model.names.index(name) for name in ("jitter", "visit") if name in model.names]
    theta[rows] = math.log(_MISFIT**2 * variance / len(rows))
    noise = NoiseFit(model, theta, model.no_shocks, model.filter(theta))
    data, prior = null.whitened(noise)._replace(floor=0.0), variance * _SPARSE_SPECTRUM
    peaks = rank_grid(data, prior, grid).peaks(_MANY_PEAKS, 0.7 / points.span)
    peaks = polish(data, prior, peaks, grid)[0]
    fits = first_fits(null, Scanned(peaks, noise, points.value), grid[0], grid[-1])
    # A shape that repeats within its cycle is a multiple of another candidate.
    return distinct([_no_closer(fit, null.data.dof) for fit in fits if repeats(fit) == 1])


def _no_closer(fit: Candidate, dof: int) -> Candidate:
    """``fit``, without credit for fitting more closely than its noise says that it can."""
    if fit.scale >= 1:
        return fit
    loss = 0.5 * dof * (fit.scale - 1 - math.log(fit.scale))
    wider = {"evidence": fit.evidence - loss, "error": fit.error / math.sqrt(fit.scale)}
    return replace(fit.with_noise(fit.noise), **wider)  # type: ignore[arg-type]


def given_shape(found: Peaks, settings: Settings, grid: Floats) -> list[Candidate]:
    """The tested peak and the next two of the scan, fitted with the model that the user chose."""
    null, best = found.null, found.tests[0]
    prior = scan_prior(null.data, settings)
    tops, scores = polish(null.data, prior, found.scans[0].peaks, grid)
    others = tops[np.argsort(-scores)]
    others = others[np.abs(others - best.detection.frequency) * null.points.span > 0.7]
    spectrum = np.minimum(prior, 1e9 / null.data.total_weight)
    priors = Priors(spectrum[None], np.array([len(prior)]), np.array([np.nan]), free=False)
    if settings.model == "gp":
        priors.smoothness[0] = settings.smoothness or 1.0
    signals, points = np.array([null.signal] * 2), null.points
    start = Candidate(points, points.value, signals, best.noise, priors, 1.0, 0, (1.0, 0.0))
    return [
        start.optimised(float(grid[0]), float(grid[-1]), start=f)
        for f in (best.detection.frequency, *others[:2])
    ]

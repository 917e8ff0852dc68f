"""The default search: detect with fixed priors, then characterise with fitted ones."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from distperiod.curve import Floats, LightCurve
from distperiod.inference.scan import scan
from distperiod.inference.whitening import whiten_arrays
from distperiod.kernels.peaks import highest_peaks
from distperiod.searching import ranking
from distperiod.searching.binning import cube_frequencies
from distperiod.searching.detection import polish, scan_prior, test_frequency
from distperiod.searching.grid import Axis, Grid
from distperiod.searching.null_model import fit_null
from distperiod.searching.points import prepare
from distperiod.searching.result import Periodograms
from distperiod.searching.settings import Settings
from distperiod.searching.shape import shape_of, profile

SINE = np.array([np.inf])


def search_default(
    curve: LightCurve, settings: Settings, grid: Grid, axis: Axis | None
) -> tuple[dict[str, Any], Periodograms | None]:
    points = prepare(curve, settings)
    null = fit_null(points, points.value, settings)
    fr = grid.frequency
    low, high, step = fr[0], fr[-1], fr[1] - fr[0]
    prior = scan_prior(null.data, settings)
    score = scan(null.data, prior, fr).score
    apart = max(1, round(0.7 / (points.span * step)))
    peaks = fr[highest_peaks(score, 8, apart)]
    tests = []
    for p in (prior, SINE):
        top, sc = polish(null.data, p, peaks, step, low, high)
        tests.append(test_frequency(null.data, p, top[sc.argmax()], high - low))
    det = min(tests)
    det = det._replace(log_fap=min(det.log_fap + math.log(2.1), 0))
    fits = ranking.first_fits(null, null.noise, peaks, low, high)
    if null.noise.red:
        white = null.noise.whitened(0.1)
        data = whiten_arrays(
            points.time, null.value, white.filter, null.signal, points.indicators()
        )
        wp = fr[highest_peaks(scan(data, scan_prior(data, settings), fr).score, 8, apart)]
        fits += ranking.first_fits(null, white, wp, low, high)
    fits = ranking.distinct(fits)
    bound = ranking.evidence_bound(fits[0], null.noise.log_likelihood, low, high, det.statistic)
    quick = bound
    if det.log_fap < math.log(0.05) or bound.log_fap < 6:
        fits = ranking.rank(fits, settings, low, high)
        bound = ranking.evidence_bound(
            fits[0], ranking.null_likelihood(null, fits[0], settings), low, high, det.statistic
        )
    best = min(det, bound._replace(log_fap=bound.log_fap + 3))
    f = fits[0].frequency
    if f > high:
        f /= 2
    fields = {
        "period": 1 / f,
        "period_err": fits[0].error / f**2,
        "log10_p": best.log_p / math.log(10),
        "log10_fap": best.log_fap / math.log(10),
        "significant": best.log_fap <= math.log(settings.alpha),
        "fap_method": best.method,
        "statistic": best.statistic,
        "shape": shape_of(fits[0], curve.bands),
        "amplitude": float(np.ptp(profile(fits[0]))),
    }
    if axis is None:
        return fields, None
    inside, chosen = cube_frequencies(axis, fr, score)
    out = np.full((len(curve.bands) + 1, len(inside)), np.nan)
    out[:-1, inside], out[-1, inside] = scan(null.data, prior, chosen)
    return fields, Periodograms(out[:-1], out[-1], -out[:-1] if axis.log10_p else None)



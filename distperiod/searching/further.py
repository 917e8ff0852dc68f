"""Further periods, each tested with the earlier ones in the null model."""

import math
from dataclasses import replace

import numpy as np

from distperiod.curve import Floats
from distperiod.inference.whitening import whiten_arrays
from distperiod.kernels.scanning import fill_harmonics
from distperiod.searching.candidates import Candidate
from distperiod.searching.detection import Detection, detect, shape_is_free
from distperiod.searching.false_alarm import DAY, SIDEREAL_DAY
from distperiod.searching.null_model import fit_null
from distperiod.searching.period import scan_peaks
from distperiod.searching.ranking import first_fits, rank
from distperiod.searching.settings import Settings
from distperiod.searching.window import at_window_peak, is_nightly

_LEAST_DOF = 10


def further_periods(first: Candidate, settings: Settings, grid: Floats) -> list[Detection]:
    """Up to ``settings.extra_periods`` significant periods beyond ``first``, as they are found."""
    low, high = float(grid[0]), float(grid[-1])
    earlier, found = [first], list[Detection]()
    while len(found) < settings.extra_periods:
        residual = earlier[-1].residual
        points = replace(first.points, value=residual)
        fixed = np.hstack([points.indicators(), *(_columns(fit) for fit in earlier)])
        if len(residual) - fixed.shape[1] < _LEAST_DOF or not residual.any():
            break
        null = fit_null(points, residual, settings)
        peaks = scan_peaks(null.data, settings, grid)[0]
        peaks = peaks[[not _is_echo(peak, earlier) for peak in peaks]]
        if not len(peaks):
            break
        data = whiten_arrays(points.time, null.value, null.noise.filter, null.signal, fixed)
        if not data.z @ data.z > 1e-10 * len(residual) * null.noise.scale:
            break
        test = detect(replace(null, data=data), settings, peaks, grid)
        if test.log_fap > math.log(settings.alpha) or at_window_peak(points.time, test.frequency):
            break
        fit = first_fits(null, null.noise, np.array([test.frequency]), low, high)[0]
        if shape_is_free(settings):
            best = rank([fit], settings, low, high)[0]
            if best.frequency > high or _is_echo(best.frequency, earlier):
                break
            fit = best
        earlier.append(fit)
        found.append(test._replace(frequency=fit.frequency))
    return found


def _columns(fit: Candidate) -> Floats:
    """The harmonics of a period, and the slow drift of its fundamental's phase and amplitude."""
    time, terms = fit.points.time, len(fit.harmonics)
    columns = np.empty((len(time), 2 * terms))
    fill_harmonics(time, fit.signals[0], fit.frequency, terms, columns)
    return np.hstack([columns, columns[:, :2] * (time / time[-1])[:, None]])


def _is_echo(frequency: float, earlier: list[Candidate]) -> bool:
    """Whether a peak is a harmonic or half-harmonic of an earlier period, or a daily alias of one.

    A shape that changes, or is sharper than its fit, leaves such peaks in the residuals.
    """
    time = earlier[0].points.time
    span = time[-1] - time[0]
    shifts = np.array([0.0])
    if is_nightly(time):
        shifts = np.append(0.0, np.outer([-2, -1, 1, 2], [1 / DAY, 1 / SIDEREAL_DAY]))
    reach = np.where(shifts == 0, 3.0, 1.5) / span
    for fit in earlier:
        images = np.abs(frequency + shifts)
        multiple = np.clip(np.round(2 * images / fit.frequency), 1, 6 * len(fit.harmonics) + 12)
        if np.any(np.abs(images - multiple * fit.frequency / 2) < reach):
            return True
    return False

"""Further periods, each tested with the earlier ones in the null model."""

import math
from dataclasses import replace

import numpy as np

from distperiod.curve import Floats
from distperiod.kernels.scanning import fill_harmonics
from distperiod.searching.default.choose.candidate import Candidate
from distperiod.searching.default.choose.proposals import fit_at
from distperiod.searching.default.choose.ranking import rank
from distperiod.searching.default.detect.false_alarm import Detection
from distperiod.searching.default.detect.peaks import scan_peaks
from distperiod.searching.default.detect.periodic import followed, periodic_test
from distperiod.searching.default.null import fit_null
from distperiod.searching.settings import Settings
from distperiod.searching.window import DAY, SIDEREAL_DAY, at_window_peak, is_nightly

# With fewer degrees of freedom left, the test's own columns would fit anything.
_LEAST_DOF = 10


def further_periods(first: Candidate, settings: Settings, grid: Floats) -> list[Detection]:
    """Up to ``settings.extra_periods`` significant periods beyond ``first``, as they are found."""
    low, high = float(grid[0]), float(grid[-1])
    earlier, found = [first], list[Detection]()
    while len(found) < settings.extra_periods:
        residual = earlier[-1].residual
        points = replace(first.points, value=residual)
        fixed = np.hstack([points.means, *(_columns(fit) for fit in earlier)])
        if len(residual) - fixed.shape[1] < _LEAST_DOF or not np.abs(residual).max() > 1e-6:
            break
        null = fit_null(points, settings, fixed)
        peaks = scan_peaks(
            null.data._replace(basis=null.data.basis[: len(points.groups)]), settings, grid
        )[0]
        peaks = peaks[[not _is_echo(peak, earlier) for peak in peaks]]
        if not len(peaks):
            break
        tested = followed(null, settings, periodic_test(null, settings, peaks[0], grid), grid)
        test = tested.detection
        if test.log_fap > math.log(settings.alpha) or at_window_peak(points.time, test.frequency):
            break
        fit = fit_at(null, tested.noise, test.frequency, low, high)
        if settings.shape_is_free:
            best = rank([fit], low, high)[0]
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

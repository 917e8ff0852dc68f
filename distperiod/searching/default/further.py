"""Further periods, each tested with the earlier ones in the null model."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from distperiod.curve import Floats
from distperiod.inference.scan import scan
from distperiod.inference.whitening import Whitened
from distperiod.kernels.fourier import window_power
from distperiod.kernels.scanning import fill_harmonics
from distperiod.models import Harmonic
from distperiod.noise.levels import median
from distperiod.searching.default.choose.candidate import Candidate
from distperiod.searching.default.choose.proposals import fit_at
from distperiod.searching.default.choose.ranking import fundamental, rank
from distperiod.searching.default.choose.refitting import refit
from distperiod.searching.default.detect.false_alarm import Detection
from distperiod.searching.default.detect.peaks import Peaks, best_peaks
from distperiod.searching.default.detect.periodic import (
    PROMISING_LOG_FAP,
    followed,
    periodic_test,
    polish,
    scan_prior,
)
from distperiod.searching.default.detect.shares import share_of
from distperiod.searching.default.dips.fit import Dip, fit_dip
from distperiod.searching.default.drifting.fit import Drifting
from distperiod.searching.default.null import Null, fit_null
from distperiod.searching.default.period import DECISIVE
from distperiod.searching.default.signals import Signal, dips_test, drifting_fit, drifting_test
from distperiod.searching.settings import Settings
from distperiod.searching.window import DAY, SIDEREAL_DAY, at_window_peak, is_nightly

# With fewer degrees of freedom left, the test's own columns would fit anything.
_LEAST_DOF = 10
# Above this score, the grid's step changes it by more than the prior of the harmonics does.
_STRONG = 30.0
# Times at the barycentre smear the sampling frequency by a little over the Earth's v/c.
_SMEAR = 1.5e-4


def further_periods(
    first: Signal, null: Null, settings: Settings, grid: Floats
) -> list[tuple[Signal, Detection]]:
    """Up to ``settings.extra_periods`` significant periods beyond ``first``, as they are found."""
    earlier, found = [first], list[tuple[Signal, Detection]]()
    while len(found) < settings.extra_periods:
        following = _null_with(earlier[-1], null, settings)
        if following is None or not (best := _next_signal(following, earlier, settings, grid)):
            break
        null = following
        earlier.append(best[0])
        found.append((best[0], best[1]._replace(frequency=best[0].frequency)))
    return found


def _null_with(signal: Signal, null: Null, settings: Settings) -> Null | None:
    """The null with one more signal in it: a drifting one as noise, the others as columns."""
    if isinstance(signal, Drifting):
        return replace(null, noise=signal.noise, data=null.whitened(signal.noise))
    if isinstance(signal, Dip):
        columns, residual = signal.column[:, None], null.points.value - signal.depth * signal.column
    else:
        columns, residual = _columns(signal), signal.residual
    fixed = np.hstack([null.fixed, columns])
    if len(residual) - fixed.shape[1] < _LEAST_DOF or not np.abs(residual).max() > 1e-6:
        return None
    return fit_null(replace(null.points, value=residual), settings, fixed)


def _next_signal(
    null: Null, earlier: list[Signal], settings: Settings, grid: Floats
) -> tuple[Signal, Detection] | None:
    low, high, time = float(grid[0]), float(grid[-1]), null.points.time
    # The earlier columns matter only at their own frequencies, which are passed over anyway.
    data = null.data._replace(basis=null.data.basis[: len(null.points.groups)])
    tops, ranking = best_peaks(data, settings, grid)
    shifts = _alias_shifts(time)
    peaks = tops[~_are_echoes(tops, earlier, shifts, null.points.span)]
    tests = []
    if len(peaks) and share_of(settings, "periodic"):
        tests = [periodic_test(null, settings, _own_peak(data, settings, peaks, grid), grid)]
        if tests[0].detection.log_fap < PROMISING_LOG_FAP:
            # Off its top, a strict line would lose to a drifting signal that covers it.
            tests = [followed(null, settings, tests[0], grid)]
    # A model holds one drifting signal at most.
    drifted = any(isinstance(signal, Drifting) for signal in earlier)
    # In a star of several strict modes, a broad peak would only stand in for the next ones.
    pulsates = sum(isinstance(signal, Candidate) for signal in earlier) > 1 and any(
        test.detection.log_fap < math.log(min(DECISIVE, settings.alpha)) for test in tests
    )
    searched = Peaks(null, tests, [], [ranking])
    drift = None if drifted or pulsates else drifting_test(searched, settings, grid)
    dips = dips_test(null, settings, grid)
    for found in sorted(filter(None, [*tests, drift, dips]), key=lambda found: found.detection):
        test = found.detection
        if test.log_fap > math.log(settings.alpha) or at_window_peak(time, test.frequency):
            continue
        fit: Signal
        if dips and found is dips:
            fit = fit_dip(dips, null, low, high)
        elif drift and found is drift:
            if (drifting := drifting_fit(drift, searched, settings, grid)) is None:
                continue
            fit = drifting
        else:
            fit = fit_at(null, tests[0].noise, test.frequency, low, high)
            if settings.shape_is_free:
                # Only nightly sampling has aliases to compare.
                nightly = is_nightly(time)
                fit = (
                    rank([fit], low, high)[0]
                    if nightly
                    else fundamental(refit(fit, low, high), low, high)
                )
        # A brief dip is no harmonic of a smooth signal.
        like = [
            other
            for other in earlier
            if not isinstance(fit, Dip) or not isinstance(other, Drifting)
        ]
        own = [fit.frequency]
        if isinstance(fit, Candidate):
            own.append(fit.frequency * (1 + int(np.abs(fit.harmonics).argmax())))
        echo = _are_echoes(np.array(own), like, shifts, null.points.span, _width(fit)).any()
        if fit.frequency <= high and not echo:
            return fit, test
    return None


def _own_peak(data: Whitened, settings: Settings, peaks: Floats, grid: Floats) -> float:
    """The best peak; of peaks that fit alike, the one with most power in its fundamental.

    A harmonic of the others merely falls on that one, or on its alias.
    """
    tops, scores = polish(data, scan_prior(data, settings), peaks, grid)
    alike = tops[scores > 0.8 * scores.max()] if scores.max() > _STRONG else tops[:1]
    if len(alike) == 1:
        return float(alike[0])
    return float(alike[scan(data._replace(floor=0.0), Harmonic(1).prior(), alike).score.argmax()])


def _columns(fit: Candidate) -> Floats:
    """A basis for a period's harmonics, and the slow drift of its fundamental.

    It is orthogonal because the harmonics nearly repeat one another if the points cover little of
    the cycle, as at one day, and normal equations would then lose all their digits.
    """
    time, terms, means = fit.points.time, len(fit.harmonics), fit.points.means
    waves = np.empty((len(time), 2 * terms))
    fill_harmonics(time, fit.signals[0], fit.frequency, terms, waves)
    columns = np.hstack([means, waves, waves[:, :2] * (time / time[-1])[:, None]])
    return np.linalg.qr(columns)[0][:, means.shape[1] :] * math.sqrt(len(time))


def _width(signal: Signal) -> float:
    """The full width of a drifting signal's peak, in frequency."""
    return signal.frequency / (math.pi * signal.coherence) if isinstance(signal, Drifting) else 0.0


def _alias_shifts(time: Floats) -> Floats:
    """Zero, and the frequencies by which the sampling moves a peak."""
    if is_nightly(time):
        # Observing seasons split each daily peak of the window into solar and sidereal ones.
        days = np.array([[1, 0], [0, 1], [2, 0], [1, 1], [0, 2]]) @ [1 / DAY, 1 / SIDEREAL_DAY]
        return np.concatenate([[0.0], days, -days])
    if (cadence := median(np.diff(time))) and window_power(time, np.array([1 / cadence])) > 0.5:
        return np.array([0.0, -1 / cadence, -2 / cadence])
    return np.zeros(1)


def _are_echoes(
    frequency: Floats, earlier: list[Signal], shifts: Floats, span: float, width: float = 0.0
) -> NDArray[np.bool_]:
    """Whether each peak is a harmonic or half-harmonic of an earlier period, or an alias of one.

    A shape that changes, or is sharper than its fit, leaves such peaks in the residuals.
    """
    reach = np.where(shifts == 0, 3.0, 1.5) / span + width + _SMEAR * np.abs(shifts)
    images, echoes = np.abs(frequency[:, None] + shifts), np.zeros(len(frequency), dtype=bool)
    for fit in earlier:
        terms = len(fit.harmonics) if isinstance(fit, Candidate) else 2
        multiple = np.clip(np.rint(2 * images / fit.frequency), 1, 6 * terms + 12)
        # Sampling that resolves few cycles would make every frequency an echo.
        near = np.minimum(reach, 0.1 * fit.frequency) + _width(fit) * np.maximum(multiple / 2, 1)
        echoes |= (np.abs(images - multiple * fit.frequency / 2) < near).any(axis=1)
        if isinstance(fit, Dip):
            # Limb darkening leaves lines at whole multiples, up to a few cycles in one dip.
            apart = np.abs(frequency - np.rint(frequency / fit.frequency) * fit.frequency)
            echoes |= (apart * span < 0.5) & (frequency * fit.duration < 4)
    return echoes

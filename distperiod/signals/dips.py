"""Brief dips: transits, and narrow eclipses. Boxes find and test them, and trapezoids fit them."""

import math
from dataclasses import dataclass, replace
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from distperiod.curve import Floats
from distperiod.fitting.fit import Fit, fit
from distperiod.fitting.null import statistic_of
from distperiod.fitting.points import Indices, Points
from distperiod.fitting.screen import Screen
from distperiod.fitting.signal import Family, Fold, Signal, Start, Test, same_peak, slack_beside
from distperiod.kernels.noise_fit import RESTART
from distperiod.signals.boxes import DUTY, FEWEST_EVENTS, Boxes
from distperiod.signals.false_alarm import PROMISING
from distperiod.signals.recurrence import log_factors

_TESTED, _CELLS = 3, 400
_IN_BIN = (np.arange(4)[:, None] - 1.5) / 4
# The variance of a band's own depth, over the square of the common one.
_OWN_DEPTH = 0.04
# That of the rounding of the corners, which lies between none and that of two like discs.
_ROUNDING = 0.002
# Depths that differ by this χ² do so by chance once in a thousand stars (Twicken et al. 2018).
_UNLIKE = 10.8
_BOXES: WeakKeyDictionary[Screen, dict[float, Boxes]] = WeakKeyDictionary()


@dataclass(frozen=True)
class Dips(Family):
    """A trapezoid at the epoch and another half a cycle later, each with a depth.

    A signal's ``shape`` is the epoch, the log of the width at half depth, and the logit of the
    ingress's share of that. It holds the sign of a dip. If ``thorough``, every period is folded,
    which finds dips that are too shallow to see singly.
    """

    word = "dips"
    title = "Dip"
    has_edges = True

    def propose(self, screen: Screen) -> Floats:
        """Rows of frequency, score, epoch, duration and sign."""
        found = [np.empty((0, 5))]
        for sign, boxes in _boxes_of(screen).items():
            # The dips can line up best at a multiple of their frequency, or fill every other place.
            centres = (
                None if self.thorough else np.outer(boxes.aligned(screen.grid), [1 / 3, 0.5, 1, 2])
            )
            places = boxes.places(centres if centres is None else centres.ravel(), *screen.reach)
            found.append(np.column_stack([places, np.full(len(places), sign)]))
        rows, kept = np.vstack(found), list[Floats]()
        rows = rows[np.argsort(-rows[:, 1], kind="stable")]
        while len(rows) and len(kept) < 3 * _TESTED:
            kept.append(rows[0])
            rows = rows[~same_peak(rows[:, 0], rows[0, 0], screen.null.points.span)]
        return np.reshape(kept, (-1, 5))

    def test(self, screen: Screen, peaks: Floats) -> Test | None:
        null, every, found = screen.null, _boxes_of(screen), list[Any]()
        for frequency, _, epoch, duration, sign in peaks[:_TESTED].tolist():
            boxes = every[sign]
            suited = int(np.sum(np.digitize(boxes.durations * frequency, DUTY) == 1))
            # Only the best place is worth its neighbouring durations.
            near = np.abs(np.log(boxes.durations / duration)) < (0.1 if found else 0.5)
            for width in boxes.durations[near].tolist():
                *factors, at, when = log_factors(
                    boxes.series(width), frequency, epoch, boxes.span, screen.reach
                )
                given, searched = np.subtract(factors, math.log(max(suited, 1) * len(every)))
                found.append((searched + math.log(self.share), given, at, when, width, sign))
        searched, given, at, when, width, sign = max(found)
        if -searched > PROMISING and not self.thorough:
            return None
        signal = self._signal(null, at, when, width, sign, screen.reach)
        log_fap = min(-searched, 0.0)
        beside = fit(null, (signal,), effort=RESTART, slack=slack_beside(log_fap))
        statistic = statistic_of(null, beside.log_likelihood - null.log_likelihood)
        return Test(log_fap, min(-given, log_fap), statistic, "evidence", beside)

    def _signal(
        self, null: Fit, frequency: float, epoch: float, width: float, sign: float,
        reach: tuple[float, float],
    ) -> Signal:  # fmt: skip
        points = null.points
        epoch -= round(epoch * frequency) / frequency
        signal = Signal(
            self,
            float(np.clip(frequency, *reach)),
            reach,
            shape=np.array([epoch, math.log(width), -0.5]),
            held=sign,
        )
        columns = self.columns(null, signal, points.time, points.band)[:, :2]
        depths = (
            (points.value - np.median(points.value)) @ columns / (np.sum(columns**2, axis=0) + 1e-9)
        )
        size = 4 * float(np.max(depths**2)) + float(np.median(points.error)) ** 2
        own = np.full(len(null.level) * (len(null.level) > 1), _OWN_DEPTH * size)
        return replace(signal, prior=np.append(size * np.array([1, 1, _ROUNDING]), own))

    def starts(self, screen: Screen, fold: Fold, peaks: Floats, test: Test | None) -> list[Start]:
        null, span = screen.null, screen.null.points.span
        for frequency, _, epoch, duration, sign in peaks.tolist():
            for own in (
                f for f in (frequency, frequency / 2) if same_peak(f, fold.frequency, span)
            ):
                # Red noise or outliers follow a deep dip, and leave the boxes only its edges.
                boxes = (own, epoch, duration), _plain_box(null.points, fold.frequency, sign)
                first, plain = (
                    Start(self._signal(null, f, t, w, sign, screen.reach)) for f, t, w in boxes
                )
                if test and same_peak(test.signal.frequency, fold.frequency, span):
                    first = Start(test.signal, test.fit.noise)
                return [first, plain]
        return []

    def columns(self, fit: Fit, signal: Signal, time: Floats, band: Indices) -> Floats:
        points, (epoch, _, _) = fit.points, signal.shape
        width, ingress = _outline(signal)
        halves = 2 * signal.frequency * (time - epoch)
        nearest = np.rint(halves)
        late = (halves - nearest) / (2 * signal.frequency)
        near = np.flatnonzero(np.abs(late) < 0.5 * (width + ingress + points.exposure))
        # A bin is the mean over its rows, which were spread across its width.
        late = late[near] + points.exposure * (_IN_BIN if points.exposure else _IN_BIN[:1])
        dip = (0.5 + (0.5 * width - np.abs(late)) / ingress).clip(0, 1)
        unit = _unit(points, signal.held)[band[near]] / len(dip)
        # The longer the ingress, the more its corners are rounded, as between two discs.
        rounding = unit * np.sin(math.tau * dip).sum(axis=0)
        dip = unit * dip.sum(axis=0) - 0.7 * ingress / width * rounding / math.tau
        odd, several = nearest[near] % 2, len(fit.level) > 1
        columns = np.zeros((len(time), 3 + several * len(fit.level)))
        columns[near, :3] = np.array([dip * (1 - odd), dip * odd, rounding * (1 - odd)]).T
        if several:
            columns[near, 3 + band[near]] = columns[near, 0]
        return columns

    def steps(self, fit: Fit, signal: Signal) -> Floats:
        width = _outline(signal)[0]
        return np.array([0.3 * width * signal.frequency / fit.points.span, 0.15 * width, 0.2, 1.0])

    def highest_harmonic(self, signal: Signal) -> int:
        return math.ceil(2 / (signal.frequency * _outline(signal)[0]))

    def _depths(self, fit: Fit, signal: Signal, band: int) -> tuple[Floats, float]:
        """The matrix from the coefficients to a band's two depths, the deeper first; and the epoch
        of that one."""
        matrix = np.eye(2, len(signal.prior))
        later = int((matrix @ signal.coefficients).argmax())
        matrix[0, 3 + band :][:1] = 1.0
        phase = signal.shape[0] * signal.frequency + later / 2
        unit = fit.points.unit * _unit(fit.points, 1.0)[band]
        return matrix[[later, 1 - later]] * unit, ((phase + 0.5) % 1 - 0.5) / signal.frequency

    def fields(self, fit: Fit, signal: Signal, dims: bool, band: int) -> dict[str, Any]:
        (matrix, epoch), mode = self._depths(fit, signal, band), self.mode(fit, signal, band)
        depth, second = matrix @ signal.coefficients
        (width, ingress), (first, _, rounding) = _outline(signal), signal.coefficients[:3]
        # Further rounding steepens the middle of the ingress, and leaves its ends nearly level.
        ingress /= 1 + np.clip(-math.tau * rounding / (abs(first) + 1e-300), 0, 1.5)
        even, odd = self._alternate(fit, signal, epoch, matrix[0])
        return {
            "dip_depth": depth,
            "dip_duration": width + ingress,
            "dip_snr": mode["snr"],
            "dip_depth_odd": odd,
            "dip_depth_even": even,
            "dip_depth_secondary": second,
            "amplitude": depth,
            "amplitude_err": mode["amplitude_err"],
            "epoch": fit.points.epoch + epoch,
            "epoch_err": math.sqrt(signal.joint[-3, -3]),
        }

    def _alternate(self, fit: Fit, signal: Signal, epoch: float, row: Floats) -> Floats:
        """The depths of the even and the odd dips from ``epoch``, if those may differ."""
        cycles = (fit.points.time - epoch) * signal.frequency
        own = np.abs(cycles - np.rint(cycles)) < 0.25
        column = self.values(fit, signal) * own * (1 - 2 * (np.rint(cycles) % 2))
        if column.min() * column.max() >= 0:
            return np.full(2, math.nan)
        beside = fit.beside(column[:, None])
        share = beside.pull[0] / (beside.lengths[0] + 1e-9)
        # The common depth gives way, if more of one kind were seen.
        moved = (fit.solved.root @ beside.along[:, 0])[fit.places[fit.signals.index(signal)]]
        return row @ signal.coefficients * (1 + np.array([share, -share])) - share * row @ moved

    def mode(self, fit: Fit, signal: Signal, band: int) -> dict[str, Any]:
        (row, _), epoch = self._depths(fit, signal, band)
        depth, error = row @ signal.coefficients, math.sqrt(row @ signal.covariance @ row)
        return {
            "amplitude": depth,
            "amplitude_err": error,
            "phase": -math.tau * signal.frequency * epoch % math.tau,
            "phase_err": math.tau * signal.frequency * math.sqrt(signal.joint[-3, -3]),
            "harmonic": 1,
            "peak_to_peak": depth,
            "snr": depth / error,
        }

    def minima(self, fit: Fit, signal: Signal, fold: Fold) -> tuple[float, bool]:
        matrix, _ = self._depths(fit, signal, fit.points.main_band)
        (first, second), covariance = (
            matrix @ signal.coefficients,
            matrix @ signal.covariance @ matrix.T,
        )
        seen = second**2 > _UNLIKE * covariance[1, 1]
        apart = covariance[0, 0] + covariance[1, 1] - 2 * covariance[0, 1]
        if (first - second) ** 2 < _UNLIKE * apart and (seen or fold.even):
            return 1.0, True
        return seen * second / first, False

    def floor(self, fit: Fit, signal: Signal) -> float:
        return math.tanh(signal.shape[2] / 2)

    def scores(self, screen: Screen, signal: Signal, frequency: Floats) -> Floats:
        boxes = _boxes_of(screen)[signal.held]
        duration = boxes.durations[np.abs(np.log(boxes.durations) - signal.shape[1]).argmin()]
        score, fits = np.zeros(len(frequency)), frequency * duration < 0.5
        score[fits] = boxes.series(float(duration), 3).fold(frequency[fits])[0]
        return score

    def periodogram(
        self, screen: Screen, signal: Signal, frequency: Floats
    ) -> tuple[Floats, Floats, str]:
        """A step moves the last dip by half its width."""
        step = 0.5 * _outline(signal)[0] / screen.null.points.span
        first, last = np.log(np.divide(screen.reach, signal.frequency)) / step
        frequency = signal.frequency * np.exp(
            step * np.arange(math.ceil(first), math.floor(last) + 1)
        )
        # A long period has more epochs to choose from, so its score counts for less.
        score = self.scores(screen, signal, frequency) + np.log(frequency / signal.frequency)
        return frequency, score, self.word


def has_dips(screen: Screen) -> bool:
    """Whether the curve has events enough for ``Dips`` to propose a period."""
    return any(len(boxes.events) >= FEWEST_EVENTS for boxes in _boxes_of(screen).values())


def _outline(signal: Signal) -> tuple[float, float]:
    """The width at half depth, and the duration of the ingress."""
    width = min(math.exp(signal.shape[1]), 0.25 / signal.frequency)
    return width, width * (0.02 + 0.49 * (1 + math.tanh(signal.shape[2] / 2)))


def _plain_box(points: Points, frequency: float, sign: float) -> tuple[float, float, float]:
    """The frequency, epoch and width of the box near ``frequency`` that fits best in white noise
    (Kovács et al. 2002). A lone wild value counts for no more than the third deepest."""
    value, found = sign * points.value, []
    value = value.clip(*np.sort(value)[[2, -3]])
    first, size = np.arange(_CELLS)[:, None], np.geomspace(1, DUTY[1] * _CELLS, 24).astype(int)
    for trial in (frequency + np.linspace(-0.2, 0.2, 9) / points.span).tolist():
        cell = (points.time * trial % 1 * _CELLS).astype(int) % _CELLS
        sums, counts = (
            np.tile(np.bincount(cell, x, _CELLS), 2).cumsum() for x in (value - value.mean(), None)
        )
        depth = (sums[first + size] - sums[first]) / np.sqrt(
            counts[first + size] - counts[first] + 1
        )
        start, length = np.unravel_index(depth.argmax(), depth.shape)
        width = float(size[length]) / (_CELLS * trial)
        found.append((depth.max(), trial, float(start + 1) / (_CELLS * trial) + width / 2, width))
    return max(found)[1:]


def _unit(points: Points, sign: float) -> Floats:
    """A dip of unit depth in each band. An eclipse takes about the same share of their light."""
    light = points.centre[[points.main_group(band) for band in range(len(points.members))]]
    return sign * (
        light / points.level if points.is_flux and light.min() > 0 else np.ones(len(light))
    )


def _boxes_of(screen: Screen) -> dict[float, Boxes]:
    """The boxes for each direction that could be the faint one."""
    if screen not in _BOXES:
        points = screen.null.points
        unknown = points.kind is None and not points.is_flux
        signs = [] if points.kind == "rv" else [points.faint, *[-1.0] * unknown]
        _BOXES[screen] = {s: Boxes(screen.null, _unit(points, s)[points.band]) for s in signs}
    return _BOXES[screen]

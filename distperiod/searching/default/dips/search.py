"""Searching for dips: from the times of single events by default, or by folding at every period."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from distperiod.curve import Floats
from distperiod.kernels import boxes as kernels
from distperiod.kernels.lanes import DOUBLES
from distperiod.kernels.peaks import highest_peaks
from distperiod.searching.default.detect.false_alarm import Detection
from distperiod.searching.default.dips.daily import without_daily_trend
from distperiod.searching.default.dips.events import STEPS, Boxes, Series
from distperiod.searching.default.dips.faintest import (
    Eclipse,
    Visited,
    eclipses,
    faintest_of,
    visits_of,
)
from distperiod.searching.default.dips.recurrence import log_factor, log_trials
from distperiod.searching.default.null import Null

# The share of the cycle that a dip lasts: from a planet at 1 au, to where four harmonics hold it.
_DUTY = (0.002, 0.15)
_MOST_EVENTS, _PEAKS = 60, 8
# Fewer events than this line up at many periods. Dips of this many standard deviations then help
# to choose among those, though one point in 160 is as deep by chance.
_FEW_EVENTS, _SHALLOW = 6, 2.5
# An event is beyond chance if noise makes fewer than this many as deep in the whole curve.
_CHANCE_EVENTS = 0.3
# About one set of random times in twenty has this much more power, in three harmonics, than the log
# of the number of trials.
_ALIGNED = 9.0
_MULTIPLES, _OFFSETS = np.array([[1 / 3], [1 / 2], [1]]), np.arange(-3, 4)


class Place(NamedTuple):
    """A periodic box, with its score in a fold."""

    score: float
    frequency: float
    epoch: float
    duration: float


class Dips(NamedTuple):
    """The best test, the boxes that it used, and its place."""

    detection: Detection
    boxes: Boxes
    place: Place
    log_trials: float
    ranked: tuple[Eclipse, ...] = ()
    """If the test was of the faintest visits, its result at each peak."""


def search_dips(
    null: Null, signals: list[Floats], grid: Floats, share: float, *, full: bool
) -> Dips | None:
    """The best test for dips in any of the directions ``signals``; None if nothing was tested."""
    flat = without_daily_trend(null) if signals else null
    every = [Boxes(flat, flat.noise, signal) for signal in signals]
    briefest = [boxes.without_brief_noise() if len(boxes.durations) else None for boxes in every]
    if not (full or any(briefest) or any(len(boxes.events) for boxes in every)):
        return None
    visits, found = visits_of(null.points.time), list[Dips | None]()
    for boxes, deep in zip(every, briefest, strict=True):
        own = share / len(signals) / (2 if visits else 1)
        found.append(_search(deep or boxes, grid, own, full))
        if visits and len(boxes.events):
            found.append(_by_ranks(boxes, visits, grid, own))
    return min(filter(None, found), key=lambda dips: dips.detection[:2], default=None)


def _by_ranks(boxes: Boxes, visits: Visited, grid: Floats, share: float) -> Dips | None:
    """The test of the faintest visits, if enough of them stand out."""
    null = boxes.null
    faintest = faintest_of(null, boxes.signal, visits)
    if not (found := faintest and eclipses(faintest, grid, null.points.span)):
        return None
    best = found[0]
    log_p, log_fap = -best.log_factor_at, -best.log_factor - math.log(share)
    statistic = math.expm1(2 * max(-log_p, 0.0) / null.data.dof)
    test = Detection(
        min(log_fap, 0.0), min(log_p, log_fap, 0.0), statistic, best.frequency, "evidence"
    )
    place = Place(best.log_factor, best.frequency, best.epoch, best.duration)
    return Dips(test, boxes, place, log_fap - log_p, tuple(found))


def _search(boxes: Boxes, grid: Floats, share: float, full: bool) -> Dips | None:
    low, high = float(grid[0]), float(grid[-1])
    if not len(boxes.durations) or (len(boxes.events) < 2 and not full):
        return None
    # Dips that inflated the noise hide others, so the events are found again without them.
    for _ in range(2 if full or len(_beyond_chance(boxes)) > 1 else 0):
        if count := len(boxes.events):
            boxes = boxes.beside(*boxes.events[:, :2].T)
        if len(boxes.events) < 1.3 * count + 1:
            break
    places = _at_every_period(boxes, low, high) if full else _from_events(boxes, grid)
    tests = [
        _tested(boxes, _polished(boxes, p, low, high), low, high, share)
        for p in _distinct(places, 10 if full else 3)
    ]
    best = min(tests, key=lambda dips: dips.detection[:2], default=None)
    if best is None or best.detection.log_p > -0.5 * best.log_trials:
        return best
    # A poor box at the true period can lose to a good one that meets only some of its dips.
    place = best.place
    for frequency in (2 * place.frequency, 3 * place.frequency):
        if frequency <= high and _suits(place.duration, np.array(frequency)):
            shorter = _polished(boxes, place._replace(frequency=frequency), low, high)
            if shorter.score > best.place.score:
                test = _tested(boxes, shorter, low, high, share)
                best = min(best, test, key=lambda dips: dips.detection[:2])
    # The noise is fitted once more, without the points of just this signal.
    place, span = best.place, boxes.null.points.span
    cycles = np.arange(-math.ceil(span * place.frequency) - 1, span * place.frequency + 1)
    boxes = boxes.beside(place.epoch + cycles / place.frequency, 0 * cycles + place.duration)
    return _tested(boxes, _polished(boxes, place, low, high), low, high, share)


def _distinct(places: list[Place], count: int) -> list[Place]:
    """The best places at ``count`` different periods."""
    kept: list[Place] = []
    for place in places:
        if len(kept) < count and all(abs(place.frequency / k.frequency - 1) > 0.01 for k in kept):
            kept.append(place)
    return kept


def fold(series: Series, frequency: Floats, every: int = 1) -> tuple[Floats, Floats]:
    """The score and epoch at each frequency, from every box or every second one."""
    columns = series.fine if every == 1 else series.coarse
    return kernels.fold_boxes(*columns, every * series.step, frequency)


def _best_of(series: Series, frequency: Floats, every: int, count: int = 1) -> list[Place]:
    frequency = frequency[_suits(series.duration, frequency)]
    if not len(frequency):
        return []
    score, epoch = fold(series, frequency, every)
    # Short dips and long periods have more places to be, so their scores count for less.
    score += np.log(frequency * series.step**2)
    tops = highest_peaks(score, count, min(STEPS, len(score)))
    return [Place(score[i], frequency[i], epoch[i], series.duration) for i in tops]


def _suits(duration: float, frequency: Floats) -> NDArray[np.bool_]:
    return (duration * frequency > _DUTY[0]) & (duration * frequency < _DUTY[1])


def _at_every_period(boxes: Boxes, low: float, high: float) -> list[Place]:
    """Steps in period move the last dip by half a duration."""
    span, places = boxes.null.points.span, list[Place]()
    for duration in boxes.durations.tolist():
        first, last = max(low, _DUTY[0] / duration), min(high, _DUTY[1] / duration)
        if first < last:
            frequency = np.exp(np.arange(math.log(first), math.log(last), 0.5 * duration / span))
            places += _best_of(boxes.series(duration), frequency, 2, 10)
    return sorted(places, reverse=True)


def _beyond_chance(boxes: Boxes) -> Floats:
    """Its deepest events. All durations together make about two independent trials a point."""
    return boxes.events[boxes.events[:, 2] > -ndtri(_CHANCE_EVENTS / (2 * len(boxes.signal)))]


def _from_events(boxes: Boxes, grid: Floats) -> list[Place]:
    """Places from the events that chance does not explain, and from shallower ones with them."""
    events, sure = boxes.events[:_MOST_EVENTS], _beyond_chance(boxes)[:_MOST_EVENTS]
    places = _aligned(boxes, events, grid, by_chance=len(sure) < max(2, 0.3 * len(events)))
    if len(sure) < 0.7 * len(events):
        places += _aligned(boxes, sure, grid)
    elif len(events) < _FEW_EVENTS and len(more := boxes.deeper_than(_SHALLOW)) >= len(events) + 3:
        places += _aligned(boxes, more[: 2 * _FEW_EVENTS], grid)
    return sorted(places, reverse=True)


def _aligned(boxes: Boxes, events: Floats, grid: Floats, by_chance: bool = False) -> list[Place]:
    """Periods at which ``events`` line up, and twice and three times those.

    Events that could each be there ``by_chance`` must line up better than random times would.
    """
    span = boxes.null.points.span
    times, count = events[:, 0].copy(), len(events)
    if count < 3:
        return []
    padded = np.append(grid, np.zeros(-len(grid) % DOUBLES))
    # Sharp events line up as well at every multiple of their frequency, so the prior decides.
    power = kernels.alignment(times, padded)[: len(grid)] / count - np.log(grid)
    # An event can be early or late by a quarter of its duration, or by all of it if sparse.
    chances = len(boxes.series(float(boxes.durations[0])).b) / count
    needed = math.log1p((grid[-1] - grid[0]) * span)
    places, tried = list[Place](), list[float]()
    for top in highest_peaks(power, _PEAKS, min(5, len(grid))):
        if by_chance and power[top] + math.log(grid[top]) < needed + _ALIGNED:
            continue
        frequency, aligned = _through(times, float(grid[top]))
        known = any(abs(frequency - other) * span < 0.01 for other in tried)
        tried.append(frequency)
        if known or aligned < 3 or aligned * math.log(chances) < needed:
            continue
        for duration in boxes.durations.tolist():
            trial = _MULTIPLES * (frequency * (1 + _OFFSETS * (0.5 * duration / span)))
            trial = trial[(trial >= grid[0]) & (trial <= grid[-1]) & _suits(duration, trial)]
            if len(trial):
                places += _best_of(boxes.series(duration), trial, 2)
    return places


def _through(times: Floats, frequency: float) -> tuple[float, int]:
    """The frequency of the ephemeris through the events near a common phase, and their number."""
    phasors = np.exp(2j * np.pi * frequency * times)
    middle = times[np.argmax((np.abs(np.angle(phasors[:, None] / phasors)) < 0.5).sum(axis=1))]
    cycles = (times - middle) * frequency
    on_time = np.abs(cycles - np.rint(cycles)) < _DUTY[1] * 0.75
    number = np.rint(cycles[on_time])
    number /= max(np.gcd.reduce(number.astype(int)), 1)
    number -= number.mean()
    if not number.any():
        return frequency, 1
    return float(number @ number / (number @ times[on_time])), len(np.unique(number))


def _polished(boxes: Boxes, place: Place, low: float, high: float) -> Place:
    """The best place on the finest steps, among this duration and its neighbours."""
    near = boxes.durations[np.abs(np.log(boxes.durations / place.duration)) < 0.6]
    steps = 1 + np.arange(-12, 13) * (place.duration / STEPS / boxes.null.points.span)
    trial = np.clip(place.frequency * steps, low, high)
    found = [best for d in near.tolist() for best in _best_of(boxes.series(d), trial, 1)]
    return max(found, default=place)


def _tested(boxes: Boxes, place: Place, low: float, high: float, share: float) -> Dips:
    """The factor is summed over the steps around the place, which the data cannot tell apart."""
    series, span = boxes.series(place.duration), boxes.null.points.span
    factor = log_factor(series, place.frequency, place.epoch, len(boxes.durations))
    cycles = (series.centre - place.epoch) * place.frequency
    offset = (cycles - np.rint(cycles)) / place.frequency
    near = np.abs(offset) < place.duration
    offset, when, b, w = offset[near], series.centre[near], series.b[near], series.w[near]
    gains = []
    for tilt in np.arange(-4, 5) * (series.step / span):
        bins = np.floor((offset + tilt * when) / series.step + 0.5).astype(int) + 2 * STEPS
        sums = [np.bincount(bins, x, 4 * STEPS)[STEPS + 4 : 3 * STEPS - 3] for x in (b, w)]
        gains.append(0.5 * np.maximum(sums[0], 0) ** 2 / (sums[1] + 1e-300))
    own = gains[4][4]
    trials = log_trials(series, place.frequency, span, low, high) - math.log(share)
    trials -= math.log(np.exp(np.minimum(np.array(gains) - own, 0.0)).sum())
    statistic = math.expm1(2 * own / boxes.null.data.dof)
    log_p, log_fap = min(-factor, 0.0), min(trials - factor, 0.0)
    detection = Detection(max(log_fap, log_p), log_p, statistic, place.frequency, "evidence")
    return Dips(detection, boxes, place, trials)

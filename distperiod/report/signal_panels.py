"""What takes the place of the fold for a drifting signal, a dip and an orbit."""

import numpy as np
from matplotlib.axes import Axes

from distperiod.curve import Floats, levelled
from distperiod.report.panels import draw_fold
from distperiod.report.points import (
    bin_means,
    draw_fit,
    draw_means,
    draw_points,
    moment,
    time_axis,
)
from distperiod.report.style import add_note, band_colours
from distperiod.results.findings import searched
from distperiod.results.fold import fold_of
from distperiod.results.ranges import bulk_range
from distperiod.results.result import Result
from distperiod.results.summary import orbit_text

_CYCLES_SHOWN, _DIP_BINS = 25, 40


def draw_drift(axes: Axes, result: Result) -> None:
    """A drifting signal against time, over the best-observed stretch of up to 25 cycles."""
    assert result.shape is not None
    signal, slow = result.shape.parts(searched(result)[0])
    curve = levelled(searched(result)[0], signal + slow)
    time, length = np.sort(curve.time), min(curve.span, _CYCLES_SHOWN * result.period)
    first = time[np.argmax(np.searchsorted(time, time + length) - np.arange(len(time)))]
    shown = np.flatnonzero((curve.time >= first) & (curve.time <= first + length))
    last = max(curve.time[shown].max(), first + result.period)
    origin, trial = time_axis(axes, curve, first, last), np.linspace(first, last, 600)
    part = curve[shown]
    for band, colour in band_colours(curve.bands).items():
        if band in part.bands:
            own = np.flatnonzero(curve.band_index == curve.bands.index(band))
            own = own[np.argsort(curve.time[own])]
            value, error = result.shape.predict(trial, band)
            value += np.interp(trial, curve.time[own], slow[own])
            draw_fit(
                axes, trial - origin, value, error, colour, "-" if result.significant else "--"
            )
    draw_points(axes, curve, part.time - origin, shown, *bulk_range(part, part.value))
    beside = " plus correlated noise" * bool(np.ptp(slow) > 1e-3 * result.amplitude)
    add_note(axes, f"Drifting signal of coherence {result.coherence:.3g} cycles{beside}")


def draw_dip(axes: Axes, result: Result) -> None:
    """The dips folded and seen closely, each on its local level, with means in bins."""
    assert result.shape is not None
    curve = fold_of(result).curve[:]
    reach = min(2.5 * result.dip_duration, result.period / 2)
    cycles = (curve.time - result.epoch) / result.period
    offset = (cycles - np.rint(cycles)) * result.period
    shown = np.flatnonzero(np.abs(offset) < reach)
    trial, models = np.linspace(-reach, reach, 401), list[Floats]()
    for index, (band, colour) in enumerate(band_colours(curve.bands).items()):
        models.append(model := result.shape.predict(result.epoch + trial, band)[0])
        own = shown[curve.band_index[shown] == index]
        around = np.flatnonzero((curve.band_index == index) & (np.abs(offset) < 2 * reach))
        # Spots and trends move each dip's surroundings, so a line through those is removed.
        for number in np.unique(np.rint(cycles[own])):
            one = around[np.rint(cycles[around]) == number]
            sides = [one[sign * offset[one] > 0.6 * result.dip_duration] for sign in (-1, 1)]
            if min(map(len, sides)) > 2:
                x, y = ([np.median(each[side]) for side in sides] for each in (offset, curve.value))
                curve.value[one] -= np.polyval(np.polyfit(x, y - model[0], 1), offset[one])
        draw_fit(axes, 24 * trial, model, None, colour)
        if len(own) > 3 * _DIP_BINS:
            at, means = bin_means(offset[own], curve.value[own], (-reach, reach), _DIP_BINS)
            draw_means(axes, 24 * at, means, colour)
    part = curve[shown] if len(shown) else curve
    low, high = bulk_range(part, part.value)
    ends = min(low, np.min(models)), max(high, np.max(models))
    draw_points(axes, curve, 24 * offset[shown], shown, *ends)
    axes.set_xlim(-24 * reach, 24 * reach)
    axes.set_xlabel(f"Hours from the dip (at {moment(curve, result.epoch)})")
    add_note(axes, f"Fitted dip at {result.period:.7g} d; local trends removed")


def draw_orbit(axes: Axes, result: Result) -> None:
    """The fold, under the orbit's elements."""
    fold = fold_of(result)
    draw_fold(axes, fold, not result.significant)
    axes.set_xlabel(f"Phase (periastron at {moment(fold.curve, fold.epoch)})")
    notes = [
        f"Orbit: {orbit_text(result)}",
        "instruments levelled" * (len(fold.curve.instruments) > 1),
    ]
    add_note(axes, "; ".join(filter(None, notes)))

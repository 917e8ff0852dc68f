"""Rows that repeat another. Counted twice, they make noise significant."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from distperiod.curve.lightcurve import LightCurve

_IMPLAUSIBLE = 1e-3


def without_copies(curve: LightCurve) -> LightCurve:
    """``curve`` with only the first of rows that agree in time, band, instrument, value and error.

    The others are counted in ``dropped``, with a note. Values as coarse as visual estimates may
    agree by chance; if no more agree than chance explains, ``curve`` is returned as it is.
    """
    # Most curves have no copies, which one sort of the bits shows. Adding 0 removes zero's sign.
    digest = np.sort((curve.time + 0.0).view(np.int64) ^ (curve.value + 0.0).view(np.int64))
    if not (digest[1:] == digest[:-1]).any():
        return curve
    series = curve.band_index * len(curve.instruments) + curve.instrument_index
    measured = [curve.value] if curve.error is None else [curve.value, curve.error]
    order = np.lexsort((*measured, curve.time, series))
    same_time = _as_before(series[order]) & _as_before(curve.time[order])
    copy = np.logical_and.reduce([same_time, *(_as_before(x[order]) for x in measured)])
    if not copy.any() or _coincidences(series, measured, order, same_time, copy):
        return curve
    points = np.empty(len(curve), dtype=bool)
    points[order] = copy
    note = (
        f"Exact copies of other rows were left out: {points.sum():,} of {len(curve):,} rows, "
        f"such as row {curve.rows[points.argmax()]}."
    )
    return curve._without(points, "repeated row", note)


def _as_before(column: NDArray[Any]) -> NDArray[np.bool_]:
    return np.append(False, column[1:] == column[:-1])


def _coincidences(
    series: NDArray[np.int64],
    measured: list[NDArray[Any]],
    order: NDArray[np.int64],
    same_time: NDArray[np.bool_],
    copy: NDArray[np.bool_],
) -> bool:
    """Whether points at one time agree no more often than points at successive times do."""
    from scipy.special import betainc

    agreeing, pairs = _pairs(copy), _pairs(same_time)
    if agreeing == pairs or np.all(copy | np.append(copy[1:], False)):
        return False  # No time is shared except by equal rows, or every row has a twin.
    # One point of each time, taken in the order given so that its value plays no part.
    chosen = np.minimum.reduceat(order, np.flatnonzero(~same_time))
    firsts = np.column_stack([series, *measured])[chosen]
    alike = np.all(firsts[1:] == firsts[:-1], axis=1).sum()
    # The count is itself uncertain, so allow it two standard deviations.
    chance = min((alike + 2 * np.sqrt(alike)) / len(firsts), 1)
    # The binomial probability that at least so many pairs agree.
    return bool(betainc(agreeing, pairs - agreeing + 1, chance) > _IMPLAUSIBLE)


def _pairs(as_before: NDArray[np.bool_]) -> int:
    """The number of pairs within runs of equal rows."""
    sizes = np.diff(np.flatnonzero(~as_before), append=len(as_before))
    return int(np.sum(sizes * (sizes - 1) // 2))

"""Rows without a positive error: limits, failures and gaps, or else measurements like any other.

They arrive marked as dropped, and are restored only where the rest of the object speaks for them.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from distperiod.curve import Floats
from distperiod.io.schema import NO_ERROR, ZERO_ERROR

_UNLIKE = 0.01  # The p-value below which two sets of values differ.
_TOO_LONG = 1e-3  # The chance of a run of empty bins below which it is a gap.


def restore(part: dict[str, NDArray[Any]], reasons: list[str]) -> list[str]:
    """Clear ``dropped`` for the measurements among one object's rows. Returns the notes."""
    why, value, error, notes = part["dropped"], part["value"], part["error"], []
    missing, zero = (
        why == (reasons.index(reason) if reason in reasons else -1)
        for reason in (NO_ERROR, ZERO_ERROR)
    )
    zero &= error == 0
    weighed = (why == 0) & (error > 0)
    most = missing.sum() + np.count_nonzero((why == 0) & ~weighed) > weighed.sum()
    if missing.any() and most:
        if _differ(part, missing, weighed):
            notes.append(_left_out(missing, "no error, and values unlike the others"))
        else:
            why[missing] = 0
    if (empty := zero & (value == 0)).any():
        bins = np.flatnonzero(empty | weighed)
        why[bins[_true_zeros(value[bins], error[bins])]] = 0
    if np.count_nonzero(zero := zero & (why != 0)) > weighed.sum() / 10:
        notes.append(_left_out(zero, "an error of 0"))
    return notes


def weights(value: Floats, error: Floats, counts: bool) -> tuple[Floats | None, list[str]]:
    """The errors of the rows that are used, unless that would cost most of them, or the lowest.

    ``counts`` says whether to look for empty bins. Returns the notes too.
    """
    empty = error == 0
    # A single count is as large as its error.
    singles = np.count_nonzero((value > 0) & (value < 1.5 * error)) if empty.any() else 0
    if counts and singles and singles >= np.sqrt(empty.sum()) and not value[empty].any():
        return None, ["Rows without counts have no error. They were kept, and all weigh the same."]
    given = np.count_nonzero(error > 0)
    if 2 * given >= len(error):
        return error, []
    note = f"Only {given} of {len(error)} rows have a positive error, so all weigh the same."
    return None, [note] if given or empty.any() else []


def _left_out(rows: NDArray[np.bool_], what: str) -> str:
    return (
        f"{rows.sum():,} rows have {what}, as limits and gaps do, and were left out. If they are "
        "measurements, give --error-column none."
    )


def _differ(
    part: dict[str, NDArray[Any]], missing: NDArray[np.bool_], weighed: NDArray[np.bool_]
) -> bool:
    """Whether rows without an error lie apart from the others of their band and instrument."""
    series = part["band"].astype(np.int64) << 32 | part["instrument"]
    shared = np.intersect1d(series[missing], series[weighed])
    if not len(shared):
        return False
    from scipy.stats import ks_2samp

    pairs = (
        [part["value"][rows & (series == one)] for rows in (missing, weighed)] for one in shared
    )
    return any(ks_2samp(*pair, method="asymp").pvalue < _UNLIKE / len(shared) for pair in pairs)


def _true_zeros(value: Floats, error: Floats) -> NDArray[np.bool_]:
    """Of bins in time order, the empty ones that Poisson's law explains."""
    from scipy.special import lambertw

    empty = error == 0
    # If the error is the root of the count, this is the count, whatever the unit.
    count = np.sign(value[~empty]) * (value[~empty] / error[~empty]) ** 2
    few = count[count < 4.5]
    whole = (few > 0.5) & (np.abs(few - np.round(few)) < 0.15)
    if len(few) < 5 or whole.mean() < 0.9:
        return empty & False
    # The mean of a Poisson count, from its mean where it is not zero.
    above = max(float(count.mean()), 1.001)
    mean = above + lambertw(-above * np.exp(-above)).real
    runs = np.cumsum(~empty)
    length = np.bincount(runs, empty)[runs]
    kept = empty
    for _ in range(3):
        mean = max(mean, np.log1p(len(count) / max(kept.sum(), 1)) if kept.any() else 0)
        kept = empty & (mean * length < np.log(len(value) / _TOO_LONG))
    # Zeros number ones² / (2 twos) if the source is steady, and a few times that if it varies.
    ones, twos = (int(np.sum(np.round(few) == n)) for n in (1, 2))
    return kept & (kept.sum() <= 5 * (1 + ones**2 / max(2 * twos, 1)))

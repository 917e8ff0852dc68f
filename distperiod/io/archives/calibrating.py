"""Values that are the object's brightness only together with other columns."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from distperiod.curve import Floats
from distperiod.io.archives.entry import Calibrated

Beside = Mapping[str, Floats]
"""The other columns by key; NaN throughout for one that the table lacks."""

_MICROJANSKY = 23.9  # The AB magnitude of 1 µJy.
_PER_MAG = 0.4 * np.log(10)
_SAME_SOURCE = 1.4  # Arcseconds, as in ALeRCE's correction.
_WHOLE = 0.99  # Of a bin; its edges are rounded.


def signed_difference(mag: Floats, error: Floats, beside: Beside) -> Calibrated:
    """An alert's magnitude is that of the difference's size, which folds faint onto bright."""
    size, sign = _flux(mag), beside["isdiffpos"]
    faults = {"not calibrated": np.isnan(sign)}
    return Calibrated(np.where(sign > 0, size, -size), _PER_MAG * size * error, faults)


def with_reference(mag: Floats, error: Floats, beside: Beside) -> Calibrated:
    """The magnitude of the reference source plus the difference.

    The reference's own error is common to all rows, and so is left out.
    """
    difference = signed_difference(mag, error, beside)
    elsewhere = (beside["distnr"] > _SAME_SOURCE) | (beside["distnr"] < 0)
    known = elsewhere | ((beside["magnr"] > 0) & (beside["magnr"] < 99))
    total = difference.value + np.where(elsewhere, 0, _flux(beside["magnr"]))
    faults = {
        "not calibrated": difference.faults["not calibrated"] | ~known,
        "negative flux": total <= 0,
    }
    value = _MICROJANSKY - 2.5 * np.log10(total)
    return Calibrated(value, difference.error / total / _PER_MAG, faults, no_reference=elsewhere)


def on_zero_point(counts: Floats, error: Floats, beside: Beside) -> Calibrated:
    """Microjanskys, from counts in images that each have a zero point of their own."""
    zero = beside["zpdiff"]
    known = (zero > 0) & (zero < 99)
    return Calibrated(counts * _flux(zero), error * _flux(zero), {"not calibrated": ~known})


def exposed_rate(rate: Floats, error: Floats, beside: Beside) -> Calibrated:
    """The rates of the bins that were exposed. By OGIP's rule they allow for a part exposure."""
    share, faults = _exposure(beside)
    part, whole = (share > 0) & (share < 0.9) & (error > 0), (share > _WHOLE) & (error > 0)
    if part.sum() >= 3 and whole.any():
        # Some tools break the rule. Poisson errors then give every bin one length, rate / error²,
        # and the rates fall with the share.
        length = rate / error**2
        one_length = np.mean(np.abs(length[part] / np.median(length[whole]) - 1) < 0.02) > 0.9
        if one_length and rate[part].mean() < rate[whole].mean() * (1 + share[part].mean()) / 2:
            rate, error = (x / np.where(share > 0, share, 1) for x in (rate, error))
    return Calibrated(rate, error, faults, exposed=(share > 0) | (beside["exposure"] > 0))


def exposed_counts(counts: Floats, error: Floats, beside: Beside) -> Calibrated:
    """Counts divided by their exposure."""
    share, faults = _exposure(beside)
    if (share > 0).any():
        # Scaled up, the few counts of a sliver are an outlier at one phase of the orbit.
        faults["part exposure"] |= share < 0.5 * np.median(share[share > 0])
    length = np.nan_to_num(share, nan=1) * np.nan_to_num(beside["timedel"], nan=1)
    exposure = np.where(np.isnan(beside["exposure"]), length, beside["exposure"])
    exposed = (share > 0) | (beside["exposure"] > 0)
    return Calibrated(counts / exposure, error / exposure, faults, exposed=exposed)


def _exposure(beside: Beside) -> tuple[Floats, dict[str, NDArray[np.bool_]]]:
    """The share of each bin that was exposed, and the bins that cannot be used."""
    stated, covered = beside["fracexp"], beside["goodtime"]
    none = (stated <= 0) | (covered <= 0) | (beside["exposure"] <= 0) | (beside["timedel"] <= 0)
    if np.isfinite(stated).any():
        return stated, {"no exposure": none | np.isnan(stated), "part exposure": none & False}
    # Nothing says whether a bin across the edge of a good time allows for it.
    edge = (covered > 0) & (covered < _WHOLE) & np.isnan(beside["exposure"])
    spare = edge.sum() < np.count_nonzero(covered >= _WHOLE)
    return covered, {"no exposure": none, "part exposure": edge & spare}


def _flux(mag: Floats) -> Floats:
    return 10 ** (-0.4 * (mag - _MICROJANSKY))

"""Which of an object's instruments get a level of their own."""

import numpy as np

from distperiod.curve import LightCurve

_FEW_POINTS = 5
_MOST_SMALL = 4
_POOL = "(others)"


def with_levels(curve: LightCurve) -> LightCurve:
    """A newly made curve of several instruments, changed in place, with a note on what they get.

    A level costs one point, so where many instruments have only a few, these share one.
    """
    small = np.bincount(curve.instrument_index) < _FEW_POINTS
    if (count := small.sum()) > _MOST_SMALL:
        labels, codes = np.unique(np.where(small, _POOL, curve.instruments), return_inverse=True)
        curve.instruments = tuple(labels.tolist())
        curve.instrument_index = codes[curve.instrument_index]
        curve.notes += (f"{count} instruments have under {_FEW_POINTS} points, and count as one.",)
    if (count := len(curve.instruments)) > 1:
        listed = ", ".join(name or "unnamed" for name in curve.instruments[:4])
        curve.notes += (
            f"The default search gives each of {count} instruments ({listed}"
            f"{', ...' * (count > 4)}) its own level and scatter.",
        )
    return curve

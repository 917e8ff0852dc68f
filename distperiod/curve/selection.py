"""The points that a subscript selects."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from distperiod.errors import InputError


def positions(selection: Any, count: int) -> NDArray[np.int64]:
    """Positions among ``count`` points, from a mask, a slice or positions. Masked means no."""
    every = np.arange(count)
    if isinstance(selection, slice):
        return every[selection]
    if str(getattr(selection, "dtype", "")) in ("boolean", "bool[pyarrow]"):
        selection = selection.fillna(False).astype(bool)
    chosen = np.asarray(getattr(selection, "unmasked", selection))
    if chosen.ndim != 1 or (chosen.size and chosen.dtype.kind not in "biu"):
        shown = repr(selection) if chosen.ndim == 0 else f"{chosen.dtype} of shape {chosen.shape}"
        raise InputError(
            f"A curve's subscript is a boolean mask, a slice or a list of positions, not {shown}. "
            "For a column use curve.time or curve.to_pandas(), and for a band curve.in_band."
        )
    if chosen.dtype.kind == "b":
        if len(chosen) != count:
            raise InputError(
                f"The mask has {len(chosen):,} entries, and the curve {count:,} points. Make it "
                "from this curve's own arrays, as in curve[curve.error < 0.1]."
            )
        hidden = getattr(selection, "mask", False)
        return every[chosen & ~np.asarray(False if callable(hidden) else hidden)]
    if chosen.size and not -count <= chosen.min() <= chosen.max() < count:
        raise InputError(
            f"The positions run from {chosen.min()} to {chosen.max()}, and the curve has "
            f"{count:,} points. Count them from 0."
        )
    return every[chosen.astype(np.int64)]

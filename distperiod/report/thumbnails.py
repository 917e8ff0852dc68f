"""Small folds for the report's table, as SVG paths of a few kilobytes each."""

import numpy as np

from distperiod.curve import LightCurve, levelled
from distperiod.searching.explore.phases import epoch_of, phase_of
from distperiod.searching.explore.ranges import band_medians, bulk_range

CYCLE, HEIGHT = 300, 160
_MARGIN = 8
_MOST_POINTS = 600


def fold_paths(curve: LightCurve, period: float, epoch: float) -> dict[str, str]:
    """For each band, the dots of one cycle about the band's median; magnitudes are inverted."""
    curve = levelled(curve)
    value = curve.value - band_medians(curve, curve.value)
    low, high = bulk_range(curve, value)
    height = np.clip((value - low) / ((high - low) or 1.0), 0, 1)
    y = _MARGIN + (HEIGHT - 2 * _MARGIN) * (height if curve.kind == "mag" else 1 - height)
    x = CYCLE * phase_of(curve.time, period, epoch_of(curve, epoch))
    # Thinned evenly in phase, so that a narrow eclipse keeps its share of the points.
    kept = np.argsort(x)[:: -(-len(curve) // _MOST_POINTS)]
    return {
        band: "".join(f"M{x[i]:.0f} {y[i]:.0f}h0" for i in kept[curve.band_index[kept] == index])
        for index, band in enumerate(curve.bands)
    }

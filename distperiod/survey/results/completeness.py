"""What a whole run could have found: the sum of its objects' limits."""

from collections import Counter
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from distperiod.survey.store.folder import Folder
from distperiod.survey.store.parts import LIMIT_PERIODS, LIMITS, MAGNITUDE, read_part
from distperiod.survey.store.plan import Plan

if TYPE_CHECKING:
    import xarray as xr

COLUMNS = [LIMITS, LIMIT_PERIODS, MAGNITUDE, "min_period", "max_period"]
# Periods and amplitudes are powers of ten, with this many to a decade.
_STEPS = 10
# The amplitudes reach no more than this many decades from the median limit.
_DECADES = 3
# No float32 lies as many steps from 1.
_MOST = 50 * _STEPS
_FAINTEST, _NO_MAGNITUDE = 60, 1000


class Tally:
    """Counts objects by whole magnitude, and by the step of their limit at each step of period."""

    def __init__(self) -> None:
        self._objects, self._limits = Counter[int](), Counter[tuple[int, ...]]()

    def add(self, table: pa.Table) -> None:
        """Count the rows of a part."""
        table = table.filter(table[LIMITS].is_valid())
        if not len(table):
            return
        limits, ends = (
            _steps(table[name].combine_chunks().flatten()).reshape(len(table), -1)
            for name in (LIMITS, LIMIT_PERIODS)
        )
        low, high = (_steps(table[name]).round(6) for name in ("min_period", "max_period"))
        magnitude = np.floor(table[MAGNITUDE].to_numpy().clip(-_FAINTEST, _FAINTEST))
        magnitude = np.nan_to_num(magnitude, nan=_NO_MAGNITUDE).astype(int)
        self._objects.update(magnitude.tolist())
        last, width = limits.shape[1] - 1, np.maximum(ends[:, 1] - ends[:, 0], 1e-9)
        for period in range(int(np.ceil(low.min())), int(np.floor(high.max())) + 1):
            own = np.flatnonzero((low <= period) & (period <= high))
            place = np.clip((period - ends[own, 0]) / width[own], 0, 1) * last
            left = np.minimum(place.astype(int), last - 1)
            limit = limits[own, left] + (place - left) * (limits[own, left + 1] - limits[own, left])
            # As one number, a pair sorts far faster than as a row.
            pairs = (magnitude[own] * 2 * _MOST + np.ceil(limit) + _MOST)[np.isfinite(limit)]
            pairs, counts = np.unique(pairs.astype(int), return_counts=True)
            for pair, count in zip(pairs.tolist(), counts.tolist(), strict=True):
                self._limits[pair // (2 * _MOST), period, pair % (2 * _MOST) - _MOST] += count

    def dataset(self) -> "xr.Dataset | None":
        """None if no object has a limit."""
        import xarray as xr

        if not self._limits:
            return None
        magnitudes, counts = np.array(sorted(self._objects)), np.array([*self._limits.values()])
        magnitude, period, limit = np.array([*self._limits]).T
        order = limit.argsort()
        middle = limit[order[np.searchsorted(counts[order].cumsum(), counts.sum() / 2)]]
        lowest = max(limit.min() - 1, middle - _DECADES * _STEPS)
        amplitudes = np.arange(lowest, min(limit.max(), middle + _DECADES * _STEPS) + 1)
        periods = np.arange(period.min(), period.max() + 1)
        # A last place on the axis takes the limits that lie beyond it.
        found = np.zeros((len(magnitudes), len(periods), len(amplitudes) + 1))
        places = magnitudes.searchsorted(magnitude), period - periods[0]
        np.add.at(found, (*places, amplitudes.searchsorted(limit)), counts)
        objects = np.array([self._objects[each] for each in magnitudes])
        share = found.cumsum(axis=2)[..., :-1] / objects[:, None, None]
        about = {"long_name": "Share of objects in which a sinusoid is found nine times in ten"}
        return xr.Dataset(
            {
                "completeness": (("magnitude", "period", "amplitude"), share, about),
                "objects": ("magnitude", objects),
            },
            {
                "magnitude": np.where(magnitudes == _NO_MAGNITUDE, np.nan, magnitudes + 0.5),
                "period": ("period", 10 ** (periods / _STEPS), {"units": "d"}),
                "amplitude": (
                    "amplitude",
                    10 ** (amplitudes / _STEPS),
                    {"long_name": "Amplitude, peak to peak"},
                ),
            },
        )


def completeness_of(folder: Folder, plan: Plan) -> "xr.Dataset | None":
    """From a run's parts, one at a time."""
    tally = Tally()
    for part in folder.each(lambda shard: read_part(folder, shard.part, COLUMNS), plan.shards):
        tally.add(part)
    return tally.dataset()


def _steps(values: pa.Array | pa.ChunkedArray) -> NDArray[np.float64]:
    return _STEPS * np.log10(np.asarray(values, dtype=float))

"""The scan in which a search looked for its peaks."""

from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from distperiod.curve import Floats, LightCurve, levelled
from distperiod.inference.scan import scan
from distperiod.searching.binning import cube_frequencies
from distperiod.searching.default.describe.spectrum import dip_scores
from distperiod.searching.default.detect.periodic import scan_prior
from distperiod.searching.explore.findings import findings_of, searched
from distperiod.searching.grid import Axis, search_grid
from distperiod.searching.settings import Settings

if TYPE_CHECKING:
    from distperiod.searching.result import Result

# Points times columns times frequencies: several seconds of the exact scan, which the search
# itself avoids.
MOST_WORK, _FEWEST_BINS = 30_000_000_000, 4096


def periodogram_of(result: "Result") -> xr.Dataset:
    """``score`` on ascending ``frequency``; no frequencies if the curve was not searched."""
    if result.status != "ok":
        return _dataset(np.empty(0), np.empty(0), "periodic", "grid")
    curve, settings = searched(result)
    if settings.pointwise:
        return _pointwise(curve, settings)
    tests, _, grid = findings_of(result)
    if result.signal == "dips" and tests.dips:
        return _dataset(*dip_scores(tests.dips, grid), "dips", "grid")
    peaks, frequency = tests.periodic.peaks, grid
    data = peaks.null.data
    prior = scan_prior(data, settings)
    columns = 3 * len(prior) + len(data.basis) + 3 * data.filter.gain.shape[1]
    if len(grid) > (bins := max(MOST_WORK // (len(curve) * columns), _FEWEST_BINS)):
        edges = np.linspace(grid[0], grid[-1], bins + 1)
        axis = Axis((edges[1:] + edges[:-1]) / 2, edges)
        frequency = cube_frequencies(axis, grid, peaks.ranks)[1]
    score = scan(data, prior, frequency).score
    return _dataset(frequency, score, "periodic", "grid" if frequency is grid else "bins")


def _pointwise(curve: LightCurve, settings: Settings) -> xr.Dataset:
    from distperiod.searching.paper.procedure import _prepare

    grid = search_grid(curve, settings)
    searches = _prepare(levelled(curve), settings, grid)[0].values()
    return _dataset(grid.frequency, np.sum([s.score for s in searches], axis=0), "periodic", "grid")


def _dataset(frequency: Floats, score: Floats, signal: str, axis: str) -> xr.Dataset:
    coordinates: dict[str, Any] = {
        "frequency": ("frequency", frequency, {"units": "1/d"}),
        "period": ("frequency", 1 / frequency, {"units": "d"}),
    }
    about = {"signal": signal, "frequency_axis": axis}
    return xr.Dataset({"score": ("frequency", score)}, coordinates, about)

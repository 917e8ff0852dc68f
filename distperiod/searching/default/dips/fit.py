"""A periodic dip fitted as a trapezoid, with the noise refitted beside it."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult, least_squares
from scipy.special import fdtrc

from distperiod.curve import Floats
from distperiod.inference.whitening import Whitened, whiten_arrays
from distperiod.kernels.boxes import fold_boxes
from distperiod.kernels.kalman import whiten_transposed_in_place
from distperiod.noise.fitting import NoiseFit, fit_noise
from distperiod.searching.default.choose.shape import band_number
from distperiod.searching.default.dips.events import STEPS, Boxes
from distperiod.searching.default.dips.search import Dips, Place
from distperiod.searching.default.dips.trapezoids import INGRESS, nearby, trapezoid
from distperiod.searching.default.null import Null
from distperiod.searching.default.points import Points

# An ingress that takes more of the width than this leaves no flat bottom to speak of.
_V_SHAPED = 0.45
# Equal dips are taken for unequal ones with this probability.
_ALTERNATING = 0.001
# In standard errors: a shallower dip than this is taken to be absent.
_SEEN = 3.0
# Schwarz's (1978) cost of the epoch, the duration and the ingress, each known to 5% of its range.
_OCCAM = 9.0
# The share of the cycle that a dip may last, a little more than is searched for.
_LONGEST = 0.2
# With more points than this in the dips, their corners are resolved and the likelihood is smooth.
_RESOLVED = 50
_RESTARTS = 3
_WITHIN_BIN = np.array([[-3], [-1], [1], [3]]) / 8


@dataclass(frozen=True)
class Dip:
    """value ≈ the group's mean + depth · signal · ``profile`` + noise."""

    points: Points = field(repr=False)
    signal: Floats = field(repr=False)
    noise: NoiseFit = field(repr=False)
    frequency: float
    epoch: float
    """Of a dip in the deeper of the two sets of alternate cycles."""
    width: float
    """At half depth."""
    ingress: float
    """As a share of ``width``."""
    error: float = math.inf
    depth_error: float = 0.0
    flatness: float = 0.0
    """The log likelihood that a flat bottom, as of a total eclipse, gains over a V."""
    second: float = 1.0
    """The depth of the other set over that of the deeper; 1 unless they clearly differ."""
    bands: tuple[str, ...] = ()

    @property
    def depth(self) -> float:
        return float(self.noise.coefficients[-1])

    @property
    def alternates(self) -> bool:
        return self.second < 1

    @property
    def duration(self) -> float:
        """From first contact to last."""
        return self.width * (1 + self.ingress)

    @property
    def evidence(self) -> float:
        return self.noise.log_likelihood - _OCCAM

    def profile(self, time: Floats) -> Floats:
        """1 at the bottom of the deeper dip, and 0 outside the dips."""
        cycles = (time - self.epoch) * self.frequency
        shape = trapezoid(cycles, self.frequency * self.width, self.ingress)
        return shape * np.where(np.rint(cycles) % 2, self.second, 1) if self.alternates else shape

    @property
    def column(self) -> Floats:
        """The dip of unit depth at each point, averaged over its bin."""
        time, exposure = self.points.time, self.points.exposure
        if not exposure:
            return self.signal * self.profile(time)
        cycles, shape = (time - self.epoch) * self.frequency, np.zeros(len(time))
        near = np.abs(cycles - np.rint(cycles)) < 0.5 * (self.duration + exposure) * self.frequency
        shape[near] = self.profile(time[near] + exposure * _WITHIN_BIN).mean(axis=0)
        return self.signal * shape

    def predict(self, time: Any, band: str | None = None) -> tuple[Floats, Floats]:
        """The fitted values at ``time`` (days), and the standard errors of the dip's part."""
        points = self.points
        group = points.main_group(band_number(self.bands, band))
        shape = self.profile(np.asarray(time, dtype=float).ravel() - points.epoch)
        shape *= points.unit * self.signal[points.groups[group][0]]
        level = points.centre[group] + points.unit * self.noise.coefficients[group]
        return level + self.depth * shape, self.depth_error * np.abs(shape)


def _whole_dip(boxes: Boxes, place: Place) -> tuple[Boxes, Place]:
    """The best box by least squares, in noise that is fitted well away from it.

    Noise that was fitted through a deep dip follows it, so the tested box may hold only an edge.
    """
    span, only = boxes.null.points.span, np.array([place.frequency])
    cycles = np.arange(-math.ceil(span * place.frequency) - 1, span * place.frequency + 1)
    boxes = boxes.beside(place.epoch + cycles / place.frequency, 0 * cycles + _LONGEST / only)
    found = []
    for duration in boxes.durations[boxes.durations * place.frequency < _LONGEST].tolist():
        series = boxes.raw(duration, STEPS)
        score, epoch = fold_boxes(
            series.centre, series.b, series.w, 0 * series.w, series.step, only
        )
        found.append(Place(score[0], place.frequency, epoch[0], duration))
    return boxes, max(found, default=place)


def fit_dip(dips: Dips, null: Null, low: float, high: float) -> Dip:
    """Least squares from the tested box, on the values of ``null``."""
    boxes = (
        dips.boxes if dips.boxes.null is null else Boxes(null, dips.boxes.noise, dips.boxes.signal)
    )
    boxes, place = _whole_dip(boxes, dips.place)
    points = null.points
    start = Dip(points, boxes.signal, boxes.noise, *place[1:], 0.3)
    # Each parameter's unit moves a dip's edge by about its duration.
    units = place.duration * np.array([place.frequency / points.span, 1, 1, 1 / place.duration])
    origin = np.array([*place[1:], 0.3])

    def at(x: Floats) -> Dip:
        frequency, epoch, width, ingress = (origin + x * units).tolist()
        return replace(start, frequency=frequency, epoch=epoch, width=width, ingress=ingress)

    data = whiten_arrays(points.time, points.value, boxes.filter, boxes.signal, null.fixed)

    def residuals(x: Floats) -> Floats:
        dip = data.projected(at(x).column)
        return data.z - dip * (dip @ data.z / (dip @ dip + 1e-300))

    least = [max((low - origin[0]) / units[0], -2) - 1e-9, -1, -0.7, INGRESS[0] - 0.3]
    most = [min((high - origin[0]) / units[0], 2) + 1e-9, 1, 1.5, INGRESS[1] - 0.3]

    def solved(x: Floats, ftol: float = 1e-6) -> OptimizeResult:
        x = np.clip(x, least, most)
        return least_squares(residuals, x, bounds=(least, most), ftol=ftol, max_nfev=30)

    def root(found: OptimizeResult) -> Floats:
        """The Cholesky factor of the covariance, by Gauss–Newton."""
        # Where no point lies on an edge, the frequency is known only to the width of the dip.
        information = found.jac.T @ found.jac / (2 * found.cost / data.dof + 1e-300) + 4 * np.eye(4)
        return units[:, None] * np.linalg.cholesky(np.linalg.inv(information))

    found, spread = solved(np.zeros(4)), 0.0
    if not points.exposure and np.count_nonzero(at(found.x).column) <= _RESOLVED:
        for left in range(_RESTARTS, -1, -1):
            best, squares, spread = nearby(data, origin + found.x * units, root(found))
            if not left or squares >= 2 * found.cost * (1 - 1 / data.dof):
                break
            if (other := solved((best - origin) / units)).cost >= found.cost:
                break
            found = other
    flatness = 0.0
    if at(found.x).ingress < _V_SHAPED:
        least[3] = _V_SHAPED - 0.3
        sloped = solved(np.append(found.x[:3], 0.4), 1e-3)
        # A deep dip is never quite a trapezoid, so its own misfit sets the scale.
        inside = found.fun[at(found.x).column != 0]
        misfit = max(inside @ inside / max(len(inside) - 5, 1), 1.0)
        flatness = max(float(sloped.cost - found.cost) / misfit, 0.0)
        found = min(found, sloped, key=lambda solution: solution.cost)
    dip, error = at(found.x), max(float(root(found)[0, 0]), spread)
    deeper, second = _odd_and_even(dip, data)
    epoch, second = dip.epoch + deeper / dip.frequency, second if dip.frequency / 2 >= low else 1.0
    dip = replace(dip, epoch=epoch, flatness=flatness, second=second)
    columns, column = np.column_stack([null.fixed, dip.column]), data.projected(dip.column)
    weight = float(column @ column) + 1e-300
    size = max((float(column @ data.z) / weight) ** 2, 1e-12)
    ridge = np.append(np.zeros(null.fixed.shape[1]), 1 / size)
    noise = fit_noise(
        replace(boxes.noise, shocks=boxes.shocks, filter=boxes.filter), points.value, columns, ridge
    )
    return replace(dip, noise=noise, error=error, depth_error=weight**-0.5)


def _odd_and_even(dip: Dip, data: Whitened) -> tuple[int, float]:
    """The parity of the deeper cycles, and the others' depth over theirs: 1 or 0 if it could be.

    This is the odd–even test (Twicken et al. 2018), with the scatter of the depths as their error.
    """
    column = dip.column
    pulls = np.column_stack([data.z, data.projected(column)])
    whiten_transposed_in_place(data.filter, pulls)
    cycle = np.rint((dip.points.time - dip.epoch) * dip.frequency).astype(int)
    b, w = (np.bincount(cycle - cycle.min(), column * pull) for pull in pulls.T)
    seen = np.flatnonzero(w > 0.01 * w.max())
    b, w, odd = b[seen], w[seen], (seen + cycle.min()) % 2
    depths = np.bincount(odd, b, 2) / (np.bincount(odd, w, 2) + 1e-300)
    deeper = int(depths.argmax())
    if np.bincount(odd, minlength=2).min() < 2:
        return deeper, 1.0
    between, dof = w @ (depths[odd] - b.sum() / w.sum()) ** 2, len(seen) - 2
    within = max(w @ (b / w - depths[odd]) ** 2 / dof, 1.0)
    if fdtrc(1, dof, between / within) >= _ALTERNATING:
        return deeper, 1.0
    # Unequal dips pull on the mean level unequally, so their depths are fitted together.
    sets = np.array([data.projected(column * (cycle % 2 == k)) for k in (deeper, 1 - deeper)])
    covariance = np.linalg.pinv(sets @ sets.T)
    first, second = (covariance @ sets @ data.z).tolist()
    is_seen = first > 0 and second > _SEEN * math.sqrt(within * covariance[1, 1])
    return deeper, min(second / first, 1.0) if is_seen else 0.0

"""A drifting signal with its frequency, coherence and second harmonic fitted."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from distperiod.curve import Floats
from distperiod.inference.scan import scan
from distperiod.inference.whitening import whiten_arrays
from distperiod.kernels.kalman import whiten_in_place, whiten_transposed_in_place
from distperiod.models import Harmonic
from distperiod.noise.fitting import NoiseFit
from distperiod.noise.model import OFF
from distperiod.searching.default.choose.shape import band_number
from distperiod.searching.default.drifting.model import DriftModel
from distperiod.searching.default.drifting.search import Drift

# Half the log of the number of distinguishable values of an amplitude or a coherence, each known
# to about 30% within a range of a thousand: what fitting one costs in log evidence.
_OCCAM = 2.5
_LEAST_COHERENCE = 1.5
_DIVISORS = np.array([1, 2, 3, 4, 6])
# What a line must gain beyond the log of the number of places for it. Long-lived spots gain a few.
_LINE_GAIN = 15.0
# Modes within this share of each other can pass for one peak, however narrow its fit.
_CLOSE_MODES = 0.1
_REFINING = 15.0


@dataclass(frozen=True)
class Drifting:
    """The fitted signal, whose ``noise`` includes it."""

    model: DriftModel = field(repr=False)
    noise: NoiseFit = field(repr=False)
    frequency: float
    coherence: float
    error: float
    bands: tuple[str, ...] = ()

    @property
    def evidence(self) -> float:
        """The log likelihood, less the cost of what a periodic shape's evidence does not fit."""
        return self.noise.log_likelihood - _OCCAM * (
            1 + (self.noise.theta[self.model.second] > OFF)
        )

    @property
    def variances(self) -> Floats:
        """Of the two harmonics in the main band, on the points' scale."""
        theta = self.noise.theta
        return np.exp(theta[0] + theta[[self.model.first, self.model.second]])

    def holds_a_line(self, lines: Floats, margin: float = 1.0) -> bool:
        """Whether one of the sinusoids ``lines`` lies within the peak, and stands out of it.

        The broad peak is then a stand-in for a pulsator's close modes, to be found one by one.
        """
        null, width = self.model.null, max(2 / self.coherence, _CLOSE_MODES)
        lines = lines[np.abs(lines / self.frequency - 1) < width]
        if not len(lines):
            return False
        gain = scan(null.whitened(self.noise)._replace(floor=0.0), Harmonic(1).prior(), lines).score
        places = self.frequency * null.points.span / self.coherence
        return bool(gain.max() > math.log1p(places) + margin * _LINE_GAIN)

    def predict(self, time: Any, band: str | None = None) -> tuple[Floats, Floats]:
        """The signal's expected values at ``time`` (days), and their standard errors."""
        null, index = self.model.null, band_number(self.bands, band)
        points, level = null.points, self.noise.model.sampling.level
        when = np.asarray(time, dtype=float).ravel() - points.epoch
        pull = whiten_arrays(points.time, points.value, self.noise.filter, level, null.fixed).z
        pull = pull[:, None].copy()
        whiten_transposed_in_place(self.noise.filter, pull)
        value, variance = np.empty((2, len(when)))
        size = max(2**21 // len(pull), 1)
        for first in range(0, len(when), size):
            part = slice(first, first + size)
            across = self._covariance(points.time[:, None] - when[part]) * level[:, None]
            value[part] = pull[:, 0] @ across
            whiten_in_place(self.noise.filter, across)
            variance[part] = self.variances.sum() - np.einsum("ij,ij->j", across, across)
        group, gain = points.main_group(index), points.unit * level[points.members[index][0]]
        mean = points.centre[group] + points.unit * self.noise.coefficients[group]
        return mean + gain * value, gain * np.sqrt(np.abs(variance))

    def _covariance(self, lag: Floats) -> Floats:
        x = np.abs(lag) * (self.frequency / self.coherence)
        total = np.zeros_like(x)
        for number, variance in enumerate(self.variances.tolist(), 1):
            if variance:
                omega = 2 * math.pi * number * self.coherence
                total += variance * (np.cos(omega * x) + np.sin(omega * x) / omega)
        return total * np.exp(-x)


def fit_drifting(drift: Drift, low: float, high: float) -> Drifting:
    """Fit the tested signal in full, as a fundamental and as a harmonic of a longer period.

    Red noise absorbs a slow fundamental first, so the test often finds a harmonic.
    """
    model, noise = drift.model, drift.noise
    frequency, coherence = model.place_of(noise.theta)
    better = [noise]
    divisors = _DIVISORS[(_DIVISORS == 1) | (frequency / _DIVISORS >= low)]
    own, whole = noise.theta.copy(), noise.theta.copy()
    own[model.second] = own[model.first] - 2.0
    # In the second start the signal takes the red noise's place.
    red = [1 + 3 * row for row in model.model.correlated(noise.theta)]
    total = math.log(np.exp(noise.theta[red]).sum())
    whole[red] -= 4.0
    whole[[model.first, model.second]] = total, total - 1.5
    slower = frequency / divisors, np.clip(coherence / divisors, 2.0, None)
    starts = np.vstack([model.placed(theta, *slower) for theta in (own, whole)])
    starts = np.vstack([starts, model.placed(whole, slower[0], np.minimum(slower[1], 4.0))])
    places = np.tile(divisors, 3)
    heights = model.heights(starts, noise)
    best = [max(np.flatnonzero(places == k), key=heights.__getitem__) for k in divisors]
    for index in [best[0], *sorted(best[1:], key=heights.__getitem__)[-3:]]:
        start = model.fitted(starts[index], noise)
        if start.log_likelihood > noise.log_likelihood + 1:
            better.append(start)
    # Refining gains a little, so only starts near the best can win.
    top = max(start.log_likelihood for start in better)
    fits = [_refined(model, s, low, high) for s in better if s.log_likelihood > top - _REFINING]
    # Red noise at half the frequency must not double the period, so that needs a second margin.
    return max(fits, key=lambda fit: fit.evidence - _OCCAM * (fit.frequency < 0.7 * frequency))


def _refined(model: DriftModel, noise: NoiseFit, low: float, high: float) -> Drifting:
    span = model.null.points.span
    error = model.place_of(noise.theta)[0] / (4 * math.pi * model.place_of(noise.theta)[1])
    for step in range(6):
        frequency, coherence = model.place_of(noise.theta)
        trial = np.clip(frequency + error * np.arange(-3.5, 4), low, high)
        # Beyond a few spans, the signal is strictly periodic.
        near = np.clip(coherence * 1.6 ** np.arange(-1, 2), _LEAST_COHERENCE, 5 * span * frequency)
        rows = model.placed(noise.theta, trial, near[:, None]).reshape(-1, len(noise.theta))
        heights = model.heights(rows, noise)
        along = heights.reshape(3, -1)[heights.argmax() // len(trial)]
        weight = np.exp(along - along.max())
        centre = np.average(trial, weights=weight)
        spread = math.sqrt(np.average((trial - centre) ** 2, weights=weight))
        resolved, error = 0.6 * error < spread < 1.4 * error, max(spread, 0.4 * error)
        place = np.array(centre), near[heights.argmax() // len(trial)]
        moved = model.fitted(model.placed(rows[heights.argmax()], *place), noise, step == 0)
        gain = moved.log_likelihood - noise.log_likelihood
        noise = moved if gain > -0.5 else noise
        if resolved and gain < 0.3:
            break
    frequency, coherence = model.place_of(noise.theta)
    # The period itself wanders over the half-width of the peak.
    error = math.hypot(error, frequency / (2 * math.pi * coherence))
    return Drifting(model, noise, frequency, coherence, error)

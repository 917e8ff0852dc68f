"""The test for a drifting signal: a smoothed periodogram proposes, and the filter decides."""

import math
from typing import NamedTuple

import numpy as np

from distperiod.curve import Floats
from distperiod.kernels.screen import centred_sums, highest_bump
from distperiod.noise.fitting import NoiseFit
from distperiod.noise.model import OFF
from distperiod.searching.default.detect.false_alarm import Detection, log_fap_of
from distperiod.searching.default.drifting.law import log_p_of_gain
from distperiod.searching.default.drifting.model import DriftModel
from distperiod.searching.default.null import Null, null_beside

# Cycles over which the phase lasts. A signal between two of these loses about a tenth of its gain;
# under three cycles there is no period to speak of.
COHERENCES = np.array([3.0, 12.0, 50.0, 200.0, 800.0])
# The threshold is a gain near 13. A start that gains less than the first is too far from it for a
# refit to reach, and a refit that gains less than the second too far for a better place.
_LEAST_GAIN, _PROMISING_GAIN = 3.0, 6.5
# The periodogram overrates a bump, so one that gains less than this there is not fitted at all.
_LEAST_BUMP = 8.0
_PROPOSALS = 3


class Drift(NamedTuple):
    """The best test, and its fit."""

    detection: Detection
    model: DriftModel
    noise: NoiseFit
    gain: float


def search_drifting(
    null: Null, spectra: list[Floats], seeds: list[float], grid: Floats, share: float, rival: float
) -> Drift | None:
    """Test the bumps of ``spectra``, which are even over ``grid``, and the ``seeds``.

    ``rival`` is the gain of a strictly periodic signal. A fit far behind it is not tested.
    """
    span, low, high = null.points.span, float(grid[0]), float(grid[-1])
    bumps = [bump for spectrum in spectra for bump in _bumps(spectrum, low, high, span)]
    if share < 1 and all(_whittle_gain(*bump, span) < _LEAST_BUMP for bump in bumps):
        return None
    places = [bump[1:] for bump in bumps]
    places += [(f, q) for f in seeds for q in COHERENCES[span * f > COHERENCES][-2:]]
    if not places:
        return None
    model = DriftModel(null)
    gains, starts = _starts(model, np.array(places))
    best, needed = None, max(_PROMISING_GAIN, 0.8 * rival - 10)
    for place, index in enumerate(np.argsort(-gains)[:2]):
        # A search for this family alone reports its best, however weak.
        must = share == 1 and not place
        if not (must or gains[index] > max(gains.max() - _LEAST_GAIN, _LEAST_GAIN)):
            break
        if place and _same_peak(places[index], places[int(gains.argmax())]):
            break
        noise = model.fitted(starts[index], null.noise)
        if must or noise.log_likelihood > null.noise.log_likelihood + needed:
            found = _tested(model, _ascended(model, noise, low, high), low, high, share)
            best = min(best or found, found, key=lambda drift: drift.detection[:2])
    return best


def _same_peak(one: tuple[float, float], other: tuple[float, float]) -> bool:
    """Whether two places have one coherence, and lie within its half-width of each other."""
    return one[1] == other[1] and abs(one[0] / other[0] - 1) * 2 * math.pi * one[1] < 1


def _bumps(
    spectrum: Floats, low: float, high: float, span: float
) -> list[tuple[float, float, float]]:
    """The excess, frequency and coherence where the mean over a peak's width stands out most."""
    sums, step, found = centred_sums(spectrum), (high - low) / (len(spectrum) - 1), []
    for coherence in COHERENCES[high * span > COHERENCES].tolist():
        first, width = max(low, coherence / span), 1 / (math.pi * coherence)
        found.append((*highest_bump(sums, low, step, first, width, span), coherence))
    return sorted(found, reverse=True)[:_PROPOSALS]


def _whittle_gain(excess: float, frequency: float, coherence: float, span: float) -> float:
    """The log likelihood that a bump gains from a level of its own (Whittle 1953)."""
    count = 1 + frequency * span / (math.pi * coherence)
    rise = max(excess, 0.0) / math.sqrt(count)
    return count * (rise - math.log1p(rise))


def _starts(model: DriftModel, places: Floats) -> tuple[Floats, Floats]:
    """The best gain at each place over a few amplitudes, and the θ that has it."""
    null, at = model.null, model.first
    typical = np.exp(model.plain[1::3]) * model.model.typical
    white, total = typical[model.model.parts.order == 0].sum(), typical.sum()
    white = white or total  # AR(1) noise has no white term.
    variants = np.tile(model.plain, (4, 1))
    variants[:, at] = np.log([0.03 * white, 0.3 * white, max(0.1 * total, 2 * white), total])
    # In the last, the signal takes the place of the red noise that had absorbed it.
    for row in model.model.correlated(model.plain):
        variants[-1, 1 + 3 * row] -= 4.0
    rows = model.placed(variants, *np.repeat(places.T[:, :, None], 4, axis=2))
    flat = np.vstack([rows.reshape(-1, rows.shape[-1]), model.plain])
    heights = model.heights(flat, null.noise)
    gains = heights[:-1].reshape(-1, 4) - heights[-1]
    return gains.max(axis=1), flat[4 * np.arange(len(places)) + gains.argmax(axis=1)]


def _ascended(model: DriftModel, noise: NoiseFit, low: float, high: float) -> NoiseFit:
    """Alternate between the place, among the fixed coherences, and the rest."""
    span = model.null.points.span
    for _ in range(5):
        frequency, coherence = model.place_of(noise.theta)
        near = COHERENCES[np.abs(np.log(COHERENCES / coherence)) < 2][:, None]
        trial = np.clip(frequency * (1 + np.arange(-3.5, 4) / (4 * np.pi * near)), low, high)
        allowed = (near < trial * span).ravel()
        rows = model.placed(noise.theta, trial, near).reshape(-1, len(noise.theta))[allowed]
        rows = np.vstack([rows, noise.theta])
        heights = model.heights(rows, noise)
        if heights.max() < heights[-1] + 0.1:
            break
        moved = model.fitted(rows[heights.argmax()], noise)
        if moved.log_likelihood < noise.log_likelihood:
            break
        noise = moved
    return noise


def _tested(model: DriftModel, noise: NoiseFit, low: float, high: float, share: float) -> Drift:
    null = model.null
    frequency, coherence = model.place_of(noise.theta)
    gain = noise.log_likelihood - null.noise.log_likelihood
    if gain > _LEAST_GAIN:
        gain = noise.log_likelihood - null_beside(null, model.without_signal(noise)).log_likelihood
    gain /= max(null.noise.tails.dispersion, 1.0)
    log_p = log_p_at(model, frequency, coherence, gain)
    log_fap = log_fap_of(log_p + log_trials(null.points.span, coherence, gain, low, high, share))
    statistic = math.expm1(min(2 * max(gain, 0.0) / null.data.dof, 700.0))
    detection = Detection(max(log_fap, log_p), log_p, statistic, frequency, "rice")
    return Drift(detection, model, noise, gain)


def log_p_at(model: DriftModel, frequency: float, coherence: float, gain: float) -> float:
    """The log p-value of ``gain`` at one place."""
    theta = model.placed(model.plain, np.array(frequency), np.array(coherence))

    def log_det(amplitudes: Floats) -> Floats:
        rows = np.tile(theta, (len(amplitudes), 1))
        rows[:, model.first] = [math.log(a) if a else OFF for a in amplitudes]
        return model.log_determinants(rows)

    data = model.null.data
    return log_p_of_gain(gain, log_det, data.dof, 1e-3 / (math.exp(theta[0]) * data.total_weight))


def log_trials(
    span: float, coherence: float, gain: float, low: float, high: float, share: float
) -> float:
    """The log of the expected false peaks over p, by Rice's formula in log frequency.

    The score at a frequency weighs pairs of points by exp(-|Δt|/τ) cos 2πfΔt, so its rate of
    crossing the level w is √π · coherence · w · p. The coherences share alike.
    """
    reach = math.log(high / max(low, min(coherence / span, high)))
    peaks = 1 + math.sqrt(2 * math.pi * max(gain, 1.0)) * coherence * reach
    return math.log(peaks * np.count_nonzero(high * span > COHERENCES) / share)

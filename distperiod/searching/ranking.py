"""Choosing among peaks, aliases, halves and doubles by marginal likelihood."""

from dataclasses import replace

import numpy as np

from distperiod.curve import Floats
from distperiod.searching.candidates import KERNELS, Candidate, refit
from distperiod.searching.false_alarm import DAY, SIDEREAL_DAY, YEAR
from distperiod.searching.noise_fit import NoiseFit
from distperiod.searching.null_model import NullModel
from distperiod.searching.settings import Settings

_START_RUNG = 3
# A rival this far behind in log likelihood is not saved by having its own noise.
_HOPELESS = 25.0


def first_fits(
    null: NullModel, noise: NoiseFit, peaks: Floats, low: float, high: float
) -> list[Candidate]:
    """A quick fit at each peak, with the form of the noise held fixed."""
    amplitude = 0.5 * float(np.var(null.value[noise.points.members[noise.points.main_band]]))
    sizes = (amplitude / noise.scale + 1e-12, 0.0)
    signals = np.array([null.signal, null.signal])
    return [
        Candidate(null.value, signals, noise, KERNELS, f, _START_RUNG, sizes).climbed(low, high, 2)
        for f in peaks
    ]


def rank(fits: list[Candidate], settings: Settings, low: float, high: float) -> list[Candidate]:
    """Distinct candidates, best first.

    A period shorter than the range may come first: its double is then the best within it.
    """
    span = fits[0].points.span
    fits = distinct(fits)
    finalists = [refit(fits[0], settings, low, 2 * high)]
    tried = [finalists[0].frequency]
    waiting = [fit.frequency for fit in fits[1:]]
    others: list[Candidate] = []
    for _ in range(3):
        leader = finalists[0]
        rivals = []
        for frequency, rung in _relatives(leader) + [(f, leader.rung) for f in waiting]:
            fresh = min(abs(frequency - f) for f in tried) * span > 0.5
            if fresh and low <= frequency <= (
                2 * high if frequency > 1.9 * leader.frequency else high
            ):
                tried.append(frequency)
                rivals.append(_rival(leader, frequency, rung, low, high))
        waiting = []
        rivals = distinct(rivals)
        close = [r for r in rivals[:3] if r.log_posterior > leader.log_posterior - _HOPELESS]
        others += rivals[len(close) :]
        finalists = distinct(finalists + [refit(r, settings, low, 2 * high) for r in close])
        if finalists[0] is leader:
            break
    return distinct(finalists + others)


def _rival(leader: Candidate, frequency: float, rung: int, low: float, high: float) -> Candidate:
    """A fit at another frequency that borrows the leader's noise, and is dropped if hopeless."""
    rival = replace(leader, frequency=frequency, rung=min(max(rung, 0), len(KERNELS.terms) - 1))
    rival = rival.climbed(low, 2 * high, steps=2)
    if rival.evidence > leader.evidence - _HOPELESS - 0.25 * len(leader.value):
        rival = rival.climbed(low, 2 * high)
    return rival


def _relatives(leader: Candidate) -> list[tuple[float, int]]:
    """Frequencies that the leader's could be mistaken for, each with a likely rung."""
    f, rung = leader.frequency, leader.rung
    relatives = [(2 * f, rung - 2), (f / 2, max(rung + 2, 4)), (3 * f, rung - 3)]
    relatives.append(((1 + int(np.abs(leader.harmonics).argmax())) * f, _START_RUNG))
    shifts = [1 / SIDEREAL_DAY, 1 / DAY] + [1 / YEAR] * (leader.points.span > YEAR)
    return relatives + [(abs(f + sign * shift), rung) for shift in shifts for sign in (1, -1)]


def distinct(candidates: list[Candidate]) -> list[Candidate]:
    """Best first, keeping one candidate for each peak."""
    kept: list[Candidate] = []
    for candidate in sorted(candidates, key=lambda c: (_is_multiple(c), -c.log_posterior)):
        apart = 0.7 / candidate.points.span
        if all(abs(candidate.frequency - other.frequency) > apart for other in kept):
            kept.append(candidate)
    return kept


def _is_multiple(candidate: Candidate) -> bool:
    """Whether the shape repeats three or more times a cycle.

    Such a fit can win by mimicking drifting spots or red noise with its other harmonics, but no
    star's light curve has so little power in the first two.
    """
    power = np.abs(candidate.harmonics) ** 2
    return bool(power.max() > 2 * power[:2].sum())

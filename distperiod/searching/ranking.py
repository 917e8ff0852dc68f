"""Choosing among peaks, aliases, halves and doubles by marginal likelihood."""

import math
from dataclasses import replace

import numpy as np

from distperiod.curve import Floats
from distperiod.searching.candidates import KERNELS, Candidate, refit
from distperiod.searching.false_alarm import DAY, SIDEREAL_DAY, YEAR
from distperiod.searching.noise_fit import NoiseFit
from distperiod.searching.null_model import NullModel
from distperiod.searching.settings import Settings
from distperiod.searching.shape import RESTLESS, unrest

_START_RUNG = 3
# A rival this far behind in log likelihood is not saved by having its own noise.
_HOPELESS = 25.0
# The log prior odds against a period whose double, but not itself, is in the user's range.
_OUTSIDE = 2.0
_FAINT_ODD_SHARE = 0.03


def first_fits(
    null: NullModel, noise: NoiseFit, peaks: Floats, low: float, high: float, alone: bool = False
) -> list[Candidate]:
    """A quick fit at each peak, with the form of the noise held fixed.

    With ``alone``, only the main band is given the shape.
    """
    amplitude = 0.5 * float(np.var(null.value[noise.points.members[noise.points.main_band]]))
    sizes = (amplitude / noise.scale + 1e-12, 0.0)
    signals = np.array([null.signal, null.signal])
    if alone:
        signals[0, noise.points.band != noise.points.main_band] = 0.0
    return [
        Candidate(null.value, signals, noise, KERNELS, f, _START_RUNG, sizes).climbed(low, high, 2)
        for f in peaks
    ]


def rank(fits: list[Candidate], settings: Settings, low: float, high: float) -> list[Candidate]:
    """Distinct candidates, best first.

    A period down to half the shortest may come first: its double is then the star's best period
    within the range, as for a binary with equal eclipses.
    """
    span, top = fits[0].points.span, 2 * high if high >= 2 * low else high

    def in_full(fit: Candidate) -> Candidate:
        return fundamental(refit(fit, settings, low, top), settings, low, top)

    fits = distinct(fits)
    finalists, others = [in_full(fits[0])], list[Candidate]()
    waiting = [fit.frequency for fit in fits[1:]]
    for _ in range(3):
        leader, rivals = finalists[0], []
        # A new leader brings better noise, under which earlier rivals get another chance.
        tried = [fit.frequency for fit in finalists]
        for frequency, rung in _relatives(leader, high) + [(f, leader.rung) for f in waiting]:
            if low <= frequency <= top and min(abs(frequency - f) for f in tried) * span > 0.5:
                tried.append(frequency)
                rivals.append(_rival(leader, frequency, rung, low, top))
        rivals = distinct(rivals, high)
        close = [r for r in rivals[:3] if r.log_posterior > leader.log_posterior - _HOPELESS]
        others = rivals[len(close) :]
        waiting = [other.frequency for other in others[:4]]
        finalists = distinct(finalists + [in_full(rival) for rival in close], high)
        if finalists[0] is leader:
            break
    close = [f for f in finalists[:6] if f.log_posterior > finalists[0].log_posterior - _HOPELESS]
    if len(close) > 1:
        # A close race must not be decided by which fit happened to converge further, or took
        # the noise for sharp features.
        smooth = [
            replace(fit, rung=_START_RUNG - 1).climbed(low, top, steps=1)
            for fit in close
            if fit.rung > _START_RUNG + 1
        ]
        again = [refit(fit, settings, low, top) for fit in close[:3] + smooth]
        finalists = distinct(finalists + again, high)
    others = [other for other in others if _repeats(other) == 1]
    return distinct(finalists + others, high, first=finalists[0])


def fundamental(fit: Candidate, settings: Settings, low: float, high: float) -> Candidate:
    """``fit``, or the fit at the shorter period after which its shape repeats."""
    repeats = _repeats(fit)
    if repeats == 1 or repeats * fit.frequency > high:
        return fit
    start = replace(fit, frequency=repeats * fit.frequency, rung=max(fit.rung - 2, 0))
    return refit(start.climbed(low, high), settings, low, high)


def _repeats(fit: Candidate) -> int:
    """How many times the shape nearly repeats within its cycle.

    A multiple of the period can win by mimicking drifting spots or red noise with its other
    harmonics. Whether faint odd harmonics mean two unequal eclipses is tested separately.
    """
    power = np.abs(fit.harmonics) ** 2
    # Narrow eclipses spread their power so widely that the first harmonics can be weak.
    narrow = power.sum() ** 2 > 4 * power @ power
    if power.max() > 2 * power[:2].sum() and not narrow:
        return 1 + int(power.argmax())
    odd = power[0::2].sum() / (power.sum() + 1e-300)
    # Red noise can lend a restless star stronger odd harmonics.
    faint = odd < _FAINT_ODD_SHARE or (odd < 5 * _FAINT_ODD_SHARE and unrest(fit) > RESTLESS)
    return 2 if faint else 1


def _rival(leader: Candidate, frequency: float, rung: int, low: float, high: float) -> Candidate:
    """A fit at another frequency that borrows the leader's noise, and stops early if hopeless."""
    rival = replace(leader, frequency=frequency, rung=min(max(rung, 0), len(KERNELS.terms) - 1))
    rival = rival.climbed(low, high, steps=1)
    if rival.evidence > leader.evidence - _HOPELESS - 0.6 * len(leader.value):
        rival = rival.climbed(low, high)
    return rival


def _relatives(leader: Candidate, high: float) -> list[tuple[float, int]]:
    """Frequencies that the leader's could be mistaken for, each with a likely rung."""
    f, rung = leader.frequency, leader.rung
    shifts = [1 / SIDEREAL_DAY, 1 / DAY] + [1 / YEAR] * (leader.points.span > YEAR)
    aliases = [abs(f + sign * shift) for shift in shifts for sign in (1, -1)]
    relatives = [(2 * f, rung - 2), (f / 2, max(rung + 2, 4)), (3 * f, rung - 3)]
    if rung > _START_RUNG:
        # A narrow dip has nearly as much power at three times its frequency.
        relatives.append((f / 3, rung + 3))
    return relatives + [(alias, rung) for alias in aliases if alias <= high or f > high]


def distinct(
    candidates: list[Candidate], high: float = math.inf, first: Candidate | None = None
) -> list[Candidate]:
    """One candidate for each peak, best first; those above the frequency ``high`` are doubted."""
    kept = [first] if first else []
    for candidate in sorted(
        candidates, key=lambda c: _OUTSIDE * (c.frequency > high) - c.log_posterior
    ):
        apart = 0.7 / candidate.points.span
        if all(abs(candidate.frequency - other.frequency) > apart for other in kept):
            kept.append(candidate)
    return kept

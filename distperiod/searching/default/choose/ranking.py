"""Choosing among peaks, aliases, halves and doubles by marginal likelihood."""

import math
from dataclasses import replace

from distperiod.searching.default.choose.candidate import KERNELS, Candidate
from distperiod.searching.default.choose.refitting import refit
from distperiod.searching.default.choose.shape import MUCH_RED, red_ratio
from distperiod.searching.window import DAY, SIDEREAL_DAY, YEAR

# h = 1.2, which suits most pulsators.
START_SHARPNESS = 3
# A rival this far behind in log likelihood is not saved by having its own noise.
HOPELESS = 25.0
# Nor is one this far behind, once it has that, by trying other terms in it.
_CLOSE = 12.0
# The log prior odds against a period whose double, but not itself, is in the user's range.
_OUTSIDE = 2.0
# Odd harmonics with less of the power than this leave a shape that repeats within its cycle.
_FAINT_ODD_SHARE = 0.03
# With more points the leader's frequency, and so its relatives', is too exact for steps to gain.
_MANY_POINTS = 500


def rank(fits: list[Candidate], low: float, high: float) -> list[Candidate]:
    """Distinct candidates, best first, starting from the first of ``fits``.

    A period down to half the shortest may come first: its double is then the star's best period
    within the range, as for a binary with equal eclipses.
    """
    span, top = fits[0].points.span, 2 * high if high >= 2 * low else high

    def in_full(fit: Candidate, explore: bool = False) -> Candidate:
        return fundamental(refit(fit, low, top, explore=explore), low, top)

    finalists, others = [in_full(fits[0], explore=True)], list[Candidate]()
    waiting = [fit.frequency for fit in fits[1:]]
    for _ in range(3):
        leader, rivals = finalists[0], []
        # A new leader brings better noise, under which earlier rivals get another chance.
        tried = [fit.frequency for fit in finalists]
        for frequency, sharpness in _relatives(leader, high) + [
            (f, leader.sharpness) for f in waiting
        ]:
            if low <= frequency <= top and min(abs(frequency - f) for f in tried) * span > 0.5:
                tried.append(frequency)
                rivals.append(rival_at(leader, frequency, sharpness, low, top))
        # A multiple of a finalist's period with no shape of its own would only lead back to it.
        rivals = [
            rival
            for rival in distinct(rivals, high)
            if all(
                abs(repeats(rival) * rival.frequency - f.frequency) * span > 0.5 for f in finalists
            )
        ]
        close = [r for r in rivals[:3] if r.log_posterior > leader.log_posterior - HOPELESS]
        others = rivals[len(close) :]
        waiting = [other.frequency for other in others[:4]]
        finalists = distinct(finalists + [in_full(rival) for rival in close], high)
        if finalists[0] is leader:
            break
    close = [f for f in finalists[:6] if f.log_posterior > finalists[0].log_posterior - _CLOSE]
    if len(close) > 1:
        # A close race must not be decided by which fit happened to converge further, or took
        # the noise for sharp features.
        smooth = [
            replace(fit, sharpness=START_SHARPNESS - 1).optimised(low, top, steps=1)
            for fit in close
            if fit.sharpness > START_SHARPNESS + 1
        ]
        again = [refit(fit, low, top, explore=True) for fit in close[:3] + smooth]
        finalists = distinct(finalists + again, high)
    others = [other for other in others if repeats(other) == 1]
    return distinct(finalists + others, high, first=finalists[0])


def fundamental(fit: Candidate, low: float, high: float) -> Candidate:
    """``fit``, or the fit at the shorter period after which its shape repeats."""
    times = repeats(fit)
    if times == 1 or times * fit.frequency > high:
        return fit
    start = replace(fit, frequency=times * fit.frequency, sharpness=max(fit.sharpness - 2, 0))
    return refit(start.optimised(low, high), low, high)


def repeats(fit: Candidate) -> int:
    """How many times the shape nearly repeats within its cycle.

    A multiple of the period can win by mimicking drifting spots or red noise with its other
    harmonics. Whether faint odd harmonics mean two unequal eclipses is tested separately.
    """
    power, total, top = fit.power, sum(fit.power), max(fit.power)
    # Narrow eclipses spread their power so widely that the first harmonics can be weak.
    if top > 2 * sum(power[:2]) and not total**2 > 4 * sum(p * p for p in power):
        return 1 + power.index(top)
    odd = sum(power[0::2]) / (total + 1e-300)
    # Red noise can lend a star with much red noise stronger odd harmonics.
    faint = odd < _FAINT_ODD_SHARE or (odd < 5 * _FAINT_ODD_SHARE and red_ratio(fit) > MUCH_RED)
    return 2 if faint else 1


def rival_at(
    leader: Candidate, frequency: float, sharpness: int, low: float, high: float
) -> Candidate:
    """A fit at another frequency that borrows the leader's noise, and stops early if hopeless."""
    rival = replace(
        leader, frequency=frequency, sharpness=min(max(sharpness, 0), len(KERNELS.terms) - 1)
    )
    rival = rival.optimised(low, high, steps=1)
    if rival.evidence > leader.evidence - HOPELESS - 0.6 * min(len(leader.value), _MANY_POINTS):
        rival = rival.optimised(low, high)
    return rival


def _relatives(leader: Candidate, high: float) -> list[tuple[float, int]]:
    """Frequencies that the leader's could be mistaken for, each with a likely sharpness."""
    f, sharpness = leader.frequency, leader.sharpness
    points = leader.points
    shifts = [1 / SIDEREAL_DAY, 1 / DAY] * points.has_daily_aliases
    shifts += [1 / YEAR] * (points.span > YEAR)
    aliases = [abs(f + sign * shift) for shift in shifts for sign in (1, -1)]
    relatives = [(2 * f, sharpness - 2), (f / 2, max(sharpness + 2, 4)), (3 * f, sharpness - 3)]
    if sharpness > START_SHARPNESS:
        # A narrow dip has nearly as much power at three times its frequency.
        relatives.append((f / 3, sharpness + 3))
    return relatives + [(alias, sharpness) for alias in aliases if alias <= high or f > high]


def distinct(
    candidates: list[Candidate], high: float = math.inf, first: Candidate | None = None
) -> list[Candidate]:
    """One candidate for each peak, best first; those above the frequency ``high`` are doubted."""
    kept = [first] if first else []
    if len(candidates) == 1 and not kept:
        return candidates
    for candidate in sorted(
        candidates, key=lambda c: _OUTSIDE * (c.frequency > high) - c.log_posterior
    ):
        apart = 0.7 / candidate.points.span
        if all(abs(candidate.frequency - other.frequency) > apart for other in kept):
            kept.append(candidate)
    return kept

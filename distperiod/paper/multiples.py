"""Choosing between an accepted period and its multiples.

A flexible model fits a signal as well at twice its period, so chance decides which of the two
has the smaller p-value. The multiple is kept only if the cycles within it really differ.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from distperiod.curve import Floats, LightCurve
from distperiod.errors import UnusableCurve
from distperiod.inference.whitening import whiten
from distperiod.noise import White
from distperiod.paper.fixed_parameters import null_noise
from distperiod.settings import Settings
from distperiod.tails.quadform import classical_log_p

_LARGEST_MULTIPLE = 6
# Strict, since the multiple was picked for fitting better.
_LOG_LEVEL = math.log(1e-4)


class Choice(NamedTuple):
    """The index of the period to report, with a flag and message if it has a rival."""

    place: int
    cautions: dict[str, str]


def choose_period(periods: Sequence[float], curve: LightCurve) -> Choice:
    """Choose among accepted ``periods``, given best first, for a one-band curve."""
    cautions = {}
    for times in range(_LARGEST_MULTIPLE, 1, -1):
        for place, period in enumerate(periods[1:], 1):
            own, first = 1 / period, 1 / periods[0]
            if abs(own - times * first) * curve.span < 0.5:
                first = own / times
            elif not _aliases(curve, own, times * first) or _aliases(curve, own, first):
                continue
            if _log_p_of_difference(curve, first, times) > _LOG_LEVEL:
                message = (
                    f"{periods[0]:.6g} d has a smaller p-value than {period:.6g} d, but it is a "
                    "multiple, or the alias of one, whose cycles do not differ."
                )
                return Choice(place, {"fundamental": message})
            cautions["multiple"] = (
                f"{periods[0]:.6g} d is a multiple of the accepted {period:.6g} d, or of its "
                "alias. Its cycles differ, as in an eclipsing binary or a spotted star."
            )
    return Choice(0, cautions)


def _aliases(curve: LightCurve, one: float, other: float) -> bool:
    """Whether sinusoids of the two frequencies look nearly the same at the curve's times."""
    phase = np.outer([one - other, one + other], curve.time - curve.time[0])
    return bool(np.abs(np.exp(2j * np.pi * phase).mean(axis=1)).max() > 0.9)


def _log_p_of_difference(curve: LightCurve, frequency: float, times: int) -> float:
    """The F test of the harmonics of ``frequency`` that ``times`` that frequency lacks."""
    terms = times * min(4, max(1, len(curve) // (6 * times)))
    if len(curve) < 2 * terms + 4:
        return 0.0
    # Red noise would pass for a difference, so it is fitted here whatever the test assumed.
    plain = whiten(LightCurve(curve.time, curve.value), White())
    left, _ = _residuals(plain.design(frequency, terms), plain.z)
    error = None if curve.error is None else curve.error[np.argsort(curve.time, kind="stable")]
    try:
        data = whiten(curve, null_noise(LightCurve(plain.time, left, error), Settings()))
    except UnusableCurve:
        data = plain
    columns = data.design(frequency, terms)
    shared = (np.arange(2 * terms) // 2 + 1) % times == 0
    before, fewer = _residuals(columns[:, shared], data.z)
    after, rank = _residuals(columns, data.z)
    # A difference below a millionth of the variance is rounding, or a period slightly off.
    f = float((before @ before - after @ after) / (after @ after + 1e-6 * data.z @ data.z))
    return classical_log_p(f, rank - fewer, data.dof - rank) if f > 0 and rank > fewer else 0.0


def _residuals(columns: Floats, value: Floats) -> tuple[Floats, int]:
    """The least-squares residuals, and the rank of ``columns``."""
    coefficients, _, rank, _ = np.linalg.lstsq(columns, value, rcond=1e-9)
    return value - columns @ coefficients, int(rank)

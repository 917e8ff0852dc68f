"""When the light's travel across the Earth's orbit matters to a period."""

import math

from distperiod.curve.lightcurve import LightCurve

_ORBIT_DAYS = 2 * 499.0 / 86400  # The light time across the orbit.
_MATTERS = 0.03  # Cycles.


def light_time_note(curve: LightCurve, period: float) -> str:
    """A caution if geocentric times can shift the phases at ``period`` noticeably, or nothing."""
    # The chord of the arc that the Earth covers during the observations.
    shift = _ORBIT_DAYS * math.sin(math.pi * min(curve.span / 365.25, 0.5))
    if not (curve.geocentric and shift > _MATTERS * period):
        return ""
    return (
        f"The times are geocentric, and the Earth's orbit can shift them by {shift * 1440:.2g} "
        f"minutes, or {shift / period:.2g} of this period. --barycentric corrects them."
    )

"""The noise: ``terms`` declares it, ``model`` lays it on a curve's points, ``fitting`` fits it."""

from distperiod.noise.terms import (
    AR1,
    DampedRandomWalk,
    Granulation,
    Jitter,
    Matern32,
    Noise,
    PowerLaw,
    Steep,
    VisitError,
    White,
)

__all__ = [
    "AR1",
    "DampedRandomWalk",
    "Granulation",
    "Jitter",
    "Matern32",
    "Noise",
    "PowerLaw",
    "Steep",
    "VisitError",
    "White",
]

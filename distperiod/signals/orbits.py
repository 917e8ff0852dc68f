"""Keplerian orbits, in radial velocities: v = K (cos(ν + ω) + e cos ω), with ν the true anomaly.

That is linear in K cos ω and K sin ω (Zechmeister & Kürster 2009). The two columns are turned so
that they are a plain cosine and sine for a circle, where the time of periastron has no meaning.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from distperiod.curve import Floats
from distperiod.fitting.fit import Fit
from distperiod.fitting.points import Indices
from distperiod.fitting.screen import Screen
from distperiod.fitting.signal import Family, Fold, Signal, Test
from distperiod.signals.harmonic import Harmonics

_MOST_ECCENTRIC = 0.98
# Each eccentricity from which a fit can start, with the number of periastron phases that it tries.
_STARTS = {0.15: 6, 0.35: 12, 0.55: 24, 0.72: 40, 0.85: 80, 0.93: 160}


@dataclass(frozen=True)
class Orbits(Family):
    """A signal's ``shape`` points to the phase of periastron, and its length sets e.

    Four harmonics hold enough of any orbit to find it, so the test is theirs. They also stay as a
    rival description, for a star whose velocities are its own pulsation.
    """

    word = "orbit"
    title = "Orbit"

    def propose(self, screen: Screen) -> Floats:
        return Harmonics(self.share).propose(screen)

    def test(self, screen: Screen, peaks: Floats) -> Test:
        return Harmonics(self.share).test(screen, peaks)

    def confirmed(self, screen: Screen, test: Test) -> Test:
        return Harmonics(self.share).confirmed(screen, test)

    def starts(self, screen: Screen, fold: Fold, peaks: Floats) -> list[Signal]:
        """The best in white noise, since the null may have taken a periastron for outliers."""
        points, best = screen.null.points, (-1.0, 0.0, 0j, 0.0)
        weight = 1 / np.hypot(points.error, 0.1 * points.value.std())
        basis = np.linalg.qr(weight[:, None] * points.means)[0]
        for e, count in _STARTS.items():
            turns = np.exp(2j * np.pi * np.arange(count) / count)
            for frequency in fold.frequency + np.array([-2, 0, 2]) / (count * points.span):
                waves = weight * _waves(frequency * points.time, e, np.angle(turns)[:, None])
                waves -= waves @ basis @ basis.T
                design = np.stack([waves.real, waves.imag], axis=1)
                pull = design @ (weight * points.value)
                c = np.linalg.pinv(design @ design.transpose(0, 2, 1)) @ pull[..., None]
                gain = np.sum(c[..., 0] * pull, axis=1)
                at = int(gain.argmax())
                if gain[at] > best[0]:
                    place = math.atanh(e / _MOST_ECCENTRIC) * turns[at]
                    best = gain[at], frequency, place, float(np.sum(c[at] ** 2))
        _, frequency, place, size = best
        prior = np.full(2, 4 * min(size, np.ptp(points.value) ** 2) + 1e-12)
        own = Signal(self, float(np.clip(frequency, *screen.reach)), screen.reach, prior)
        orbits = [replace(own, shape=np.array([z.real, z.imag])) for z in (place, 0j)]
        return orbits + Harmonics(self.share).starts(screen, fold, peaks)

    def columns(self, fit: Fit, signal: Signal, time: Floats, band: Indices) -> Floats:
        waves = _waves(signal.frequency * time, *_eccentricity(signal.shape))
        return np.column_stack([waves.real, waves.imag])

    def steps(self, fit: Fit, signal: Signal) -> Floats:
        brevity = 1 - _eccentricity(signal.shape)[0]
        return np.array([0.3 * brevity / fit.points.span, *[0.2 * brevity**0.5] * 2])

    def highest_harmonic(self, signal: Signal) -> int:
        """An orbit is fitted whole, so what is left at twice its frequency is another planet."""
        return 0

    def _elements(self, fit: Fit, signal: Signal) -> tuple[Floats, Floats]:
        """K, e, ω in degrees, the time of periastron and the wave's phase; and their errors."""

        def elements(x: Floats) -> Floats:
            (e, phase), wave = _eccentricity(x[3:]), complex(x[0], -x[1])
            return np.array([abs(wave), e, np.angle(wave) + phase, phase, np.angle(wave)])

        x = np.concatenate([signal.coefficients, [signal.frequency], signal.shape])
        found, spread = elements(x), np.sqrt(signal.joint.diagonal()) + 1e-300
        changes = np.array([elements(x + 1e-3 * step) for step in np.diag(spread)]) - found
        changes[:, 2:] = (changes[:, 2:] + math.pi) % math.tau - math.pi
        slopes = changes / (1e-3 * spread[:, None])
        errors = np.sqrt(np.abs(np.sum(slopes * (signal.joint @ slopes), axis=0)))
        # The phases of a circle are unknown, and no worse than that.
        errors[2:] = np.minimum(errors[2:], math.pi / 3**0.5)
        found[2::2] %= math.tau
        units = np.array([fit.points.unit, 1, 180 / math.pi, 1 / (math.tau * signal.frequency), 1])
        return found * units, errors * units

    def _orbit(self, found: Floats, errors: Floats) -> dict[str, Any]:
        names = "semi_amplitude", "eccentricity", "omega"
        return dict(zip(names, found, strict=False)) | {
            f"{name}_err": error for name, error in zip(names, errors, strict=False)
        }

    def fields(self, fit: Fit, signal: Signal, dims: bool, band: int) -> dict[str, Any]:
        found, errors = self._elements(fit, signal)
        return self._orbit(found, errors) | {
            "amplitude": 2 * found[0],
            "amplitude_err": 2 * errors[0],
            "epoch": fit.points.epoch + found[3],
            "epoch_err": errors[3],
        }

    def mode(self, fit: Fit, signal: Signal, band: int) -> dict[str, Any]:
        found, errors = self._elements(fit, signal)
        return self._orbit(found, errors) | {
            "amplitude": found[0],
            "amplitude_err": errors[0],
            "phase": found[4],
            "phase_err": errors[4],
            "harmonic": 1,
            "peak_to_peak": 2 * found[0],
            "snr": found[0] / errors[0],
        }


def _eccentricity(shape: Floats) -> tuple[float, float]:
    """e, and the phase of periastron in radians."""
    return _MOST_ECCENTRIC * math.tanh(math.hypot(*shape)), math.atan2(shape[1], shape[0])


def _waves(cycles: Floats, e: float, phase: Any) -> Any:
    """(exp iν + e) · exp(i · phase). Newton's method solves Kepler's equation."""
    mean = (math.tau * cycles - phase + math.pi) % math.tau - math.pi
    anomaly = mean + 0.85 * e * np.sign(mean)
    for _ in range(3 + int(7 * e)):
        anomaly -= (anomaly - e * np.sin(anomaly) - mean) / (1 - e * np.cos(anomaly))
    cos = np.cos(anomaly)
    true = (cos - e + 1j * math.sqrt(1 - e * e) * np.sin(anomaly)) / (1 - e * cos)
    return (true + e) * np.exp(1j * phase)

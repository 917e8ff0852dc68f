"""The periods, amplitudes and shapes of real stars, as mixtures of Gaussians.

``scripts/fit_populations`` fits them to labelled catalogues. The package holds only their
parameters, with the catalogues' credits.
"""

import json
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.random import Generator

from distperiod.curve import Floats

SHIPPED = Path(__file__).with_name("populations.json")
TERMS = 8


def series(phase: Floats, numbers: Floats, strongest: int) -> Floats:
    """A Fourier series of unit range, from its other harmonics' sizes relative to the strongest."""
    harmonics = np.insert(numbers[0::2] + 1j * numbers[1::2], strongest - 1, 1.0)
    profile = np.fft.irfft(np.append(0, harmonics), 256)
    return np.interp(phase, np.arange(256) / 256, profile / np.ptp(profile), period=1)


def eclipse(phase: Floats, width: float, flat: float = 0.0) -> Floats:
    """1 at phase 0, and a half at ± ``width`` / 2. The share ``flat`` of that is total."""
    x = np.maximum(np.abs((phase + 0.5) % 1 - 0.5) / (width / 2) - flat, 0) / (1 - flat)
    return 1 - (1 - np.exp(1 - np.cosh(np.minimum(1.28 * x, 10)))) ** 0.85 * (x > 0)


class Populations:
    """A draw is the log period, the log range in magnitudes, and then numbers for the shape."""

    def __init__(self, stored: dict[str, Any]) -> None:
        self._classes = {
            name: (
                np.array([part["weight"] for part in parts]),
                np.array([part["mean"] for part in parts]),
                np.array([part["root"] for part in parts]),
            )
            for name, parts in stored["classes"].items()
        }

    def draw(self, rng: Generator, name: str) -> Floats:
        weights, means, roots = self._classes[name]
        part = rng.choice(len(weights), p=weights / weights.sum())
        departure = roots[part] @ rng.standard_normal(roots.shape[2])
        # Most stars are closer to their kind's shape than the odd ones that widened its Gaussian.
        departure[2:] *= rng.uniform(0.3, 1)
        return means[part] + departure


@cache
def load_populations(path: Path = SHIPPED) -> Populations:
    return Populations(json.loads(path.read_text(encoding="utf-8")))

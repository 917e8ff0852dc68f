"""What stars look like: a mixture prior over classes, fitted by ``scripts/fit_prior``.

Its Gaussians are over the log period of the light, the log amplitude in magnitudes, and the second
to fourth harmonics relative to the first. A Gaussian of ``orbits`` 2 is of binaries whose light
repeats at half the orbit. Each class also has a Gaussian for how its amplitude falls with
wavelength.
"""

import json
import math
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np

from distperiod.curve import Floats
from distperiod.kernels.shape_prior import Mixture, integrate
from distperiod.searching.default.choose.colour import Colour
from distperiod.searching.default.choose.harmonics import Harmonics

# Surveys differ in band and in which stars they reach, so this share of each Gaussian has this
# many times its variance.
_WIDE_SHARE, _WIDE = 0.15, 4.0
# The broad class's mean and variance of ``Colour.power``. Blends put some of every class in it.
_ANY_POWER = (0.6, 0.5)
# Draws of the fundamental, from a Gaussian this much wider than its likelihood.
_OVERDISPERSION = 1.3
# They lie on a golden-angle spiral, at even quantiles of the radius.
_RADII = np.sqrt(-2 * np.log((np.arange(16) + 0.5) / 16))
_DRAWS = (
    (_RADII * np.exp(1j * np.pi * (3 - math.sqrt(5)) * np.arange(16))).view(float).reshape(-1, 2)
)


class ShapePrior:
    """The Gaussians of a stored prior. Those of one class and number of orbits are a kind."""

    def __init__(self, stored: dict[str, Any]) -> None:
        rows = [
            (entry, math.log(entry["weight"] * share), np.array(entry["covariance"]) * factor)
            for entry in stored["gaussians"]
            for share, factor in ((1 - _WIDE_SHARE, 1.0), (_WIDE_SHARE, _WIDE))
        ]
        rows.sort(key=lambda row: (row[0]["class"], row[0]["orbits"]))
        kinds = [(entry["class"], entry["orbits"]) for entry, _, _ in rows]
        self.kinds = sorted(set(kinds))
        self._firsts = np.array([kinds.index(kind) for kind in self.kinds])
        self._powers = np.array([stored["powers"][name] for name, _ in self.kinds]).T
        # The power is no constant of a star: it changes by about a fifth from blue to red.
        self._powers[1] += (0.2 * self._powers[0]) ** 2
        self.log_weight = np.array([row[1] for row in rows])
        covariance = np.array([row[2] for row in rows])
        outer, across = covariance[:, :2, :2], covariance[:, 2:, :2]
        precision = np.linalg.inv(outer)
        slope = across @ precision
        inner = covariance[:, 2:, 2:] - slope @ across.transpose(0, 2, 1)
        volume = np.linalg.slogdet(2 * np.pi * outer)[1] + np.linalg.slogdet(inner)[1]
        mean = np.array([entry["mean"] for entry, _, _ in rows])
        self.mixture = Mixture(mean, precision, -0.5 * volume, slope, np.linalg.inv(inner))

    def log_colour(self, colour: Colour | None) -> Floats | float:
        """For each of ``kinds``, the density of ``colour`` over the broad class's."""
        if colour is None:
            return 0.0

        def density(mean: Any, variance: Any) -> Any:
            variance = variance + colour.variance
            return (
                np.exp(-0.5 * np.minimum((colour.power - mean) ** 2 / variance, 99)) / variance**0.5
            )

        ratio = density(*self._powers) / density(*_ANY_POWER)
        return np.log(_WIDE_SHARE / 3 + (1 - _WIDE_SHARE / 3) * np.minimum(ratio, 10.0))

    def log_evidence(self, light: Harmonics) -> Floats:
        """For each of ``kinds``: its weight × its density of log period × the evidence."""
        centre, covariance = light.posterior()
        root = _OVERDISPERSION * np.linalg.cholesky(covariance[:2, :2])
        draws = centre[:2] + _DRAWS @ root.T
        log_weight = 0.5 * _RADII**2 + math.log(2 * math.pi * root[0, 0] * root[1, 1] / len(draws))
        frequency, gram, pull, misfit, height = light[:5]
        each = integrate(self.mixture, -math.log(frequency), gram, pull, draws, log_weight)
        each += self.log_weight + height - 0.5 * misfit
        return np.logaddexp.reduceat(each, self._firsts)


@cache
def shipped_prior() -> ShapePrior:
    """The prior that comes with the package."""
    return ShapePrior(json.loads((files(__package__) / "classes.json").read_text("utf-8")))

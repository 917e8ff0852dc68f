"""One test of one band, at any number of trial frequencies."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from distperiod.curve import Floats, LightCurve
from distperiod.inference.comparisons import Comparison
from distperiod.inference.fitting import Fitter
from distperiod.inference.recipe import Recipe, require_testable
from distperiod.inference.scan import scan_log_p, scan_statistic
from distperiod.inference.whitening import whiten
from distperiod.models import GaussianProcess, Harmonic, Model
from distperiod.noise import Noise
from distperiod.noise.one_band import completed
from distperiod.tails.quadform import Tail


class Trial(NamedTuple):
    """The test at one frequency, with the parameters that it used."""

    frequency: float
    statistic: float
    tail: Tail
    model: Model
    noise: Noise


class Sweep(NamedTuple):
    """The test at many frequencies. Without p-values, ``log_p`` is None."""

    statistic: Floats
    log_p: Floats | None
    resolved: bool = True


class Trials:
    """Runs ``recipe`` on a one-band curve.

    Args:
        reused: Whether many p-values will be asked for.
    """

    def __init__(self, curve: LightCurve, recipe: Recipe, reused: bool = True) -> None:
        require_testable(curve, recipe)
        recipe = replace(recipe, noise=completed(recipe.noise, curve))
        self.curve, self.recipe, self.reused = curve, recipe, reused
        self.fitted: dict[float, tuple[Model, Noise]] = {}
        """The parameters found so far, which tests with the same fit can share."""

    @cached_property
    def _fitter(self) -> Fitter:
        return Fitter(self.curve, self.recipe)

    @cached_property
    def _comparison(self) -> Comparison:
        return Comparison(self.curve, self.recipe.noise, self.recipe, self.reused)

    def at(self, frequency: float, method: str | None) -> Trial:
        """The test at one frequency; without a ``method``, its statistic alone."""
        recipe, frequency = self.recipe, float(frequency)
        model, noise = recipe.model, recipe.noise
        if recipe.free:
            if frequency not in self.fitted:
                self.fitted[frequency] = self._fitter.fit(frequency)
            model, noise = self.fitted[frequency]
        if recipe.fits_noise:
            comparison = Comparison(self.curve, noise, recipe, reused=False)
        else:
            comparison = self._comparison
        return Trial(frequency, *comparison.at(model, frequency, method), model, noise)

    def sweep(self, frequency: Floats, method: str | None) -> Sweep:
        """The test at every frequency."""
        recipe = self.recipe
        if recipe.scannable and method in (None, "saddlepoint"):
            assert isinstance(recipe.model, Harmonic | GaussianProcess)
            data, prior = whiten(self.curve, recipe.noise), recipe.model.prior()
            if method is None:
                return Sweep(scan_statistic(data, prior, frequency), None)
            found, log_p = scan_log_p(data, prior, frequency)
            return Sweep(found.statistic, log_p)
        statistic, log_p = np.empty((2, len(frequency)))
        resolved = True
        for index, value in enumerate(frequency):
            trial = self.at(value, method)
            statistic[index], log_p[index] = trial.statistic, trial.tail.log_p
            resolved &= trial.tail.resolved
        return Sweep(statistic, log_p if method else None, resolved)

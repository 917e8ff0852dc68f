"""Tests of one band whose instruments each have their own mean."""

import math

import numpy as np

from distperiod.curve import Floats, LightCurve, levelled
from distperiod.errors import UnusableCurve
from distperiod.inference.lowrank import fit_frequency
from distperiod.inference.recipe import Recipe
from distperiod.inference.scan import scan_log_p, scan_statistic
from distperiod.inference.trials import Sweep, Trial, Trials
from distperiod.inference.whitening import whiten, whiten_arrays
from distperiod.models import GaussianProcess, Harmonic
from distperiod.tails.quadform import Tail, classical_log_p, tail

LEVELLED = (
    "This test fits one mean to a band, so its instruments were first shifted to one median, and "
    "the p-value is approximate. The whitened F of a Gaussian process or of harmonics is exact."
)


class InstrumentTrials(Trials):
    """The whitened F of harmonics or of a Gaussian process, with the means fitted exactly."""

    def __init__(self, curve: LightCurve, recipe: Recipe) -> None:
        super().__init__(levelled(curve), recipe)
        assert isinstance(recipe.model, Harmonic | GaussianProcess)
        plain, order = whiten(curve, self.recipe.noise), np.argsort(curve.time, kind="stable")
        means = np.eye(len(curve.instruments))[curve.instrument_index[order]]
        value = self.curve.value[order] - self.curve.value[0]
        self._data = whiten_arrays(plain.time, value, plain.filter, plain.signal, means)
        self._prior = recipe.model.prior()
        needed = 2 * len(self._prior) + 1 if math.isinf(self._prior[0]) else 3
        if self._data.dof < needed:
            raise UnusableCurve(
                "too_few_points",
                f"There are {len(curve)} usable points, and this test with {means.shape[1]} "
                f"instruments needs {needed + means.shape[1]}. Give more points, or choose a "
                "smaller model.",
            )

    def at(self, frequency: float, method: str | None) -> Trial:
        recipe, fit = self.recipe, fit_frequency(self._data, self._prior, float(frequency))
        found = Tail(fit.log_p())
        if method == "classical" and found.log_p:
            terms = int(np.count_nonzero(fit.shrink == 0))
            found = Tail(classical_log_p(fit.statistic, terms, fit.dof - terms))
        elif method not in (None, "saddlepoint") and found.log_p:
            found = tail(*fit.law(), 0.0, str(method), recipe.draws, recipe.seed)
        return Trial(float(frequency), fit.statistic, found, recipe.model, recipe.noise)

    def sweep(self, frequency: Floats, method: str | None) -> Sweep:
        if method is None:
            return Sweep(scan_statistic(self._data, self._prior, frequency), None)
        if method != "saddlepoint":
            return super().sweep(frequency, method)
        found, log_p = scan_log_p(self._data, self._prior, frequency)
        return Sweep(found.statistic, log_p)


def trials_for(curve: LightCurve, recipe: Recipe, reused: bool) -> Trials:
    """The test of a one-band curve of any number of instruments; see ``LEVELLED``."""
    if len(curve.instruments) > 1 and recipe.scannable:
        return InstrumentTrials(curve, recipe)
    return Trials(levelled(curve), recipe, reused)

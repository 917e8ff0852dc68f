"""A test at given periods, as a user words it, and the route by which it is computed."""

from dataclasses import replace
from typing import Any

from distperiod.curve import LightCurve, levelled
from distperiod.curve.usable import require_no_covariates
from distperiod.errors import InputError
from distperiod.inference.instruments import LEVELLED, trials_for
from distperiod.inference.recipe import Recipe, require_testable
from distperiod.inference.trials import Trials
from distperiod.inference.whitening import whiten
from distperiod.models import (
    GaussianProcess,
    Harmonic,
    Model,
    NadarayaWatson,
    Spline,
    default_amplitude,
)
from distperiod.noise import White
from distperiod.noise.one_band import completed
from distperiod.searching.known import OTHER_FAMILIES, KnownPeriods
from distperiod.settings import Settings

_MODELS: dict[str, Model] = {
    "sinusoid": Harmonic(1),
    "harmonic": Harmonic(4),
    "kernel": NadarayaWatson(),
    "spline": Spline(),
}


class Request:
    """``model`` and ``noise`` as words or objects, with the other fields of a ``Recipe``."""

    def __init__(self, model: Any, noise: Any, **options: Any) -> None:
        self.model, self.noise = model, noise
        if isinstance(model, str):
            model = _MODELS.get(Settings(model=model).model, GaussianProcess())
        if isinstance(noise, str):
            noise = Settings(noise=noise).noise_terms or White()
        self.recipe = Recipe(model, noise, **options)
        """With stand-ins for what the words leave to the curve."""
        if self.model in OTHER_FAMILIES and not self.is_plain:
            raise InputError(
                f"The model {self.model!r} has a test of its own. Leave statistic, residuals, "
                "method and fit at their defaults, or choose another model."
            )

    @property
    def is_plain(self) -> bool:
        """Whether the default search has this test."""
        recipe = self.recipe
        form = (recipe.statistic, recipe.residuals, recipe.method, recipe.fit)
        harmonics = isinstance(recipe.model, Harmonic | GaussianProcess)
        return harmonics and form == ("f", "whitened", "saddlepoint", "none")

    def is_searchs(self, curve: LightCurve) -> bool:
        """Whether even one band is tested as the default search would test it."""
        own = self.noise == "auto" or self.model in OTHER_FAMILIES or bool(curve.covariates)
        return self.is_plain and own

    def known_periods(self, curve: LightCurve) -> KnownPeriods:
        return KnownPeriods(curve, Settings.from_options(model=self.model, noise=self.noise))

    def trials(self, curve: LightCurve, reused: bool) -> Trials:
        """The test of one band as given, with what the words left open fitted without a period."""
        require_no_covariates(curve)
        recipe, automatic = self.recipe, self.noise == "auto"
        if automatic or self.model == "gp":
            require_testable(level := levelled(curve), recipe)
            recipe = replace(recipe, noise=completed(None if automatic else recipe.noise, level))
            if self.model == "gp":
                amplitude = default_amplitude(whiten(level, recipe.noise).total_weight, 1.0)
                recipe = replace(recipe, model=GaussianProcess(amplitude))
        return trials_for(curve, recipe, reused)

    def cautions(self, curve: LightCurve, resolved: bool) -> dict[str, str]:
        """The message for each flag that the p-values carry."""
        found = self.recipe.cautions(resolved)
        if curve.series_index.max(initial=0) >= len(curve.bands) and not self.recipe.scannable:
            found["levelled"] = LEVELLED
        return found

"""The test that a search's settings ask for, and what it will cost."""

from dataclasses import fields

from distperiod.curve import LightCurve
from distperiod.inference.comparisons import POINTS_PER_COLUMN
from distperiod.inference.recipe import Recipe
from distperiod.models import GaussianProcess, Harmonic, Model, NadarayaWatson, Spline
from distperiod.paper.fixed_parameters import default_model, null_noise
from distperiod.settings import Settings
from distperiod.tails.quadform import SADDLEPOINTS


def recipe_for(curve: LightCurve, settings: Settings) -> Recipe:
    """The test for one band. What is neither given nor fitted at each period is fixed here."""
    noise = null_noise(curve, settings)
    asked = (settings.noise_terms or noise).parameters
    hold = [name for name, value in asked.items() if value is not None]
    model: Model
    if settings.model == "kernel":
        model = NadarayaWatson(settings.bandwidth or NadarayaWatson.bandwidth)
    elif settings.model == "spline":
        model = Spline(settings.knots or Spline.knots)
    else:
        model = default_model(curve, noise, settings)
    hold += [item.name for item in fields(model) if getattr(settings, item.name) is not None]
    options = {name: getattr(settings, name) for name in _SHARED_OPTIONS}
    return Recipe(model, noise, hold=tuple(hold), **options)


_SHARED_OPTIONS = ("statistic", "residuals", "method", "fit", "draws", "seed")


def seconds_each(recipe: Recipe, points: int, method: str | None) -> float:
    """Roughly what one trial period costs on one core. It decides routes, so it is not timed."""
    n, model = float(points), recipe.model
    if isinstance(model, NadarayaWatson):
        columns, once = n, 1e-4 + 2e-8 * n * n
    else:
        if isinstance(model, Harmonic | GaussianProcess):
            columns = 40 if "smoothness" in recipe.free else 2 * len(model.prior())
        else:
            columns = model.knots
        once = 1e-4 + 1e-9 * n * columns * (10 + columns)
    if recipe.scannable and method in (None, "saddlepoint"):
        return 5e-11 * n * columns * (10 + columns) + (1e-7 * columns**2 if method else 0)
    seconds = once * (1 + 6 * len(recipe.free))
    if method is None:
        return seconds
    weights = columns
    if isinstance(model, NadarayaWatson) or not recipe.whitened_f:
        structured = recipe.white if recipe.statistic == "cvf" else not recipe.fits_noise
        if structured and method in SADDLEPOINTS and n > POINTS_PER_COLUMN * columns:
            seconds += 5 * once + (0 if recipe.white else 2e-10 * n * n * columns)
        else:
            weights, seconds = n, seconds + 3e-8 * n * n + 1.2e-10 * n**3
    each_weight = {"montecarlo": 1.5e-8 * recipe.draws, "imhof": 2e-5, "exact": 2e-5}
    return seconds + weights * each_weight.get(method, 0)

"""The paper's Table 2: six tests of one band."""

import math
from itertools import compress
from typing import NamedTuple

import numpy as np

from distperiod.curve import Floats, LightCurve
from distperiod.errors import UnusableCurve
from distperiod.inference.recipe import Recipe, require_testable
from distperiod.models import Harmonic
from distperiod.paper.acceptance import sidak_level
from distperiod.paper.band import BandSearch, Outcome
from distperiod.paper.baselines import fit_beta, r_squared, thieler_log_p
from distperiod.paper.choosing import recipe_for
from distperiod.paper.multiples import choose_period
from distperiod.settings import Settings

TESTS = ("F GPR", "CVF GPR", "F GPR red", "CVF GPR red", "F sine", "Thieler sine")


class Cell(NamedTuple):
    """One test's verdict."""

    periods: tuple[float, ...] = ()
    """The accepted periods, best first."""
    complete: bool = True
    """False if more might have been accepted."""
    refusal: str = ""
    """Why the test could not be run."""
    remark: str = ""
    """How the first period was chosen, if it had a rival among its multiples."""


def six_tests(
    curve: LightCurve,
    frequency: Floats,
    alpha: float = 0.05,
    *,
    two_stage: bool = False,
    fit: str = "likelihood",
) -> dict[str, Cell]:
    """The verdict of each of ``TESTS`` on a one-band curve, on an ascending grid."""
    cells = {}
    for noise, names in (("white", TESTS[:2]), ("ar1", TESTS[2:4])):
        fitted: dict = {}
        for statistic, name in zip(("f", "cvf"), names, strict=True):
            settings = Settings(noise=noise, statistic=statistic, residuals="raw", fit=fit)
            try:
                require_testable(curve, Recipe())
                search = BandSearch(curve, recipe_for(curve, settings), frequency)
                search.trials.fitted = fitted
                cells[name] = _cell(search.run(alpha, two_stage), curve)
            except UnusableCurve as refusal:
                cells[name] = Cell(refusal=refusal.message)
    try:
        recipe = Recipe(Harmonic(1), method="classical")
        outcome = BandSearch(curve, recipe, frequency).run(alpha, two_stage)
        cells["F sine"] = _cell(outcome, curve)
        cells["Thieler sine"] = _cell(_thieler(outcome, r_squared(curve, frequency), alpha), curve)
    except UnusableCurve as refusal:
        for name in TESTS[4:]:
            cells.setdefault(name, Cell(refusal=refusal.message))
    return cells


def _cell(outcome: Outcome, curve: LightCurve) -> Cell:
    periods = [1 / trial.frequency for trial in outcome.accepted]
    place, cautions = choose_period(periods, curve)
    if periods:
        periods.insert(0, periods.pop(place))
    return Cell(tuple(periods), outcome.complete, remark=" ".join(cautions.values()))


def _thieler(sine: Outcome, r2: Floats, alpha: float) -> Outcome:
    """The sinusoid's peaks again, against the Beta law of its periodogram."""
    f = np.array([trial.statistic for trial in sine.peaks])
    passed = thieler_log_p(f / (1 + f), fit_beta(r2)) <= math.log(sidak_level(alpha, sine.tests))
    # Both tests order the peaks alike, so one failure shows that the list is whole.
    return sine._replace(accepted=list(compress(sine.peaks, passed)), complete=not passed.all())

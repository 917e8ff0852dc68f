"""The default search, from a usable curve to the fields of its result."""

import math
from typing import Any, NamedTuple

from distperiod.curve import Floats, LightCurve
from distperiod.errors import UnusableCurve
from distperiod.inference.whitening import require_distinct_times
from distperiod.searching.default.averaging import averaged
from distperiod.searching.default.describe.cube_row import cube_row
from distperiod.searching.default.describe.families import signal_fields
from distperiod.searching.default.describe.fields import further_fields, test_fields
from distperiod.searching.default.detect.false_alarm import Detection
from distperiod.searching.default.detect.periodic import scan_prior
from distperiod.searching.default.further import further_periods
from distperiod.searching.default.null import Null, fit_null
from distperiod.searching.default.points import prepare
from distperiod.searching.default.signals import Signal, Tests, run_tests, signal_of
from distperiod.searching.default.simulation import simulate_if_borderline
from distperiod.searching.grid import Axis, Grid
from distperiod.searching.result import Periodograms
from distperiod.searching.settings import Settings


class Findings(NamedTuple):
    """The fits behind a result's fields, and the grid that was searched."""

    tests: Tests
    further: list[tuple[Signal, Detection]]
    grid: Floats


def search_default(
    curve: LightCurve, settings: Settings, grid: Grid, axis: Axis | None
) -> tuple[dict[str, Any], Periodograms | None, Findings]:
    """The result's fields, the curve's row of a cube on ``axis``, and the fits."""
    frequency = grid.frequency
    null = null_of(curve, settings, grid.min_period)

    tests = run_tests(null, settings, frequency)
    test = simulate_if_borderline(null, settings, frequency, tests.detection)
    significant = test.log_fap <= math.log(settings.alpha)

    signal = signal_of(tests, settings, frequency)
    fields = test_fields(test, significant)
    fields |= signal_fields(curve, signal, tests, significant, settings, frequency)

    further = further_periods(signal, null, settings, frequency) if significant else []
    fields |= further_fields([test for _, test in further])
    row = axis and cube_row(null, settings, axis, frequency, tests.periodic.peaks.ranks)
    return fields, row, Findings(tests, further, frequency)


def null_of(curve: LightCurve, settings: Settings, shortest: float = 0.0) -> Null:
    """The fitted null hypothesis, if the curve suits the model and the noise.

    Points that are far denser than the period ``shortest`` are averaged, unless the user's own
    noise describes them one by one.
    """
    points, terms = prepare(curve, settings), settings.noise_terms
    if terms is None:
        points = averaged(points, shortest)
    if terms and all(not term.keeps_errors and term.strength != 0 for term in terms.terms):
        for own in points.members:
            require_distinct_times(points.time[own], curve.rows[points.order[own]])
    null = fit_null(points, settings)
    prior = scan_prior(null.data, settings)
    if math.isinf(prior[0]) and null.data.dof < 2 * len(prior) + 2:
        raise UnusableCurve(
            "too_few_points",
            f"{len(prior)} harmonics need at least {2 * len(prior) + 2 + len(null.data.basis)} "
            f"points, and there are {len(points.time)}. Use fewer terms, or the gp model.",
        )
    return null

from collections import Counter

import numpy as np
import pytest

from distperiod.curve import LightCurve
from distperiod.io.options import ReadOptions
from distperiod.settings import Settings
from distperiod.survey.costs import row_bytes
from distperiod.survey.options import CubeOptions
from distperiod.survey.stages.intake.census import Census, longest_span, take_census
from distperiod.survey.stages.intake.ranges import even_lows
from distperiod.survey.stages.intake.reading import ROWS_IN_MEMORY, Spill
from distperiod.survey.stages.intake.whole import tasks_of_objects
from distperiod.survey.stages.planning import make_plan
from distperiod.survey.store.manifest import Request
from distperiod.survey.store.pieces import Piece, Stock, Stretch


def tasks_for(seconds, objects):
    """The tasks for groups of ``objects`` curves, each curve of a group costing ``seconds``."""
    tasks = tasks_of_objects([Census(costs=[(objects, objects * cost)]) for cost in seconds])
    assert [task.start for task in tasks] == [0] + [task.stop for task in tasks[:-1]]
    assert tasks[-1].stop == objects * len(seconds)
    return tasks


def plan_for(objects, cube):
    request = Request([], Settings(), ReadOptions(), CubeOptions(cube)).noting(span=1000.0)
    piece = Piece("", "", [Stretch(-1, "", "", objects)], None)
    plan = make_plan(request, Stock([piece], bands=Counter("g")), [])
    assert plan.block % plan.chunk == 0
    return plan, request.axis


def test_a_million_objects_make_few_files():
    assert 64 <= len(tasks_for([0.0025] * 100, 10_000)) < 300
    assert 10**6 / plan_for(10**6, "2048")[0].block < 300


def test_a_deep_field_does_not_make_one_long_task():
    costs = [task.seconds for task in tasks_for([0.0025] * 95 + [0.1] * 5, 10_000)]
    assert max(costs) < 2 * np.median(costs)


def test_blocks_of_a_full_cube_fit_in_memory():
    plan, axis = plan_for(100_000, "full")
    assert len(axis.frequency) > 100_000
    assert plan.block * row_bytes(axis, 1) <= 128 * 2**20


def test_one_object_is_a_survey():
    assert len(tasks_for([0.001], 1)) == len(tasks_for([1e4], 1)) == 1


def span_of(*times):
    curves = [LightCurve(time, np.zeros(len(time))) for time in times]
    return longest_span([take_census([("", curve)], Settings()) for curve in curves])


NIGHTS = np.linspace(58000, 59000, 40)


@pytest.mark.parametrize(
    "faulty",
    [
        np.append(NIGHTS, 68500),
        np.append(NIGHTS, [0, 1e300]),
        np.append(NIGHTS, NIGHTS + 2400000.5),
        np.array([5800.0, 58000.0]),
    ],
)
def test_faulty_dates_do_not_set_the_span(faulty):
    assert span_of(NIGHTS, NIGHTS[:30], faulty) == (1000, 1)


def test_one_truly_long_curve_sets_the_span():
    assert span_of(*[NIGHTS[: 2 + n] for n in range(6)], NIGHTS) == (1000, 0)


def test_ranges_of_names_are_even_when_every_spill_holds_every_name():
    rng = np.random.default_rng(0)
    samples = [(np.arange(64) + rng.random()) / 64 for _ in range(500)]
    spills = [
        Spill("", 0, ROWS_IN_MEMORY, "0.0", "1.0", [f"{x:.9f}" for x in sample])
        for sample in samples
    ]
    widths = np.diff([float(low) for low in even_lows(spills, ROWS_IN_MEMORY)] + [1.0])
    assert widths.max() * 500 < 1.5

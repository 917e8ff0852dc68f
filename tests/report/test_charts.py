import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

import distperiod as dp
from distperiod.report import charts, thumbnails
from distperiod.survey.stages.populations import Pileup


def test_uniform_probabilities_lie_on_the_diagonal():
    uniform = np.append(np.log10(np.arange(1, 1001) / 1000), [np.nan] * 500)
    level, share = charts.false_alarms(uniform, 0.01).axes[0].lines[0].get_data()
    # A thousand objects resolve shares to a thousandth.
    assert_allclose(np.nan_to_num(share), level, atol=1e-3)


def test_the_histogram_counts_everything_and_marks_pileups():
    period = np.append(np.geomspace(0.1, 50, 70), np.ones(30))
    found = charts.Detections(period, period, period == 1)
    axes = charts.period_histogram(found, [Pileup(0.999, 1.001, 30)]).axes[0]
    assert [stairs.get_data().values.sum() for stairs in axes.patches] == [70, 100]
    assert_allclose(axes.lines[0].get_xdata(), [1])


def test_the_diagram_colours_the_classes():
    period, kind = np.arange(1.0, 6), np.array(["RRab", "dips", "RRab", "RRc", "RRc"])
    lines = (
        charts.period_amplitude(charts.Detections(period, period, period > 4, kind)).axes[0].lines
    )
    drawn = {line.get_label(): list(line.get_xdata()) for line in lines}
    assert drawn == {"RRab": [1, 3], "RRc": [4], "dips": [2], "window or pileup": [5]}
    assert len({line.get_color() for line in lines}) == 4


def test_there_is_no_diagram_without_amplitudes():
    found = charts.Detections(np.ones(2), np.full(2, np.nan), np.zeros(2, dtype=bool))
    assert charts.period_amplitude(found) is None


@pytest.mark.parametrize(("kind", "sign"), [("mag", 1), ("flux", -1)])
def test_a_thumbnail_is_small_and_its_eclipse_points_down(kind, sign):
    time = np.random.default_rng(0).uniform(0, 100, 20_000)
    dip = np.abs((time - 1) / 3 % 1 - 0.25) < 0.02
    path = thumbnails.sketch(dp.LightCurve(time, 10.0 + sign * dip, kind=kind), 3, 1).fold[""]
    x, y = np.array(re.findall(r"M(\d+) (\d+)", path), dtype=float).T
    low = y > thumbnails.HEIGHT / 2
    assert len(x) <= 600 and low.any()
    assert_allclose(x[low] / thumbnails.CYCLE, 0.25, atol=0.02 + 1 / thumbnails.CYCLE)

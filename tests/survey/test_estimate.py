"""The timing of a few curves, on a made-up clock."""

from types import SimpleNamespace

import numpy as np
import pytest

from distperiod.curve import LightCurve
from distperiod.settings import Settings
from distperiod.survey.costs import nominal_seconds
from distperiod.survey.stages.search import estimate

CURVE = LightCurve(np.arange(60.0), np.sin(np.arange(60.0)))
NOMINAL = nominal_seconds(len(CURVE), CURVE.span, Settings())


class Job:
    """Takes 100 s to compile, 1/8 s for each search, and ``reading`` to read a curve."""

    request = SimpleNamespace(settings=Settings())

    def __init__(self, monkeypatch, reading=0.0):
        self.now, self.reading, self.read, self.ticks = 0.0, reading, 0, []
        self.files = SimpleNamespace(read=self.objects)
        monkeypatch.setattr(estimate, "time", SimpleNamespace(perf_counter=lambda: self.now))
        monkeypatch.setattr(estimate, "tick", lambda: self.ticks.append(self.now))

    def objects(self, *_):
        self.now, self.read = self.now + self.reading, self.read + 1
        yield None, [("star", CURVE)]

    def search(self, curve):
        self.now += 0.125 if self.now >= 100 else 100
        return SimpleNamespace(status="ok"), None


@pytest.mark.parametrize(
    ("enough", "reading", "curves"), [(4.5 * NOMINAL, 0, 5), (1e4, 0, 241), (1e4, 0.875, 31)]
)
def test_timing_ends_with_its_share_or_its_time(monkeypatch, enough, reading, curves):
    job = Job(monkeypatch, reading)
    assert estimate.Pilot(job, 10**6)(enough) == pytest.approx(0.125 / NOMINAL)
    assert job.read == curves


def test_the_time_limit_applies_to_each_curve_timed_and_not_to_all(monkeypatch):
    job = Job(monkeypatch)
    estimate.Pilot(job, 10**6)(1e4)
    assert np.diff([*job.ticks, job.now]).tolist() == [0.25] * 240

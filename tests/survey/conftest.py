import pickle
import shutil
from contextlib import nullcontext

import numpy as np
import pytest

from distperiod.sky.survey import Simulation
from distperiod.survey.route import driver
from distperiod.survey.stages.intake import reading
from distperiod.survey.stages.search import estimate, tasks
from distperiod.survey.stages.search.outcomes import Search
from distperiod.survey.store import plan, sections
from tests.survey.helpers import run


@pytest.fixture(scope="session")
def survey(tmp_path_factory):
    """Enough stars that a run has several shards, and can be disturbed between them."""
    path = tmp_path_factory.mktemp("input") / 'it\'s a "survey" $HOME [1].parquet'
    Simulation(objects=300, points=50, span=400).write(path)
    return path


@pytest.fixture(scope="session")
def reference(survey, local_ray, tmp_path_factory):
    """An undisturbed run of ``survey`` on two workers. Not to be changed."""
    out = tmp_path_factory.mktemp("reference") / "run"
    run(survey, out, workers=2)
    return out


@pytest.fixture
def copy(reference, tmp_path):
    return shutil.copytree(reference, tmp_path / "copy")


@pytest.fixture
def stars():
    """The rows of a few stars, as a DataFrame. Every fourth is periodic."""
    data, _ = next(Simulation(objects=12, points=40, span=200, seed=3).chunks())
    rows = data.to_pandas()
    rows.mag += np.where(rows.index // 40 % 4 == 1, np.sin(2 * np.pi * rows.time / 3.3), 0)
    return rows


class SerialPool:
    """Does a pool's work in this process, and notes each task, and each curve searched."""

    size = 1

    def __init__(self):
        self.tasks, self.searched = [], []
        self.before_task = self.before_curve = lambda _: None

    def run(self, job, tasks, label="", **_):
        for task in [] if isinstance(job, estimate.Pilot) else list(tasks):
            self.check()
            self.before_task(label)
            self.tasks.append((label, task))
            yield task, job(task)

    def labels(self):
        return {label for label, _ in self.tasks}


@pytest.fixture
def small_blocks(monkeypatch):
    """A dozen stars make several pieces, blocks and sections."""
    monkeypatch.setattr(plan, "BLOCK_OBJECTS", 2)
    monkeypatch.setattr(sections, "BLOCKS_A_SECTION", 2)
    monkeypatch.setattr(tasks, "BLOCK_OBJECTS", 3)


@pytest.fixture(scope="session")
def answers():
    """What the search has said of each curve. The tests ask about the same few again and again."""
    return {}


@pytest.fixture
def serial(monkeypatch, answers):
    """Keeps a run in this process, which is quick, and where a test can watch or disturb it."""
    pool, search = SerialPool(), Search.search

    def watched(job, curve):
        pool.before_curve(curve.object_id)
        pool.searched.append(curve.object_id)
        question = pickle.dumps((vars(curve), job.request.searching, job.axis))
        if question not in answers:
            answers[question] = search(job, curve)
        return answers[question]

    monkeypatch.setattr(driver, "connect", lambda *_, **__: nullcontext(pool))
    monkeypatch.setattr(Search, "search", watched)
    monkeypatch.setattr(reading, "PAUSES", (0, 0))
    # Waiting for the disk would take most of the time, and only a power cut could tell.
    monkeypatch.setattr("distperiod.survey.store.folder._sync", lambda _: None)
    return pool

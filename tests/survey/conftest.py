import shutil

import pytest

from distperiod.simulate import Simulation
from tests.survey.helpers import run


@pytest.fixture(scope="session")
def survey(tmp_path_factory):
    """Enough stars that a run has several shards, and can be disturbed between them."""
    path = tmp_path_factory.mktemp("input") / 'it\'s a "survey" $HOME [1].parquet'
    Simulation(objects=600, points=50, span=400).write(path)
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
    """The rows of a few stars, as a DataFrame."""
    data, _ = next(Simulation(objects=12, points=40, span=200, seed=3).chunks())
    return data.to_pandas()

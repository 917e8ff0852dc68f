import sys
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from distperiod.cli import main
from distperiod.validation import running

MINIATURE = Path(__file__).with_name("miniature.toml")


class SerialPool:
    """Does a pool's work in this process, last task first."""

    def __init__(self):
        self.done = []
        self.limit = None

    def run(self, job, tasks, **_):
        for task in reversed(tasks):
            if len(self.done) == self.limit:
                raise KeyboardInterrupt
            self.done.append(task.file)
            yield task, job(task)


@pytest.fixture
def serial(monkeypatch):
    """Keeps studies in this process, where a test can watch them or plant an error."""
    pool = SerialPool()
    monkeypatch.setattr(running, "connect", lambda *_, **__: nullcontext(pool))
    return pool


@pytest.fixture
def validate(monkeypatch, capsys):
    """Runs the command on the miniature plan, and returns its status and all that it printed."""

    def run(*arguments, plan=MINIATURE):
        words = ["distperiod", "validate", "--plan", plan, *arguments]
        monkeypatch.setattr(sys, "argv", list(map(str, words)))
        monkeypatch.setattr("warnings.showwarning", lambda *_, **__: None)
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code, "".join(capsys.readouterr())

    return run


@pytest.fixture
def survey_file(tmp_path):
    """One star of 2.1763 d, with markup for a name, and one too short to search."""
    rng = np.random.default_rng(0)
    time = np.sort(rng.uniform(0, 12, 40))
    mag = 15 + np.sin(2 * np.pi * time / 2.1763) + 0.2 * rng.standard_normal(40)
    star = pd.DataFrame({"id": "<b>star</b>", "time": time, "mag": mag, "mag_err": 0.2})
    pd.concat([star, star[:2].assign(id="short")]).to_csv(tmp_path / "survey.csv", index=False)
    return tmp_path / "survey.csv"

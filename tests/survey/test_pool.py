import errno
import os
import signal
import time

import pytest

from distperiod.errors import InputError
from distperiod.survey.cluster.connection import connect
from distperiod.survey.cluster.pool import ATTEMPTS
from distperiod.survey.cluster.watchdog import tick
from distperiod.survey.errors import WorkerLost


@pytest.fixture(scope="module")
def pool(local_ray):
    with connect() as pool:
        yield pool


def counter(folder):
    """A function that returns how often it has been called for a task, in any process."""

    def attempts(task):
        with (folder / str(task)).open("a") as file:
            file.write("x")
            return file.tell()

    return attempts


def test_each_task_is_answered_once_despite_deaths_and_errors(pool, tmp_path):
    attempts = counter(tmp_path)

    def job(task):
        first = attempts(task) == 1
        if first and task == 3:
            os.kill(os.getpid(), signal.SIGKILL)
        if first and task == 5:
            raise TimeoutError
        return task**2

    assert sorted(pool.run(job, range(12))) == [(task, task**2) for task in range(12)]
    assert [len((tmp_path / name).read_text()) for name in "345"] == [2, 1, 2]


@pytest.mark.parametrize(
    ("error", "expected"),
    [(InputError("bad"), 1), (OSError(errno.ENOSPC, "full"), 1), (KeyError("bug"), ATTEMPTS)],
)
def test_errors_keep_their_type_and_only_hopeful_ones_are_retried(pool, tmp_path, error, expected):
    attempts = counter(tmp_path)

    def job(task):
        attempts(task)
        raise error

    with pytest.raises(type(error)):
        list(pool.run(job, [0]))
    assert len((tmp_path / "0").read_text()) == expected


def test_a_task_that_always_kills_is_given_up(pool, monkeypatch):
    monkeypatch.setattr("distperiod.survey.cluster.pool.DEATHS", 2)
    with pytest.raises(WorkerLost, match="Task 7"):
        list(pool.run(lambda _: os.kill(os.getpid(), signal.SIGKILL), [7]))


def test_a_lost_node_costs_a_task_one_attempt_however_many_actors_it_had(pool, monkeypatch):
    pids = set()
    while len(pids) < 2:
        pids = {pid for _, pid in pool.run(lambda _: time.sleep(0.3) or os.getpid(), range(2))}
    for pid in pids:
        os.kill(pid, signal.SIGKILL)
    monkeypatch.setattr("distperiod.survey.cluster.pool.DEATHS", 2)
    assert list(pool.run(abs, [-1])) == [(-1, 1)]


def test_a_task_without_progress_is_ended_and_a_long_one_is_not(pool):
    def job(stalls):
        for _ in range(30):
            time.sleep(3600 if stalls else 0.1)
            tick()

    work = pool.run(job, [True, False], revise=lambda *_: None, time_limit=2)
    assert list(work) == [(False, None)]


def test_progress_gives_count_and_rate(pool):
    pool.close()  # Its idle actors may hold both cores.
    lines = []
    with connect(workers=1, say=lines.append) as pool:
        work = pool.run(lambda _: os.getpid(), range(6), label="Adding", count=lambda _: 500)
        assert len({pid for _, pid in work}) == 1
    assert lines[-1].startswith("Adding: 3,000/3,000 tasks, ")
    assert "/s" in lines[-1]

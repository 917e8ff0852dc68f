"""Whatever happens to its processes and files, a run ends with the same bytes."""

import json
import os
import resource
import signal
import threading
import time
from dataclasses import replace

import numpy as np
import pandas as pd
import psutil
import pytest

import distperiod as dp
from distperiod.errors import InputError
from distperiod.survey.cluster.connection import connect
from distperiod.survey.errors import WorkerLost
from distperiod.survey.results.status import inspect_run
from distperiod.survey.route import building, preparing
from distperiod.survey.stages.intake.whole import GroupedCopy, Task
from distperiod.survey.stages.search.outcomes import Assignment, Search
from distperiod.survey.stages.search.tasks import TaskSearch
from distperiod.survey.store.folder import Folder
from distperiod.survey.store.manifest import read_manifest, stored_learning, stored_request
from distperiod.survey.store.plan import Plan
from tests.survey.helpers import (
    FLAGS,
    PATIENCE,
    assert_identical,
    end,
    family,
    flip,
    part,
    parts,
    run,
    started,
    wait_until,
)

pytestmark = pytest.mark.usefixtures("local_ray")


def interrupted(*_):
    raise KeyboardInterrupt


def driver(survey, out):
    return started("-m", "distperiod", "run", survey, "--out", out, "--workers", "1", *FLAGS)


def test_a_killed_actor_is_replaced_and_one_worker_writes_the_bytes_of_two(
    survey, reference, tmp_path
):
    with driver(survey, tmp_path) as process:
        wait_until(lambda: parts(tmp_path), process)
        (actor,) = (p for p in family(process) if "".join(p.cmdline()).startswith("ray::Worker"))
        actor.kill()
        _, said = process.communicate(timeout=PATIENCE)
    assert process.returncode == 0, said
    assert "A worker was lost" in said
    assert "Workers lost while searching: 1." in inspect_run(tmp_path).lines()
    assert_identical(tmp_path, reference)


@pytest.mark.usefixtures("serial")
def test_a_live_driver_keeps_its_folder_and_a_killed_one_gives_it_up(survey, reference, tmp_path):
    with driver(survey, tmp_path) as process:
        wait_until(lambda: parts(tmp_path), process)
        process.send_signal(signal.SIGSTOP)
        with pytest.raises(InputError, match=f"Another run .*process {process.pid}"):
            run(survey, tmp_path)
        assert inspect_run(tmp_path).state == "running"
        children = family(process)
        process.kill()
        process.wait()
    # Left to themselves, Ray's agents would stay for a minute.
    deadline = time.monotonic() + 8
    wait_until(lambda: not any(map(_lives, children)) or time.monotonic() > deadline)
    left = [child.name() for child in children if _lives(child)]
    end(children)
    assert left == []
    status, kept = inspect_run(tmp_path, verify=True), parts(tmp_path)
    assert (status.state, status.damaged) == ("dead", [])
    assert 0 < sum(status.statuses.values()) < 300
    with pytest.raises(InputError, match="has not finished"):
        dp.open_run(tmp_path)
    run(survey, tmp_path)
    assert kept.items() < parts(tmp_path).items()
    assert_identical(tmp_path, reference)


def _lives(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.usefixtures("serial")
def test_ctrl_c_stops_cleanly_and_the_same_command_resumes(survey, reference, tmp_path):
    with driver(survey, tmp_path) as process:
        wait_until(lambda: parts(tmp_path), process)
        children = family(process)
        os.killpg(process.pid, signal.SIGINT)
        _, said = process.communicate(timeout=PATIENCE)
    assert process.returncode == 1
    assert "repeat the command" in said
    assert "Traceback" not in said
    wait_until(lambda: not any(map(_lives, children)))
    assert inspect_run(tmp_path).state == "interrupted"
    kept, said = parts(tmp_path), []
    run(survey, tmp_path, said=said)
    assert any(line.startswith("Resuming") for line in said)
    assert kept.items() < parts(tmp_path).items()
    assert_identical(tmp_path, reference)


def test_grouping_resumes_without_reading_again(survey, reference, tmp_path, monkeypatch, serial):
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(preparing, "gather", interrupted)
        run(survey, tmp_path)
    serial.tasks.clear()
    run(survey, tmp_path)
    assert serial.labels() == {"Grouping", "Learning", "Searching", "Writing the cube"}
    assert_identical(tmp_path, reference)


def test_a_task_attempted_twice_at_once(reference, copy, tmp_path):
    folder = Folder(copy)
    plan, request = Plan.load(folder), stored_request(read_manifest(folder))
    request = replace(request, learned=stored_learning(folder, request.history))
    files = GroupedCopy(folder, plan.groups, [Task(*shard[:2], 1e3) for shard in plan.shards])
    job, name = TaskSearch(folder, request, request.axis, 3600, files), part(copy, 1)
    (copy / name).unlink()

    def together(attempt):
        (tmp_path / f"ready{attempt}").touch()
        while len(list(tmp_path.glob("ready*"))) < 2:
            time.sleep(0.001)
        job(Assignment(1))

    with connect() as pool:
        done = []
        attempts = threading.Thread(target=lambda: done.extend(pool.run(together, [0, 1])))
        attempts.start()
        while attempts.is_alive():
            assert inspect_run(copy, verify=True).damaged in ([], [name])
            time.sleep(0.05)
    assert len(done) == 2
    assert inspect_run(copy, verify=True).damaged == []
    folder.remove("work")
    assert_identical(copy, reference)


def truncate(path):
    os.truncate(path, path.stat().st_size // 2)


def test_truncated_and_missing_files_are_found_and_replaced(survey, reference, copy, serial):
    truncated = [part(copy, 0), "periodograms.zarr/zarr.json", "curves/000000.arrow"]
    truncated += ["catalogue.parquet"]
    for name in truncated:
        truncate(copy / name)
    (copy / "periodograms.zarr/object_id/c/0").unlink()
    status = inspect_run(copy)
    assert status.state == "damaged"
    assert set(status.damaged) == {*truncated, "periodograms.zarr/object_id/c/0"}
    run(survey, copy)
    assert len(serial.searched) == Plan.load(Folder(copy)).shards[0].stop
    assert_identical(copy, reference)


@pytest.mark.parametrize("name", ["periodograms.zarr/score/c/0/0", "curves/000000.arrow", 1])
@pytest.mark.usefixtures("serial")
def test_a_flipped_bit_is_found_by_verifying(survey, reference, copy, name):
    flip(copy / (name := part(copy, 1) if name == 1 else name))
    assert inspect_run(copy, verify=True).damaged == [name]
    run(survey, copy, verify=True)
    assert_identical(copy, reference)


def test_a_full_disk_stops_the_run_and_loses_nothing(
    survey, reference, tmp_path, monkeypatch, request
):
    class Cramped(TaskSearch):
        def __call__(self, task):
            # The kernel now cuts writes short and then refuses them, as on a full disk.
            if len(self.folder.sizes("parts")) >= 2:
                resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000))
            super().__call__(task)

    with monkeypatch.context() as patch, pytest.raises(OSError, match=r"is full.*repeat"):
        patch.setattr(building, "TaskSearch", Cramped)
        run(survey, tmp_path, workers=1)
    status, kept = inspect_run(tmp_path, verify=True), parts(tmp_path)
    assert (status.state, status.damaged, len(kept)) == ("failed", [], 2)
    assert "is full" in "\n".join(status.lines())
    request.getfixturevalue("serial")
    run(survey, tmp_path)
    assert kept.items() < parts(tmp_path).items()
    assert_identical(tmp_path, reference)


def test_a_curve_that_kills_its_worker_is_isolated(
    survey, reference, tmp_path, monkeypatch, request
):
    class Poisoned(TaskSearch):
        def search(self, curve):
            # The first is also the curve on which the time is estimated.
            unlucky = curve.object_id == "sim0000151" and not (tmp_path / "once").exists()
            if unlucky:
                (tmp_path / "once").touch()
            if unlucky or curve.object_id == "sim0000150":
                os.kill(os.getpid(), signal.SIGKILL)
            return super().search(curve)

    monkeypatch.setattr(building, "TaskSearch", Poisoned)
    run(survey, tmp_path / "out")
    ours, theirs = dp.open_run(tmp_path / "out"), dp.open_run(reference)
    assert (tmp_path / "once").exists()
    assert ours.summary["statuses"] == {"ok": 299, "crashed": 1}
    assert "ended the process" in ours.row("sim0000150")["message"]
    kept = [run.catalogue.drop(index=150, columns="q_value") for run in (ours, theirs)]
    pd.testing.assert_frame_equal(*kept, check_exact=True)
    expected = theirs.cube.statistic.to_numpy()
    expected[150] = np.nan
    np.testing.assert_array_equal(ours.cube.statistic, expected)
    monkeypatch.undo()
    request.getfixturevalue("serial")
    run(survey, tmp_path / "out")
    assert_identical(tmp_path / "out", reference)


def test_workers_killed_from_outside_cost_a_curve_nothing(survey, reference, copy, monkeypatch):
    kills, writes = copy.parent / "kills", copy.parent / "writes"

    class Counted(Folder):
        def write(self, name, content):
            with writes.open("a") as file:
                file.write("x")
            return super().write(name, content)

    class Preempted(TaskSearch):
        def __call__(self, task):
            self.worker[:] = [os.getpid()]
            self.folder.__class__ = Counted
            super().__call__(task)

        def search(self, curve):
            if curve.object_id == "sim0000005" and len(kills.read_text()) < 3:
                kills.write_text(kills.read_text() + "x")
                os.kill(self.worker[0], signal.SIGKILL)
                time.sleep(60)
            return super().search(curve)

    def job(*arguments):
        made = Preempted(*arguments)
        vars(made)["worker"] = []
        return made

    kills.touch()
    monkeypatch.setattr(building, "TaskSearch", job)
    (copy / part(copy, 0)).unlink()
    run(survey, copy, workers=1)
    assert kills.read_text() == "xxx"
    assert len(writes.read_text()) < 2 * len(parts(copy)) + 5
    assert_identical(copy, reference)


def test_a_curve_that_never_ends_holds_up_neither_pilot_nor_shard(stars, tmp_path, monkeypatch):
    class Endless(TaskSearch):
        def search(self, curve):
            # The first curve that the pilot takes. The others are quick, and load nothing.
            time.sleep(3600 * (curve.object_id == "sim0000006"))
            return dp.Result(object_id=curve.object_id), None

    monkeypatch.setattr(building, "TaskSearch", Endless)
    monkeypatch.setattr("distperiod.survey.stages.search.outcomes._DEATHS_BEFORE_GUARDING", 1)
    stars.to_parquet(tmp_path / "in.parquet")
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        # The reading is done apart, since it could take longer than the limit on a busy machine.
        patch.setattr(building, "announce", interrupted)
        run(tmp_path / "in.parquet", tmp_path / "out", cube="none")
    summary = run(tmp_path / "in.parquet", tmp_path / "out", cube="none", time_limit=2)
    assert summary["statuses"] == {"ok": 11, "timed_out": 1}
    assert "--time-limit" in dp.open_run(tmp_path / "out").row("sim0000006")["message"]


def test_a_curve_for_which_ray_twice_ends_the_worker_is_isolated(copy):
    folder = Folder(copy)
    job = Search(folder, stored_request(read_manifest(folder)), None, 1)
    for cause, isolated in (("ActorDiedError", ()), ("OutOfMemoryError", ("star",))):
        task = Assignment(0)
        for _ in range(4):
            if task.trail:
                folder.write_json(task.trail, "star")
            task = job.revise(task, cause)
        assert task.isolated == isolated


def test_a_hopeless_task_does_not_hold_up_the_others(survey, reference, copy, monkeypatch):
    class Doomed(TaskSearch):
        def __call__(self, task):
            if task.number == 0:
                os.kill(os.getpid(), signal.SIGKILL)
            super().__call__(task)

    monkeypatch.setattr(building, "TaskSearch", Doomed)
    monkeypatch.setattr("distperiod.survey.stages.search.outcomes.DEATHS", 2)
    for name in ("summary.json", part(copy, 0), part(copy, 1)):
        (copy / name).unlink()
    with pytest.raises(WorkerLost, match="1 of 2 tasks"):
        run(survey, copy)
    assert parts(reference).keys() - parts(copy).keys() == {part(reference, 0)}


def test_a_driver_on_another_machine_keeps_the_folder_while_its_heart_beats(survey, copy):
    record = json.loads((copy / ".driver.json").read_text())
    record |= {"host": "node17", "state": "running", "heartbeat": time.time()}
    (copy / ".driver.json").write_text(json.dumps(record))
    with pytest.raises(InputError, match="on node17"):
        run(survey, copy)
    (copy / ".driver.json").write_text(json.dumps(record | {"heartbeat": time.time() - 61}))
    assert run(survey, copy)["objects"] == 300

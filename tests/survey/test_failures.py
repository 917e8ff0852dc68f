"""Whatever happens to its processes and files, a run ends with the same bytes."""

import json
import os
import resource
import signal
import threading
import time

import numpy as np
import pandas as pd
import psutil
import pytest

import distperiod as dp
from distperiod.errors import InputError
from distperiod.survey import running
from distperiod.survey.cluster.connection import connect
from distperiod.survey.errors import WorkerLost
from distperiod.survey.results.status import inspect_run
from distperiod.survey.stages.shards import Assignment, ShardSearch
from distperiod.survey.store.folder import Folder
from distperiod.survey.store.manifest import CubeOptions
from distperiod.survey.store.plan import Plan
from tests.survey.helpers import (
    FLAGS,
    PATIENCE,
    assert_identical,
    cli,
    end,
    family,
    parts,
    run,
    started,
    wait_until,
)

pytestmark = pytest.mark.usefixtures("local_ray")


def driver(survey, out):
    return started("-m", "distperiod", "run", survey, "--out", out, "--workers", "1", *FLAGS)


def test_a_killed_actor_is_replaced(survey, reference, tmp_path):
    with driver(survey, tmp_path) as process:
        wait_until(lambda: parts(tmp_path), process)
        (actor,) = (p for p in family(process) if "".join(p.cmdline()).startswith("ray::Worker"))
        actor.kill()
        _, said = process.communicate(timeout=PATIENCE)
    assert process.returncode == 0, said
    assert "A worker was lost" in said
    assert "Workers lost while searching: 1." in inspect_run(tmp_path).lines()
    assert_identical(tmp_path, reference)


def test_a_live_driver_keeps_its_folder_and_a_killed_one_gives_it_up(survey, reference, tmp_path):
    with driver(survey, tmp_path) as process:
        wait_until(lambda: parts(tmp_path), process)
        process.send_signal(signal.SIGSTOP)
        with pytest.raises(InputError, match=f"Another run .*process {process.pid}"):
            run(survey, tmp_path)
        assert inspect_run(tmp_path).state == "running"
        children = family(process)
        # Ray's agents linger for a minute; everything that could still write must go at once.
        writers = [child for child in children if "Agent" not in "".join(child.cmdline())]
        process.kill()
        process.wait()
    wait_until(lambda: not any(map(_lives, writers)))
    end(children)
    status, kept = inspect_run(tmp_path, verify=True), parts(tmp_path)
    assert (status.state, status.damaged) == ("dead", [])
    assert 0 < sum(status.statuses.values()) < 600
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
    kept = parts(tmp_path)
    again = cli("run", survey, "--out", tmp_path, "--workers", "2", *FLAGS)
    assert (again.returncode, "Resuming" in again.stderr) == (0, True), again.stderr
    assert kept.items() < parts(tmp_path).items()
    assert_identical(tmp_path, reference)


def test_grouping_resumes_without_reading_again(survey, reference, tmp_path, monkeypatch):
    def interrupted(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(running, "gather", interrupted)
        run(survey, tmp_path)
    said = []
    run(survey, tmp_path, said=said)
    stages = [line.partition(":")[0] for line in said]
    assert ("Reading" in stages, "Grouping" in stages) == (False, True)
    assert_identical(tmp_path, reference)


def test_a_shard_attempted_twice_at_once(reference, copy, tmp_path):
    folder, settings = Folder(copy), dp.open_run(copy).settings
    plan = Plan.load(folder)
    job = ShardSearch(folder, plan, settings, CubeOptions("64").axis(settings, plan.span))

    def together(attempt):
        (tmp_path / f"ready{attempt}").touch()
        while len(list(tmp_path.glob("ready*"))) < 2:
            time.sleep(0.001)
        for _ in range(2):
            job(Assignment(1))

    with connect() as pool:
        done = []
        attempts = threading.Thread(target=lambda: done.extend(pool.run(together, [0, 1])))
        attempts.start()
        while attempts.is_alive():
            assert inspect_run(copy, verify=True).damaged == []
            time.sleep(0.05)
    assert len(done) == 2
    assert parts(copy)["000001.parquet"] > parts(reference)["000001.parquet"]
    assert_identical(copy, reference)


def truncate(path):
    os.truncate(path, path.stat().st_size // 2)


def test_truncated_and_missing_files_are_found_and_replaced(survey, reference, copy):
    truncated = ["parts/000000.parquet", "periodograms.zarr/statistic/c/2/0/0"]
    truncated += ["periodograms.zarr/zarr.json", "curves/000000.arrow", "catalogue.parquet"]
    for name in truncated:
        truncate(copy / name)
    (copy / "periodograms.zarr/object_id/c/3").unlink()
    status, before = inspect_run(copy), parts(copy)
    assert status.state == "damaged"
    assert set(status.damaged) == {*truncated, "periodograms.zarr/object_id/c/3"}
    run(survey, copy)
    assert len(parts(copy).items() - before.items()) == 3
    assert_identical(copy, reference)


@pytest.mark.parametrize(
    "name", ["periodograms.zarr/score/c/1/0", "parts/000001.parquet", "catalogue.parquet"]
)
def test_a_flipped_bit_is_found_by_verifying(survey, reference, copy, name):
    data = bytearray((copy / name).read_bytes())
    data[100] ^= 1
    (copy / name).write_bytes(data)
    assert inspect_run(copy, verify=True).damaged == [name]
    run(survey, copy, verify=True)
    assert_identical(copy, reference)


def test_a_full_disk_stops_the_run_and_loses_nothing(survey, reference, tmp_path, monkeypatch):
    class Cramped(ShardSearch):
        def __call__(self, task):
            # The kernel now cuts writes short and then refuses them, as on a full disk.
            if len(self.folder.sizes("parts")) >= 2:
                resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000))
            super().__call__(task)

    with monkeypatch.context() as patch, pytest.raises(OSError, match=r"is full.*repeat"):
        patch.setattr(running, "ShardSearch", Cramped)
        run(survey, tmp_path, workers=1)
    status, kept = inspect_run(tmp_path, verify=True), parts(tmp_path)
    assert (status.state, status.damaged, len(kept)) == ("failed", [], 2)
    assert "is full" in "\n".join(status.lines())
    run(survey, tmp_path)
    assert kept.items() < parts(tmp_path).items()
    assert_identical(tmp_path, reference)


def test_a_curve_that_kills_its_worker_is_isolated(survey, reference, tmp_path, monkeypatch):
    class Poisoned(ShardSearch):
        def search(self, curve):
            # The first is also the curve on which the time is estimated.
            unlucky = curve.object_id == "sim0000301" and not (tmp_path / "once").exists()
            if unlucky:
                (tmp_path / "once").touch()
            if unlucky or curve.object_id == "sim0000300":
                os.kill(os.getpid(), signal.SIGKILL)
            return super().search(curve)

    monkeypatch.setattr(running, "ShardSearch", Poisoned)
    run(survey, tmp_path / "out")
    ours, theirs = dp.open_run(tmp_path / "out"), dp.open_run(reference)
    assert (tmp_path / "once").exists()
    assert ours.summary["statuses"] == {"ok": 599, "crashed": 1}
    assert "ended the worker" in ours.row("sim0000300")["message"]
    kept = [run.catalogue.drop(index=300, columns="q_value") for run in (ours, theirs)]
    pd.testing.assert_frame_equal(*kept, check_exact=True)
    expected = theirs.cube.statistic.to_numpy()
    expected[300] = np.nan
    np.testing.assert_array_equal(ours.cube.statistic, expected)


def test_a_hopeless_shard_does_not_hold_up_the_others(survey, reference, copy, monkeypatch):
    class Doomed(ShardSearch):
        def __call__(self, task):
            if task.number == 0:
                os.kill(os.getpid(), signal.SIGKILL)
            super().__call__(task)

    monkeypatch.setattr(running, "ShardSearch", Doomed)
    monkeypatch.setattr("distperiod.survey.stages.shards._DEATHS", 2)
    for number in (0, 1):
        (copy / f"parts/00000{number}.parquet").unlink()
    with pytest.raises(WorkerLost, match=r"1 of \d+ shards"):
        run(survey, copy)
    assert parts(reference).keys() - parts(copy).keys() == {"000000.parquet"}


def test_a_driver_on_another_machine_keeps_the_folder_while_its_heart_beats(survey, copy):
    record = json.loads((copy / ".driver.json").read_text())
    record |= {"host": "node17", "state": "running", "heartbeat": time.time()}
    (copy / ".driver.json").write_text(json.dumps(record))
    with pytest.raises(InputError, match="on node17"):
        run(survey, copy)
    (copy / ".driver.json").write_text(json.dumps(record | {"heartbeat": time.time() - 61}))
    assert run(survey, copy)["objects"] == 600

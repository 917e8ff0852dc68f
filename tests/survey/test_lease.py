import errno
import fcntl
import shutil

import pytest

import distperiod as dp
from distperiod.errors import InputError
from distperiod.survey.errors import LeaseLost
from distperiod.survey.store import lease
from distperiod.survey.store.folder import Folder
from distperiod.survey.store.lease import Lease
from tests.survey.helpers import parts, run, split


def test_the_lock_keeps_a_second_driver_out_until_the_first_ends(tmp_path):
    folder = Folder(tmp_path)
    with Lease(folder).held():
        folder.remove(".driver.json")
        with pytest.raises(InputError, match="Another run"), Lease(folder).held():
            pass
    with Lease(folder).held():
        pass


@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK, errno.ENOTSUP])
def test_without_file_locks_the_heartbeat_decides(tmp_path, monkeypatch, code):
    def flock(*_):
        raise OSError(code, "no locks here")

    monkeypatch.setattr(fcntl, "flock", flock)
    monkeypatch.setattr("socket.gethostname", lambda: "node17")
    with Lease(Folder(tmp_path / "live")).held():
        left = Folder(shutil.copytree(tmp_path / "live", tmp_path / "left"))
    monkeypatch.setattr("socket.gethostname", lambda: "node18")
    with pytest.raises(InputError, match="on node17"), Lease(left).held():
        pass
    left.write_json(".driver.json", left.read_json(".driver.json") | {"heartbeat": 0})
    with Lease(left).held():
        pass


def test_a_driver_stops_once_another_has_taken_its_folder(stars, tmp_path, serial, monkeypatch):
    def take_over(label):
        if label == "Grouping":
            folder.write_json(".driver.json", other)
            monkeypatch.setattr(lease, "_BEAT_SECONDS", -1)  # As if it had been silent for long.

    folder, other = Folder(tmp_path / "out"), {"token": "other", "pid": 7, "host": "node17"}
    stars.to_parquet(tmp_path / "in.parquet")
    serial.before_task = take_over
    with pytest.raises(LeaseLost, match="process 7 on node17"):
        run(tmp_path / "in.parquet", tmp_path / "out")
    assert folder.read_json(".driver.json") == other
    assert not parts(tmp_path / "out")


def test_a_driver_that_has_lost_its_folder_does_not_replace_the_run(stars, tmp_path, serial):
    inputs, out = split(stars, tmp_path / "in", stars.index // 240), tmp_path / "out"
    run(inputs / "0.parquet", out)
    other = {"token": "other", "pid": 7, "host": "node17"}
    serial.before_task = lambda _: Folder(out).write_json(".driver.json", other)
    with pytest.raises(LeaseLost):
        run(inputs, out, extend=True)
    assert dp.open_run(out).summary["objects"] == 6

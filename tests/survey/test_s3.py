"""Input and output in an object store: moto, on loopback."""

import signal
import subprocess
import sys
from types import SimpleNamespace

import pandas as pd
import pytest
import s3fs
import xarray as xr

import distperiod as dp
from distperiod.errors import InputError
from distperiod.io.files import remote
from distperiod.report.survey_report import write_report
from distperiod.survey.errors import InputsUnread
from distperiod.survey.store.folder import Folder
from distperiod.survey.store.lease import Lease
from tests.io.test_hats import HATS
from tests.servers import web_server
from tests.survey.helpers import (
    FLAGS,
    assert_same_results,
    end,
    environment,
    family,
    number_of,
    run,
    split,
    started,
    wait_until,
)


def test_a_run_from_s3_to_s3_is_killed_and_resumed(store, survey, reference, tmp_path, serial):
    system, env = store.system, environment(**store.keys)
    system.pipe_file("sky/in/stars.parquet", survey.read_bytes())
    command = ["run", "s3://sky/in", "--out", "s3://sky/my run", "--workers", "1", *FLAGS]
    with started("-m", "distperiod", *command, env=env) as process:
        wait_until(lambda: system.find("sky/my run/parts"), process)
        process.send_signal(signal.SIGSTOP)
        with pytest.raises(InputError, match="Another run"):
            run("s3://sky/in", "s3://sky/my run")
        end([*family(process), process])
    said = []
    run("s3://sky/in", "s3://sky/my run", said=said)
    assert any(line.startswith("Resuming") for line in said)
    assert system.exists(write_report("s3://sky/my run"))
    assert not system.find("sky/my run/work")
    system.get("sky/my run/", str(tmp_path / "copy"), recursive=True)
    folders = (tmp_path / "copy", reference)
    pd.testing.assert_frame_equal(*(pd.read_parquet(f / "catalogue.parquet") for f in folders))
    xr.testing.assert_identical(*(xr.open_zarr(f / "periodograms.zarr") for f in folders))
    code = (
        "import distperiod as dp; from distperiod.survey.results.status import inspect_run;"
        "run = dp.open_run('s3://sky/my run'); name = 'sim0000232';"
        "print(len(run.curve(name)), run.periodograms(name).object_id.item(),"
        " inspect_run(run.path, verify=True).state)"
    )
    printed = subprocess.check_output([sys.executable, "-W", "error", "-c", code], env=env)
    assert printed.split() == [b"50", b"sim0000232", b"finished"]


@pytest.fixture
def archive(store, stars, tmp_path, serial, monkeypatch):
    """Three files of four stars, on S3 and in a local folder."""
    monkeypatch.setattr(s3fs.S3FileSystem, "retries", 1)
    folder = split(stars, tmp_path / "in", number_of(stars) // 4)
    store.system.put(str(folder), "sky/in", recursive=True)
    return folder


@pytest.mark.parametrize("grouped", [False, True])
@pytest.mark.parametrize("place", ["s3", "http"])
def test_a_failing_server_costs_no_object(store, archive, tmp_path, serial, place, grouped):
    with web_server(archive) as web:
        server, status = (store, 500) if place == "s3" else (web, 503)
        inputs = "s3://sky/in" if place == "s3" else [f"{web.url}/{n}.parquet" for n in range(3)]

        def fail(times):
            left = iter(range(times))
            server.refuse = lambda method, path, _: (
                status
                if (method, path[-9:]) == ("GET", "1.parquet") and next(left, None) is not None
                else None
            )

        fail(1)
        assert run(inputs, tmp_path / "brief", grouped=grouped)["objects"] == 12
        fail(1000)
        with pytest.raises(InputsUnread, match=r"1\.parquet.*Repeat the command"):
            run(inputs, tmp_path / "out", grouped=grouped)
        skipped = run(inputs, tmp_path / "skipped", grouped=grouped, skip_unreachable=True)
        assert (skipped["objects"], len(skipped["unreadable"])) == (8, 1)
        fail(0)
        assert run(inputs, tmp_path / "out", grouped=grouped)["unreadable"] == {}
    assert_same_results(tmp_path / "out", tmp_path / "brief")


def test_a_public_hats_collection_is_searched_into_a_private_bucket(store, serial, monkeypatch):
    monkeypatch.setattr(remote, "_public_buckets", set())
    store.system.call_s3("create_bucket", Bucket="public")
    store.system.put(str(HATS / "stars"), "public/stars", recursive=True, ACL="public-read")
    store.refuse = lambda _, path, environ: (
        403 if path.startswith("/public") == ("HTTP_AUTHORIZATION" in environ) else None
    )
    options = {"grouped": True, "keep_columns": ("period_days",)}
    run("s3://public/stars", "s3://sky/run", **options)
    found = dp.open_run("s3://sky/run").catalogue
    assert len(found) == 12 and ((found.period / found.period_days - 1).abs() < 0.01).all()
    store.sent.clear()
    assert run("s3://public/stars", "s3://sky/cone", cone=(45, 20, 1), **options)["objects"] == 6
    assert [path[-14:] for path in store.sent if "Npix" in path] == ["Npix=3.parquet"]


def test_a_run_on_s3_is_extended_with_moved_inputs_and_a_failing_store(store, archive, tmp_path):
    run([f"s3://sky/in/{n}.parquet" for n in (0, 2)], "s3://sky/run", grouped=True)
    store.refuse = lambda method, path, _: (
        403 if method == "PUT" and path.startswith("/sky/run/periodograms.zarr/score/c") else None
    )
    with pytest.raises(PermissionError):
        run(archive, "s3://sky/run", grouped=True, extend=True)
    run(archive, tmp_path / "whole")
    assert_same_results("s3://sky/run", tmp_path / "whole")
    assert not store.system.exists("sky/run/periodograms.zarr/zarr.json")
    store.refuse = lambda *_: None
    run(archive, "s3://sky/run", grouped=True, extend=True)
    assert not store.system.find("sky/run/next")
    assert_same_results("s3://sky/run", tmp_path / "whole")


def test_a_store_without_conditional_writes_serves_one_driver(store, archive, monkeypatch):
    store.refuse = lambda _, __, environ: 501 if "HTTP_IF_NONE_MATCH" in environ else None
    monkeypatch.setattr("distperiod.survey.store.folder._SETTLING_SECONDS", 0)
    assert run(archive, "s3://sky/run", cube="none")["objects"] == 12
    rival = {"token": "other", "pid": 7, "host": "node17"}
    overwrite = SimpleNamespace(sleep=lambda _: folder.write_json(".driver.json", rival))
    monkeypatch.setattr("distperiod.survey.store.folder.time", overwrite)
    folder = Folder("s3://sky/raced")
    with pytest.raises(InputError, match="on node17"), Lease(folder).held():
        pass


def test_files_are_deleted_in_batches(store, monkeypatch):
    monkeypatch.setattr("distperiod.survey.store.folder._KEYS_A_REQUEST", 10)
    folder = Folder("s3://sky/run [1]")
    for name in [*(f"work/{number}" for number in range(25)), "workshop"]:
        folder.write(name, b"")
    folder.remove("work")
    assert folder.names() == ["workshop"]
    assert (store.requests_to("/sky", "POST"), store.requests_to("/sky", "DELETE")) == (3, 0)

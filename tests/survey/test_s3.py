"""Input and output in an object store: moto, on loopback."""

import signal
import subprocess
import sys

import pandas as pd
import pytest
import s3fs
import xarray as xr
from moto.server import ThreadedMotoServer

from tests.survey.helpers import FLAGS, cli, end, environment, family, started, wait_until


@pytest.fixture
def store(monkeypatch):
    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    url = f"http://127.0.0.1:{server.get_host_and_port()[1]}"
    keys = {"AWS_ACCESS_KEY_ID": "test", "AWS_SECRET_ACCESS_KEY": "test"}
    keys |= {"AWS_DEFAULT_REGION": "us-east-1", "AWS_EC2_METADATA_DISABLED": "true"}
    keys |= {"AWS_ENDPOINT_URL": url, "FSSPEC_S3_ENDPOINT_URL": url}
    for name, value in keys.items():
        monkeypatch.setenv(name, value)
    system = s3fs.S3FileSystem(endpoint_url=url, use_listings_cache=False)
    system.mkdir("sky")
    yield system, environment(**keys)
    server.stop()


def test_a_run_from_s3_to_s3_is_killed_and_resumed(store, survey, reference, tmp_path):
    system, env = store
    system.pipe_file("sky/in/stars.parquet", survey.read_bytes())
    command = ["run", "s3://sky/in", "--out", "s3://sky/my run", "--workers", "1", *FLAGS]
    with started("-m", "distperiod", *command, env=env) as process:
        wait_until(lambda: system.find("sky/my run/parts"), process)
        process.send_signal(signal.SIGSTOP)
        second = cli(*command, env=env)
        end([*family(process), process])
    assert (second.returncode, "Another run" in second.stderr) == (2, True), second.stderr
    again = cli(*command, env=env)
    assert (again.returncode, "Resuming" in again.stderr) == (0, True), again.stderr
    assert system.exists("sky/my run/report.html")
    assert not system.find("sky/my run/work")
    system.get("sky/my run/", str(tmp_path / "copy"), recursive=True)
    folders = (tmp_path / "copy", reference)
    pd.testing.assert_frame_equal(*(pd.read_parquet(f / "catalogue.parquet") for f in folders))
    xr.testing.assert_identical(*(xr.open_zarr(f / "periodograms.zarr") for f in folders))
    code = (
        "import distperiod as dp; from distperiod.survey.results.status import inspect_run;"
        "run = dp.open_run('s3://sky/my run'); name = 'sim0000432';"
        "print(len(run.curve(name)), run.periodograms(name).object_id.item(),"
        " inspect_run(run.path, verify=True).state)"
    )
    printed = subprocess.check_output([sys.executable, "-W", "error", "-c", code], env=env)
    assert printed.split() == [b"50", b"sim0000432", b"finished"]

"""``submit`` and ``jobs``, against a real Jobs server on loopback."""

import json
import os
import shlex
import shutil
import sys
from pathlib import Path

import pytest

from distperiod import __version__
from distperiod.errors import InputError
from distperiod.sky.survey import Simulation
from distperiod.survey.cluster.jobs import Jobs, entrypoint
from tests.survey.helpers import (
    FLAGS,
    ROOT,
    assert_identical,
    cli,
    environment,
    free_port,
    hosted,
    wait_until,
)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """A function that runs a command against the server, with its token unless told otherwise."""
    home = tmp_path_factory.mktemp("home")
    (home / "ray_bootstrap_config.yaml").write_text("{}")
    env = environment(
        HOME=str(home),
        RAY_AUTH_MODE="token",
        XDG_CACHE_HOME=os.environ.get("XDG_CACHE_HOME", str(Path.home() / ".cache")),
        PATH=f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
    )
    client = {name: value for name, value in env.items() if name != "RAY_AUTH_MODE"}
    with hosted("jobs", free_port(), env=env, cwd=home) as (address, _):

        def send(words, *rest, cwd=home, **extra):
            return cli(*words.split(), "--address", address, *rest, env=client | extra, cwd=cwd)

        yield send


def test_a_submitted_run_streams_its_log_and_keeps_odd_paths(server, survey, reference, tmp_path):
    out = tmp_path / 'it\'s "my" run; $(touch x)'
    elsewhere = f"http://127.0.0.1:{free_port()}"
    command = ["--no-ship", "--", "run", survey, "--out", out, *FLAGS]
    done = server("submit", *command, RAY_ADDRESS=elsewhere, RAY_API_SERVER_ADDRESS=elsewhere)
    assert done.returncode == 0, done.stdout + done.stderr
    assert done.stdout.count("Searched 300 of 300") == 1
    assert "Joining the cluster" in done.stdout
    assert_identical(out, reference)


def test_the_submitted_code_is_what_driver_and_workers_run(server, tmp_path):
    # Workers refuse a driver of another version, and the cluster's own is not this one.
    package = shutil.copytree(ROOT / "distperiod", tmp_path / "distperiod")
    source = package / "__init__.py"
    source.write_text(source.read_text().replace(__version__, "99.0"))
    # Curves too short to search spare this copy from compiling its kernels.
    Simulation(objects=3, points=2).write(tmp_path / "in.csv")
    command = ["--", "run", tmp_path / "in.csv", "--out", tmp_path / "out"]
    done = server("submit", *command, cwd=tmp_path)
    assert done.returncode == 0, done.stdout + done.stderr
    assert json.loads((tmp_path / "out/run.json").read_text())["package_version"] == "99.0"


def test_the_exit_status_is_the_jobs(server, tmp_path):
    done = server("submit", "--", "run", tmp_path / "absent.csv", "--out", tmp_path / "out")
    assert done.returncode == 2
    assert "absent.csv does not exist" in done.stdout


def test_a_job_is_listed_stopped_and_read(server, survey, tmp_path):
    slow = ["--", "run", survey, "--out", tmp_path, "--oversample", "1000"]
    job = server("submit", "--no-wait", "--no-ship", *slow).stdout.strip()
    assert job
    wait_until((tmp_path / "curves").exists)
    assert f"{job}: running" in server("jobs status", job).stdout
    assert "is being stopped" in server("jobs stop", job).stdout
    followed = server("jobs logs", job, "--follow")
    assert (followed.returncode, "Joining the cluster" in followed.stdout) == (1, True)
    (row,) = (line for line in server("jobs list").stdout.splitlines() if job in line)
    assert "stopped" in row


def test_a_wrong_token_and_an_unknown_job_are_explained(server):
    refused = server("jobs list", RAY_AUTH_TOKEN="0" * 64)
    assert (refused.returncode, "token" in refused.stderr) == (2, True), refused.stderr
    unknown = server("jobs status", "nothing")
    assert (unknown.returncode, "no job nothing" in unknown.stderr) == (2, True), unknown.stderr


def test_the_entrypoint_passes_validate_through_and_nothing_else():
    arguments = ["validate", "power", "--out", "/a b/'c'"]
    expected = ["python", "-m", "distperiod", "validate", "--address", "auto", *arguments[1:]]
    assert shlex.split(entrypoint(arguments, "python")) == expected
    with pytest.raises(InputError, match="run or validate"):
        entrypoint(["search", "star.csv"], "python")
    with pytest.raises(InputError, match="password"):
        entrypoint(["run", "ftp://me:secret@127.0.0.1/a.csv"], "python")


@pytest.fixture
def reached(monkeypatch):
    """The addresses for which a client would be made. Nothing is sent to them."""
    addresses = []
    monkeypatch.setattr("ray.job_submission.JobSubmissionClient", addresses.append)
    monkeypatch.setattr(os, "environ", dict(os.environ))
    return addresses


@pytest.mark.parametrize("host", ["head.invalid", "127.0.0.1.invalid", "127.0.0.1@head.invalid"])
def test_the_token_leaves_the_machine_in_the_clear_only_on_request(reached, host):
    with pytest.raises(InputError, match=r"not encrypted.*--insecure"):
        Jobs(f"http://{host}:8265")
    assert reached == []
    Jobs(f"http://{host}:8265", insecure=True)
    Jobs(f"https://{host}")
    assert len(reached) == 2


@pytest.mark.parametrize("host", ["localhost", "127.0.0.2", "[::1]"])
def test_loopback_needs_no_encryption_and_passes_no_proxy(reached, host):
    Jobs(f"http://{host}:8265")
    assert reached and host.strip("[]") in os.environ["no_proxy"].split(",")

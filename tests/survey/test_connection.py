"""The embedded Ray stays on loopback, and a joined cluster may lose and gain nodes."""

import ipaddress
import os
import re
import signal
import time
import tomllib
from contextlib import suppress

import psutil
import pytest

from distperiod.errors import InputError
from distperiod.survey.cluster import connection
from distperiod.survey.results.status import inspect_run
from tests.survey.helpers import (
    FLAGS,
    PATIENCE,
    ROOT,
    assert_identical,
    cli,
    environment,
    family,
    free_port,
    hosted,
    parts,
    started,
    wait_until,
)

# Loaded by every Python process of the run. It notes each host, and lets only loopback through.
WATCHER = """
import os, sys

def watch(event, arguments):
    if event in ("socket.connect", "socket.sendto") and isinstance(arguments[1], tuple):
        host = arguments[1][0]
    elif event in ("socket.getaddrinfo", "socket.gethostbyname"):
        host = arguments[0]
    else:
        return
    note(host)
    if host not in ("127.0.0.1", "::1", "localhost", None):
        raise OSError(f"{host} is not loopback")

def note(text):
    with open(os.environ["HOSTS_SEEN"], "a") as file:
        print(text, file=file)

note("watching")
sys.addaudithook(watch)
"""


def is_loopback(host):
    address = ipaddress.ip_address(host)
    return (getattr(address, "ipv4_mapped", None) or address).is_loopback


def test_the_demo_works_and_touches_only_loopback(tmp_path):
    (tmp_path / "sitecustomize.py").write_text(WATCHER)
    env = environment(PYTHONPATH=f"{tmp_path}{os.pathsep}{ROOT}", HOSTS_SEEN=str(tmp_path / "seen"))
    env = {name: value for name, value in env.items() if not name.startswith("RAY_")}
    ends, commands = set(), set()
    with started("-m", "distperiod", "demo", env=env, cwd=tmp_path) as process:
        while process.poll() is None:
            for member in family(process):
                with suppress(psutil.Error):
                    commands.add(" ".join(member.cmdline()))
                    for link in member.net_connections():
                        ends |= {end.ip for end in (link.laddr, link.raddr) if end}
            time.sleep(0.2)
        printed, said = process.communicate()
    assert process.returncode == 0, said
    assert ends
    assert [host for host in ends if not is_loopback(host)] == []
    assert not [command for command in commands if "dashboard/dashboard.py" in command]
    seen = (tmp_path / "seen").read_text().split()
    assert seen.count("watching") > 2
    assert set(seen) <= {"watching", "127.0.0.1", "::1", "localhost", "None"}
    for name in ("catalogue.parquet", "periodograms.zarr", "report.html"):
        path = tmp_path / "distperiod-demo/run" / name
        assert path.exists()
        assert str(path) in printed
    periodic, found = map(int, re.search(r"Of (\d+) periodic stars, (\d+) are", printed).groups())
    assert found > 0.8 * periodic


def test_a_node_is_lost_and_another_joins_late(survey, reference, tmp_path):
    with hosted("nodes") as (address, order):
        order("add")
        command = ["-m", "distperiod", "run", survey, "--out", tmp_path, "--address", address]
        with started(*command, *FLAGS) as process:
            wait_until(lambda: parts(tmp_path), process)
            # Paused, the driver cannot finish before the only node with a core has gone.
            process.send_signal(signal.SIGSTOP)
            order("kill")
            process.send_signal(signal.SIGCONT)
            next(line for line in process.stderr if "A worker was lost" in line)
            assert inspect_run(tmp_path).state == "running"
            assert len(parts(tmp_path)) < len(parts(reference))
            order("add")
            _, said = process.communicate(timeout=PATIENCE)
    assert process.returncode == 0, said
    assert_identical(tmp_path, reference)


@pytest.mark.parametrize(
    ("address", "words"), [("127.0.0.1:{}", "Cannot join"), ("http://127.0.0.1:{}", "submit")]
)
def test_a_wrong_address_is_explained(survey, tmp_path, address, words):
    done = cli("run", survey, "--out", tmp_path / "out", "--address", address.format(free_port()))
    assert (done.returncode, words in done.stderr) == (2, True), done.stderr
    assert not (tmp_path / "out").exists()


@pytest.mark.skipif(not hasattr(os, "sched_getaffinity"), reason="This system has no affinity")
def test_the_embedded_ray_gets_only_the_cores_that_it_may_use(monkeypatch):
    asked = {}
    monkeypatch.setattr(connection, "keep_to_loopback", lambda: None)
    monkeypatch.setattr("ray.init", asked.update)
    monkeypatch.setattr(os, "cpu_count", lambda: 64)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {4})
    connection._embed(None)
    assert asked["num_cpus"] == 1


@pytest.mark.parametrize("installed", ["2.52.1", "2.62.0", "3.0.0.dev0", "2.60.0rc1"])
def test_a_ray_that_was_not_tried_is_not_embedded(monkeypatch, installed):
    monkeypatch.setattr(connection, "version", lambda _: installed)
    with pytest.raises(InputError, match=rf"Ray {installed} .*cannot be sure.*--address"):
        connection.keep_to_loopback()


def test_every_ray_that_may_be_installed_may_be_embedded():
    (_, first), (_, last) = connection.EMBEDDED_RAYS
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    assert f"ray[default]>=2.{first},<2.{last + 1}" in declared

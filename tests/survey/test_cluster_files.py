"""The files of ``cluster/``, as far as they can be checked without a cluster."""

import json
import os
import runpy
import shlex
import subprocess
import sys
import tomllib
from importlib.resources import files

import jsonschema
import pytest
import typer
import yaml

from distperiod.cli.app import app
from tests.survey.helpers import ROOT

CLUSTER = ROOT / "cluster"


def test_the_ray_cluster_file_fits_rays_schema():
    schema = json.loads((files("ray") / "autoscaler/ray-schema.json").read_text())
    jsonschema.validate(yaml.safe_load((CLUSTER / "ray-aws.yaml").read_text()), schema)


def test_the_head_on_aws_may_give_workers_their_role():
    types = yaml.safe_load((CLUSTER / "ray-aws.yaml").read_text())["available_node_types"]
    head, worker = (
        types[n]["node_config"]["IamInstanceProfile"]["Name"] for n in ("head", "worker")
    )
    allowed = json.loads((CLUSTER / "aws-head-policy.json").read_text())["Statement"]
    passed = [entry["Resource"] for entry in allowed if "iam:PassRole" in entry["Action"]]
    assert head != worker and passed == [f"arn:aws:iam::*:role/{worker}"]


def test_the_image_compiles_the_search_as_the_user_who_runs_it(capsys):
    text = (CLUSTER / "Dockerfile").read_text()
    assert text.index("USER ray") < text.index("RUN python /usr/src/distperiod/precompile.py")
    runpy.run_path(str(CLUSTER / "precompile.py"), run_name="__main__")
    assert capsys.readouterr().out.startswith("Searched 24 curves, ")


def test_the_kubernetes_job_names_our_ray_and_a_valid_command():
    spec = yaml.safe_load((CLUSTER / "rayjob.yaml").read_text())["spec"]
    locked = tomllib.loads((ROOT / "uv.lock").read_text())["package"]
    assert [spec["rayClusterSpec"]["rayVersion"]] == [
        p["version"] for p in locked if p["name"] == "ray"
    ]
    _, _, _, name, *arguments = shlex.split(spec["entrypoint"])
    parsed = typer.main.get_command(app).commands[name].make_context(name, arguments)
    assert parsed.params["address"] == "auto"


def test_the_image_has_the_programs_with_which_ray_sets_up_a_worker():
    (line,) = (x for x in (CLUSTER / "Dockerfile").read_text().splitlines() if "get install" in x)
    assert {"openssh-client", "rsync"} <= set(line.split())


def test_the_dockerfile_copies_only_what_exists():
    lines = (CLUSTER / "Dockerfile").read_text().splitlines()
    copied = [name for line in lines if line.startswith("COPY") for name in line.split()[1:-1]]
    assert "uv.lock" in copied
    assert [name for name in copied if not (ROOT / name).exists()] == []


@pytest.mark.parametrize(("ray_starts", "status"), [(True, 7), (False, 1)])
def test_the_slurm_script_passes_arguments_and_status(tmp_path, ray_starts, status):
    # The stand-in for srun skips Ray, and runs what follows `--` or nothing.
    stand_ins = {
        "scontrol": "printf 'node1\\nnode2\\n'",
        "srun": 'while [ "$1" != -- ]; do shift; done; shift; "$@"' if ray_starts else "true",
        "python": f'[ "$1" = -c ] && exec {shlex.quote(sys.executable)} "$@"\n'
        "printf '%s\\n' \"$@\"; exit 7",
    }
    for name, body in stand_ins.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{body}\n")
        (tmp_path / name).chmod(0o755)
    env = {"PATH": f"{tmp_path}:{os.defpath}", "SLURM_SUBMIT_DIR": str(tmp_path)}
    env |= {"SLURM_JOB_NODELIST": "node[1-2]", "SLURM_JOB_NUM_NODES": "2"}
    command = ["bash", CLUSTER / "slurm.sh", "run", "it's *", "--out", "a b"]
    done = subprocess.run(command, env=env, capture_output=True, text=True)
    assert done.returncode == status
    words = ["-m", "distperiod", "run", "--address", "node1:6379", "it's *", "--out", "a b"]
    assert done.stdout.splitlines() == words * ray_starts
    assert len(list(tmp_path.iterdir())) == len(stand_ins)

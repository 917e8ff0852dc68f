"""The commands that read a run, and the refusals that come before any worker starts."""

import json
import subprocess
import sys

import pandas as pd
import pytest

from tests.survey.helpers import cli, environment


def test_status_tells_a_whole_run_from_a_damaged_one(copy):
    whole = cli("status", copy, "--verify")
    assert whole.returncode == 0
    assert whole.stdout.startswith("State: finished.\nSearched 600 of 600 objects.")
    (copy / "parts/000001.parquet").unlink()
    broken = cli("status", copy, "--json")
    assert broken.returncode == 1
    assert json.loads(broken.stdout)["damaged"] == ["parts/000001.parquet"]


def test_export_writes_the_significant_rows(reference, tmp_path):
    assert cli("export", reference, tmp_path / "a.csv", "--significant").returncode == 0
    catalogue = pd.read_parquet(reference / "catalogue.parquet")
    expected = catalogue.object_id[catalogue.significant]
    assert 0 < len(expected) < 600
    assert pd.read_csv(tmp_path / "a.csv").object_id.tolist() == expected.tolist()


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("status .", "not a run folder"),
        ("run mine.csv --out out --cube lots", "--cube must be"),
        ("run mine.csv --out mine.csv", "is a file"),
        ("run mine.csv --out .", "inside --out"),
        ("run mine.csv --out mine.csv/below", "cannot be listed"),
        ("demo --out .", "left alone"),
        ("simulate --out mine.csv", "exists"),
        ("submit --address 127.0.0.1:6379 -- run a --out /b", "not a Jobs server"),
    ],
)
def test_bad_usage_gives_status_two_and_changes_nothing(tmp_path, command, words):
    (tmp_path / "mine.csv").write_text("time,mag\n")
    done = cli(*command.split(), cwd=tmp_path)
    assert (done.returncode, words in done.stderr) == (2, True), done.stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == ["time,mag\n"]


def test_help_loads_nothing_heavy():
    code = "import sys, distperiod.cli; print({'numpy', 'ray', 'pyarrow'} & sys.modules.keys())"
    assert subprocess.check_output([sys.executable, "-c", code], env=environment()) == b"set()\n"

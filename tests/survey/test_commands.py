"""The commands that read a run, and the refusals that come before any worker starts."""

import json
import subprocess
import sys

import pandas as pd
import pytest

from distperiod.cli import main
from tests.survey.helpers import FLAGS, environment, part, run, split


@pytest.fixture
def typed(tmp_path, monkeypatch, capsys):
    """Runs a command in this process, and gives its exit status, stdout and stderr."""

    def call(*words):
        monkeypatch.setattr(sys, "argv", ["distperiod", *map(str, words)])
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code, *capsys.readouterr()

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("warnings.showwarning", lambda *_, **__: None)
    return call


def test_status_tells_a_whole_run_from_a_damaged_one(copy, typed):
    status, printed, _ = typed("status", copy, "--verify")
    assert status == 0
    assert printed.startswith("State: finished.\nSearched 300 of 300 objects.")
    (copy / (lost := part(copy, 1))).unlink()
    status, printed, _ = typed("status", copy, "--json")
    assert (status, json.loads(printed)["damaged"]) == (1, [lost])


def test_export_writes_the_significant_rows(reference, tmp_path, typed):
    assert typed("export", reference, "a.csv", "--significant")[0] == 0
    catalogue = pd.read_parquet(reference / "catalogue.parquet")
    expected = catalogue.object_id[catalogue.significant]
    assert 0 < len(expected) < 300
    assert pd.read_csv(tmp_path / "a.csv").object_id.tolist() == expected.tolist()


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("status .", "not a run folder"),
        ("run mine.csv --out out --cube lots", "--cube must be"),
        ("run mine.csv --out mine.csv", "is a file"),
        ("run mine.csv --out .", "inside --out"),
        ("run mine.csv --out mine.csv/below", "cannot be listed"),
        ("run mine.csv --out out --cone 10,20", "RA,DEC,RADIUS"),
        ("abandon .", "not a run folder"),
        ("demo --out .", "left alone"),
        ("simulate --out mine.csv", "exists"),
        ("submit --address 127.0.0.1:6379 -- run a --out /b", "not a Jobs server"),
    ],
)
def test_bad_usage_gives_status_two_and_changes_nothing(tmp_path, command, words, typed):
    (tmp_path / "mine.csv").write_text("time,mag\n")
    status, _, said = typed(*command.split())
    assert (status, words in said) == (2, True), said
    assert [path.read_text() for path in tmp_path.iterdir()] == ["time,mag\n"]


def test_help_loads_nothing_heavy():
    code = "import sys, distperiod.cli; print({'numpy', 'ray', 'pyarrow'} & sys.modules.keys())"
    assert subprocess.check_output([sys.executable, "-c", code], env=environment()) == b"set()\n"


@pytest.mark.parametrize("flag", ["--skip-unreachable", "--skip-unreadable"])
def test_an_input_without_rows_gives_status_one_unless_allowed(
    stars, tmp_path, serial, typed, flag
):
    bad = split(stars, tmp_path / "in", stars.index // 240) / "1.parquet"
    bad.unlink()
    bad.symlink_to("nowhere") if flag == "--skip-unreachable" else bad.write_bytes(b"PAR1")
    status, _, said = typed("run", "in", "--out", "out", *FLAGS)
    assert (status, flag in said) == (1, True)
    status, printed, _ = typed("run", "in", "--out", "out", *FLAGS, flag)
    assert (status, "1.parquet" in printed) == (0, True)


def test_a_failed_extension_is_shown_and_abandoned(stars, tmp_path, serial, typed):
    inputs = split(stars[:80], tmp_path / "in", stars.index[:80] // 40)
    run(inputs, "out")
    (inputs / "2.parquet").write_bytes(b"PAR1")
    assert typed("run", "in", "--out", "out", "--extend", *FLAGS)[0] == 1
    status, printed, _ = typed("status", "out")
    assert status == 0 and printed.startswith("State: finished.") and "2.parquet" in printed
    assert typed("abandon", "out")[0] == 0 and not (tmp_path / "out/next").exists()


def test_a_system_without_file_locks_reads_runs_and_refuses_to_make_one(reference, tmp_path):
    code = (
        "import sys, types, distperiod as dp; sys.modules['fcntl'] = None;"
        "from distperiod.survey import errors; errors.os = types.SimpleNamespace(name='nt');"
        "from distperiod.survey.results.status import inspect_run;"
        "print(inspect_run(sys.argv[1]).state); from distperiod.cli import main;"
        "sys.argv[1:] = ['run', 'in.csv', '--out', 'out']; main()"
    )
    command = [sys.executable, "-c", code, reference]
    done = subprocess.run(command, env=environment(), cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stdout, "WSL" in done.stderr) == (2, "finished\n", True)

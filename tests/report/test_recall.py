"""Results taken back from a run, as the commands `show` and `report` use them."""

import shutil
import sys
from dataclasses import replace

import pytest

import distperiod as dp
from distperiod.cli import main
from distperiod.report.recall import recall_result
from distperiod.results import api


@pytest.fixture
def command(monkeypatch, capsys, tmp_path):
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["distperiod", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return call


def test_show_prints_the_row_and_saves_the_picture(command, folder, tmp_path):
    status, out, err = command("show", folder, "007")
    cells = dict(line.split()[:2] for line in out.splitlines()[2:])
    assert status == 0 and cells["object_id"] == "007"
    assert float(cells["period"]) == pytest.approx(0.8, rel=1e-3)
    assert (tmp_path / "distperiod-007.png").read_bytes().startswith(b"\x89PNG")
    assert "input" not in err and "Searched again" not in err


def test_a_name_cannot_choose_the_folder_of_its_picture(command, folder, periods, tmp_path):
    name = next(name for name in periods if name.startswith("../"))
    status, out, _ = command("show", folder, name)
    assert status == 0 and name in out
    assert len(list(tmp_path.glob("distperiod-*.png"))) == 1


def test_show_of_an_object_that_was_not_searched(command, folder, tmp_path):
    status, out, _ = command("show", folder, "lone", "--plot", "lone.svg")
    assert status == 0 and "too_few_points" in out
    assert "Not searched" in (tmp_path / "lone.svg").read_text(encoding="utf-8")


def test_refusals(command, folder, tmp_path):
    for arguments, cause in [
        (("show", folder, "7"), "has no object '7'"),
        (("show", folder, "007", "--plot", "a.docx"), "cannot be saved as .docx"),
        (("show", tmp_path, "007"), "not a run folder"),
        (("report", tmp_path), "not a run folder"),
    ]:
        status, out, err = command(*arguments)
        assert (status, out) == (2, "") and cause in err


def test_report_prints_its_path(command, folder):
    assert command("report", folder)[:2] == (0, f"{folder / 'report.html'}\n")


@pytest.mark.parametrize("event", ["moved", "changed"])
def test_an_altered_input_is_named_and_never_drawn(folder, source, event):
    source.unlink() if event == "moved" else source.write_bytes(b"other")
    said = []
    result = recall_result(dp.open_run(folder), "007", said.append)
    assert len(result.curve) == 60 and result.shape is not None
    assert len(said) == 1 and f"{source} has {event}" in said[0]
    shutil.rmtree(folder / "curves")
    with pytest.raises(dp.InputError, match=f"has {event}.*missing or damaged too"):
        recall_result(dp.open_run(folder), "007", said.append)


def test_the_catalogue_prevails_over_a_search_that_now_differs(folder, monkeypatch):
    search, said, run = api.search_curve, [], dp.open_run(folder)
    monkeypatch.setattr(api, "search_curve", lambda *given: replace(search(*given), period=1.6))
    result = recall_result(run, "007", said.append)
    assert result.period == run.row("007")["period"] and result.shape is None
    assert "gives 1.6 d" in said[0]

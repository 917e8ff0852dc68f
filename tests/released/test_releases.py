"""What each release stored opens whole, and what was written against it keeps working."""

import json
import runpy
import shutil
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
import xarray as xr
from astropy.table import Table

import distperiod as dp
from distperiod.cli import main
from distperiod.survey.store.parts import part_schema

HERE = Path(__file__).parent
RUN = ["run", "survey.csv", "--out", "run", "--cube", "64"]
RUN += ["--min-period", "0.2", "--max-period", "50"]


@pytest.fixture(params=["v0_1_0", "v0_2_0", "v0_3_0"])
def release(request):
    return HERE / request.param


@pytest.fixture
def home(release, tmp_path, monkeypatch):
    """A copy of the stored files, as the working folder of a later release."""
    monkeypatch.setattr(dp, "__version__", "99.0.0")
    copy = shutil.copytree(release, tmp_path / "copy")
    monkeypatch.chdir(copy)
    return copy


@pytest.fixture
def command(monkeypatch, capsys):
    """Runs a command in this process, checks its exit status, and returns what it printed."""

    def run(*words, status=0):
        monkeypatch.setattr(sys, "argv", ["distperiod", *words])
        monkeypatch.setattr("warnings.showwarning", lambda *_, **__: None)
        with pytest.raises(SystemExit) as ended:
            main()
        printed = capsys.readouterr()
        assert ended.value.code == status, printed.err
        return printed.out + (printed.err if status else "")

    return run


def files(folder):
    paths = (path for path in folder.rglob("*") if path.is_file() and path.name[0] != ".")
    return {path: path.read_bytes() for path in paths}


def test_a_program_written_for_it_runs(home, release, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["program", str(home / "run")])
    assert runpy.run_path(str(HERE / f"program_{release.name[1:]}.py"))["result"].significant


def test_its_catalogues_columns_keep_their_types_and_units(release):
    now = part_schema()
    for stored in pq.read_schema(release / "run/catalogue.parquet"):
        if stored.name != "q_value":
            field = now.field(stored.name)
            assert field.type == stored.type, stored.name
            # A run fills in the unit of its own values, from format 3 on.
            unit = field.metadata.get(b"unit")
            assert stored.metadata.get(b"unit") in (unit, unit or b"mag"), stored.name


def test_its_run_opens_whole(home):
    run, stored = dp.open_run("run"), pd.read_parquet("run/catalogue.parquet")
    pd.testing.assert_frame_equal(run.catalogue[stored.columns], stored)
    assert len(stored) == 13
    assert run.summary.items() >= json.loads(Path("run/summary.json").read_text()).items()
    cube, rows = xr.open_zarr("run/periodograms.zarr", chunks=None), pd.read_csv("survey.csv")
    xr.testing.assert_identical(run.cube, cube)
    for number, name in enumerate(stored.object_id):
        np.testing.assert_equal(
            {key: run.row(name)[key] for key in stored}, dict(stored.loc[number])
        )
        xr.testing.assert_identical(run.periodograms(name), cube.isel(object=number))
        np.testing.assert_allclose(run.curve(name).value, rows.mag[rows.object_id == name])


def test_the_commands_read_its_run_and_leave_it_as_it_was(home, command):
    before, stored = files(home / "run"), pd.read_parquet("run/catalogue.parquet")
    status = json.loads(command("status", "run", "--verify", "--json"))
    assert (status["state"], status["objects"], status["damaged"]) == ("finished", 13, [])
    assert "Searched 12 of 13 objects." in command("status", "run")
    best = stored.loc[stored.log10_fap.idxmin()]
    assert f"{best.period:.12g}" in command("show", "run", best.object_id, "--plot", "star.png")
    assert Path("star.png").stat().st_size > 10_000
    for name in ("a.csv", "a.ecsv", "a.fits", "a.vot", "a.parquet"):
        command("export", "run", name, "--significant", "--max-q", "1", "--overwrite")
        table = pd.read_parquet(name) if name == "a.parquet" else Table.read(name)
        np.testing.assert_allclose(table["period"], stored.period[stored.significant], rtol=1e-15)
    command("report", "run")
    page = (home / "run/report.html").read_text("utf-8")
    assert best.object_id in page and "<path" in page
    assert files(home / "run").items() >= before.items()


def test_its_unfinished_run_shows_how_far_it_came_and_what_can_resume_it(home, release, command):
    for path in ("summary.json", "catalogue.parquet"):
        (home / "run" / path).unlink()
    assert "Done: 13 of 13 objects" in command("status", "run")
    done = 13 - len(pd.read_parquet(part := next(Path("run/parts").rglob("0*.parquet"))))
    part.unlink()
    remedy = f"Only distperiod {release.name[1:].replace('_', '.')}"
    printed, before = command("status", "run"), files(home)
    assert f"Done: {done} of 13 objects" in printed
    assert remedy in printed and "To resume, repeat" not in printed
    assert remedy in command(*RUN, status=2)
    assert files(home) == before


def test_extending_its_run_is_refused_with_what_to_do(home, command):
    before = files(home / "run")
    said = command(*RUN, "--extend", status=2)
    assert "without --extend, with a new --out, and with all the inputs" in said
    assert files(home / "run") == before
    assert json.loads(Path("run/run.json").read_text())["inputs"][0]["url"] == RUN[1]


@pytest.mark.parametrize("release", ["v0_2_0", "v0_3_0"], indirect=True)
def test_its_extended_run_of_whole_objects_opens_whole(home, command):
    run, rows = dp.open_run("grouped"), pd.read_csv("survey.csv")
    pd.testing.assert_frame_equal(run.catalogue, pd.read_parquet("grouped/catalogue.parquet"))
    assert len(run.catalogue) == 13
    for name in run.catalogue.object_id[run.catalogue.significant]:
        assert run.row(name)["object_id"] == run.periodograms(name).object_id == name
        np.testing.assert_allclose(run.curve(name).value, rows.mag[rows.object_id == name])
    status = json.loads(command("status", "grouped", "--verify", "--json"))
    assert (status["state"], status["objects"], status["files"]) == ("finished", 13, [2, 2])
    Path(block := "grouped/periodograms.zarr/score/c/0/0").write_bytes(b"")
    assert block.removeprefix("grouped/") in command("status", "grouped", status=1)


def test_its_validation_opens_and_keeps_its_draws(home, command):
    before = json.loads(Path("validation/results.json").read_text("utf-8"))
    draws = xr.open_zarr("validation/draws/ar1.zarr", chunks=None).load()
    blocks = {path: data for path, data in files(home).items() if path.suffix == ".parquet"}
    assert "ar1: " in command("validate", "ar1", "--plan", "plan.toml", "--out", "validation")
    after = json.loads(Path("validation/results.json").read_text("utf-8"))
    assert after["studies"]["ar1"]["tables"] == before["studies"]["ar1"]["tables"]
    xr.testing.assert_equal(xr.open_zarr("validation/draws/ar1.zarr", chunks=None), draws)
    assert files(home).items() >= blocks.items()
    assert Path("validation/report.html").stat().st_size > 10_000

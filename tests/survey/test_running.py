"""A run gives what ``search`` gives, and refuses to mix or overwrite results."""

import json
import os
import shutil
import subprocess
import sys
import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import distperiod as dp
from distperiod.errors import InputError
from distperiod.grid.frequencies import cube_axis
from distperiod.results.api import search_with_periodograms
from distperiod.results.result import COLUMNS
from distperiod.settings import Settings
from distperiod.survey.route import building
from distperiod.survey.stages.intake import reading
from distperiod.survey.store import manifest
from tests.survey.helpers import RANGE, assert_identical, contents, part, parts, run

pytestmark = pytest.mark.usefixtures("local_ray")


def assert_as_search(out, curves, options=RANGE):
    expected = pd.DataFrame([dp.search(curve, **options).row() for curve in curves])
    found = pd.read_parquet(out / "catalogue.parquet")
    found["flags"] = found["flags"].str.replace(r",?pileup", "", regex=True)
    pd.testing.assert_frame_equal(found[expected.columns], expected, check_exact=True)


@pytest.mark.usefixtures("serial")
def test_the_papers_star_is_found(shared, tmp_path):
    stars = shared / "data/catalogues/ztf_pelican_hoys_stars.parquet"
    options = {"min_period": 0.5, "max_period": 100}
    run(stars, tmp_path, cube="2048", options=options)
    catalogue = pd.read_parquet(tmp_path / "catalogue.parquet").set_index("object_id")
    assert len(catalogue) == 18
    assert catalogue.significant["HOYS_6149"]
    assert catalogue.period["HOYS_6149"] == pytest.approx(2.1763, abs=0.003)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        cube = xr.open_zarr(tmp_path / "periodograms.zarr").load()
    assert cube.statistic.sizes == {"object": 18, "band": 2, "frequency": 2048}
    assert list(cube.object_id.values) == list(catalogue.index)


def test_two_workers_give_what_search_gives(survey, reference):
    assert len(parts(reference)) >= 4
    assert_as_search(reference, dp.read_all(survey), RANGE | {"learned": reference})


@pytest.mark.parametrize("cube", ["64", "full"])
@pytest.mark.usefixtures("serial")
def test_each_object_and_band_has_its_own_row_of_the_cube(stars, tmp_path, cube):
    number = stars.object_id.str[-2:].astype(int)
    stars["band"] = np.where(number % 3 == 0, "r", np.where(stars.index % 2, "g", "z"))
    stars = stars[(number != 5) | (stars.index % 40 == 0)]
    stars.to_parquet(tmp_path / "in.parquet")
    run(tmp_path / "in.parquet", tmp_path / "out", cube=cube, log10_p=True)
    opened, curves = dp.open_run(tmp_path / "out"), dp.read_all(tmp_path / "in.parquet")
    span = max(curve.span for curve in curves)
    axis = cube_axis(Settings(**RANGE), None if cube == "full" else 64, span, log10_p=True)
    np.testing.assert_array_equal(opened.cube.frequency, axis.frequency)
    for curve in curves:
        stored = opened.periodograms(curve.object_id)
        _, expected = search_with_periodograms(curve, opened.settings, axis)
        if len(curve) == 1:
            assert opened.row(curve.object_id)["status"] != "ok"
            assert stored.statistic.isnull().all()
            continue
        assert stored.statistic.drop_sel(band=list(curve.bands)).isnull().all()
        held = {name: values for name, values in expected._asdict().items() if values is not None}
        assert set(stored) == set(held) and ("peak_frequency" in held) == (cube != "full")
        for name, values in held.items():
            own = stored.sel(band=list(curve.bands))[name]
            np.testing.assert_array_equal(own, values.astype("float32"))


@pytest.mark.usefixtures("serial")
def test_shuffled_rows_in_many_files_are_grouped(stars, tmp_path, monkeypatch):
    monkeypatch.setattr(reading, "ROWS_IN_MEMORY", 64)
    stars["object_id"] = stars.object_id.replace({"sim0000003": "Ω 1", "sim0000004": "007"})
    shuffled = stars.sample(frac=1, random_state=0)
    (tmp_path / "in").mkdir()
    for number in range(30):
        shuffled[number::30].to_parquet(tmp_path / "in" / f"night{number}.parquet")
    run(tmp_path / "in", tmp_path / "out", cube="none")
    assert len(list(tmp_path.glob("out/curves/*"))) > 4
    assert not (tmp_path / "out/periodograms.zarr").exists()
    assert_as_search(tmp_path / "out", dp.read_all(tmp_path / "in"))
    opened = dp.open_run(tmp_path / "out")
    for name, rows in stars.groupby("object_id"):
        np.testing.assert_array_equal(opened.curve(name).value, rows.mag)


@pytest.mark.usefixtures("serial")
def test_an_unreadable_file_may_be_left_out_but_not_the_only_one(stars, tmp_path):
    stars.to_parquet(tmp_path / "good.parquet")
    (tmp_path / "bad.parquet").write_bytes((tmp_path / "good.parquet").read_bytes()[:-50])
    summary = run(
        [tmp_path / "bad.parquet", tmp_path / "good.parquet"],
        tmp_path / "out",
        skip_unreadable=True,
    )
    assert summary["objects"] == 12
    assert list(summary["unreadable"]) == [str(tmp_path / "bad.parquet")]
    with pytest.raises(InputError, match=r"bad\.parquet"):
        run(tmp_path / "bad.parquet", tmp_path / "nothing")
    assert not (tmp_path / "nothing").exists()


@pytest.mark.usefixtures("serial")
def test_an_error_in_one_search_becomes_its_row(stars, tmp_path, monkeypatch):
    class Faulty(building.TaskSearch):
        def search(self, curve):
            return 1 / 0 if curve.object_id == "sim0000004" else super().search(curve)

    monkeypatch.setattr(building, "TaskSearch", Faulty)
    stars.to_parquet(tmp_path / "in.parquet")
    assert run(tmp_path / "in.parquet", tmp_path / "out")["statuses"] == {"ok": 11, "error": 1}
    assert "ZeroDivisionError" in dp.open_run(tmp_path / "out").row("sim0000004")["message"]


@pytest.mark.usefixtures("serial")
def test_a_mistyped_date_does_not_stretch_the_axis(stars, tmp_path):
    longest = stars.groupby("object_id").time.agg(np.ptp)[1:].max()
    stars.loc[3, "time"] *= 10
    stars.to_parquet(tmp_path / "in.parquet")
    run(tmp_path / "in.parquet", tmp_path / "out", cube="full", options={"min_period": 20.0})
    opened = dp.open_run(tmp_path / "out")
    assert len(opened.catalogue) == 12
    assert float(opened.cube.period.max()) == pytest.approx(longest / 2)


def test_a_dry_run_estimates_and_leaves_nothing(survey, reference, tmp_path):
    said = []
    assert run(survey, tmp_path / "out", dry_run=True, said=said) is None
    assert not (tmp_path / "out").exists()
    assert "That makes about 300 objects to search." in said
    assert "Estimated time" in said[-1]
    estimate = float(said[-1].partition("output size: ")[2].partition(" kB")[0]) * 1e3
    written = [data for name, data in contents(reference).items() if "curves" not in name]
    assert 0.5 < sum(map(len, written)) / estimate < 1.5


def test_a_refusal_for_lack_of_room_keeps_the_reading(stars, tmp_path, monkeypatch, serial):
    usage = shutil.disk_usage(tmp_path)._replace(free=10**6)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    stars.to_parquet(tmp_path / "in.parquet")
    for _ in range(2):
        with pytest.raises(
            InputError, match=r"need about 14\.4 MB, and 14\.4 MB more.* has 1\.0 MB free"
        ):
            run(tmp_path / "in.parquet", tmp_path / "out", cube="100000")
    assert run(tmp_path / "in.parquet", tmp_path / "out", cube="100")["objects"] == 12
    assert [label for label, _ in serial.tasks if label != "Searching"] == [
        "Reading",
        "Grouping",
        "Learning",
        "Learning",
        "Writing the cube",
    ]


def test_rows_of_two_searches_are_never_mixed(survey, reference, copy, monkeypatch):
    (copy / part(copy, 1)).unlink()
    monkeypatch.setattr(manifest, "code_digest", lambda: "another")
    with pytest.raises(InputError, match="other code for the search"):
        run(survey, copy)
    assert len(parts(copy)) == len(parts(reference)) - 1


def test_what_a_system_puts_into_a_folder_does_not_occupy_it(stars, tmp_path, serial):
    stars.to_parquet(tmp_path / "in.parquet")
    (tmp_path / "out/lost+found").mkdir(parents=True)
    (tmp_path / "out/.DS_Store").write_text("mine")
    assert run(tmp_path / "in.parquet", tmp_path / "out")["objects"] == 12
    assert (tmp_path / "out/.DS_Store").read_text() == "mine"


@pytest.mark.filterwarnings("error::UserWarning", "error::FutureWarning")
def test_the_cube_opens_with_dask(reference):
    cube = xr.open_zarr(reference / "periodograms.zarr", chunks="auto")
    assert cube.score.chunks
    xr.testing.assert_identical(cube.compute(scheduler="sync"), dp.open_run(reference).cube.load())


def test_repeating_a_finished_run_writes_nothing(survey, reference, copy):
    before = parts(copy)
    assert run(survey, copy)["objects"] == 300
    assert parts(copy) == before
    assert_identical(copy, reference)


def test_changed_settings_are_refused_by_name(survey, reference, copy):
    with pytest.raises(InputError, match=r"--max-period\) was 40.0 and is now 30.0"):
        run(survey, copy, options=RANGE | {"max_period": 30})
    with pytest.raises(InputError, match=r"--cube\) was 64 and is now none"):
        run(survey, copy, cube="none")
    assert_identical(copy, reference)


@pytest.mark.usefixtures("serial")
def test_changed_inputs_are_refused_by_name(stars, tmp_path):
    stars.to_parquet(tmp_path / "a.parquet")
    run(tmp_path, tmp_path / "out")
    # The run's own files, inside the input folder, are no new input.
    run(tmp_path, tmp_path / "out")
    stars[:-1].to_parquet(tmp_path / "a.parquet")
    stars[1:].to_parquet(tmp_path / "b.parquet")
    with pytest.raises(InputError, match=r"a\.parquet has changed; .*b\.parquet is new"):
        run(tmp_path, tmp_path / "out")


@pytest.mark.parametrize("name", ["thesis.tex", "run.json", ".hidden"])
def test_a_folder_that_is_not_ours_is_not_touched(survey, tmp_path, name):
    (tmp_path / name).write_text("{}")
    with pytest.raises(InputError, match="not a run folder"):
        run(survey, tmp_path)
    assert os.listdir(tmp_path) == [name]  # noqa: PTH208


def test_a_newer_format_is_refused(survey, copy):
    stored = json.loads((copy / "run.json").read_text())
    (copy / "run.json").write_text(json.dumps(stored | {"format_version": 4}))
    for action in (lambda: run(survey, copy), lambda: dp.open_run(copy)):
        with pytest.raises(InputError, match=r"format version 4.*Upgrade"):
            action()


def test_paths_that_workers_cannot_see_are_named_at_the_start(survey, tmp_path):
    # fsspec's memory file system exists only in the process that fills it.
    import fsspec

    fsspec.filesystem("memory").pipe_file("/private/in.parquet", survey.read_bytes())
    with pytest.raises(InputError, match=r"worker on .* cannot see the input memory:"):
        run("memory://private/in.parquet", tmp_path / "out")
    with pytest.raises(InputError, match=r"cannot see or write the output folder memory:"):
        run(survey, "memory://private/out")


def test_a_run_opens_without_ray(reference):
    code = (
        "import sys, distperiod as dp; run = dp.open_run(sys.argv[1]); name = 'sim0000232';"
        "print(len(run.curve(name)), run.periodograms(name).object_id.item(),"
        " run.settings.max_period, 'ray' in sys.modules)"
    )
    printed = subprocess.check_output([sys.executable, "-c", code, reference], text=True)
    assert printed.split() == ["50", "sim0000232", "40.0", "False"]


def test_an_unknown_object_is_refused(reference):
    opened = dp.open_run(reference)
    assert set(opened.row("sim0000299")) == {column.name for column in COLUMNS} | {"q_value"}
    for look_up in (opened.row, opened.curve, opened.periodograms):
        with pytest.raises(InputError, match="no object 'sim000001'"):
            look_up("sim000001")


def test_options_that_search_refuses_are_refused_before_the_run(stars, tmp_path):
    stars.to_parquet(tmp_path / "in.parquet")
    options = RANGE | {"model": "kernel", "fit": "likelihood"}
    with pytest.raises(InputError, match="no likelihood"):
        run(tmp_path / "in.parquet", tmp_path / "out", options=options)
    assert not (tmp_path / "out").exists()

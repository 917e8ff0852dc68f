"""What happens to a run after it has begun: new inputs, a deleted cube, a lost plan."""

import shutil

import numpy as np
import pytest

import distperiod as dp
from distperiod.errors import InputError
from distperiod.survey.results.status import inspect_run
from distperiod.survey.store.folder import Folder
from tests.survey.helpers import assert_identical, assert_same_results, number_of, run, split

pytestmark = pytest.mark.usefixtures("serial")
either_route = pytest.mark.parametrize("grouped", [False, True])


@pytest.fixture
def files(stars, tmp_path):
    """Three files of four stars; the last has a band of its own."""
    stars["band"] = np.where(number_of(stars) % 3 == 2, "g", "r")
    return sorted(split(stars, tmp_path / "in", number_of(stars) % 3).iterdir())


@either_route
@pytest.mark.parametrize("cube_objects", ["all", "significant"])
def test_an_extension_searches_only_what_is_new(files, tmp_path, serial, grouped, cube_objects):
    options = {"grouped": grouped, "cube_objects": cube_objects}
    run(files[0], tmp_path / "out", **options)
    with pytest.raises(InputError, match=r"is new \(--extend"):
        run(files[:2], tmp_path / "out", **options)
    for given in (files[1], files, files):
        run(given, tmp_path / "out", extend=True, **options)
    assert len(serial.searched) == 12
    assert run(files, tmp_path / "out", verify=True, **options)["objects"] == 12
    run(files, tmp_path / "whole", cube_objects=cube_objects)
    assert_same_results(tmp_path / "out", tmp_path / "whole")
    assert inspect_run(tmp_path / "out", verify=True).state == "finished"


def test_new_points_join_their_objects(stars, tmp_path, serial):
    late = (number_of(stars) < 3) & (stars.index % 40 >= 30)
    inputs = split(stars, tmp_path / "in", late.astype(int))
    run(inputs / "0.parquet", tmp_path / "out")
    serial.searched.clear()
    run(inputs, tmp_path / "out", extend=True)
    assert sorted(serial.searched) == sorted(set(stars.object_id[late]))
    run(inputs, tmp_path / "whole")
    assert_same_results(tmp_path / "out", tmp_path / "whole")


@either_route
def test_an_extension_may_be_interrupted_at_any_change(files, tmp_path, monkeypatch, grouped):
    def interruptible(action):
        def call(*arguments):
            changes.append(action)
            if len(changes) == last:
                raise KeyboardInterrupt
            return action(*arguments)

        return call

    run(files[0], tmp_path / "begun", grouped=grouped)
    for name in ("write_json", "rename", "remove"):
        monkeypatch.setattr(Folder, name, interruptible(getattr(Folder, name)))
    monkeypatch.setattr("distperiod.survey.store.folder._sync", lambda _: None)
    changes, last = [], 0
    run(
        files[2],
        shutil.copytree(tmp_path / "begun", tmp_path / "whole"),
        extend=True,
        grouped=grouped,
    )
    for last in range(1, len(changes) + 1):
        changes.clear()
        out = shutil.copytree(tmp_path / "begun", tmp_path / str(last))
        with pytest.raises(KeyboardInterrupt):
            run(files[2], out, extend=True, grouped=grouped)
        run(files[2], out, extend=True, grouped=grouped)
        assert_identical(out, tmp_path / "whole")


def test_only_a_finished_run_is_extended_and_only_with_its_own_options(files, tmp_path):
    with pytest.raises(InputError, match="no run to extend"):
        run(files, tmp_path / "out", extend=True)
    run(files[0], tmp_path / "out")
    with pytest.raises(InputError, match="--cube"):
        run(files, tmp_path / "out", extend=True, cube="32")
    (tmp_path / "out/summary.json").unlink()
    with pytest.raises(InputError, match="unfinished"):
        run(files, tmp_path / "out", extend=True)


@either_route
def test_only_significant_objects_need_have_periodograms(files, tmp_path, grouped):
    run(files, tmp_path / "all", grouped=grouped)
    run(files, tmp_path / "some", grouped=grouped, cube_objects="significant")
    whole, some = dp.open_run(tmp_path / "all"), dp.open_run(tmp_path / "some")
    chosen = whole.catalogue.significant.to_numpy()
    assert 0 < chosen.sum() < 12 and some.catalogue.equals(whole.catalogue)
    assert list(some.cube.object_id.values) == list(whole.catalogue.object_id)
    np.testing.assert_array_equal(some.cube.statistic[chosen], whole.cube.statistic[chosen])
    assert some.cube.score[~chosen].isnull().all()


@either_route
def test_a_finished_run_stays_finished_without_its_cube(files, tmp_path, serial, grouped):
    out = tmp_path / "out"
    run(files[:2], out, grouped=grouped)
    shutil.rmtree(out / "periodograms.zarr")
    assert inspect_run(out, verify=True).state == "finished"
    run(files[:2], out, grouped=grouped, verify=True)
    run(files, out, grouped=grouped, extend=True)
    assert (len(serial.searched), inspect_run(out, verify=True).state) == (12, "finished")
    assert dp.open_run(out).cube is None and not (out / "periodograms.zarr").exists()
    with pytest.raises(InputError, match="no cube any more"):
        dp.open_run(out).periodograms("sim0000001")


@either_route
def test_a_lost_plan_is_made_again_without_searching(files, tmp_path, serial, grouped):
    run(files, tmp_path / "whole", grouped=grouped)
    out = shutil.copytree(tmp_path / "whole", tmp_path / "out")
    (out / "plan.json").unlink()
    assert inspect_run(out, verify=True).damaged == ["plan.json"]
    run(files, out, grouped=grouped)
    assert len(serial.searched) == 12
    assert_identical(out, tmp_path / "whole")


def test_the_parts_of_another_plan_are_not_reused(files, tmp_path, serial):
    away = tmp_path / "away"
    serial.before_task = lambda _: files[0].exists() and files[0].rename(away)
    assert run(files, tmp_path / "out", skip_unreachable=True)["objects"] == 8
    stale = (tmp_path / "out/parts/000000.parquet").read_bytes()
    serial.before_task = lambda _: None
    away.rename(files[0])
    (tmp_path / "out/plan.json").unlink()
    run(files, tmp_path / "out")
    run(files, tmp_path / "whole")
    assert_identical(tmp_path / "out", tmp_path / "whole")
    (tmp_path / "out/parts/000000.parquet").write_bytes(stale)
    assert inspect_run(tmp_path / "out").damaged == ["parts/000000.parquet"]


def test_a_refusal_before_the_plan_keeps_what_was_read(files, tmp_path, serial):
    def refuse(label):
        if label == "Grouping":
            raise InputError("A new worker cannot see the input.")

    serial.before_task = refuse
    with pytest.raises(InputError, match="cannot see"):
        run(files, tmp_path / "out")
    serial.before_task, serial.tasks = lambda _: None, []
    assert run(files, tmp_path / "out")["objects"] == 12
    assert serial.labels() == {"Grouping", "Searching"}

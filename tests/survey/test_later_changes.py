"""What happens to a run after it has begun: inputs come, move, change and break; files are lost."""

import os
import shutil

import numpy as np
import pandas as pd
import pytest

import distperiod as dp
from distperiod.errors import InputError
from distperiod.report.survey_report import write_report
from distperiod.survey.errors import InputsUnread
from distperiod.survey.results.export import export
from distperiod.survey.results.status import inspect_run
from distperiod.survey.route import succeeding
from distperiod.survey.stages.intake import reading, recognition
from distperiod.survey.store.folder import Folder
from distperiod.survey.store.succession import abandon
from tests.survey.helpers import (
    assert_identical,
    assert_same_results,
    contents,
    flip,
    number_of,
    part,
    run,
    split,
)

pytestmark = pytest.mark.usefixtures("serial")
grouped_or_not = pytest.mark.parametrize("grouped", [False, True])


@pytest.fixture
def files(stars, tmp_path):
    """Three files of four stars; the last has a band of its own."""
    stars["band"] = np.where(number_of(stars) % 3 == 2, "g", "r")
    return sorted(split(stars, tmp_path / "in", number_of(stars) % 3).iterdir())


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


def interrupt(serial, label, *arguments, after=0, **options):
    """Run until ``after`` tasks of a stage are done."""

    def check(now):
        if now == label and [name for name, _ in serial.tasks].count(label) == after:
            raise KeyboardInterrupt

    serial.before_task, serial.tasks = check, []
    with pytest.raises(KeyboardInterrupt):
        run(*arguments, **options)
    serial.before_task, serial.tasks = lambda _: None, []


def rewrite(path, column="mag_err"):
    """Change one cell of a file, and return the name of its object."""
    rows = pd.read_parquet(path)
    rows.loc[0, column] *= 1.001
    rows.to_parquet(path, index=False)
    return rows.object_id[0]


@grouped_or_not
@pytest.mark.parametrize("cube_objects", ["all", "significant"])
def test_an_extension_searches_only_what_is_new(files, out, serial, grouped, cube_objects):
    options, whole = {"grouped": grouped, "cube_objects": cube_objects}, out.with_name("whole")
    run(files[0], out, **options)
    with pytest.raises(InputError, match=r"is new\. Add --extend"):
        run(files[:2], out, **options)
    for given in (files[1], files, files):
        run(given, out, extend=True, **options)
    assert len(serial.searched) == 12
    assert run(files, out, verify=True, **options)["objects"] == 12
    run(files, whole, cube_objects=cube_objects)
    assert_same_results(out, whole)
    assert inspect_run(out, verify=True).state == "finished"


def test_new_points_join_their_objects(stars, tmp_path, out, serial):
    late = (number_of(stars) < 3) & (stars.index % 40 >= 30)
    inputs = split(stars, tmp_path / "in", late.astype(int))
    run(inputs / "0.parquet", out)
    serial.searched.clear()
    run(inputs, out, extend=True)
    assert sorted(serial.searched) == sorted(set(stars.object_id[late]))
    run(inputs, tmp_path / "whole")
    assert_same_results(out, tmp_path / "whole")


def test_with_whole_objects_the_earlier_inputs_are_not_needed(files, out):
    run(files[:2], out, grouped=True)
    best = dp.open_run(out).catalogue.nsmallest(1, "log10_fap").object_id.item()
    for path in files[:2]:
        path.unlink()
    assert run(files[2], out, grouped=True, extend=True)["objects"] == 12
    assert len(dp.open_run(out).curve(best)) == 40


def test_an_earlier_input_that_must_be_read_again_is_asked_for(files, out):
    run(files[:2], out)
    before, moved = contents(out), files[0].rename(out.with_name("elsewhere.parquet"))
    with pytest.raises(InputError, match=r"0\.parquet has moved.*name it in the command"):
        run(files[2], out, extend=True, skip_unreachable=True)
    assert contents(out) == before
    assert run([moved, files[2]], out, extend=True)["objects"] == 12


@grouped_or_not
def test_an_extension_can_be_abandoned_or_replaced_by_another(files, out, serial, grouped):
    run(files[0], out, grouped=grouped)
    before, said = contents(out), []
    interrupt(serial, "Writing the cube", files[1], out, grouped=grouped, extend=True)
    files[1].touch()
    status = inspect_run(out)
    assert status.state == "finished" and "distperiod abandon" in status.lines()[-1]
    assert run(files[0], out, grouped=grouped)["objects"] == 4
    assert abandon(Folder(out)) and contents(out) == before and not abandon(Folder(out))
    interrupt(serial, "Searching", files[1], out, grouped=grouped, extend=True)
    assert run(files[2], out, grouped=grouped, extend=True, said=said)["objects"] == 8
    assert f"No longer given, and so not added: {files[1]}." in said


@grouped_or_not
@pytest.mark.parametrize("how", ["moved", "copied", "renamed", "moved and changed"])
def test_an_input_is_known_by_its_content(files, tmp_path, out, serial, grouped, how):
    run(files[:2], out, grouped=grouped)
    new = shutil.copytree(files[0].parent, tmp_path / "new", copy_function=shutil.copyfile)
    if how != "copied":
        shutil.rmtree(files[0].parent)
    if how == "renamed":
        (new / "0.parquet").rename(new / "zero.parquet")
    if how == "moved and changed":
        rewrite(new / "0.parquet")
    given = [new, *files[:2]] if how == "copied" else new
    summary = run(given, out, grouped=grouped, extend=True)
    assert (summary["objects"], summary["clashes"]["repeated"]) == (12, 0)
    assert len(serial.searched) == 12 + (how == "moved and changed")
    assert set(dp.open_run(out).catalogue.n_dropped) == {0}


def test_a_run_follows_its_inputs_and_their_objects_keep_their_names(stars, tmp_path, out, serial):
    inputs = split(stars[:120].drop(columns="object_id"), tmp_path / "in", stars.index[:120] // 40)
    run(inputs, out, grouped=True)
    (out / "parts/best.arrow").unlink()
    inputs, serial.tasks = inputs.rename(tmp_path / "new"), []
    (inputs / "1.parquet").rename(inputs / "one.parquet")
    run(inputs, out, grouped=True)
    assert serial.tasks == [] and len(dp.open_run(out).curve("1")) == 40
    shutil.copy(inputs / "0.parquet", inputs / "twin.parquet")
    run(inputs, out, grouped=True, extend=True)
    assert list(dp.open_run(out).catalogue.object_id) == ["0", "1", "2", "twin"]


def test_the_same_curves_in_another_format_are_not_listed_twice(files, out):
    run(files[0], out, grouped=True)
    pd.read_parquet(files[0]).to_parquet(again := out.with_name("again.pq"), compression="gzip")
    with pytest.raises(InputError, match=r"again\.pq holds objects that the run has already"):
        run(again, out, grouped=True, extend=True)
    assert len(dp.open_run(out).catalogue) == 4


def test_many_checksums_are_taken_by_the_workers_and_only_once(files, out, serial, monkeypatch):
    monkeypatch.setattr(recognition, "_SECONDS_IN_THE_DRIVER", 1e-9)
    run(files[:2], out)
    serial.tasks.clear()
    run(files, out, extend=True)
    summed = [file.url for label, task in serial.tasks if "checksums" in label for file in task]
    assert summed == [str(files[2])]


@grouped_or_not
def test_a_changed_input_is_taken_in_on_request(files, tmp_path, out, serial, grouped):
    run(files, out, grouped=grouped)
    name, serial.searched = rewrite(files[1]), []
    with pytest.raises(InputError, match=r"1\.parquet has changed\. Add --extend"):
        run(files, out, grouped=grouped)
    run(files[1], out, grouped=grouped, extend=True)
    assert serial.searched == [name]
    run(files, tmp_path / "whole")
    assert_same_results(out, tmp_path / "whole")


@grouped_or_not
@pytest.mark.parametrize("fault", ["unreadable", "shorter"])
def test_no_option_lets_a_broken_input_take_rows_from_a_finished_run(files, out, grouped, fault):
    run(files[:2], out, grouped=grouped)
    before = contents(out)
    pd.read_parquet(files[0])[:100].to_parquet(files[0])
    if fault == "unreadable":
        os.truncate(files[0], 500)
    with pytest.raises(InputsUnread, match=r"0\.parquet.*stays as it is"):
        run(files, out, grouped=grouped, extend=True, skip_unreachable=True)
    assert contents(out).items() >= before.items()


@grouped_or_not
@pytest.mark.parametrize("remedy", ["mend", "remove"])
def test_an_unreadable_file_is_a_failure_that_costs_no_work(files, out, serial, grouped, remedy):
    whole, inputs = files[1].read_bytes(), files[1].parent
    os.truncate(files[1], 500)
    with pytest.raises(InputsUnread, match=r"1\.parquet.*--skip-unreadable"):
        run(inputs, out, grouped=grouped)
    status = inspect_run(out)
    assert (status.state, status.damaged) == ("failed", [])
    assert "1.parquet" in "\n".join(status.lines())
    files[1].write_bytes(whole) if remedy == "mend" else files[1].unlink()
    summary = run(inputs, out, grouped=grouped)
    assert len(serial.searched) == summary["objects"] == (12 if remedy == "mend" else 8)
    run(inputs, out.with_name("whole"), grouped=grouped)
    assert_identical(out, out.with_name("whole"))


@grouped_or_not
@pytest.mark.parametrize("named", [False, True])
@pytest.mark.parametrize("fault", ["half copied", "unreachable"])
def test_a_file_that_gave_no_rows_is_tried_again(files, out, serial, grouped, named, fault):
    whole, away = files[1].read_bytes(), out.with_name("away")
    if fault == "half copied":
        os.truncate(files[1], 500)
    else:
        serial.before_task = lambda _: files[1].exists() and files[1].rename(away)
    skip = {"skip_unreadable" if fault == "half copied" else "skip_unreachable": True}
    summary = run(files[:2], out, grouped=grouped, **skip)
    assert (summary["objects"], list(summary["unreadable"])) == (4, [str(files[1])])
    assert run(files[2], out, grouped=grouped, extend=True)["objects"] == 8
    serial.before_task = lambda _: None
    if fault == "half copied":
        with pytest.raises(InputsUnread, match="--skip-unreadable"):
            run(files, out, grouped=grouped)
    files[1].write_bytes(whole) if fault == "half copied" else away.rename(files[1])
    summary = run(files if named else files[2], out, grouped=grouped, extend=not named)
    assert (summary["objects"], summary["unreadable"], len(serial.searched)) == (12, {}, 12)


@grouped_or_not
def test_an_unfinished_run_too_tries_such_a_file_again(files, out, serial, grouped):
    away = out.with_name("away")

    def hide(label):
        if label == "Writing the cube":
            raise KeyboardInterrupt
        if files[1].exists():
            files[1].rename(away)

    serial.before_task = hide
    with pytest.raises(KeyboardInterrupt):
        run(files, out, grouped=grouped, skip_unreachable=True)
    serial.before_task = lambda _: None
    away.rename(files[1])
    assert run(files, out, grouped=grouped)["objects"] == 12
    run(files, out.with_name("whole"), grouped=grouped)
    assert_identical(out, out.with_name("whole"))


def test_a_file_that_changes_while_it_is_read_is_not_trusted(files, out, monkeypatch):
    def disturbed(source, *rest):
        yield from read_batches(source, *rest)
        if source.url == str(files[1]):
            rewrite(files[1])

    read_batches = reading.read_batches
    monkeypatch.setattr(reading, "read_batches", disturbed)
    with pytest.raises(InputsUnread, match=r"1\.parquet has changed"):
        run(files, out, skip_unreadable=True)


@grouped_or_not
@pytest.mark.usefixtures("small_blocks")
def test_an_unfinished_run_keeps_its_work_when_an_input_changes(files, out, serial, grouped):
    interrupt(serial, "Writing the cube", files, out, grouped=grouped, after=1)
    with pytest.raises(InputError, match=r"2\.parquet is no longer given.*--skip-unreachable"):
        run(files[:2], out, grouped=grouped)
    name, serial.searched = rewrite(files[0], "mag"), []
    run(files, out, grouped=grouped)
    assert serial.searched == [name]
    run(files, out.with_name("whole"), grouped=grouped)
    assert_identical(out, out.with_name("whole"))


@grouped_or_not
@pytest.mark.parametrize("verify", [False, True])
@pytest.mark.usefixtures("small_blocks")
def test_an_extension_mends_the_damage_that_it_meets(files, out, serial, grouped, verify):
    block = "periodograms.zarr/score/c/1/0"
    run(files[:2], out, grouped=grouped)
    flip(out / block)
    interrupt(serial, "Searching", files, out, grouped=grouped, extend=True, verify=verify)
    assert inspect_run(out, verify=True).damaged == [block]
    run(files, out, grouped=grouped, extend=True, verify=verify)
    assert len(serial.searched) == 12 + 2 and inspect_run(out, verify=True).damaged == []
    run(files, out.with_name("whole"), grouped=grouped)
    assert_same_results(out, out.with_name("whole"))


def test_every_reader_finds_a_successor_that_is_not_yet_in_place(files, out, monkeypatch):
    run(files[0], out)
    old = dp.open_run(out)
    with monkeypatch.context() as patch:
        patch.setattr(succeeding, "install_successor", lambda *_: None)
        run(files, out, extend=True)
    new = dp.open_run(out)
    assert export(str(out), out.with_name("all.csv")) == 12
    assert "sim0000011" in [*new.catalogue.object_id] and write_report(out)
    assert "still in next/" in inspect_run(out).lines()[-2]
    waiting = new.periodograms("sim0000011")
    run(files, out)
    assert new.periodograms("sim0000011").identical(waiting) and len(new.curve("sim0000011")) == 40
    for look_up in (old.row, old.periodograms, old.curve):
        with pytest.raises(InputError, match="replaced since it was opened"):
            look_up("sim0000003")


def test_only_a_run_is_extended_and_only_with_its_own_options(files, out, serial):
    with pytest.raises(InputError, match="no run to extend"):
        run(files, out, extend=True)
    interrupt(serial, "Writing the cube", files[0], out)
    with pytest.raises(InputError, match="--cube"):
        run(files, out, extend=True, cube="32")
    assert run(files[1:], out, extend=True)["objects"] == len(set(serial.searched)) == 12


@grouped_or_not
def test_only_significant_objects_need_have_periodograms(files, tmp_path, grouped):
    run(files, tmp_path / "all", grouped=grouped)
    run(files, tmp_path / "some", grouped=grouped, cube_objects="significant")
    whole, some = dp.open_run(tmp_path / "all"), dp.open_run(tmp_path / "some")
    chosen = whole.catalogue.significant.to_numpy()
    assert 0 < chosen.sum() < 12 and some.catalogue.equals(whole.catalogue)
    assert list(some.cube.object_id.values) == list(whole.catalogue.object_id)
    np.testing.assert_array_equal(some.cube.statistic[chosen], whole.cube.statistic[chosen])
    assert some.cube.score[~chosen].isnull().all()


@grouped_or_not
def test_a_finished_run_stays_finished_without_its_cube(files, out, serial, grouped):
    run(files[:2], out, grouped=grouped)
    shutil.rmtree(out / "periodograms.zarr")
    assert inspect_run(out, verify=True).state == "finished"
    run(files[:2], out, grouped=grouped, verify=True)
    run(files, out, grouped=grouped, extend=True)
    assert (len(serial.searched), inspect_run(out, verify=True).state) == (12, "finished")
    assert dp.open_run(out).cube is None and not (out / "periodograms.zarr").exists()
    with pytest.raises(InputError, match="no cube any more"):
        dp.open_run(out).periodograms("sim0000001")


@grouped_or_not
@pytest.mark.parametrize("name", ["plan.json", "summary.json", "catalogue.parquet"])
def test_a_lost_record_is_made_again_without_searching(files, out, serial, grouped, name):
    run(files, whole := out.with_name("whole"), grouped=grouped)
    shutil.copytree(whole, out)
    (out / name).unlink()
    assert inspect_run(out, verify=True).damaged == [name] * (name != "summary.json")
    run(files, out, grouped=grouped)
    assert len(serial.searched) == 12
    assert_identical(out, whole, parts=not grouped)


def test_the_part_of_another_run_is_not_used(files, out):
    run(files[:2], other := out.with_name("other"))
    run(files, whole := out.with_name("whole"))
    shutil.copytree(whole, out)
    shutil.copy(other / part(other, 0), out / part(out, 0))
    assert inspect_run(out).damaged == [part(out, 0)]
    run(files, out)
    assert_identical(out, whole)


def test_a_refusal_before_the_search_keeps_what_was_read(files, out, serial):
    def refuse(label):
        if label == "Grouping":
            raise InputError("A new worker cannot see the input.")

    serial.before_task = refuse
    with pytest.raises(InputError, match="cannot see"):
        run(files, out)
    serial.before_task, serial.tasks = lambda _: None, []
    assert run(files, out)["objects"] == 12
    assert "Reading" not in serial.labels()


def test_a_refusal_at_the_start_of_the_search_keeps_the_grouping(files, out, serial):
    def refuse(_):
        raise InputError("Cannot join the cluster.")

    interrupt(serial, "Searching", files, out)
    serial.before_task = refuse
    with pytest.raises(InputError, match="Cannot join"):
        run(files, out)
    serial.before_task = lambda _: None
    run(files, out)
    assert serial.labels() == {"Searching", "Writing the cube"}

"""``--grouped`` gives what grouping gives, and keeps its work as well."""

import os
import shutil

import numpy as np
import pandas as pd
import pytest

import distperiod as dp
from distperiod.errors import InputError
from distperiod.report.survey_report import write_report
from distperiod.survey.results.status import inspect_run
from distperiod.survey.stages.intake import reading
from tests.survey.helpers import (
    assert_identical,
    assert_same_results,
    contents,
    number_of,
    part,
    parts,
    run,
    split,
)


@pytest.fixture
def fields(stars, tmp_path, serial, small_blocks):
    """Three files of whole objects, with shuffled rows and different bands."""
    stars["band"] = np.where(number_of(stars) % 3 == 0, "r", np.where(stars.index % 2, "g", "z"))
    stars = stars.sample(frac=1, random_state=0)
    return split(stars, tmp_path / "in", number_of(stars) % 3)


def test_two_workers_search_in_place(survey, reference, tmp_path):
    rows = pd.read_parquet(survey)
    run(split(rows, tmp_path / "in", number_of(rows) % 3), tmp_path / "out", grouped=True)
    assert_same_results(tmp_path / "out", reference)
    assert not any(name.startswith(("curves", "work")) for name in contents(tmp_path / "out"))


@pytest.mark.parametrize("options", [{"min_period": 0.5, "max_period": 40}, {"min_period": 0.5}])
def test_each_file_is_read_once(fields, tmp_path, monkeypatch, options):
    def noted(source, *rest):
        read.append(source.url)
        for batch in read_batches(source, *rest):
            yield from (batch._replace(table=batch.table[n : n + 40]) for n in range(0, 160, 40))

    run(fields, tmp_path / "regrouped", options=options, log10_p=True)
    read, read_batches = [], reading.read_batches
    monkeypatch.setattr(reading, "read_batches", noted)
    monkeypatch.setattr(reading, "ROWS_IN_MEMORY", 50)
    run(fields, tmp_path / "out", options=options, log10_p=True, grouped=True)
    write_report(tmp_path / "out")
    assert sorted(read) == sorted(map(str, fields.iterdir()))
    assert "<path" in (tmp_path / "out/report.html").read_text()
    assert_same_results(tmp_path / "out", tmp_path / "regrouped")


def test_any_object_can_be_looked_up(fields, stars, tmp_path):
    run(fields, tmp_path / "out", grouped=True)
    opened = dp.open_run(tmp_path / "out")
    assert not opened.catalogue.object_id.is_monotonic_increasing
    for name, rows in stars.groupby("object_id"):
        assert opened.row(name)["object_id"] == opened.periodograms(name).object_id == name
        np.testing.assert_array_equal(opened.curve(name).value, rows.mag)
    (tmp_path / "out/parts/best.arrow").unlink()
    (fields / "0.parquet").unlink()
    assert len(opened.curve("sim0000001")) == 40
    with pytest.raises(InputError, match=r"0\.parquet has moved.*keeps no copy"):
        opened.curve("sim0000003")


def test_an_interruption_within_a_file_costs_one_piece(fields, tmp_path, serial):
    def interrupt(_):
        if len(serial.searched) == 8:
            raise KeyboardInterrupt

    run(fields, tmp_path / "whole", grouped=True)
    serial.searched, serial.before_curve = [], interrupt
    with pytest.raises(KeyboardInterrupt):
        run(fields, tmp_path / "out", grouped=True)
    status = inspect_run(tmp_path / "out", verify=True)
    done = status.statuses["ok"]
    assert (status.state, status.damaged, 8 - 3 < done <= 8) == ("interrupted", [], True)
    assert f"Done: {done} objects" in "\n".join(status.lines())
    serial.searched, serial.before_curve = [], lambda _: None
    run(fields, tmp_path / "out", grouped=True)
    assert len(serial.searched) == 12 - done
    assert_identical(tmp_path / "out", tmp_path / "whole")


def test_an_interruption_of_the_cube_repeats_no_search(fields, tmp_path, serial):
    def interrupt(label):
        if label == "Writing the cube" and label in serial.labels():
            raise KeyboardInterrupt

    serial.before_task = interrupt
    with pytest.raises(KeyboardInterrupt):
        run(fields, tmp_path / "out", grouped=True)
    serial.before_task = lambda _: None
    run(fields, tmp_path / "out", grouped=True)
    assert len(serial.searched) == 12
    run(fields, tmp_path / "whole", grouped=True)
    assert_identical(tmp_path / "out", tmp_path / "whole")


@pytest.mark.parametrize("flip", [False, True])
@pytest.mark.parametrize("name", ["periodograms.zarr/score/c/2/0", 0, "catalogue.parquet"])
def test_damage_is_found_and_mended(fields, tmp_path, serial, name, flip):
    run(fields, tmp_path / "whole", grouped=True)
    name = name or part(tmp_path / "whole", 0)
    path = shutil.copytree(tmp_path / "whole", tmp_path / "out") / name
    data = bytearray(path.read_bytes())
    data[40] ^= 1
    path.write_bytes(data) if flip else os.truncate(path, 50)
    assert inspect_run(tmp_path / "out", verify=flip).damaged == [name]
    run(fields, tmp_path / "out", grouped=True, verify=flip)
    assert len(serial.searched) < 24
    assert_identical(tmp_path / "out", tmp_path / "whole", parts=False)


def test_an_unreadable_file_may_be_left_out_but_not_the_only_one(fields, tmp_path):
    os.truncate(fields / "1.parquet", 500)
    summary = run(fields, tmp_path / "out", grouped=True, skip_unreadable=True)
    assert (summary["objects"], list(summary["unreadable"])) == (8, [str(fields / "1.parquet")])
    assert inspect_run(tmp_path / "out").state == "finished"
    with pytest.raises(InputError, match=r"1\.parquet"):
        run(fields / "1.parquet", tmp_path / "nothing", grouped=True)
    assert not (tmp_path / "nothing").exists()


def test_it_is_suggested_only_where_it_would_serve(fields, stars, tmp_path):
    for inputs, suits in ((fields, True), (split(stars, tmp_path / "n", stars.index % 3), False)):
        said = []
        run(inputs, tmp_path / str(suits), said=said, cube="none")
        assert any("--grouped" in line for line in said) == suits


def test_repeating_a_finished_run_does_no_work(fields, tmp_path, serial):
    run(fields, tmp_path / "out", grouped=True)
    before, serial.tasks = (parts(tmp_path / "out"), contents(tmp_path / "out")), []
    run(fields, tmp_path / "out", grouped=True, verify=True)
    assert (parts(tmp_path / "out"), contents(tmp_path / "out")) == before
    assert serial.tasks == []

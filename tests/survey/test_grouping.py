from collections import Counter

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from distperiod.errors import InputError
from distperiod.io.files.sources import expand
from distperiod.io.options import ReadOptions
from distperiod.io.reader import read_batches
from distperiod.survey.options import ObjectOptions
from distperiod.survey.stages.intake import grouping, reading
from distperiod.survey.store.folder import Folder
from distperiod.survey.store.inputs import Input
from distperiod.survey.store.rowfiles import RowFile, encode, open_rows, sort_rows
from tests.survey.helpers import assert_same_results, run, split


def test_any_range_of_a_row_file_gives_exactly_its_rows():
    rng = np.random.default_rng(0)
    names = [f"é{number}" for number in rng.zipf(1.2, 200_000) % 3000]
    table = sort_rows([pa.table({"object_id": names, "row": np.arange(len(names))})])
    expected = sorted(zip(names, range(len(names)), strict=True))
    assert table["row"].to_pylist() == [row for _, row in expected]
    file, distinct = RowFile(pa.ipc.open_file(encode(table, "lz4"))), sorted(set(names))
    assert len(file) == len(distinct)
    for start, stop in [(0, 1), (0, len(file)), *np.sort(rng.choice(len(file), (8, 2), False))]:
        low, high = distinct[start], [*distinct, None][stop]
        rows = [row for name, row in expected if low <= name and (high is None or name < high)]
        assert file.between(low, high)["row"].to_pylist() == rows
        assert pa.concat_tables(file.numbered(start, stop))["row"].to_pylist() == rows
    assert len(file.between("a", "b")) == len(file.between("ü", None)) == 0


@pytest.mark.parametrize("rows_in_memory", [50, 10_000])
def test_a_file_that_fails_halfway_leaves_no_rows(stars, tmp_path, monkeypatch, rows_in_memory):
    for number, name in enumerate("abc"):
        stars[160 * number : 160 * (number + 1)].to_parquet(tmp_path / f"{name}.parquet")

    def failing(source, options, _):
        for batch in read_batches(source, options):
            yield from (batch._replace(table=batch.table[n : n + 40]) for n in range(0, 160, 40))
        if source.url.endswith("b.parquet"):
            raise InputError("It is cut short.")

    monkeypatch.setattr(reading, "read_batches", failing)
    folder, sources = Folder(tmp_path / "out"), [*map(Input.of, expand([str(tmp_path)]))]
    reader = reading.Reader(ReadOptions(), ObjectOptions(), rows_in_memory=rows_in_memory)
    spills, intake = reader.spill(folder, "spill", sources)
    assert intake.unreadable == {sources[1].url: "It is cut short."}
    names = []
    for spill in spills:
        with open_rows(folder, spill.name) as file:
            names += file.between("", None)["object_id"].to_pylist()
    assert names == [*stars.object_id[:160], *stars.object_id[320:]]


@pytest.fixture
def nights(stars, tmp_path, monkeypatch):
    """Forty files that each hold every star, and each make a spill."""
    monkeypatch.setattr(reading, "ROWS_IN_MEMORY", 12)
    return split(stars, tmp_path / "nights", stars.index % 40)


def test_no_task_opens_more_than_a_few_spills(nights, tmp_path, serial, monkeypatch):
    run(nights, tmp_path / "at once")
    serial.tasks.clear()
    monkeypatch.setattr(grouping, "CHAINS_AT_ONCE", 4)
    run(nights, tmp_path / "merged")
    opened = [len(task.spills) for label, task in serial.tasks if label in ("Merging", "Grouping")]
    # A range of one spill's worth of rows meets up to three spills of each chain.
    assert "Merging" in serial.labels() and max(opened) <= 3 * 4
    assert_same_results(tmp_path / "merged", tmp_path / "at once")


def test_files_in_order_of_name_need_no_merging(stars, tmp_path, serial, monkeypatch):
    monkeypatch.setattr(reading, "ROWS_IN_MEMORY", 40)
    monkeypatch.setattr(grouping, "CHAINS_AT_ONCE", 2)
    run(split(stars, tmp_path / "in", "object_id"), tmp_path / "out", cube="none")
    assert serial.labels() == {"Reading", "Grouping", "Learning", "Searching"}


@pytest.mark.parametrize(("stage", "done"), [("Merging", 5), ("Merging", 45), ("Grouping", 3)])
def test_an_interruption_repeats_no_task(nights, tmp_path, serial, monkeypatch, stage, done):
    def interrupt(label):
        if label == stage and Counter(label for label, _ in serial.tasks)[stage] == done:
            raise KeyboardInterrupt

    monkeypatch.setattr(grouping, "CHAINS_AT_ONCE", 4)
    run(nights, tmp_path / "whole", cube="none")
    whole, serial.tasks, serial.before_task = serial.tasks, [], interrupt
    with pytest.raises(KeyboardInterrupt):
        run(nights, tmp_path / "out", cube="none")
    serial.before_task = lambda _: None
    run(nights, tmp_path / "out", cube="none")
    assert serial.tasks == whole
    found = (pd.read_parquet(tmp_path / name / "catalogue.parquet") for name in ("whole", "out"))
    pd.testing.assert_frame_equal(*found)

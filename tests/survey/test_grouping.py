from types import SimpleNamespace

import numpy as np
import pyarrow as pa
import pytest
from botocore.exceptions import ReadTimeoutError

from distperiod.errors import InputError
from distperiod.io.files.sources import expand
from distperiod.io.formats import detect
from distperiod.io.options import ReadOptions
from distperiod.io.reader import read_batches
from distperiod.searching.settings import Settings
from distperiod.survey.stages import grouping
from distperiod.survey.store.folder import Folder
from distperiod.survey.store.manifest import CubeOptions, Request
from distperiod.survey.store.rowfiles import RowFile, encode, open_rows, sort_rows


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

    def failing(source, options):
        for batch in read_batches(source, options):
            yield from (batch._replace(table=batch.table[n : n + 40]) for n in range(0, 160, 40))
        if source.url.endswith("b.parquet"):
            raise InputError("It is cut short.")

    monkeypatch.setattr(grouping, "read_batches", failing)
    folder, sources = Folder(tmp_path / "out"), expand([str(tmp_path)])
    record = grouping.Scatter(folder, ReadOptions(), rows_in_memory)(grouping.Reading(0, sources))
    assert record["unreadable"] == {sources[1].url: "It is cut short."}
    names = []
    for spill in record["spills"]:
        with open_rows(folder, spill.name) as file:
            names += file.between("", None)["object_id"].to_pylist()
    assert names == [*stars.object_id[:160], *stars.object_id[320:]]


def test_a_network_fault_does_not_make_a_file_unreadable(stars, tmp_path, monkeypatch):
    def dropped(*_):
        raise ReadTimeoutError(endpoint_url="http://127.0.0.1")

    stars.to_parquet(tmp_path / "a.parquet")
    monkeypatch.setattr(detect, "open_table", dropped)
    job = grouping.Scatter(Folder(tmp_path / "out"), ReadOptions(), 100)
    with pytest.raises(OSError, match=r"a\.parquet.*resume"):
        job(grouping.Reading(0, expand([str(tmp_path)])))


def test_groups_are_made_again_if_the_inputs_are_read_again(stars, tmp_path):
    stars[:160].to_parquet(tmp_path / "a.parquet")
    (tmp_path / "b.parquet").touch()
    request = Request(expand([str(tmp_path)]), Settings(), ReadOptions(), CubeOptions())
    pool = SimpleNamespace(run=lambda job, tasks, **_: ((task, job(task)) for task in tasks))
    folder = Folder(tmp_path / "out")

    def objects():
        _, spills = grouping.scatter(pool, folder, request)
        groups, _ = grouping.gather(pool, folder, Settings(), spills, grouping.name_ranges(spills))
        return sum(group.objects for group in groups)

    assert objects() == 4
    # The file becomes readable, as after chmod, which leaves its fingerprint as it was.
    stars[160:].to_parquet(tmp_path / "b.parquet")
    folder.remove("work/spills")
    assert objects() == 12

"""The ways of a very large run, at sizes made small: the catalogue's files, and the forecast."""

import gzip
import re

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import distperiod as dp
from distperiod.errors import InputError
from distperiod.report.survey_report import write_report
from distperiod.survey.results.export import export
from distperiod.survey.results.status import inspect_run
from distperiod.survey.stages import naming
from distperiod.survey.stages.intake import reading
from distperiod.survey.stages.search import forecast
from distperiod.survey.store import catalogue
from tests.survey.helpers import assert_same_results, number_of, run, split

pytestmark = pytest.mark.usefixtures("serial")


@pytest.mark.parametrize("grouped", [False, True])
def test_a_catalogue_of_many_files_reads_like_one(stars, tmp_path, monkeypatch, grouped):
    inputs, out = split(stars, tmp_path / "in", number_of(stars) % 3), tmp_path / "out"
    run(inputs, tmp_path / "one", grouped=grouped)
    monkeypatch.setattr(catalogue, "ROW_GROUP", 2)
    monkeypatch.setattr(catalogue, "FILE_ROWS", 4)
    monkeypatch.setattr(naming, "_CHUNK", 5)
    run(inputs, out, grouped=grouped)
    monkeypatch.setattr(catalogue, "FILE_ROWS", 1000)
    assert len(list(out.glob("catalogue.parquet/*"))) == 3
    expected = pd.read_parquet(tmp_path / "one/catalogue.parquet")
    pd.testing.assert_frame_equal(pd.read_parquet(out / "catalogue.parquet"), expected)
    assert_same_results(out, tmp_path / "one")
    opened = dp.open_run(out)
    for name in expected.object_id:
        assert opened.row(name)["object_id"] == opened.periodograms(name).object_id == name
    with pytest.raises(InputError, match="no object"):
        opened.row("nobody")
    export(str(out), tmp_path / "all.parquet")
    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / "all.parquet"), expected)
    write_report(out)
    assert expected.object_id[expected.log10_fap.idxmin()] in (out / "report.html").read_text()
    (out / "index/00001.parquet").unlink()
    assert inspect_run(out).state == "damaged"


def test_the_hash_of_a_name_is_as_documented():
    def mixed(z):
        z = z * 0x9E3779B97F4A7C15 % 2**64
        z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
        return z ^ z >> 31

    names = ["skipped", "", "ab", "ba", "Ω 1" * 100]
    expected = [
        sum(mixed(256 * n + b + 1) for n, b in enumerate(x.encode())) % 2**64 for x in names
    ]
    assert catalogue.name_hashes(pa.array(names)[1:]).tolist() == expected[1:]


@pytest.mark.parametrize("layout", ["fields", "nights", "one file", "gzip"])
def test_a_dry_run_counts_objects_from_a_sample(tmp_path, monkeypatch, serial, layout):
    def counted(*arguments):
        for batch in read_batches(*arguments):
            read.append(len(batch.table))
            yield batch

    rng, n = np.random.default_rng(0), 3000 * 40
    rows = pd.DataFrame({"object_id": 1000 + np.arange(n) // 40, "time": rng.uniform(0, 99, n)})
    rows["mag"] = rng.normal(15, 0.1, n)
    inputs = tmp_path / "in"
    if layout == "one file":
        rows.to_parquet(inputs)
    elif layout == "gzip":
        inputs.write_bytes(gzip.compress(rows.to_csv(index=False).encode(), 1))
    else:
        split(rows, inputs, rows.index % 40 if layout == "nights" else rows.object_id % 40)
    read, read_batches, said = [], reading.read_batches, []
    monkeypatch.setattr(reading, "read_batches", counted)
    monkeypatch.setattr(forecast, "_ROWS", 10_000)
    monkeypatch.setattr("distperiod.io.formats.parquet.CHUNK_ROWS", 4000)
    monkeypatch.setattr("distperiod.io.formats.text.BLOCK", 200_000)
    monkeypatch.setattr(forecast.Guard, "call", lambda *_: 1.0)
    run(inputs, tmp_path / "out", dry_run=True, said=said)
    objects = re.search(r"about ([\d,]+) objects", "\n".join(said))[1]
    # Files of equal rows differ by a few per cent in size, from which the rest are judged.
    assert int(objects.replace(",", "")) == pytest.approx(3000, rel=0.05)
    assert sum(read) < n / 8
    assert any("--grouped" in line for line in said) == (layout == "fields")
    assert serial.tasks == [] and not (tmp_path / "out").exists()

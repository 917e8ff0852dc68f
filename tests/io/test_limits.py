"""Too much input is refused by name. The limits are lowered, so that the files can be small."""

import gzip
import io
import json

import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import distperiod as dp
from distperiod.curve import lightcurve
from distperiod.io import limits, reader
from distperiod.io.formats import text

ROWS = "".join(f"{58000 + n / 7},{15 + n % 5}\n" for n in range(3000))
RECORDS = [{"mjd": 58000 + n / 7, "mag": 15 + n % 5} for n in range(300)]


def test_one_huge_object_is_refused_before_the_file_ends(write, monkeypatch):
    monkeypatch.setattr(lightcurve, "MAX_POINTS", 500)
    monkeypatch.setattr(text, "BLOCK", 4000)
    # Read to its end, this file would prove to be cut off.
    path = write(gzip.compress(f"mjd,mag\n{ROWS * 20}".encode())[:-9])
    with pytest.raises(dp.InputError, match=r"star\.csv: object 'star' has over 500 rows"):
        dp.read_all(path)


def test_a_huge_list_is_refused_unread(tmp_path, monkeypatch):
    monkeypatch.setattr(lightcurve, "MAX_POINTS", 100)
    pq.write_table(pa.table({"mjd": [np.arange(300.0)], "mag": [np.ones(300)]}), tmp_path / "a")
    with pytest.raises(dp.InputError, match="one object has over 200 rows"):
        dp.read_all(tmp_path / "a")


@pytest.mark.parametrize(
    ("limit", "content", "words"),
    [
        ("TEXT_BYTES", json.dumps(RECORDS), "expands to over"),
        ("TEXT_BYTES", "<VOTABLE>" + " " * 3000, "expands to over"),
        ("TEXT_BYTES", "# %ECSV 1.0\n" + ROWS, "expands to over"),
        ("BINARY_BYTES", "SIMPLE  =" + " " * 3000, "expands to over"),
        ("TEXT_BYTES", json.dumps({"name": "x" * 99, "t": [1] * 99, "mag": [1] * 99}), "expands"),
        ("CELLS", json.dumps([{"mjd": n, f"key{n}": 1} for n in range(50)]), "2,000 cells"),
        ("LINE", "mjd,mag\n" + "1,2," * 60_000, "line of over 2,000 characters"),
        ("ROWS_HELD", "mjd,mag\n" + ROWS, "over 2,000 rows.*distperiod run"),
    ],
    ids=lambda value: value[:12],
)
def test_limits(write, monkeypatch, limit, content, words):
    monkeypatch.setattr(limits, limit, 2000)
    with pytest.raises(dp.InputError, match=f"star.csv: .*{words}"):
        dp.read(write(gzip.compress(content.encode())))


@pytest.mark.parametrize("depth", [40, 50_000])
@pytest.mark.parametrize("marks", [("[", "]"), ('{"a":', "}")])
def test_deep_nesting(write, depth, marks):
    with pytest.raises(dp.InputError, match=r"star\.csv: .* nested more than 32 deep"):
        dp.read(write(f"{marks[0] * depth}1{marks[1] * depth}"))


def test_running_out_of_memory_names_the_file(write, monkeypatch):
    monkeypatch.setattr(reader, "convert", lambda *_: np.empty(2**59))
    with pytest.raises(dp.InputError, match=r"star\.csv does not fit in memory"):
        dp.read(write("mjd,mag\n" + ROWS))


def test_a_cell_in_a_sheets_far_corner(write, star):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for row in [("mjd", "mag", "err"), *zip(*star, strict=True)]:
        book.active.append(row)
    book.active["XFD1048576"] = 1
    book.save(saved)
    np.testing.assert_array_equal(dp.read(write(saved.getvalue())).value, star[1])


def test_values_too_large_to_square(star):
    time, value, error = star
    curve = dp.LightCurve(time, np.r_[-1e170, value[1:]], np.r_[error[:-1], 1e170])
    assert (len(curve), curve.dropped) == (28, {"beyond 1e+100": 2})
    result = dp.search({"time": time, "flux": value * 1e170})
    assert result.status == "no_data" and "larger unit" in result.message

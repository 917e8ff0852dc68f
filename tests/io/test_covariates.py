"""Covariates stay with their points, from arrays and from tables."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import distperiod as dp
from distperiod.curve import without_copies
from distperiod.io.files.sources import expand
from distperiod.io.objects.assemble import curves
from distperiod.io.options import ReadOptions
from distperiod.io.reader import read_batches
from distperiod.survey.store.rowfiles import Scratch, encode, open_rows, sort_rows


def test_they_follow_every_selection():
    time, value = [1, 2, 3, 4, 5, 5], [1, np.nan, 3, 4, 5, 5]
    given = {"airmass": [10, 20, None, 40, 50, 60], "time": np.arange(6)}
    curve = dp.LightCurve(time, value, band=[*"ggrggg"], covariates=given)
    for part, expected in [
        (curve, [10, np.nan, 40, 50, 60]),
        (curve[::-2], [60, 40, 10]),
        (curve.in_band("g"), [10, 40, 50, 60]),
        (without_copies(curve), [10, np.nan, 40, 50]),
        (pickle.loads(pickle.dumps(curve[2:])), [40, 50, 60]),
    ]:
        assert part.covariates["time"].dtype == np.float64
        assert_array_equal(part.covariates["airmass"], expected)
        assert_array_equal(part.to_pandas()["airmass"], expected)
        assert_array_equal(part.to_pandas()["time"], part.time)
    assert list(curve.to_pandas()["covariate_time"]) == [0, 2, 3, 4, 5]
    assert dp.LightCurve(time, value).covariates == {}
    with pytest.raises(TypeError):
        curve.covariates["seeing"] = curve.time


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"x": [1, 2]}, r"covariate 'x' .* \(3,\) and \(2,\)"),
        ({"x": [1, "high", 2]}, "covariate 'x' must hold numbers, but row 2"),
        ([1, 2, 3], "must map names to arrays"),
    ],
)
def test_bad_arrays(given, words):
    with pytest.raises(dp.InputError, match=words):
        dp.LightCurve([1, 2, 3], [1, 2, 3], covariates=given)


@pytest.mark.parametrize("asked", [["airmass", "x"], "airmass, x"])
def test_columns_are_sorted_and_dropped_with_their_rows(write, asked):
    rows = "3,5;12,1;1,5;7\n1,5;12,2;;8\n2,5;;cloud;9\n0,5;12,4;1,25;6\n"
    curve = dp.read(write(f"time;mag;AIRMASS;x\n{rows}"), covariates=asked)
    assert_array_equal(curve.covariates["airmass"], [1.25, np.nan, 1.5])
    assert_array_equal(curve.covariates["x"], [6, 8, 7])


def test_they_survive_merging_and_storing(write, star, tmp_path):
    time, mag, _ = star
    write("star,mjd,mag,x", ["a"] * 15, time[::2], mag[::2], -mag[::2], name="1.csv")
    other = {"x": -mag[1::2], "star": "a", "jd": time[1::2] + 2400000.5, "mag": mag[1::2]}
    pd.DataFrame(other).to_parquet(tmp_path / "2.parquet")
    options, store = ReadOptions(covariates=("x",)), Scratch()
    tables = [b.table for source in expand([tmp_path]) for b in read_batches(source, options)]
    store.write("rows", encode(sort_rows(tables), "zstd"))
    with open_rows(store, "rows") as rows:
        (curve,) = curves(rows.between("", None))
    assert_array_equal(curve.covariates["x"], -mag)


@pytest.mark.parametrize(
    ("asked", "words"),
    [
        (["seeing"], "star.csv: there is no column 'seeing' for --covariates"),
        (["sky"], "row 1 of column sky is 'clear'"),
        (["mag"], "holds the values"),
        ({"x": [1]}, "list of column names"),
    ],
)
def test_bad_columns(write, star, asked, words):
    with pytest.raises(dp.InputError, match=words):
        dp.read(write("mjd,mag,err,sky", *star, "clear"), covariates=asked)

"""Copied rows, and the columns that give a level of their own."""

import json

import numpy as np
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import distperiod as dp
from distperiod.io.files.sources import expand
from distperiod.io.objects.assemble import curves
from distperiod.io.options import ReadOptions
from distperiod.io.reader import read_batches


def labels(curve):
    return np.array(curve.instruments)[curve.instrument_index].tolist()


def test_copies_within_a_file_are_dropped_and_counted(write):
    rng = np.random.default_rng(0)
    t, y = np.sort(rng.uniform(59000, 59300, 60)), rng.normal(15, 0.02, 60)
    curve = dp.read(write("mjd,mag,err", np.tile(t, 3), np.tile(y, 3), 0.02))
    assert_array_equal([curve.time, curve.value, curve.rows], [t, y, np.arange(1, 61)])
    result = dp.search(curve)
    assert (result.n_points, result.n_dropped, result.significant) == (60, 120, False)
    assert result.message.count("copies") == 1


def test_two_objects_may_share_a_measurement(star, write):
    found = dp.read_all(write("star,mjd,mag,err", ["a"] * 30 + ["b"] * 30, *np.tile(star, 2)))
    assert [(len(curve), curve.dropped) for curve in found] == [(30, {}), (30, {})]


def test_rows_stored_without_instruments_give_the_curve_that_was_searched(star, write):
    (source,) = expand([write("mjd,mag,err", *np.tile(star, 2))])
    table = next(read_batches(source, ReadOptions())).table.drop_columns("instrument")
    origin = json.dumps(json.loads(table["origin"][0].as_py())[:7])
    (curve,) = curves(table.drop_columns("origin").append_column("origin", pa.repeat(origin, 60)))
    assert (len(curve), curve.instruments, curve.kind) == (60, ("",), "mag")


@pytest.mark.parametrize(
    "name", ["instrument", "Inst", "TELESCOPE", "tel", "camera_id", "sector", "Quarter", "campaign"]
)
def test_a_column_of_instruments_is_not_a_band(name, star, write):
    given = list("xyz") * 10
    curve = dp.read(write(f"mjd,mag,err,band,{name}", *star, list("gr") * 15, given))
    assert (curve.bands, labels(curve)) == (("g", "r"), given)
    assert curve.notes == (
        "The default search gives each of 3 instruments (x, y, z) its own level and scatter.",
    )


def test_several_columns_name_one_level(star, write):
    curve = dp.read(write("mjd,mag,err,sector,camera", *star, [1, 2] * 15, ["a"] * 10 + ["b"] * 20))
    assert labels(curve) == ["sector 1 a", "sector 2 a"] * 5 + ["sector 1 b", "sector 2 b"] * 10


def test_options_choose_the_instrument(star, write):
    path = write("mjd,mag,err,camera,night", *star, list("ab") * 15, list("xyz") * 10)
    assert dp.read(path, instrument_column="night").instruments == ("x", "y", "z")
    assert dp.read(path, instrument_column="none").instruments == ("",)
    as_band = dp.read(path, band_column="camera")
    assert (as_band.bands, as_band.instruments) == (("a", "b"), ("",))


def test_instrumental_magnitudes_are_no_instruments(star, write):
    assert dp.read(write("mjd,mag,err,inst", *star, star[1] - 20)).instruments == ("",)


def test_instruments_follow_rows_across_files(star, write, tmp_path):
    t, y, s = star
    write("star,mjd,mag,err,tel", ["x"] * 15, t[::2], y[::2], s[::2], "north", name="a.csv")
    write("star,jd,mag,err", ["x"] * 15, t[1::2] + 2400000.5, y[1::2], s[1::2], name="b.csv")
    assert labels(dp.read(tmp_path)) == ["north", ""] * 15


def test_many_small_instruments_share_a_level_but_a_few_do_not(star, write):
    many = dp.read(write("mjd,mag,err,tel", *star, ["big"] * 10 + [f"t{i}" for i in range(10)] * 2))
    assert labels(many) == ["big"] * 10 + ["(others)"] * 20
    assert "10 instruments" in many.notes[0]
    few = dp.read(write("mjd,mag,err,tel", *star, ["big"] * 26 + list("aabb")))
    assert few.instruments == ("a", "b", "big")


def test_observers_are_not_bands(write):
    rng = np.random.default_rng(0)
    t, y = np.sort(rng.uniform(2450000, 2451000, 200)), rng.normal(4, 0.2, 200).round(1)
    path = write("", t, y, [f"OB{i % 25}" for i in range(200)])
    curve = dp.read(path)
    assert (len(curve), curve.bands, curve.instruments) == (200, ("",), ("",))
    assert "25 labels in column 3" in curve.notes[0]
    assert len(dp.read(path, instrument_column=3).instruments) == 25
    assert dp.read(write("", t, y, ["V", "Vis.", "TG", "B"] * 50)).bands == ("B", "TG", "V", "Vis.")


def test_differential_observers_share_a_band(star, write):
    header = "JD,Magnitude,Uncertainty,Band,Observer Code,Comp Star 1,Measurement Method"
    methods = ["STD"] * 10 + ["DIFF"] * 20
    curve = dp.read(write(header, *star, "V", list("AB") * 15, "c1", methods))
    assert curve.band.tolist() == ["V"] * 10 + ["V DIFF"] * 20
    assert labels(curve) == ["A", "B"] * 5 + ["A c1", "B c1"] * 10


def test_visual_observers_share_a_level(star, write):
    header = "JD,Magnitude,Uncertainty,Band,Observer Code,Comp Star 1,Measurement Method"
    bands = ["Vis."] * 10 + ["V"] * 20
    curve = dp.read(write(header, *star, bands, list("AB") * 15, "c1", "STD"))
    assert labels(curve) == [""] * 10 + ["A", "B"] * 10


@pytest.mark.parametrize(
    "header",
    ["bjd,rv,rv_err", "time,mnvel,errvel", "BJD,RV,e_RV", "rjd,vrad,svrad", "t,vel,errvel"],
)
def test_velocities(header, star, write):
    # As magnitudes, 99.9 and an error of 9.99 would be placeholders.
    t, y, s = star[0], np.r_[99.9, star[1][1:]], np.r_[star[2][1:], 9.99]
    curve = dp.read(write(header, t, y, s))
    assert curve.kind == "rv"
    assert_array_equal([curve.time, curve.value, curve.error], [t, y, s])


def test_velocities_by_unit_or_by_option(star, write):
    t, y, s = star
    curve = dp.read(write("bjd,y (km/s),err (m/s)", *star))
    assert curve.kind == "rv"
    assert_allclose(curve.error, s / 1000)
    assert dp.read(write("bjd,rv_ms,rv_ms_err", *star)).kind == "rv"
    bare = dp.read(write("", *star, ["HARPS", "HIRES"] * 15), kind="rv")
    assert (bare.kind, bare.bands, bare.instruments) == ("rv", ("",), ("HARPS", "HIRES"))
    assert_array_equal(dp.read(write("bjd,flux,rv", t, 9e4 * y, y), kind="rv").value, y)


def test_instruments_in_another_encoding_are_refused_only_if_they_could_merge(star, write):
    def saved(names, encoding):
        text = write("mjd,mag,err,tel", *star, names * 15).read_text("utf-8")
        return write(text.encode(encoding))

    assert len(dp.read(saved(["Pic du Midi", "Côte"], "cp1252")).instruments) == 2
    with pytest.raises(dp.InputError, match="--encoding"):
        dp.read(saved(["Крым", "Урал"], "cp1251"))


@pytest.mark.parametrize("amplitude", [0, 30])
def test_appended_sectors_neither_hide_a_period_nor_make_one(amplitude, write):
    rng = np.random.default_rng(0)
    t = 1400 + np.arange(900) / 12
    sector = np.arange(900) // 300
    y = np.array([9000, 12000, 10500])[sector] + rng.normal(0, 10, 900)
    y += amplitude * np.sin(2 * np.pi * t / 2.9)
    result = dp.search(write("time,flux,flux_err,sector", t, y, 10.0, sector))
    assert result.significant == bool(amplitude)
    if amplitude:
        assert result.period == pytest.approx(2.9, rel=0.01)

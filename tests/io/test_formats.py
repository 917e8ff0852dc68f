"""Formats with a layout of their own, containers, and tables in memory."""

import gzip
import io
import json
import zipfile
from datetime import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr
from astropy import units
from astropy.time import Time
from astropy.timeseries import TimeSeries
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import distperiod as dp
from distperiod.io.formats import text

seeded = settings(
    suppress_health_check=[HealthCheck.function_scoped_fixture],
    derandomize=True,
    deadline=None,
    max_examples=30,
)
SAVED = {
    "plain": str.encode,
    "Windows": lambda s: s.replace("\n", "\r\n").encode("utf-8-sig"),
    "UTF-16": lambda s: s.encode("utf-16"),
    "gzip": lambda s: gzip.compress(s.encode()),
}
each_way = pytest.mark.parametrize("saved", SAVED.values(), ids=SAVED)


def assert_is(curve, star):
    assert_array_equal([curve.time, curve.value, curve.error], star)
    assert curve.dropped == {}


@pytest.fixture
def frame(star):
    return pd.DataFrame(dict(zip(["mjd", "mag", "err"], star, strict=True)))


@each_way
@pytest.mark.parametrize("mark", ["|", "\t", ","])
def test_alcdef(saved, mark, star, write):
    lines = []
    for block, rows in enumerate(np.split(np.transpose(star), 3)):
        number, name = ("0", "2020 AB") if block == 2 else ("433", "Eros")
        lines += ["STARTMETADATA", f"OBJECTNUMBER={number}", f"OBJECTNAME={name}", "FILTER=C"]
        lines += ["MAGBAND=V", "PHASE=+12.5", "ENDMETADATA"]
        lines += [f"DATA={t}{mark}{y:+}{mark}{s:+}{mark}1.5" for t, y, s in rows] + ["ENDDATA"]
    other, eros = dp.read_all(write(saved("\n".join(lines))))
    assert (other.object_id, eros.object_id, eros.bands) == ("2020 AB", "433 Eros", ("V",))
    assert_is(eros, np.array(star)[:, :20])
    assert eros.instrument_index.tolist() == [0] * 10 + [1] * 10


@each_way
def test_snana_text(saved, star, write):
    lines = ["SURVEY: X", "SNID: 77", "RA: 9.5 deg", "DECL: -44.25 deg", "# remark", "NOBS: 30"]
    lines.append("VARLIST: MJD FLT FIELD FLUXCAL FLUXCALERR PHOTFLAG NITE")
    lines += [f"OBS: {t} g E2 {y} {s} 2049" for t, y, s in zip(*star, strict=True)]
    curve = dp.read(write(saved("\n".join([*lines, "END:"]))))
    assert_is(curve, star)
    assert (curve.object_id, curve.bands, curve.dec, curve.kind) == ("77", ("g",), -44.25, "flux")
    cut = dp.read(write(saved("\n".join([*lines, "OBS: 58200.5 g E2 1"]))))
    assert cut.dropped == {"wrong number of cells": 1}


@seeded
@given(st.lists(st.permutations(range(3)), min_size=3, max_size=3), st.sampled_from([97, 10_000]))
def test_each_block_is_read_with_its_own_header(star, write, monkeypatch, orders, size):
    monkeypatch.setattr(text, "BLOCK", size)
    lines = ["# ra= 6.5 06:30:00"]
    for number, order in enumerate(orders):
        header = [f"{kind}_{aperture}" for kind in ("MAG", "MER") for aperture in order]
        lines += [f"#dataset= {number} ; 1 F0", f"#  HJD {' '.join(header)} GRADE FRAME"]
        for t, y, s in np.transpose(star)[10 * number :][:10]:
            cells = [x + aperture for x in (y, s) for aperture in order]
            lines.append(f"  {t} {' '.join(map(str, cells))} A 7")
    curve = dp.read(write("\n".join(lines)))
    assert_is(curve, star)
    assert_array_equal(curve.instrument_index, np.arange(30) // 10)


@pytest.mark.parametrize("mark", ["\t", ",", " "])
def test_a_column_may_be_called_hash(mark, star, write):
    header = mark.join(["#", "Label", "J.D.-2400000", "rel_flux_T1", "rel_flux_err_T1"])
    images = [f"im{i}.fits" for i in range(30)]
    assert_is(dp.read(write(header, np.arange(1, 31), images, *star, separator=mark)), star)


def test_whole_times_under_a_comment_are_no_count(star, write):
    curve = dp.read(write("# time mag", np.arange(1, 31), *star[1:], separator=" "))
    assert_is(curve, [np.arange(1, 31), *star[1:]])
    assert_is(dp.read(write("# mjd mag err", np.arange(1, 31), *star, separator=" ")), star)


def test_columns_numbered_in_comments(star, write):
    header = "#  1 X_IMAGE  Position\n#  2 MJD\n#  3 MAG_AUTO  Kron\n#  4 MAGERR_AUTO  Its error"
    assert_is(dp.read(write(header, star[1] * 9, *star, separator=" ")), star)


@seeded
@given(st.sets(st.integers(0, 29)), st.sampled_from(", \t"), st.booleans())
def test_rows_may_lack_a_last_remark(star, write, remarked, mark, named):
    rows = [["mjd", "mag", "err", "note"]] * named
    rows += [[*row, *["cloud"] * (i in remarked)] for i, row in enumerate(np.transpose(star))]
    assert_is(dp.read(write("".join(mark.join(map(str, row)) + "\n" for row in rows))), star)


@pytest.mark.parametrize("header", ["mjd mag err\n", ""])
def test_many_rows_may_lack_an_error(header, star, write):
    rows = [f"{t} {y}" + f" {s}" * (i % 3 == 0) for i, (t, y, s) in enumerate(np.transpose(star))]
    curve = dp.read(write(header + "\n".join(rows)))
    assert (curve.value.tolist(), curve.error) == (star[1].tolist(), None)
    assert "Only 10 of 30" in curve.notes[-1]


@pytest.mark.parametrize(
    ("mark", "last"), [(" ", "58200.5 0.02 1.5\n"), (",", "58200.5,15.1,0.0")], ids=["gap", "cut"]
)
def test_a_short_row_that_may_be_damaged_is_counted(mark, last, star, write):
    clean = write(mark.join(["mjd", "mag", "err", "airmass"]), *star, 1.5, separator=mark)
    assert dp.read(write(clean.read_text() + last)).dropped == {"wrong number of cells": 1}


@pytest.mark.parametrize(("level", "scatter"), [(14, 0.3), (1, 0.01), (9e3, 50), (0, 20), (7.5, 0)])
def test_measurements_are_not_taken_for_times(level, scatter, star, write):
    first = np.random.default_rng(0).normal(level, scatter, 30)
    with pytest.raises(dp.InputError, match=r"column 1 cannot hold the times.*--time-column"):
        dp.read(path := write("", first, star[2]))
    assert len(dp.read(path, time_column=1, value_column=2)) == 30


@pytest.mark.parametrize(
    "order", [np.arange(30)[::-1], np.r_[0:30:2, 1:30:2], np.arange(30) * 7 % 30]
)
@pytest.mark.parametrize("zero", [58000, 0, -2400000])
def test_times_without_a_header_may_be_in_any_order(order, zero, star, write):
    t, y = star[0] - zero, star[1]
    assert_array_equal(dp.read(write("", t[order], y[order])).value, y)


def test_swapped_columns_are_refused(star, write):
    flux = np.random.default_rng(0).uniform(100, 900, 30)
    with pytest.raises(dp.InputError, match="those of column 2 rise"):
        dp.read(write("", flux, star[0] - 58000))


def test_spaces_that_look_alike_name_one_star(star, write):
    spellings = ["Star A", "Star\xa0A", "Star\u202fA", "\u200bStar A\xa0", "Star\u2009A"]
    path = write("object,mjd,mag,err", spellings * 6, *star)
    assert (dp.read(path).object_id, len(dp.read(path, object_id="Star\xa0A"))) == ("Star A", 30)


def workbook(**sheets):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(buffer)
    return buffer.getvalue()


def test_workbook(star, write):
    table = [[None, "MJD", "Mag", "Error", "Remark"], [None, "d", "mag", "mag"]]
    table += [[None, *row] for row in np.transpose(star).tolist()]
    table[5].append('thin; "high" cloud')
    content = workbook(About=[["Seen from home"]], V=[["My star"], [], *table], Copy=table)
    curve = dp.read(write(content, name="star.xlsx"))
    assert_is(curve, star)
    assert curve.object_id == "star"
    assert "only sheet 'V' was read" in curve.notes[0]


def test_dates_and_names_in_a_workbook(write):
    rows = [["star", "date", "mag"], ["007", datetime(2024, 1, 31, 18), 15.5]]
    curve = dp.read(write(workbook(A=rows)))
    assert (curve.object_id, curve.time[0]) == ("007", 60340.75)
    rows[1][0] = 1212108769581831424
    with pytest.raises(dp.InputError, match="lost digits"):
        dp.read(write(workbook(A=rows)))


LAYOUTS = {
    **{
        orient: lambda f, orient=orient: f.to_json(orient=orient)
        for orient in ("records", "columns", "index", "split", "values", "table")
    },
    "lines": lambda f: f.to_json(orient="records", lines=True),
    "lists": lambda f: json.dumps(f.to_dict("list"), indent=2),
    "commented": lambda f: f"// My star\n{f.to_json(orient='records')}\n",
    "text": lambda f: f.astype(str).to_json(orient="records"),
    "wrapped": lambda f: json.dumps({"status": "ok", "detections": f.to_dict("records")}),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_json(layout, frame, star, write):
    # pandas writes ten decimals, the last of which may be off.
    curve = dp.read(write(LAYOUTS[layout](frame), name="star.json"))
    assert_allclose([curve.time, curve.value, curve.error], star, rtol=0, atol=1e-9)
    assert curve.object_id == "star"


def test_json_records_may_differ(write):
    records = [{"objectId": 1212108769581831425, "mjd": 1.5 + i, "mag": 15.5} for i in range(4)]
    records[1]["mag"], records[2]["mag"] = None, ">16.2"
    del records[0]["mag"]
    curve = dp.read(write(json.dumps(records)))
    assert curve.object_id == "1212108769581831425"
    assert curve.dropped == {"missing value": 2, "upper limit": 1}
    with pytest.raises(dp.InputError, match="JSON breaks at line 1"):
        dp.read(write(json.dumps(records)[:-9]))


@pytest.mark.parametrize("orient", ["records", "list"])
def test_json_with_several_tables(orient, frame, star, write):
    one, other = frame.to_dict(orient), frame.assign(mag=frame.mag + 1).to_dict(orient)
    banded = dp.read(write(json.dumps({"name": "x", "g": one, "r": other})))
    assert (banded.object_id, banded.bands) == ("x", ("g", "r"))
    assert_is(banded.in_band("g"), star)
    assert_is(dp.read(write(json.dumps({"s1": other, "s2": one})), object_id="s2"), star)
    limits = frame[["mjd"]].assign(diffmaglim=20.5).to_dict(orient)
    curve = dp.read(write(json.dumps({"non_detections": limits, "detections": one})))
    assert_is(curve, star)
    assert "not read: non_detections" in curve.notes[0]


def test_json_in_a_folder_is_read_unless_other_tables_are_there(frame, write, tmp_path):
    write(frame.to_json(), name="a.json")
    assert dp.read(tmp_path).object_id == "a"
    write(frame.to_csv(), name="b.csv")
    with pytest.warns(dp.DistperiodWarning, match=r"Skipped a\.json"):
        assert dp.read(tmp_path).object_id == "b"


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def test_a_zip_archive_is_a_folder(frame, star, write):
    content = frame.to_csv(index=False)
    rows = [list(frame), *frame.to_numpy().tolist()]
    files = {"I/a.csv": content, "V/a.csv.gz": gzip.compress(content.encode()), "README": "Hello"}
    files |= {"b.parquet": frame.to_parquet(), "b.xlsx": workbook(A=rows), "__MACOSX/._b": b"\1"}
    with pytest.warns(dp.DistperiodWarning, match=r"all\.zip: Skipped README"):
        found = dp.read_all(write(zipped(files), name="all.zip"))
    assert [c.object_id for c in found] == ["all/I/a", "all/V/a", "all/b.parquet", "all/b.xlsx"]
    for curve in found:
        assert_is(curve, star)
    assert dp.read(write(zipped({"x.csv": content}), name="star.csv.zip")).object_id == "star"
    bands = write(zipped({"I/a.csv": content, "V/a.csv": content}))
    assert dp.read(bands, band_folders=True).bands == ("I", "V")


def test_a_bad_member_is_named(frame, write):
    with pytest.raises(dp.InputError, match=r"all\.zip: b\.csv: the file is empty"):
        dp.read_all(write(zipped({"a.csv": frame.to_csv(), "b.csv": ""}), name="all.zip"))


def test_xarray_coordinates(star):
    t, y, s = star
    data = xr.Dataset({"mag": ("time", y), "mag_err": ("time", s), "other": ("k", [1, 2])})
    data = data.assign_coords(time=("time", t * 24, {"units": "hours"}), ra=10.5, dec=3.0)
    curve = dp.read(data)
    assert_allclose([curve.time, curve.value, curve.error], star)
    assert curve.ra == 10.5
    assert_allclose(dp.read(data.mag).time, t)
    with pytest.raises(dp.InputError, match="no column is known as a time"):
        dp.read(data.drop_vars("time"))


def test_xarray_dimensions(star):
    t, y, _ = star
    data = xr.DataArray([y, y + 1], {"band": ["g", "r"], "mjd": t}, name="mag")
    assert_array_equal(dp.read(data).in_band("r").value, y + 1)
    assert [curve.object_id for curve in dp.read_all(data.rename(band="star"))] == ["g", "r"]
    with pytest.raises(dp.InputError, match="dimension 'aperture'"):
        dp.read(data.rename(band="aperture"))


def test_search_takes_what_read_takes(write):
    rng = np.random.default_rng(0)
    t = np.sort(rng.uniform(58000, 58040, 60))
    y, s = 100 + np.sin(2 * np.pi * t / 2.5) + rng.normal(0, 0.1, 60), np.full(60, 0.1)
    expected = dp.search(dp.LightCurve(t, y, s, kind="flux"), min_period=1).period
    assert expected == pytest.approx(2.5, rel=0.01)
    columns = {"flux": y * units.electron / units.s, "flux_err": s * units.electron / units.s}
    # lightkurve's light curves are such time series.
    series = TimeSeries(time=Time(t, format="mjd", scale="tdb"), data=columns)
    frame = pd.DataFrame({"time": t, "flux": y, "flux_err": s})
    for data in (series, frame, frame.set_index("time").to_xarray(), write(frame.to_csv())):
        assert dp.search(data, min_period=1).period == expected
    two = pd.concat([frame.assign(star="a"), frame.assign(star="b")]).rename(columns={"time": "x"})
    assert dp.search(two, min_period=1, object_id="b", time_column="x").object_id == "b"


def test_input_options_with_a_curve(star):
    curve = dp.LightCurve(*star)
    assert (dp.search(curve, kind="rv", min_period=1).curve.kind, curve.kind) == ("rv", None)
    with pytest.raises(dp.InputError, match="barycentric can be given only with a file"):
        dp.search(curve, barycentric=True)
    with pytest.raises(dp.InputError, match="For arrays, use LightCurve"):
        dp.search(star[0])

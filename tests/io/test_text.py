"""Text as people save it gives the clean file's curve, or a message that names the cause."""

import bz2
import csv
import gzip
import io
import lzma
import re

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import distperiod as dp
from distperiod.io.formats import text

reuses_files = settings(suppress_health_check=[HealthCheck.function_scoped_fixture])


def body(text):
    return text.partition("\n")[2]


def european(text, separator=";"):
    return text.replace(",", separator).replace(".", ",")


SAVED = {
    **{
        name: lambda s, name=name: ("Étoile\n" + s).encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    **{z.__name__: lambda s, z=z: z.compress(s.encode()) for z in (gzip, bz2, lzma)},
    **{repr(mark): lambda s, mark=mark: s.replace(",", mark) for mark in (";", "\t", "|", "   ")},
    "padded": lambda s: s.replace(",", " , "),
    "CR LF": lambda s: s.replace("\n", "\r\n"),
    "CR": lambda s: s.replace("\n", "\r"),
    "blank rows": lambda s: s.replace("\n", "\n\n  \n,,\n"),
    "upper case": str.upper,
    "quoted": lambda s: re.sub(r"[^,\n]+", r'"\g<0>"', s),
    "quoted and padded": lambda s: re.sub(r"[^,\n]+", r' "\g<0>"', s),
    "trailing separator": lambda s: s.replace("\n", ",\n"),
    "trailing separator in rows": lambda s: "mjd,mag,err\n" + body(s).replace("\n", ",\n"),
    "title": lambda s: "Photometry of V 12, 2024\n\n" + s,
    "title of numbers": lambda s: "Run,12,2024\n" + s,
    "units row": lambda s: "mjd,mag,err\nd,mag,mag\n" + body(s),
    "units in names": lambda s: "# Time (d) Mag (mag) Error (mag)\n" + body(s).replace(",", " "),
    "comments": lambda s: "# my own data\n# " + s.replace("\n", "\n# cloud\n", 3),
    "remarks": lambda s: s.replace(",", " ").replace("1\n", "1 # moon\n"),
    "code fence": lambda s: f"```csv\n{s}```\n",
    "reversed": lambda s: "\n".join(",".join(row.split(",")[::-1]) for row in s.split("\n")),
    "no header": body,
    "no header but a title": lambda s: "My own data\n" + body(s).replace(",", " "),
    "foreign names": lambda s: "Zeit,Helligkeit,Fehler\n" + body(s),
    "decimal commas": european,
    "decimal commas and spaces": lambda s: european(s, " "),
    "decimal commas in quotes": lambda s: re.sub(r"(\d+)\.(\d+)", r'"\1,\2"', s),
    "thousands points": lambda s: european(s).replace("\n58", "\n58."),
    "thousands commas": lambda s: s.replace(",", ";").replace("\n58", "\n58,"),
    "Fortran": lambda s: re.sub(r"\d+\.\d+", r"\g<0>D+00", s),
    "doubled tabs": lambda s: "mjd\tmag\terr\n" + body(s).replace(",", "\t\t"),
    "doubled tabs, no header": lambda s: body(s).replace(",", "\t\t"),
    "tabs and spaces": lambda s: re.sub(r"(.*),(.*),", r"\1\t\2 ", body(s)),
    "prose": lambda s: "# time series of V mag\n" + body(s).replace(",", " "),
    "uncertain marks": lambda s: re.sub(r"(,1\d\.\d+),", r"\1:,", s),
    "colours": lambda s: s.replace("mag", "\x1b[31mmag\x1b[0m"),
}


@pytest.mark.parametrize("change", SAVED)
def test_same_curve(change, star, write):
    curve = dp.read(write(SAVED[change](write("mjd,mag,err", *star).read_text())))
    assert_array_equal([curve.time, curve.value, curve.error], star)
    assert (curve.dropped, curve.kind) == ({}, "mag")


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        ("58200.5,,0.1", "missing value"),
        ("58200.5,n/a,0.1", "missing value"),
        ("#N/A,15.1,0.1", "missing time"),
        ("58200.5,about 15,0.1", "unreadable value"),
        ('58200.5,"15.1,0.1', "wrong number of cells"),
        ("58200.5,<16.2,0.1", "upper limit"),
        ("58200.5,-999,0.1", "placeholder such as 99.99"),
        ("58200.5,15.1,9.999", "placeholder such as 99.99"),
        ("58200.5,15.1,0", "error not positive"),
        ("58200.5,15.1", "wrong number of cells"),
        ("58200.5,15,1,0.1", "wrong number of cells"),
        ("mjd,mag,err", "unreadable time"),
    ],
)
@pytest.mark.parametrize("place", [1, 7, 31])
def test_damaged_row_is_counted(row, reason, place, star, write):
    lines = write("mjd,mag,err", *star).read_text().splitlines()
    lines.insert(place, row)
    curve = dp.read(write("\n".join(lines)))
    assert_array_equal(curve.value, star[1])
    if (place, reason) != (1, "unreadable time"):
        assert curve.dropped == {reason: 1}
        assert sorted({*range(1, 32)} - {*curve.rows}) == [place]


def test_totals_are_not_a_measurement(star, write):
    clean = write("note,mjd,mag", ["ok"] * 30, *star[:2]).read_text()
    assert dp.read(write(clean + "Total,1741500.5,450.1\n")).dropped == {"summary row": 1}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("mjd,mag,err\n", "no row of data"),
        ("t;mag\n1;15,123\n2;15,456\n", "--decimal"),
        ("t;flux\n1,5;1.234\n2,5;1.456\n", "--decimal"),
        ("date,mag,err\n01/02/2024,15.1,0.1\n03/02/2024,15.2,0.1\n", "--date-order"),
        ("name,t,mag\nÉtoile,1.5,15.1\n".encode("cp1252"), "row 1 of column name.*--encoding"),
        ("time,mag\n1700000000,15.1\n1700000100,15.2\n", "--time-unit"),
        ("time (km),mag\n1.5,15.1\n2.5,15.2\n", "--time-unit"),
        ("phase,mag,err\n0.1,15.1,0.1\n0.2,15.2,0.1\n", "--time-column"),
        ("mag mjd err\n15.1 58000.1 0.1 3\n15.2 58001.1 0.1 3\n", "line 1 names 3 columns"),
        ("15.1 58000.1 0.1\n15.0 58001.1 0.1\n", "--time-column"),
        ("2458000.6 58000.1 15.1\n2458001.6 58001.1 15.3\n", "--time-column"),
        ("".join(f"{i} {i}.5 15.1\n" for i in range(9)), "--time-column"),
        ("t,mag,mag\n1.5,15.1,14.1\n2.5,15.2,14.3\n", "2 columns are called mag"),
        ("t,flux,err\n" + "1.5,2.5,0.1\n2.5,(0.5),0.1\n" * 5, r"'\(0.5\)' in row 2"),
        ("mjd,mag\n" + "1.5,15.1\n" * 4 + "mag,mjd\n15.1,2.5\n", "row 5 is a second header"),
        ("objid,t,mag\n3.04902E+12,1.5,15.1\n", "lost digits"),
        ("<!DOCTYPE html><html>", "web page"),
        (b"PK\x03\x04", "not a zip file"),
        (b"\xd0\xcf\x11\xe0", "old Excel workbook"),
        (b"PAR1 cut short", "cannot be read"),
        (gzip.compress(b"t,mag\n1.5,15.1\n", mtime=0)[:-9], "cannot be read"),
    ],
)
def test_refusal_names_file_and_cause(content, cause, write):
    with pytest.raises(dp.InputError, match=rf"star\.csv.*{cause}"):
        dp.read_all(write(content))


def test_options_settle_what_is_ambiguous(write):
    path = write("name;date;mag\nÉtoile;01/02/2024;15,123\n".encode("cp1252"))
    curve = dp.read(path, encoding="cp1252", decimal="comma", date_order="mdy")
    assert (curve.object_id, curve.time[0], curve.value[0]) == ("Étoile", 60311, 15.123)


@pytest.mark.parametrize(
    "date",
    [
        "2024-01-31T18:00:00",
        "2024-01-31 18:00:00.000000000",
        "2024-01-31T18:00Z",
        "2024-01-31T13:00:00-05:00",
        "2024-01-31.75",
        "2024/01/31 18:00",
        "31.01.2024 18:00",
        "31/01/2024 18:00:00",
        "1/31/2024 6:00 PM",
        "31 Jan 2024 18:00",
    ],
)
def test_dates(date, write):
    assert_allclose(dp.read(write(f"date,mag\n{date},15.1\n")).time, [60340.75], rtol=1e-15)


@pytest.mark.parametrize("header", ["date time mag err\n", "date ut mag err\n", ""])
def test_time_of_day_in_a_column_of_its_own(header, write):
    curve = dp.read(write(f"{header}2024-01-31 18:00:00 15.1 0.1\n2024-02-01 06:00:00 15.2 0.1\n"))
    assert_allclose([curve.time, curve.value], [[60340.75, 60341.25], [15.1, 15.2]], rtol=1e-15)


def test_identifiers_stay_text(write):
    names = ["#12", "007", "1212108769581831424", "1212108769581831425", "1e5", "7", "=1+1", "NA"]
    curves = dp.read_all(write("object_id,t,mag", names * 2, np.arange(16.0), 15.5))
    assert [(curve.object_id, len(curve)) for curve in curves] == [(name, 2) for name in names]


@pytest.mark.parametrize("separator", [",", " "])
def test_blocks_do_not_change_the_result(separator, star, write, monkeypatch):
    remark = '"two\nlines"' if separator == "," else '"two words"'
    path = write(separator.join(["mjd", "mag", "err", "note"]), *star, remark, separator=separator)
    for size in (41, 97, 10_000):
        monkeypatch.setattr(text, "BLOCK", size)
        curve = dp.read(path)
        assert_array_equal([curve.time, curve.value, curve.error], star)
        assert_array_equal(curve.rows, np.arange(1, 31))


@reuses_files
@given(
    st.lists(st.text('ab09 ,;"é星-', min_size=1).map(str.strip).filter(bool), min_size=1),
    st.sampled_from(",;\t|"),
    st.sampled_from(["utf-8", "utf-16"]),
)
def test_whatever_csv_writes_comes_back(write, names, separator, encoding):
    rows = [(58000.25 + i / 7, name, 15 + i / 9) for i, name in enumerate(names)]
    buffer = io.StringIO()
    csv.writer(buffer, delimiter=separator).writerows([("mjd", "object_id", "mag"), *rows])
    curves = dp.read_all(write(buffer.getvalue().encode(encoding)))
    back = [(t, c.object_id, y) for c in curves for t, y in zip(c.time, c.value, strict=True)]
    assert sorted(back) == rows


@settings(reuses_files, max_examples=150)
@given(st.lists(st.sampled_from(["t", "mag", "id", "1.5", "2", "", *',,; \n\n"#']), max_size=40))
def test_nonsense_is_read_or_refused_on_purpose(write, pieces):
    try:
        curves = dp.read_all(write("".join(pieces)))
    except dp.InputError as error:
        assert isinstance(error.__cause__, dp.InputError)
    else:
        assert curves


@pytest.mark.parametrize("time", ["", "n/a", "#N/A", "about 5"])
def test_a_damaged_first_row_is_counted_without_a_header(time, star, write):
    curve = dp.read(write(f"My star\n{time},15.1,0.1\n" + write("", *star).read_text()))
    assert (len(curve), sum(curve.dropped.values())) == (30, 1)

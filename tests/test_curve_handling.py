"""Selecting from a curve, showing it, and what it knows of its units."""

import numpy as np
import pandas as pd
import pytest
from astropy import units
from astropy.time import Time
from astropy.utils.masked import Masked
from numpy.testing import assert_allclose, assert_array_equal

import distperiod as dp
from distperiod.curve.clock import on_clock


@pytest.fixture
def curve():
    time, value = np.arange(6) + 60000.0, np.array([1.0, 2, 3, 4, 5, np.nan])
    facts = {"instrument": [*"aabbcc"], "kind": "mag", "object_id": "<b>x"}
    return dp.LightCurve(time, value, value / 10, [*"grgrgr"], **facts)


@pytest.mark.parametrize(
    "selection",
    [
        [True, False, True, False, False],
        pd.Series([True, False, True, False, False]),
        pd.Series([True, None, True, False, None], dtype="boolean"),
        np.ma.array([True, True, True, False, False], mask=[0, 1, 0, 0, 0]),
        Masked([True, True, True, False, False], mask=[0, 1, 0, 0, 0]),
        [0, -3],
        slice(0, 4, 2),
    ],
)
def test_a_selection_is_a_curve_of_its_own(curve, selection):
    part = curve[selection]
    assert (part.bands, part.instruments, part.kind) == (("g",), ("a", "b"), "mag")
    assert (list(part.value), list(part.error), list(part.rows)) == ([1, 3], [0.1, 0.3], [1, 3])
    part.value[:], part.dropped["other"] = 0, 1
    assert (list(curve.value), curve.dropped) == ([1, 2, 3, 4, 5], {"missing value": 1})


def test_nothing_may_be_selected(curve):
    for empty in (curve[[]], curve[curve.value > 9]):
        assert len(empty) == len(empty.to_pandas()) == 0 and "0 over" in empty._repr_html_()


@pytest.mark.parametrize(
    ("selection", "words"),
    [
        ([True] * 6, "6 entries, and the curve 5"),
        ([5], "from 5 to 5"),
        (2, "not 2"),
        ("time", "curve.time"),
        ([0.5], "float64"),
    ],
)
def test_refusals(curve, selection, words):
    with pytest.raises(dp.InputError, match=words):
        curve[selection]


def test_numpy_and_pandas_still_hold_a_curve_as_one_object(curve):
    assert np.array([curve, curve], dtype=object).shape == (2,)
    assert np.random.default_rng(0).choice([curve, curve]) is curve
    assert np.array_split([curve, curve[:2]], 2)[0][0] is curve
    frame = pd.DataFrame({"curve": [curve, curve]})
    assert frame["curve"][1] is curve and "LightCurve" in str(frame)


def test_its_frame_reads_back(curve):
    frame = curve.to_pandas()
    assert list(frame) == ["time", "value", "error", "band", "instrument"]
    pd.testing.assert_frame_equal(dp.read(frame).to_pandas(), frame)
    plain = dp.read(dp.LightCurve(curve.time, curve.value).to_pandas())
    assert (plain.error, plain.bands) == (None, ("",))
    assert_array_equal(plain.value, curve.value)


def test_reprs_are_short_and_names_stay_text(curve):
    assert "&lt;b&gt;x" in curve._repr_html_() and "g (3), r (2)" in curve._repr_html_()
    crowded = dp.LightCurve(range(999), range(999), band=range(999), object_id="x" * 999)
    assert len(repr(crowded)) < 250 and len(crowded._repr_html_()) < 2000


def test_it_knows_its_unit_and_time_system():
    dates = Time([60000, 60001], format="mjd")
    made = dp.LightCurve(dates, [1, 2] * units.mJy)
    assert (made.unit, made.time_system) == ("mJy", "MJD")
    assert dp.LightCurve(Time(dates, format="jd"), [1, 2]).time_system == "JD"
    assert dp.LightCurve([60000, 60001], [1, 2]).time_system == ""
    read = dp.read({"BJD-2457000": [1.5, 2.5], "rv": [1, 2] * units.km / units.s})
    assert (read.unit, read.time_system) == ("km / s", "HJD or BJD − 2457000")


@pytest.mark.parametrize(
    "time",
    [
        Time(60000.25, format="mjd"),
        Time([2460000.75], format="jd"),
        [Time(60000.25, format="mjd")],
        "2023-02-25T06:00",
        pd.Series(pd.to_datetime(["2023-02-25T06:00Z"])),
        np.array(["2023-02-25T06:00"], dtype="M8[s]"),
    ],
)
def test_dates_are_brought_to_the_curves_zero_point(time):
    assert_allclose(on_clock(time, 2457000.0, 3000), 3000.75, rtol=0, atol=1e-9)
    assert_allclose(on_clock(time, None, 59000), 60000.25, rtol=0, atol=1e-9)
    assert_allclose(on_clock(time, None, 2459000), 2460000.75, rtol=0, atol=1e-9)
    with pytest.raises(dp.InputError, match="zero point"):
        on_clock(time, None, 3000)

import pickle
from datetime import datetime

import numpy as np
import pandas as pd
import pytest
from astropy import units
from astropy.table import Column, MaskedColumn
from astropy.time import Time, TimeDelta
from astropy.utils.masked import Masked
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from distperiod import InputError, LightCurve

DAYS = np.array([60340.75, 60341.0, 60343.5])
ISO = ["2024-01-31T18:00:00", "2024-02-01T00:00:00", "2024-02-03T12:00:00"]
MASK = [False, True, False]


@pytest.mark.parametrize(
    "time",
    [
        DAYS.tolist(),
        DAYS.astype(">f8"),
        DAYS * 24 * units.hour,
        Column(DAYS * 86400, unit="s"),
        Column(DAYS, unit="BJD - 2457000, days"),
        Time(DAYS, format="mjd", scale="tdb"),
        Time(ISO, scale="tai"),
        TimeDelta(DAYS * 86400, format="sec"),
        ISO,
        np.array(ISO, dtype="M8[ns]"),
        [datetime.fromisoformat(text) for text in ISO],
        pd.Series(pd.to_datetime(ISO, utc=True)).dt.tz_convert("Asia/Tokyo"),
        pd.to_timedelta(DAYS, unit="D"),
        pd.Series(DAYS, index=[7, 3, 5]),
    ],
    ids=lambda time: type(time).__name__,
)
def test_times_become_days(time):
    assert_allclose(LightCurve(time, [1, 2, 3]).time, DAYS, rtol=1e-15)


@pytest.mark.parametrize(
    "column",
    [
        np.ma.array([1, -999, 3], mask=MASK),
        MaskedColumn([1, -999, 3], mask=MASK),
        Masked(np.array([1.0, -999, 3]), mask=MASK),
        pd.Series([1, None, 3], dtype="Float64"),
        pd.array([1, None, 3], dtype="Int64"),
        [1, None, 3],
    ],
    ids=lambda column: type(column).__name__,
)
@pytest.mark.parametrize("role", ["time", "value", "error"])
def test_masks_are_honoured(column, role):
    curve = LightCurve(**dict.fromkeys(["time", "value", "error"], (4, 5, 6)) | {role: column})
    assert (getattr(curve, role).tolist(), curve.rows.tolist()) == ([1, 3], [1, 3])
    assert curve.dropped == {f"missing {role}": 1}


def test_masked_time_object():
    time = Time(DAYS, format="mjd", scale="tai")
    time[1] = np.ma.masked
    assert LightCurve(time, [1, 2, 3]).dropped == {"missing time": 1}


def test_units_give_the_kind_and_scale_the_errors():
    flux = LightCurve(DAYS, [1, 2, 3] * units.Jy, 5 * units.mJy)
    mag = LightCurve(DAYS, [1, 2, 3] * units.ABmag, 5 * units.mmag)
    assert (flux.kind, mag.kind) == ("flux", "mag")
    assert_allclose([flux.error, mag.error], 0.005)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((DAYS, [1, 2]), "same length"),
        ((DAYS, DAYS, [1, 2]), "time and error"),
        ((DAYS, DAYS, None, ["g"]), "time and band"),
        (([DAYS], [DAYS]), "one-dimensional"),
        ((DAYS, [1, "x", 3]), "row 2 is 'x'"),
        ((DAYS, DAYS * 1j), "real numbers"),
        ((DAYS * units.km, DAYS), "time is in 'km'"),
        ((DAYS, DAYS * units.Jy, 1 * units.mag), "error is in 'mag'"),
        (([1, 2, 3] * units.h, [[1], [2, 3], [4]]), "one array"),
        ((list(DAYS * units.h), DAYS), "one array"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(InputError, match=message):
        LightCurve(*arguments)


def test_bands():
    curve = LightCurve([1, 2, 3, 4], [5, np.nan, 7, 8], band=["r", "g", None, "r"], notes=["n"])
    assert (curve.bands, curve.band.tolist()) == (("", "r"), ["r", "", "r"])
    red = pickle.loads(pickle.dumps(curve.in_band("r")))
    assert (red.bands, red.rows.tolist(), red.notes) == (("r",), [1, 4], ("n",))
    assert_array_equal(red.band_index, 0)


def test_the_callers_arrays_are_not_shared():
    curve = LightCurve(DAYS, DAYS, DAYS)
    assert not any(np.shares_memory(DAYS, own) for own in (curve.time, curve.value, curve.error))


@pytest.mark.parametrize("zero", [0, 58_000, 2_459_000, 2_459_000.5])
def test_whole_days_have_lost_no_precision(zero):
    assert LightCurve(zero + np.arange(50), np.ones(50)).notes == ()


@given(st.lists(st.tuples(st.floats(width=16), st.floats(), st.floats(), st.sampled_from("gri"))))
def test_every_row_is_kept_or_counted(rows):
    curve = LightCurve(*(zip(*rows, strict=True) if rows else ([], [])))
    good = [row for row in rows if np.isfinite(row[:3]).all() and row[2] > 0]
    assert list(zip(curve.time, curve.value, curve.band, strict=True)) == [
        (t, y, band) for t, y, _, band in good
    ]
    assert len(curve) + sum(curve.dropped.values()) == len(rows)

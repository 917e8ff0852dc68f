import pickle
from datetime import datetime

import numpy as np
import pandas as pd
import pytest
from astropy import units
from astropy.table import Column, MaskedColumn
from astropy.time import Time, TimeDelta
from astropy.utils.masked import Masked
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from distperiod import InputError, LightCurve
from distperiod.curve import levelled, light_time_note, without_copies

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
    good = [row for row in good if max(abs(row[1]), row[2]) <= 1e100]
    assert list(zip(curve.time, curve.value, curve.band, strict=True)) == [
        (t, y, band) for t, y, _, band in good
    ]
    assert len(curve) + sum(curve.dropped.values()) == len(rows)


def test_instruments_follow_their_points():
    curve = LightCurve([1, 2, 3, 4], [5, np.nan, 7, 8], band=list("ggrg"), instrument=[9, 1, 3, 5])
    assert (curve.instruments, curve.instrument_index.tolist()) == (("3", "5", "9"), [2, 0, 1])
    green = curve.in_band("g")
    assert (green.instruments, green.instrument_index.tolist()) == (("5", "9"), [1, 0])
    assert green.instrument_index.dtype == np.int64
    with pytest.raises(InputError, match="time and instrument"):
        LightCurve(DAYS, DAYS, instrument=["a"])


def test_a_curve_without_instruments_has_one():
    curve = LightCurve(DAYS, DAYS)
    assert (curve.instruments, curve.instrument_index.tolist()) == (("",), [0, 0, 0])


def test_velocities():
    assert LightCurve(DAYS, DAYS, kind="rv").kind == "rv"
    curve = LightCurve(DAYS, DAYS * units.km / units.s, 5 * units.m / units.s)
    assert (curve.kind, curve.error[0]) == ("rv", 0.005)


@settings(derandomize=True, deadline=None)
@given(st.lists(st.integers(0, 19)), st.randoms(use_true_random=False))
def test_copies_are_dropped_wherever_they_stand(extra, random):
    rng = np.random.default_rng(0)
    time, value = rng.integers(0, 8, 20), rng.normal(size=20)
    rows = [*range(20), *extra]
    random.shuffle(rows)
    curve = without_copies(LightCurve(time[rows], value[rows], 0.1, instrument=time[rows] % 2))
    assert_array_equal(curve.value, value[list(dict.fromkeys(rows))])
    assert_array_equal(curve.instrument_index, curve.time % 2)
    assert curve.dropped == ({"repeated row": len(extra)} if extra else {})
    assert len(curve.notes) == bool(extra)
    assert without_copies(curve) is curve


@pytest.mark.parametrize("differing", ["time", "value", "error", "band", "instrument"])
def test_rows_that_differ_in_anything_are_no_copies(differing):
    same = dict.fromkeys(["time", "value", "error", "band", "instrument"], (1, 1))
    assert len(without_copies(LightCurve(**same))) == 1
    assert len(without_copies(LightCurve(**same | {differing: (2, 1)}))) == 2


@pytest.mark.parametrize("nights", [100, 3000])
def test_coincidences_among_visual_estimates_are_no_copies(nights):
    kept = 0
    for rng in map(np.random.default_rng, range(20)):
        time = rng.integers(0, nights, 600)
        value = (np.sin(time / 40) + rng.normal(0, 0.15, 600)).round(1)
        assert len({*zip(time, value, strict=True)}) < 600
        kept += len(without_copies(LightCurve(time, value))) == 600
        doubled = without_copies(LightCurve(np.tile(time, 2), np.tile(value, 2)))
        assert doubled.dropped["repeated row"] >= 600
    assert kept >= 18


@pytest.mark.parametrize(
    ("geocentric", "span", "period", "noted"),
    [
        (True, 900, 0.1, True),
        (False, 900, 0.1, False),
        (True, 90, 3, False),
        (True, 1, 0.1, False),
    ],
)
def test_light_time_matters_to_short_periods_over_long_spans(geocentric, span, period, noted):
    curve = LightCurve([0, span], [1, 2], geocentric=geocentric)
    assert ("--barycentric" in light_time_note(curve, period)) == noted


def test_levelling_keeps_each_bands_largest_instrument_in_place():
    model = np.array([0.0, 1, 2, 3, 4, 5, 6])
    offsets = np.array([10, 10, 10, 50, 20, 20, 70])
    curve = LightCurve(model, model + offsets, band=list("ggggrrr"), instrument=list("aaabbba"))
    assert_array_equal(levelled(curve, model).value, model + np.repeat([10, 20], [4, 3]))
    assert_array_equal(levelled(curve).value, [10, 11, 12, 11, 24, 25, 24.5])
    assert_array_equal(curve.value, model + offsets)

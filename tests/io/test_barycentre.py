import socket

import numpy as np
import pandas as pd
import pytest
from astropy import units
from astropy.coordinates import EarthLocation, SkyCoord
from astropy.table import Table
from astropy.time import Time
from astropy.utils import iers
from numpy.testing import assert_allclose, assert_array_equal

import distperiod as dp

MJD = np.sort(np.random.default_rng(0).uniform(57000, 58500, 80))
# Interpolating the Earth's place costs 1 ms, and a full Julian date holds 0.04 ms.
CLOSE = {"rtol": 0, "atol": 0.002 / 86400}


@pytest.fixture(autouse=True)
def offline(monkeypatch):
    monkeypatch.setattr(socket.socket, "connect", lambda *_: pytest.fail("The network was used."))


def barycentric(mjd, ra=80.0, dec=20.0, scale="utc"):
    """By astropy's own route, which shares only the ephemeris with the reader's."""
    with iers.conf.set_temp("auto_download", False), iers.conf.set_temp("auto_max_age", None):
        centre = EarthLocation.from_geocentric(0, 0, 0, "m")
        time = Time(mjd, format="mjd", scale=scale, location=centre)
        return (time.tdb + time.light_travel_time(SkyCoord(ra, dec, unit=units.deg))).mjd


def table(name="mjd", time=MJD, **more):
    return pd.DataFrame(
        {name: time, "mag": np.linspace(14, 15, 80), "ra": 80.0, "dec": 20.0} | more
    )


@pytest.mark.parametrize(
    ("name", "zero", "scale"),
    [
        ("mjd", 0, "utc"),
        ("JD", 2400000.5, "utc"),
        ("JD-2450000", -49999.5, "utc"),
        ("epoch_mjd", 0, "utc"),
        ("time", 0, "utc"),
        ("midpointMjdTai", 0, "tai"),
        ("JD_TT", 2400000.5, "tt"),
    ],
)
def test_times_agree_with_astropy(name, zero, scale):
    curve = dp.read(table(name, MJD + zero), barycentric=True)
    assert_allclose(curve.time - zero, barycentric(MJD, scale=scale), **CLOSE)
    assert not curve.geocentric
    assert bool(curve.notes) == (name == "time")


def test_each_object_has_its_own_position_or_a_note():
    south = table(star="b", ra=[300.0] + [np.nan] * 79, dec=-60.0)
    frame = pd.concat([table(star="a"), south, table(star="c", ra=np.nan)])
    a, b, c = dp.read_all(frame, barycentric=True)
    assert_allclose([a.time, b.time], [barycentric(MJD), barycentric(MJD, 300, -60)], **CLOSE)
    assert_array_equal(c.time, MJD)
    assert "no position" in c.notes[0]


@pytest.mark.parametrize(
    "data",
    [
        table("hjd"),
        table("BJD_TDB"),
        table("hmjd"),
        table("time", pdcsap_flux=1.0 + MJD),
        Table(Table.from_pandas(table("time")), meta={"TIMEREF": "SOLARSYSTEM"}),
        Table({"time": Time(MJD, format="mjd", scale="tdb"), "flux": MJD}),
    ],
)
def test_never_twice(data):
    curve = dp.read(data, barycentric=True)
    assert_allclose(curve.time, MJD, rtol=1e-15)
    assert "already corrected" in curve.notes[0]
    assert not dp.read(data).geocentric


def test_only_the_geocentric_file_of_an_object_is_corrected(tmp_path):
    table(star="x")[::2].to_csv(tmp_path / "a.csv", index=False)
    later = table("bjd", barycentric(MJD) + 2400000.5, star="x")[1::2]
    later.to_csv(tmp_path / "b.csv", index=False)
    curve = dp.read(tmp_path, barycentric=True)
    assert_allclose(curve.time, barycentric(MJD), **CLOSE)
    assert "8 minutes" not in " ".join(curve.notes)


@pytest.mark.parametrize(
    ("data", "cause"),
    [(table().drop(columns="ra"), "needs a position"), (table("t", MJD - 57000), "zero point")],
)
def test_refusals(data, cause):
    with pytest.raises(dp.InputError, match=cause):
        dp.read(data, barycentric=True)


@pytest.mark.parametrize("period", [0.07, 7.0])
def test_a_short_period_gets_a_note_and_gains_from_the_correction(period):
    noise = np.random.default_rng(1).normal(0, 0.01, 80)
    frame = table(mag=15 + 0.2 * np.sin(2 * np.pi * barycentric(MJD) / period) + noise)
    plain, moved = (dp.search(frame, min_period=0.8 * period, barycentric=b) for b in (False, True))
    assert ("--barycentric" in plain.message) == (period < 1)
    assert "--barycentric" not in moved.message
    assert moved.period == pytest.approx(period, abs=0.1 * period**2 / 1500)
    if period < 1:
        assert moved.log10_fap < plain.log10_fap


@pytest.mark.parametrize(
    ("data", "scale"),
    [
        (table(uJy=MJD, duJy=1.0), "utc"),
        (table(magpsf=15.0, sigmapsf=0.1, fid=1), "utc"),
        (table(MasterID=7, Blend=0), "utc"),
        (table("expMidptMJD", psfFlux=MJD), "tai"),
        (Table.from_pandas(table("time")), "tt"),
    ],
)
def test_times_shown_to_be_geocentric_are_corrected_unasked(data, scale):
    if isinstance(data, Table):
        data.meta |= {"TIMEREF": "LOCAL", "TIMESYS": "TT", "MJDREF": 1e-30}
    curve = dp.read(data)
    assert_allclose(curve.time, barycentric(MJD, scale=scale), **CLOSE)
    assert curve.corrected and "moved to the barycentre" in curve.notes[-1]
    assert_array_equal(dp.read(data, barycentric=False).time, MJD)


def test_a_search_corrects_them_as_reading_does():
    assert dp.search(table(uJy=MJD, duJy=1.0)[:3]).curve.corrected


@pytest.mark.parametrize(
    "data",
    [
        table(),
        table(uJy=MJD, duJy=1.0).drop(columns="ra"),
        table(uJy=MJD, duJy=1.0, ra=np.nan),
        table(uJy=MJD, duJy=1.0, ra=np.linspace(80, 90, 80)),
    ],
)
def test_without_evidence_or_one_position_they_stay(data):
    curve = dp.read(data)
    assert_array_equal(curve.time, MJD)
    assert curve.geocentric and not curve.corrected


@pytest.mark.parametrize("place", ["BARYCENTER", "HELIOCENTER", "TOPOCENTER"])
@pytest.mark.parametrize(("origin", "zero"), [("MJD-origin", 0), ("2457000.5", 57000)])
def test_a_votables_timesys(write, place, origin, zero):
    rows = "".join(f"<TR><TD>{time - zero}</TD><TD>12</TD></TR>" for time in MJD)
    path = write(
        f'<VOTABLE version="1.4"><RESOURCE><TIMESYS ID="a" timescale="UTC" refposition="UNKNOWN"/>'
        f'<TIMESYS ID="b" timeorigin="{origin}" timescale="TT" refposition="{place}"/>'
        '<PARAM name="ra" datatype="double" value="80"/>'
        '<PARAM name="dec" datatype="double" value="20"/><TABLE>'
        '<FIELD name="obs_time" datatype="double" ref="b"/><FIELD name="mag" datatype="double"/>'
        f"<DATA><TABLEDATA>{rows}</TABLEDATA></DATA></TABLE></RESOURCE></VOTABLE>"
    )
    expected = barycentric(MJD, scale="tt") if place == "TOPOCENTER" else MJD
    for asked in (None, True):
        curve = dp.read(path, barycentric=asked)
        assert_allclose(curve.time + zero, expected, **CLOSE)
        assert curve.time_zero == 2400000.5 + zero


@pytest.mark.parametrize("frame", ["Heliocentric JD", "Geocentric JD"])
def test_an_ipac_header(tmp_path, frame):
    said = {"RA": "05h20m00.0s", "DEC": "-20d00m00s", "TIME_REFERENCE_FRAME": frame}
    keywords = {key: {"value": value} for key, value in said.items()}
    Table({"JD": MJD + 2400000.5, "mag": MJD / 4e3}, meta={"keywords": keywords}).write(
        tmp_path / "a.tbl", format="ascii.ipac"
    )
    expected = barycentric(MJD, 80, -20) if "Geo" in frame else MJD
    for asked in (None, True):
        curve = dp.read(tmp_path / "a.tbl", barycentric=asked)
        assert_allclose(curve.time - 2400000.5, expected, **CLOSE)


@pytest.mark.parametrize(
    "header",
    [
        {"MJDREFI": 55000, "MJDREFF": 0.25, "TIMEZERI": 86399, "TIMEZERF": 1.0, "TIMEUNIT": "s"},
        {"MJDREF": 55000.0, "TIMEZERO": 1.25, "TIMEUNIT": "d"},
        {"TIMEZERI": 15001, "TIMEZERF": 0.25, "TIMEUNIT": "d"},
    ],
)
def test_ogips_zero_points(header):
    data = Table({"TIME": np.arange(9) * units.s, "RATE": MJD[:9]}, meta=header)
    assert dp.read(data).time_zero == 2400000.5 + 55001.25


def test_an_asteroids_blocks_share_one_light_time(write):
    said = ["LTCAPP=NONE\nLTCDAYS=-0.01", "LTCAPP=NONE", "LTCAPP=AVERAGE\nLTCDAYS=-0.02"]
    blocks = (
        f"STARTMETADATA\n{keys}\nENDMETADATA\nDATA={2459000 + night}.5|13.1|0.01\nENDDATA\n"
        for night, keys in enumerate(said)
    )
    path = write("".join(blocks))
    assert_allclose(dp.read(path).time - 2459000.5, [-0.01, 1 - 0.015, 2], atol=1e-9)
    assert_array_equal(dp.read(path, barycentric=False).time - 2459000.5, [0, 1, 2])

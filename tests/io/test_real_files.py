"""Files as the archives gave them, held to the readings recorded with the data."""

from collections import Counter

import pandas as pd
import pytest

import distperiod as dp
from distperiod.io.files.sources import expand
from distperiod.io.options import ReadOptions
from distperiod.io.reader import read_batches

# Pattern: time, value and error columns; kind; objects; all rows; usable rows in each band.
AAVSO_BANDS = {"B": 2196, "I": 1775, "R": 898, "SG": 825, "SR": 777, "TG": 3, "V": 4574}
SDSS = " ".join("/".join(f"{k}_{band}" for band in "ugriz") for k in ("mjd", "mag", "err"))
MAST = "TIME PDCSAP_FLUX PDCSAP_FLUX_ERR"
FILES = {
    "aavso/WYHYA*": ("JD Magnitude Uncertainty", "mag", 1, 819, {"V": 819}),
    "aavso/aavsodata*": ("JD Magnitude Uncertainty", "mag", 1, 11056, AAVSO_BANDS),
    "asassn/*": ("HJD mag mag_err", "mag", 1, 2796, {"V": 1159, "g": 1560}),
    "atlas/ATO*": ("MJD uJy duJy", "flux", 1, 1816, {"c": 439, "o": 1377}),
    "atlas/job*": ("MJD uJy duJy", "flux", 1, 147, {"c": 27, "o": 120}),
    "crts/*": ("MJD Mag Magerr", "mag", 1, 196, {"": 196}),
    "ecsv/*": ("HJD Magnitude Uncertainty", "mag", 1, 696, {"gp": 696}),
    "k2/*": (MAST, "flux", 1, 3386, {"": 3193}),
    "kepler/*": (MAST, "flux", 1, 14280, {"": 14234}),
    "linear/*": ("t mag magerr", "mag", 1, 280, {"": 280}),
    "lsst*/*": ("midPointTai psFlux psFluxErr", "mag", 15, 2000, {"g": 656, "r": 1344}),
    "nested*/*": ("ztf.lc.hmjd ztf.lc.mag ztf.lc.magerr", "mag", 1, 1, {}),
    "ogle/*": ("column column column", "mag", 1, 426, {"": 426}),
    "sdss_s82/*": (SDSS, "mag", 1, 5 * 58, {"u": 57, "g": 56, "r": 55, "i": 57, "z": 54}),
    "tess/*": (MAST, "flux", 1, 20076, {"": 18103}),
    "votable/*": ("obs_time phot flux_error", "flux", 1, 16717, {"TESS": 11356}),
    "ztf_dr*/*": ("hmjd mag magerr", "mag", 655, 20756, {"g": 18442}),
    "ztf_ipac/FHK_137*": ("hjd mag magerr", "mag", 1, 579, {"zr": 579}),
    "ztf_ipac/FHK_36*": ("hjd mag magerr", "mag", 1, 286, {"zg": 286}),
    "ztf_irsa_csv/*": ("hjd mag magerr", "mag", 1, 1452, {"zg": 504, "zr": 854}),
}


@pytest.fixture
def find(shared):
    def one(pattern):
        (path,) = (shared / "data/formats").glob(pattern)
        return path

    return one


def test_no_file_is_left_out(shared, find):
    assert set(map(find, FILES)) == set((shared / "data/formats").glob("*/*"))


@pytest.mark.parametrize("pattern", FILES)
def test_reading(find, pattern):
    columns, kind, objects, rows, usable = FILES[pattern]
    reading = next(read_batches(expand([find(pattern)])[0], ReadOptions())).reading
    assert [choice.split()[1] for choice in reading.choices[:3]] == columns.split()
    curves = dp.read_all(find(pattern))
    assert len(curves) == objects
    assert {curve.kind for curve in curves} == {kind}
    assert Counter(band.partition(" ")[0] for curve in curves for band in curve.band) == usable
    assert sum(len(curve) + sum(curve.dropped.values()) for curve in curves) == rows


def test_limits_and_placeholders_are_told_apart(find):
    assert dp.read(find("asassn/*")).dropped == {"upper limit": 24, "placeholder such as 99.99": 53}


@pytest.mark.parametrize(
    ("pattern", "usable"),
    [("atlas/ATO*", {"c": 435, "o": 1341}), ("atlas/job*", {"c": 20, "o": 88})],
)
def test_negative_atlas_magnitudes_are_no_magnitudes(find, pattern, usable):
    assert Counter(dp.read(find(pattern), value_column="m").band) == usable


def test_differential_magnitudes_keep_their_own_zero_points(find):
    curve = dp.read(find("aavso/WYHYA*"))
    assert len(curve.in_band("V")) == 120
    assert all(abs(curve.in_band(band).value).max() < 5 for band in curve.bands if band != "V")


def test_a_declared_origin_is_not_added_to_full_dates(find):
    assert dp.read(find("votable/*")).time[0] == pytest.approx(2458738.6561, abs=1e-4)


def test_catalogues_are_read_whole(shared):
    paths = sorted((shared / "data/catalogues").glob("*.parquet"))
    assert paths
    for path in paths:
        frame = pd.read_parquet(path)
        expected = frame[frame.mag_err > 0].drop_duplicates().groupby("object_id").size().to_dict()
        assert {curve.object_id: len(curve) for curve in dp.read_all(path)} == expected


@pytest.mark.parametrize(
    ("pattern", "period", "tolerance"),
    [
        # Under half the spacing of neighbouring peaks, which is the period over the span.
        ("atlas/ATO*", 0.565363, 5e-5),
        ("crts/*", 0.565363, 5e-5),
        ("linear/*", 0.107505, 2e-5),
        ("ogle/*", 3.6772904, 5e-5),
        ("sdss_s82/*", 0.4460546, 5e-5),
        # Young stars, whose spots and dips drift.
        ("ztf_ipac/FHK_137*", 2.1763, 0.003 / 2.1763),
        ("ztf_ipac/FHK_36*", 31.17, 0.02),
    ],
)
def test_published_period(find, pattern, period, tolerance):
    assert dp.search(dp.read(find(pattern))).period == pytest.approx(period, rel=tolerance)

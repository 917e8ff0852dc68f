"""Times keep their format, and a table its object's name, as lightkurve's users expect."""

import numpy as np
import pytest
from astropy import units
from astropy.io import fits
from astropy.time import Time, TimeFromEpoch
from astropy.timeseries import TimeSeries

import distperiod as dp

ZEROS = {"btjd": 2_457_000, "bkjd": 2_454_833, "jd": 0, "mjd": 2_400_000.5}


@pytest.fixture(scope="module", autouse=True)
def mission_formats():
    """The two formats, as importing lightkurve would declare them."""
    for name in {"btjd", "bkjd"} - Time.FORMATS.keys():
        epoch = {"epoch_val": ZEROS[name], "epoch_val2": None, "epoch_format": "jd"}
        type(name, (TimeFromEpoch,), {"name": name, "unit": 1.0, "epoch_scale": "tdb", **epoch})


def series(time, flux, error, **meta):
    rate = units.electron / units.s
    return TimeSeries(time=time, data={"flux": flux * rate, "flux_err": error * rate}, meta=meta)


@pytest.mark.parametrize("form", ZEROS)
def test_the_epoch_and_the_shape_are_in_the_format_given(form):
    rng = np.random.default_rng(0)
    jd = 2_458_325 + np.sort(rng.uniform(0, 27, 200))
    light = 100 + 5 * np.cos(2 * np.pi * (jd - 2_458_326) / 3.3)
    time = Time(jd - ZEROS[form], format=form, scale="tdb")
    table = series(time, light + rng.normal(0, 0.1, 200), np.full(200, 0.1), BJDREFI=2_457_000)
    for given in (table, dp.LightCurve(time, table["flux"], table["flux_err"])):
        result = dp.search(given, min_period=1, max_period=5)
        assert result.time_zero == ZEROS[form]
        cycles = (Time(result.epoch, format=form, scale="tdb").jd - 2_458_326) / 3.3
        assert abs(cycles) < 9 and abs(cycles - round(cycles)) < 0.01
        for times in (time.value, time, Time(jd, format="jd", scale="tdb")):
            np.testing.assert_allclose(result.shape.predict(times)[0], light, atol=0.1)


def test_wasp_126_folds_on_its_transit(shared):
    name = "hlsp_tess-data-alerts_tess_phot_00025155310-s01_tess_v1_lc.fits"
    with fits.open(next(shared.rglob(name))) as hdus:
        rows, meta = hdus[1].data, {**hdus[0].header, **hdus[1].header}
        rows = rows[(rows["QUALITY"] == 0) & np.isfinite(rows["TIME"] + rows["PDCSAP_FLUX"])]
        time, flux, error = (
            rows[n].astype(float) for n in ("TIME", "PDCSAP_FLUX", "PDCSAP_FLUX_ERR")
        )
    table = series(Time(time, format="btjd", scale="tdb"), flux, error, **meta)
    result = dp.search(table, min_period=2, max_period=5)
    assert result.object_id == "TIC 25155310" and result.time_zero == 2_457_000
    days = ((time - result.epoch) / result.period + 0.5) % 1 * result.period - result.period / 2
    assert flux[abs(days) < 0.04].mean() < 0.995 * np.median(flux)


@pytest.mark.parametrize(
    ("meta", "name"),
    [
        ({"LABEL": "WASP-126", "OBJECT": "TIC 1"}, "WASP-126"),
        ({"LABEL": None, "TARGETID": np.int64(7)}, "7"),
        ({"OBJECT": " "}, "table"),
    ],
)
def test_a_table_keeps_the_name_of_its_object(meta, name):
    time = Time(1325.0 + np.arange(9), format="btjd")
    assert dp.read(series(time, np.arange(9.0), np.ones(9), **meta)).object_id == name


@pytest.mark.parametrize(
    ("column", "options", "frame"),
    [
        ("BJD_TDB", {}, ("TDB", "BARYCENTER")),
        ("HJD", {}, ("", "HELIOCENTER")),
        ("JD", {}, ("", "")),
        ("JD", {"barycentric": True}, ("TDB", "BARYCENTER")),
    ],
)
def test_only_a_stated_time_system_is_claimed(column, options, frame):
    table = {column: 2_458_000 + np.arange(9.0), "mag": 15 + np.arange(9) / 9}
    table |= {"ra": np.full(9, 10.0), "dec": np.full(9, 20.0)}
    assert dp.read(table, **options).time_frame == frame

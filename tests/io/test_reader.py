import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from astropy import units
from astropy.table import MaskedColumn, QTable, Table
from astropy.time import Time
from astropy.timeseries import TimeSeries
from numpy.testing import assert_allclose, assert_array_equal

import distperiod as dp
from distperiod.io.files.sources import expand
from distperiod.io.formats import parquet
from distperiod.io.options import ReadOptions
from distperiod.io.reader import read_batches
from distperiod.io.schema import SCHEMA


def dated(frame):
    return frame.set_index(pd.to_datetime(frame.pop("time") - 40587, unit="D").rename(None))


@pytest.mark.parametrize(
    "make",
    [
        dict,
        pa.table,
        pd.DataFrame,
        Table,
        lambda c: Table(c).as_array(),
        lambda c: pd.DataFrame(c).convert_dtypes(),
        lambda c: pd.DataFrame(c).astype(str),
        lambda c: pd.DataFrame(c).set_index("time"),
        lambda c: pd.DataFrame(np.column_stack(list(c.values()))),
        lambda c: dated(pd.DataFrame(c)),
        lambda c: QTable(c | {"time": c["time"] * 24 * units.h, "mag": c["mag"] * units.mag}),
        lambda c: TimeSeries(time=Time(c.pop("time"), format="mjd"), data=c),
    ],
)
def test_tables_in_memory(make, star):
    curve = dp.read(make(dict(zip(["time", "mag", "mag_err"], star, strict=True))))
    assert_allclose([curve.time, curve.value, curve.error], star, rtol=1e-13)


@pytest.mark.parametrize("form", ["fits", "votable", "ascii.ecsv", "ascii.ipac", "parquet"])
def test_units_and_masks_survive_a_file(form, star, tmp_path):
    t, y, s = star
    hidden = MaskedColumn(y, mask=np.arange(30) == 3, unit="mJy")
    table = Table({"time": t * 24 * units.h, "value": hidden, "error": s * 1000 * units.uJy})
    table["band"] = "V"
    table.write(tmp_path / "star", format=form)
    curve = dp.read(tmp_path / "star")
    assert_allclose([curve.time, curve.value, curve.error], np.delete(star, 3, axis=1))
    assert (curve.kind, curve.bands, curve.dropped) == ("flux", ("V",), {"missing value": 1})


@pytest.mark.parametrize("form", ["fits", "ascii.ecsv", "parquet"])
def test_time_objects_survive_a_file(form, star, tmp_path):
    time = Time(star[0], format="mjd", scale="tai")
    Table({"time": time, "mag": star[1]}).write(tmp_path / "star", format=form)
    assert_allclose(dp.read(tmp_path / "star").time % 2400000.5, star[0], rtol=1e-13)


def test_a_mean_magnitude_is_not_the_light_curve():
    table = pa.table({"mag": [15.0], "err": [0.1], "mjd": [[1.5, 2.5]], "flux": [[70.0, 80.0]]})
    assert (dp.read(table).value.tolist(), dp.read(table).error) == ([70, 80], None)


def points(*times):
    return [{"hmjd": t, "mag": t / 10, "magerr": 0.1, "catflags": 0} for t in times]


def test_lists_of_lists(tmp_path):
    ztf = {"objectid": [5, 6], "filterid": [1, 2], "lc": [points(1.5, 3.5), points(2.5)]}
    rows = [{"Name": "a", "Epoch": 1.0, "ztf": None}, {"Name": "b", "Epoch": 2.0, "ztf": ztf}]
    pq.write_table(pa.Table.from_pylist(rows), tmp_path / "part.parquet")
    empty, full = dp.read_all(tmp_path)
    assert (empty.object_id, len(empty), empty.dropped) == ("a", 0, {"no measurements": 1})
    assert (full.band.tolist(), full.value.tolist()) == (["g", "r", "g"], [0.15, 0.25, 0.35])


def test_forced_photometry_is_preferred_to_detections():
    def nest(flux):
        return [{"midpointMjdTai": [1.5, 2.5], "psfFlux": [flux] * 2, "psfFluxErr": [flux / 9] * 2}]

    table = pa.table({"diaObjectId": [1], "diaSource": nest(90.0), "forcedSource": nest(900.0)})
    assert_array_equal([dp.read(table).value, dp.read(table).error], [[900] * 2, [100] * 2])


def test_lists_of_unequal_length_are_not_lined_up():
    table = pa.table({"oid": [1, 2], "mjd": [[1.5, 2.5]] * 2, "mag": [[15.0], [16.0, 17.0]]})
    short, whole = dp.read_all(table)
    assert (short.dropped, whole.value.tolist()) == ({"missing value": 2}, [16, 17])


def test_parquet_is_streamed(tmp_path, monkeypatch):
    monkeypatch.setattr(parquet, "CHUNK_ROWS", 100)
    times = np.arange(1000.0)
    table = pa.table({"object_id": np.arange(1000) % 7, "time": times, "mag": np.sin(times)})
    pq.write_table(table, tmp_path / "long.parquet")
    batches = list(read_batches(expand([tmp_path])[0], ReadOptions()))
    assert [(len(b.table), b.table.schema) for b in batches] == [(100, SCHEMA)] * 10
    assert_array_equal(pa.concat_tables(b.table for b in batches)["row"], times + 1)


def test_one_object_of_several(star, write):
    path = write("star,mjd,mag,err", ["01", "1"] * 15, *star)
    with pytest.raises(dp.InputError, match=r"several objects \('01', '1'\).*object_id="):
        dp.read(path)
    assert_array_equal(dp.read(path, object_id=1).value, star[1][1::2])
    with pytest.raises(dp.InputError, match="no object '2'"):
        dp.read(path, object_id="2")


def test_identifiers_rounded_to_floats_are_refused():
    with pytest.raises(dp.InputError, match="lost digits"):
        dp.read({"source_id": [1212108769581831424.0] * 2, "time": [1, 2], "mag": [3, 4]})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"time_colum": "t"}, "Did you mean 'time_column'"),
        ({"time_unit": "weeks"}, "one of d, h"),
        ({"encoding": "klingon"}, "no encoding"),
        ({"quality_cuts": "no"}, "true or false"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(dp.InputError, match=message):
        dp.read("star.csv", **options)


@pytest.mark.parametrize("kind", ["S", "U"])
def test_a_text_column_that_arrow_splits_is_read(kind):
    names = np.repeat(np.array(["a" * 1000, "b" * 1000], kind), 9000)
    assert isinstance(pa.array(names), pa.ChunkedArray)
    time = 58000 + np.arange(len(names)) / 7
    curves = dp.read_all(Table({"object_id": names, "mjd": time, "mag": np.sin(time)}))
    assert [(curve.object_id[0], len(curve)) for curve in curves] == [("a", 9000), ("b", 9000)]

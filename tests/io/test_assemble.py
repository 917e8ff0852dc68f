import numpy as np
import pyarrow as pa
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import distperiod as dp
from distperiod.curve import lightcurve
from distperiod.io.files.sources import Source
from distperiod.io.objects.assemble import curves
from distperiod.io.options import ReadOptions
from distperiod.io.reader import read_batches

HEADER = "object_id,mjd,mag,err"


def rows_of(*paths):
    sources = [Source(str(path), 0, "") for path in paths]
    return pa.concat_tables(b.table for s in sources for b in read_batches(s, ReadOptions()))


def described(table):
    return [repr({k: np.asarray(v).tolist() for k, v in vars(c).items()}) for c in curves(table)]


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.permutations(range(60)), st.integers(0, 60))
def test_order_of_rows_does_not_matter(star, write, order, cut):
    t, y, s = star
    names, y = list("cab") * 10, np.where(np.arange(30) % 7, y, np.nan)
    table = rows_of(
        write(HEADER + ",band", names, t.round(-1), y, s, list("gr") * 15, name="a.csv"),
        write("object_id,jd,mag,err", names, t + 2400000.5, y, s, name="b.csv"),
    )
    shuffled = table.take(order)
    assert described(pa.concat_tables([shuffled[cut:], shuffled[:cut]])) == described(table)
    assert [curve.object_id for curve in curves(table)] == list("abc")


def test_an_object_with_no_usable_row_appears(write):
    bad, good = dp.read_all(write(HEADER, ["a", "b", ""], 1.5, [np.nan, 15, 15], 0.1))
    assert (len(bad), bad.dropped) == (0, {"missing value": 1})
    assert (len(good), good.dropped) == (1, {"missing object id": 1})


def test_files_that_share_a_stem_are_different_stars(star, write, tmp_path):
    t, y, s = star
    paths = [write("", t, y + i, s, name=f"{band}/lc.dat") for i, band in enumerate("IV")]
    assert [curve.object_id for curve in dp.read_all(tmp_path)] == ["I/lc", "V/lc"]
    joined = dp.read(tmp_path, band_folders=True)
    assert (joined.object_id, joined.bands, len(joined)) == ("lc", ("I", "V"), 60)
    (unnamed,) = curves(rows_of(*paths))
    assert unnamed.dropped == {"another object of the same name": 30}


@pytest.fixture
def with_second(star, write, tmp_path):
    """Object x from a file of 30 rows, and from a second of 10 with the times shifted."""

    def read(header, shift, first=HEADER):
        write(first, ["x"] * 30, *star, name="a.csv")
        write(header, ["x"] * 10, star[0][:10] + shift, star[1][:10], 0.1, name="b.csv")
        return dp.read(tmp_path)

    return read


def test_known_zero_points_are_reconciled(with_second, star):
    curve = with_second("object_id,hjd,mag,err", 2400000.5 + 200)
    assert_allclose(curve.time, np.r_[star[0], star[0][:10] + 200], rtol=1e-13)
    assert "count time differently" in curve.notes[0]
    assert "heliocentric" in curve.notes[1]


def test_unknown_zero_points_are_not_mixed(with_second):
    header = "object_id,time,mag,err"
    curve = with_second(header, -50000, header)
    assert curve.dropped == {"another zero point of time": 10}
    assert "b.csv was left out" in curve.notes[0]


def test_magnitudes_and_fluxes_are_not_mixed(with_second):
    curve = with_second("object_id,mjd,flux,err", 200)
    assert (len(curve), curve.kind, sum(curve.dropped.values())) == (30, "mag", 10)
    assert "magnitude or flux" in curve.notes[0]


def test_each_unit_is_a_band(with_second):
    curve = with_second("object_id,mjd,flux (mJy),err", 200, "object_id,mjd,flux (Jy),err")
    assert len(curve.bands) == 2


def test_rows_in_two_files_count_once(with_second):
    curve = with_second(HEADER, 0)
    assert (len(curve), curve.dropped) == (30, {"repeated in another file": 10})


def test_errors_are_given_up_only_if_most_are_missing(star, write):
    t, y, s = star
    few = dp.read(write("mjd,mag,err", t, y, np.where(np.arange(30) < 5, np.nan, s)))
    assert (few.dropped, few.notes) == ({"missing error": 5}, ())
    assert_array_equal(few.error, s[5:])
    most = dp.read(write("mjd,mag,err", t, y, np.where(np.arange(30) < 25, np.nan, s)))
    assert (len(most), most.error) == (30, None)
    assert "Only 5 of 30" in most.notes[0]


def test_a_curve_over_the_limit_spares_its_neighbours(star, write, monkeypatch):
    monkeypatch.setattr(lightcurve, "MAX_POINTS", 19)
    path = write(HEADER, list("aab") * 10, *star)
    assert [(len(c), c.dropped) for c in dp.read_all(path)] == [
        (0, {"too many points": 20}),
        (10, {}),
    ]
    with pytest.raises(dp.InputError, match="20 points, and the limit is 19"):
        dp.read(path, object_id="a")

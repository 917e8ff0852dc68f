"""What could be read in two ways is refused, and what cannot is not."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import distperiod as dp
from distperiod.io.files.sources import expand
from distperiod.io.options import ReadOptions
from distperiod.io.reader import read_each

RNG = np.random.default_rng(0)
SECONDS = 100.25 + 50.0 * np.arange(40)
MJD = 58000 + np.cumsum(RNG.uniform(1, 5, 40))
RATE, HALF = RNG.normal(2, 0.2, 40), RNG.uniform(15, 24, 40)


@pytest.mark.parametrize(
    "columns",
    [
        (SECONDS, 25, RATE),
        (SECONDS, HALF, RATE, 0.2),
        (SECONDS, HALF, -HALF, RATE, 0.2, -0.2),
        (SECONDS, -HALF, HALF, RATE, 0.2),
        (SECONDS, SECONDS + 50, RATE, 0.2),
        (MJD, 0.5, RATE, 0.2),
        (MJD, HALF / 1e4, RATE + 12),
        (MJD, HALF / 100, RATE * 1e-11, 2e-12),
    ],
)
def test_a_times_error_bar_is_not_taken_for_the_value(write, columns):
    with pytest.raises(dp.InputError, match="column 2 could be the time's error bar"):
        dp.read(write("", *columns))


@pytest.mark.parametrize(
    "columns",
    [
        (RATE, 0.02),
        (RATE + 12, 0.02, RATE * 1e3, 30),
        (RATE / 2, 0.02, 1.5),
        (-RATE, 0.02, 1.5),
        (RATE - 2, 0.02, 1.5, 0.1),
    ],
)
def test_customary_columns_are_still_read(write, columns):
    curve = dp.read(write("", MJD, *columns))
    assert_array_equal([curve.value, curve.error], [columns[0], [0.02] * 40])


@pytest.mark.parametrize(
    ("one", "other", "words"),
    [(2400000.5, 0, "JD.*MJD"), (2400000.5, -49999.5, "JD - 2450000"), (0, -56999.5, r"\(MJD\)")],
)
def test_two_zero_points_in_one_column(write, one, other, words):
    time = MJD + np.where(np.arange(40) % 4, one, other)
    with pytest.raises(dp.InputError, match=f"star.csv: .*two zero points: 30 .*{words}"):
        dp.read_all(write("time,mag", time, RATE))
    table = {"star": ["a"] * 40 + ["b"] * 40, "time": np.r_[time, MJD], "mag": np.r_[RATE, RATE]}
    mixed, plain = dp.read_all(table)
    assert (len(mixed), mixed.dropped, len(plain)) == (0, {"two zero points of time": 40}, 40)


def test_old_plates_share_their_zero_point():
    assert len(dp.read({"jd": MJD + np.where(MJD < 58050, 2360000, 2400000), "mag": RATE})) == 40


@pytest.fixture
def two_files(write, tmp_path):
    def save(first, second, names="{}", bands="VV", **more):
        for number, mags in enumerate((first, second)):
            star = np.arange(40) % len(mags)
            columns = [names.format(n + 1) for n in star], MJD + 200 * number
            columns += (np.array(mags)[star] + RATE / 10, bands[number], *more.values())
            write(",".join(["id,mjd,mag,band", *more]), *columns, name=f"{number}.csv")
        return tmp_path

    return save


@pytest.mark.parametrize("names", ["{}", "V{:03}"])
def test_files_that_number_different_stars_alike(two_files, names):
    folder = two_files([12, 13, 14, 15], [16, 13.1, 11, 17], names)
    with pytest.raises(dp.InputError, match=r"0.csv and .*1.csv each number .*--local-ids"):
        dp.read_all(folder)
    with pytest.raises(dp.InputError, match="each number"):
        dp.read(folder, object_id=names.format(2))  # Though this pair happens to agree.
    found, refusals = read_each(expand([folder]), ReadOptions(), [].append)
    assert (found, len(refusals)) == ([], 1)


@pytest.mark.parametrize(
    ("second", "more"),
    [
        ([12, 13, 14, 19], {}),
        ([14, 15, 16, 17], {"bands": "VB"}),
        ([14, 15, 16, 17], {"ra": 10.0, "dec": 5.0}),
        ([14, 15, 16, 17], {"names": "1234{}"}),
    ],
)
def test_files_of_the_same_stars_are_joined(two_files, second, more):
    assert list(map(len, dp.read_all(two_files([12, 13, 14, 15], second, **more)))) == [20] * 4

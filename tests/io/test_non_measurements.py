"""Limits, gaps and flagged rows are never used, however many there are."""

import numpy as np
import pytest
from astropy.io import fits
from astropy.table import Table
from numpy.testing import assert_allclose, assert_array_equal

import distperiod as dp

TIME = 58000 + 1.37 * np.arange(200)
MIRA = (15 + 2 * np.sin(TIME / 11)).round(3)
FAINT = MIRA > 14.2  # Most rows.
BINS = np.arange(2000)


@pytest.mark.parametrize("header", ["mjd,mag,err", ""])
@pytest.mark.parametrize("mark", ["0", "0.000", "", "nan"])
def test_limits_marked_only_by_their_errors(write, header, mark):
    limit = (14.3 + 0.2 * np.cos(TIME)).round(3)
    curve = dp.read(write(header, TIME, np.where(FAINT, limit, MIRA), np.where(FAINT, mark, "0.1")))
    assert_array_equal([curve.time, curve.value], [TIME[~FAINT], MIRA[~FAINT]])
    assert (set(curve.error), sum(curve.dropped.values())) == ({0.1}, FAINT.sum())
    assert "--error-column none" in curve.notes[-1]


def test_an_object_of_nothing_but_limits_has_no_points():
    star = np.where(FAINT, "unseen", "seen")
    seen, unseen = dp.read_all({"star": star, "mjd": TIME, "mag": MIRA, "err": 0.1 * ~FAINT})
    assert (len(seen), len(unseen)) == ((~FAINT).sum(), 0)


def test_measurements_without_errors_are_kept():
    table, few = {"mjd": TIME, "mag": MIRA}, np.arange(200) % 5 == 0
    for others in [
        {"err": 0 * TIME},
        {"err": np.where(few, 0.1, np.nan)},
        {"err": np.where(FAINT, np.nan, 0.1), "band": np.where(FAINT, "Vis", "V")},
    ]:
        curve = dp.read(table | others)
        assert (len(curve), curve.error) == (200, None)


@pytest.mark.parametrize("separator", [",", " "])
@pytest.mark.parametrize("header", ["jd flux err", ""])
@pytest.mark.parametrize("limit", ["< 3.0e-08", "<3E-8", "<1.5D-08"])
def test_limits_with_exponents(write, separator, header, limit):
    seen = np.arange(200) % 6 == 0
    columns = TIME + 2400000, np.where(seen, MIRA * 1e-8, limit), np.where(seen, "1e-9", "-")
    curve = dp.read(write(header.replace(" ", separator), *columns, separator=separator))
    assert_allclose(curve.value, MIRA[seen] * 1e-8)
    assert curve.dropped == {"upper limit": 166}


@pytest.mark.parametrize(
    "marks", [{"l_Vmag": np.where(FAINT, ">", "")}, {"limit": 1 * FAINT}, {"detected": ~FAINT}]
)
def test_columns_that_mark_limits(marks):
    table = {"JD": TIME, "Vmag": MIRA, "uplim": MIRA + 3} | marks
    assert dp.read(table, quality_cuts=False).dropped == {"upper limit": FAINT.sum()}


@pytest.mark.parametrize("level", [5, 900])
def test_one_failed_row_costs_no_errors(level):
    flux, error = np.random.default_rng(0).normal(level, 12, 200), np.full(200, 12.0)
    flux[7] = error[7] = 0
    error[9] = flux[9] = 30
    curve = dp.read({"MJD": TIME, "uJy": flux, "duJy": error})
    assert (curve.dropped, len(curve.error)) == ({"error not positive": 1}, 199)


@pytest.mark.parametrize("mean", [0.1, 0.7, 3, 30])
@pytest.mark.parametrize("gaps", [False, True])
def test_empty_bins_are_told_from_gaps_by_poissons_law(mean, gaps):
    seen = (BINS % 1000 < 400) | (not gaps)
    counts = np.random.default_rng(0).poisson(mean, 2000) * seen
    curve = dp.read({"time (s)": BINS * 20.0, "rate": counts / 20, "error": np.sqrt(counts) / 20})
    used = np.isin(BINS + 1, curve.rows)
    assert not used[~seen].any()
    # The empty bins next to a gap go with it: about 1 / mean at each of three edges.
    assert (seen & ~used).sum() <= gaps * 10 / mean


@pytest.fixture
def ogip(tmp_path):
    """Read bins of 10 s, with a table of good times if it is given."""

    def read(columns, good=None, zero=0.0, **options):
        table = fits.table_to_hdu(Table({"TIME": 1e8 + 10.0 * BINS + 5 - zero} | columns))
        table.header.update(TIMEUNIT="s", TIMEDEL=10.0, TIMEZERO=zero, MJDREF=50814.0)
        hdus = fits.HDUList([fits.PrimaryHDU(), table])
        if good is not None:
            intervals = Table(1e8 + np.array(good, float), names=["START", "STOP"])
            hdus.append(fits.BinTableHDU(intervals, name="STDGTI"))
        hdus.writeto(tmp_path / "lc.fits", overwrite=True)
        return dp.read(tmp_path / "lc.fits", **options)

    return read


def rates(counts, exposure=10.0):
    return {"RATE": counts / exposure, "ERROR": np.sqrt(counts) / exposure}


def test_unexposed_bins_go_and_an_eclipse_stays(ogip):
    exposed, eclipsed = BINS % 500 < 200, BINS < 100
    counts = np.random.default_rng(0).poisson(2, 2000) * exposed * ~eclipsed
    curve = ogip(rates(counts) | {"FRACEXP": 1.0 * exposed}, quality_cuts=False)
    assert_array_equal(curve.value, counts[exposed] / 10)
    assert curve.dropped == {"no exposure": 1200}


@pytest.mark.parametrize("zero", [0.0, 1e8])
def test_good_times(ogip, zero):
    columns = {"RATE": 1.0 + BINS, "ERROR": np.ones(2000)}
    curve = ogip(columns, [[5000, 7004], [0, 2000]], zero)
    assert_array_equal(curve.rows - 1, np.r_[:200, 500:700])
    assert curve.dropped == {"no exposure": 1599, "part exposure": 1}
    elsewhere = ogip(columns, [[-9000, -5000]], zero)
    assert len(elsewhere) == 2000 and "fit no row" in elsewhere.notes[0]


@pytest.mark.parametrize("form", ["corrected", "uncorrected", "counts"])
def test_partly_exposed_bins_keep_the_level(ogip, form):
    share = np.where(BINS % 10, 1, 0.6)
    counts = np.random.default_rng(0).poisson(1e4 * share)
    columns = {
        "corrected": rates(counts, 10 * share),
        "uncorrected": rates(counts),
        "counts": {"COUNTS": counts / 10},
    }
    assert_allclose(ogip(columns[form] | {"FRACEXP": share}).value, counts / share / 10)


KEPLER = [0, 1, 2, 3, 5, 8, 14, 16, 20]
TESS = [0, 1, 2, 3, 4, 5, 7, 9, 14]


@pytest.mark.parametrize(
    ("flux", "flags", "mission", "cut"),
    [
        ("PDCSAP_FLUX", "SAP_QUALITY", "", KEPLER),
        ("flux", "sap_quality", "", KEPLER),
        ("flux", "quality", "Kepler", KEPLER),
        ("PDCSAP_FLUX", "QUALITY", "", [*TESS, 16, 20]),
        ("flux", "quality", "TESS", [*TESS, 16, 20]),
    ],
)
def test_each_missions_own_bits(flux, flags, mission, cut):
    bit = np.r_[:21, [0] * 179]  # Most rows are bad.
    table = Table({"time": TIME, flux: MIRA, flags: 2**bit | 2**18}, meta={"TELESCOP": mission})
    assert_array_equal(dp.read(table).time, TIME[~np.isin(bit, cut)])
    assert len(dp.read(table, quality_cuts=False)) == 200


@pytest.mark.parametrize(
    "columns",
    [
        {"mag": MIRA, "catflags": 256 * FAINT},
        {"rel_flux_T1": MIRA, "Saturated": 60000 * FAINT},
        {"w1mpro": MIRA, "w1sigmpro": 0.1 + 0 * MIRA, "qual_frame": 10 * ~FAINT},
        {"w1mpro": MIRA, "w1sigmpro": np.where(FAINT, np.nan, 0.1)},
    ],
)
def test_bad_rows_go_though_they_are_most(columns):
    assert_array_equal(dp.read({"mjd": TIME} | columns).time, TIME[~FAINT])


def test_each_of_rubins_fluxes_has_its_own_flag():
    table = {"midpointMjdTai": TIME, "psfFlux": MIRA * 50, "scienceFlux": MIRA * 100}
    table |= {"forced_PsfFlux_flag": FAINT, "psfFlux_flag": ~FAINT}
    assert_array_equal(dp.read(table).time, TIME[~FAINT])
    assert_array_equal(dp.read(table, value_column="psfFlux").time, TIME[FAINT])


@pytest.mark.parametrize("cuts", [True, False])
@pytest.mark.parametrize("aperture", ["MAG_0", "MAG_2"])
def test_asas_placeholders_go_from_the_aperture_that_is_read(aperture, cuts):
    table = {"HJD": TIME, "MAG_0": MIRA, "MAG_2": MIRA, "MER_0": 0.1 + 0 * MIRA}
    table |= {"MER_2": table["MER_0"], "GRADE": ["A"] * 200}
    table[aperture] = np.where(FAINT, 29.999, MIRA)
    for name in ("MAG_0", "MAG_2"):
        curve = dp.read(table, value_column=name, quality_cuts=cuts)
        assert_array_equal(curve.value, MIRA[~FAINT] if name == aperture else MIRA)

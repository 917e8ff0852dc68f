"""The columns and flags of space missions' products and other surveys, on simulated files."""

import gzip

import numpy as np
import pytest
from astropy.io import fits
from astropy.table import Table
from numpy.testing import assert_allclose, assert_array_equal

import distperiod as dp

N = 60
TIME = 1400 + np.arange(N) / 7
NOISE = np.random.default_rng(0).normal(0, 0.002, N)
STAR = 1 + 0.05 * np.sin(TIME) + NOISE
OTHER = 1 + NOISE
ERROR = np.full(N, 0.002)
BAD = np.arange(N) % 10 == 3


@pytest.fixture
def save(tmp_path):
    def fits_file(columns, **header):
        Table(columns, meta=header).write(tmp_path / "star.fits", overwrite=True)
        return tmp_path / "star.fits"

    return fits_file


def qlp(name):
    columns = {"TIME": TIME, "CADENCENO": np.arange(N), "SAP_FLUX": STAR, name: OTHER}
    return columns | {f"{name}_ERR": ERROR, "QUALITY": 4096 * BAD, "ORBITID": np.arange(N) // 30}


PRODUCTS = {
    "QLP": qlp("KSPSAP_FLUX"),
    "later QLP": qlp("DET_FLUX"),
    "eleanor": {"TIME": TIME, "RAW_FLUX": OTHER, "CORR_FLUX": STAR, "FLUX_ERR": ERROR}
    | {"QUALITY": 2**17 * BAD},
    "TGLC": {"time": TIME, "psf_flux": OTHER, "aperture_flux": STAR, "cal_aper_flux": OTHER}
    | {"TESS_flags": 32 * (BAD & (TIME < 1404)), "TGLC_flags": 1 * (BAD & (TIME >= 1404))},
    "CDIPS": {"TMID_UTC": TIME - 0.003, "TMID_BJD": TIME, "IFL1": OTHER, "IFE1": 9 * ERROR}
    | {"IRM1": STAR, "IRE1": ERROR, "IRQ1": np.where(BAD, "X", "G"), "TFA1": OTHER, "PCA1": OTHER},
    "K2SFF": {"T": TIME, "FRAW": OTHER, "FCOR": STAR, "ARCLENGTH": OTHER, "MOVING": 1 * BAD}
    | {"CADENCENO": np.arange(N)},
    "Sky Patrol 2": {"jd": TIME, "flux": OTHER, "flux_err": 9 * ERROR, "mag": STAR}
    | {"mag_error": ERROR, "camera": ["bA"] * N, "quality": np.where(BAD, "B", "G")},
    "AstroImageJ": {"JD_UTC": TIME - 0.003, "BJD_TDB": TIME, "rel_flux_C2": OTHER}
    | {"rel_flux_T1": STAR, "rel_flux_err_T1": ERROR, "Saturated": 6e4 * BAD},
}


@pytest.mark.parametrize("product", PRODUCTS)
def test_the_variation_is_kept_and_flagged_rows_are_not(product, save):
    path = save(PRODUCTS[product])
    curve = dp.read(path)
    assert_array_equal([curve.time, curve.value], [TIME[~BAD], STAR[~BAD]])
    assert sum(curve.dropped.values()) == BAD.sum()
    if product in ("TGLC", "K2SFF"):
        assert curve.error is None
    else:
        assert_array_equal(curve.error, 0.002)
    assert len(dp.read(path, quality_cuts=False)) == N


def test_a_choice_of_flux_is_explained_and_can_be_overridden(save):
    path = save(PRODUCTS["QLP"])
    (note,) = dp.read(path).notes
    assert "SAP_FLUX, since the detrended" in note
    curve = dp.read(path, value_column="KSPSAP_FLUX")
    assert (curve.value.tolist(), curve.notes) == (OTHER[~BAD].tolist(), ())


def test_another_aperture_brings_its_own_error_and_flag(save):
    second = {"IRM2": OTHER, "IRE2": 2 * ERROR, "IRQ2": np.where(TIME < 1401, "X", "G")}
    curve = dp.read(save(PRODUCTS["CDIPS"] | second), value_column="IRM2")
    assert (len(curve), curve.error[0], curve.kind) == (N - 7, 0.004, "mag")


@pytest.mark.parametrize("detrended", [True, False])
def test_k2sc_keeps_the_trend_in_time_and_not_that_in_position(detrended, save):
    in_time, in_position = STAR - NOISE, 1 + 0.02 * (np.arange(N) % 5 - 2)
    flux = OTHER if detrended else STAR + in_position - 1
    columns = {
        "time": TIME,
        "flux": flux,
        "error": ERROR,
        "quality": 1 * BAD,
        "mflags": 8 + 0 * BAD,
    }
    curve = dp.read(save(columns | {"trtime": in_time, "trposi": in_position}))
    assert np.ptp(curve.value - STAR[~BAD]) < 1e-12
    assert (curve.kind, curve.error[0]) == ("flux", 0.002)


def test_gaia_as_vizier_names_it(write):
    header = "Source," + ",".join(
        f"Time{b},F{b},e_F{b},{b}mag,{b}rVFlag" for b in ("G", "BP", "RP")
    )
    columns = [(TIME + k / 1000, k * STAR, k * ERROR, 15.5, BAD * (k == 2)) for k in (1, 2, 3)]
    curve = dp.read(write(header, [42] * N, *(x for band in columns for x in band)))
    assert (curve.bands, curve.dropped) == (("BP", "G", "RP"), {"quality flag": 6})
    red = curve.in_band("RP")
    assert_array_equal([red.time, red.value, red.error], columns[2][:3])
    assert not curve.geocentric


def test_hat_lists_its_columns_in_comments(write):
    columns = {
        "rjd": TIME + 54000,
        "bjd": TIME + 2454000,
        "stf": np.arange(N) % 2,
        "flt": [4, 9] * 30,
    }
    for aperture, value in (("000", STAR + 9), ("001", OTHER + 9)):
        columns |= {f"aim_{aperture}": OTHER + 8, f"aie_{aperture}": ERROR}
        columns |= {f"aiq_{aperture}": np.where(BAD, "X", "G"), f"aep_{aperture}": value}
    comments = ["ra = 10.5; decl = -20.25", 'lcbestaperture = {"ap": ["000"]}', "CAMFILTERS"]
    comments += ["4 - r - Sloan r", "9 - r - another", "PHOTAPERTURES", "000 - 2.05 px", "COLUMNS"]
    comments += [f"{i:03} - {name} - what it holds" for i, name in enumerate(columns)]
    plain = write("\n".join(f"# {line}" for line in comments), *columns.values())
    curve = dp.read(write(gzip.compress(plain.read_bytes()), name="star.csv.gz"))
    assert_array_equal([curve.time, curve.value], [columns["bjd"][~BAD], STAR[~BAD] + 9])
    assert (curve.bands, curve.instruments) == (("r",), ("stf 0", "stf 1"))
    assert (curve.ra, curve.dec, curve.error[0]) == (10.5, -20.25, 0.002)


def test_snana_objects_end_at_a_marked_row(save):
    mjd = np.where(np.isin(np.arange(N), [19, 59]), -777, TIME + 55000)
    columns = {"MJD": mjd, "FLT": list("gr") * 30, "FLUXCAL": STAR, "FLUXCALERR": ERROR}
    first, second = dp.read_all(save(columns | {"MAG": OTHER + 20, "MAGERR": 0 * ERROR}))
    assert (first.object_id, second.object_id, first.bands) == ("star_1", "star_2", ("g", "r"))
    assert_array_equal(np.r_[first.value, second.value], STAR[mjd > 0])
    assert (len(first), first.dropped) == (19, {"end of object": 1})


def test_x_ray_bins_without_counts_are_kept(save):
    counts = np.random.default_rng(0).poisson(1.5, N)
    columns = {"TIME": TIME, "XAX_E": ERROR, "RATE1": counts / 8, "ERROR1": np.sqrt(counts) / 8}
    curve = dp.read(save(columns))
    assert (curve.value.tolist(), curve.error) == ((counts / 8).tolist(), None)
    assert "without counts" in curve.notes[0]
    # Zeros that stand for missing photometry are no counts.
    curve = dp.read(save(columns | {"RATE1": STAR * ~BAD, "ERROR1": ERROR * ~BAD}))
    assert (curve.dropped, curve.error[0]) == ({"error not positive": 6}, 0.002)


def test_energy_bands_in_one_column(tmp_path):
    rates = np.outer(STAR, [3, 2, 1])
    columns = [fits.Column("TIME", "D", "s", array=TIME), fits.Column("TIMEDEL", "D", array=ERROR)]
    for name, array in (("COUNTS", 9 * rates), ("RATE", rates), ("RATE_ERR", rates / 10)):
        columns.append(fits.Column(name, "3D", "ct/s", array=array))
    fits.BinTableHDU.from_columns(columns).writeto(path := tmp_path / "x.fits")
    assert "RATE_2" in dp.read(path).notes[0]
    for name, rate in zip([None, "RATE_2", "RATE_3"], rates.T, strict=True):
        curve = dp.read(path, value_column=name)
        assert_allclose([curve.time, curve.value, curve.error], [TIME / 86400, rate, rate / 10])


@pytest.mark.parametrize(
    ("name", "cells", "remedy"),
    [
        ("photon_noise_sigma", ERROR, "--error-column"),
        ("e_tot", ERROR, "--error-column"),
        ("QUALITY", 1 * BAD, "flag bad rows"),
        ("phot_flag", np.where(BAD, "C", "A"), "flag bad rows"),
    ],
)
def test_an_unused_error_or_flag_is_noted(name, cells, remedy, write):
    (note,) = dp.read(write(f"time,flux,{name}", TIME, STAR, cells)).notes
    assert name in note
    assert remedy in note


def test_what_cannot_matter_is_not_noted(write):
    path = write("time,flux,flux_err,sky_err,flag", TIME, STAR, ERROR, ERROR, 0)
    assert dp.read(path).notes == dp.read(path, error_column="none").notes == ()

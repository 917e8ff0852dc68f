"""Archives with no sample file, laid out as they document themselves, and unfamiliar ones."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import distperiod as dp

HOYS = (
    "id calibrated_magnitude calibrated_error magnitude_rms_error x y alpha_j2000 delta_j2000 "
    "fwhm_world flags magnitude observation_id filter original_filter date user_id device_id "
    "target fits_id"
)


def test_hoys_file_holds_every_star_in_the_radius(write):
    rng, lines = np.random.default_rng(0), [HOYS]
    for i in range(40):
        star = i % 2
        ra, dec = 312.9 + rng.normal(0, 1e-4), 44.3 + star * 10 / 3600 + rng.normal(0, 1e-4)
        raw, error, original = -1 if i == 0 else 9.5, 0 if i == 2 else 0.02, "V" * (i % 3 > 0)
        lines.append(
            f"{i} {14.5 + star} {error} 0.3 10.5 20.5 {ra} {dec} 0.001 0 {raw} 7 "
            f'{"HA" if i % 4 > 1 else "V"} {original} {2458000.123 + i // 2} 1 2 "IC 5070" 8'
        )
    first, second = dp.read_all(
        write("\r\n".join(lines), name="lightcurve_x.txt"), barycentric=False
    )
    first, second = sorted([first, second], key=lambda curve: curve.dec)
    assert (len(first), first.dropped, len(second)) == (18, {"not calibrated": 2}, 20)
    assert (set(first.value), set(second.value), set(first.error)) == ({14.5}, {15.5}, {0.02})
    assert (second.bands, second.time[0]) == (("HA", "V"), 2458000.123)
    assert second.object_id.startswith("lightcurve_x_312.")


def test_ztf_identifiers_are_joined_by_position(star, write):
    oid = np.arange(30) % 3
    header = "mjd,mag,magerr,oid,catflags,filtercode,ra,dec"
    curves = dp.read_all(write(header, *star, oid, 0, "zr", 10.0, 20 + 0.01 * (oid == 2)))
    assert [len(curve) for curve in curves] == [20, 10]


def test_a_star_that_is_always_flagged_does_not_vanish(star, write):
    path = write("hmjd,mag,magerr,catflags", *star, [32768] * 3 + [4096] * 27)
    curve = dp.read(path)
    assert (len(curve), curve.dropped) == (27, {"quality flag": 3})
    assert "minor quality flags" in curve.notes[0]
    assert len(dp.read(path, quality_cuts=False)) == 30


def test_gaia_with_a_row_for_each_band(write):
    header = (
        "source_id,transit_id,band,time,mag,flux,flux_error,flux_over_error,"
        "rejected_by_photometry,rejected_by_variability"
    )
    rows = [
        f"1212108769581831424,{i},{band},{1700.5 + i},15.1,{9000.5 + i},30.5,300.1,false,{i == 4}"
        for i, band in enumerate(["G", "BP", "RP"] * 2)
    ]
    curve = dp.read(write("\n".join([header, *rows])))
    assert (curve.object_id, curve.kind) == ("1212108769581831424", "flux")
    assert (curve.band.tolist(), curve.error[0]) == (["G", "BP", "RP", "G", "RP"], 30.5)


@pytest.mark.parametrize("bulk", [False, True])
def test_gaia_with_columns_for_each_band(bulk, write):
    columns = {"g_transit_mag": [15.1, 15.2, 15.3]}
    for k, (time, flux) in enumerate([("g_transit",) * 2, ("bp_obs", "bp"), ("rp_obs", "rp")]):
        columns[f"{time}_time"] = [1700.1 + k, 1800.1 + k, np.nan if k == 2 else 1900.1 + k]
        columns[f"{flux}_flux"] = [1000.0 * (k + 1)] * 3
        columns[f"{flux}_flux_error"] = [k + 1.0] * 3
        columns[f"variability_flag_{flux.split('_')[0]}_reject"] = [k == 1, False, False]
    if bulk:
        columns = {name: [str(cells).replace(" ", "")] for name, cells in columns.items()}
    content = pd.DataFrame({"source_id": 42, **columns}).to_csv(index=False)
    curve = dp.read(write("# %ECSV 1.0\n# ---\n" * bulk + content))
    assert curve.dropped == {"missing time": 1, "quality flag": 1}
    assert_allclose(curve.in_band("BP").time, [1801.1, 1901.1])
    assert_array_equal(curve.value / curve.error, 1000)
    assert curve.bands == ("BP", "G", "RP")


def test_rubin_forced_sources(star):
    frame = pd.DataFrame({"forcedSourceId": range(30), "objectId": 611255759837069401, "band": "r"})
    frame = frame.assign(expMidptMJD=star[0], psfFlux=5e4, psfFluxErr=90.0, psfDiffFlux=-3.0)
    frame = frame.assign(psfDiffFluxErr=95.0, coord_ra=53.1, coord_dec=-28.1)
    frame = frame.assign(psfFlux_flag=frame.index < 2, psfDiffFlux_flag=frame.index < 5)
    curve = dp.read(frame)
    assert (curve.object_id, len(curve), curve.ra) == ("611255759837069401", 28, 53.1)
    assert (curve.value[0], curve.error[0], curve.kind) == (5e4, 90, "flux")
    curve = dp.read(frame, value_column="psfDiffFlux")
    assert (len(curve), curve.value[0], curve.error[0]) == (25, -3, 95)


@pytest.mark.parametrize(
    ("header", "kind"),
    [
        ("BJD_TDB,rel_flux_T1,rel_flux_err_T1", "flux"),
        ("HJD-2400000,Vmag,e_Vmag", "mag"),
        ("obsTime,psfMag,psfMagErr", "mag"),
        ("Julian Date,Magnitude,Uncertainty", "mag"),
        ("mjd,w1mpro,w1sigmpro", "mag"),
        ("MJD_OBS,MAG_AUTO,MAGERR_AUTO", "mag"),
        ("MJD,FLUXCAL,FLUXCALERR", "flux"),
        ("TMID,TAMFLUX2,TAMFLUX2_ERR", "flux"),
        ("TIME,RATE,ERROR", "flux"),
        ("jd,mag,dmag", "mag"),
        ("jd,dmag,sigma", "mag"),
        ("t,y,dy", "mag"),
        ("t,rv,rv_err", "rv"),
        ("BJD,RVel,e_RVel", "rv"),
    ],
)
def test_unfamiliar_names(header, kind, star, write):
    curve = dp.read(write(f"airmass,{header},sky_flux,zp_err", star[1] / 10, *star, 7.5, 0.5))
    assert_array_equal([curve.time, curve.value, curve.error], star)
    assert curve.kind == kind


def test_a_column_for_each_band(star, write):
    t, y, s = star
    curve = dp.read(write("mjd,g_mag,g_err,r_mag,r_err", t, y, s, y - 1, 2 * s))
    assert_allclose([curve.in_band("r").value, curve.in_band("r").error], [y - 1, 2 * s])
    assert curve.bands == ("g", "r")


def test_a_number_for_each_measurement_is_no_object(star, write):
    assert len(dp.read(write("id,mjd,mag,err", np.arange(30), *star))) == 30


def test_rows_that_may_be_several_objects_are_noted(star, write):
    odd = np.arange(30) % 2
    assert "--id-column" in dp.read(write("lamost_id,mjd,mag,err", odd, *star)).notes[0]
    assert "arcmin" in dp.read(write("ra,dec,mjd,mag,err", 10 + odd, 0.0, *star)).notes[0]


def test_a_leading_column_of_labels_is_noted(star, write):
    assert "--id-column" in dp.read(write("curve,mjd,mag,err", list("ab") * 15, *star)).notes[0]


def test_the_name_of_a_survey_is_no_object(star, write):
    assert dp.read(write("mjd,mag,err,source", *star, "ZTF")).object_id == "star"


def test_a_pixel_is_no_value(star, write):
    assert_array_equal(dp.read(write("mjd,V,Verr,x,y", *star, 10.5, 20.5)).value, star[1])


def test_the_value_that_has_errors_is_preferred(star, write):
    curve = dp.read(write("mjd,flux,flux_err,mag", star[0], 900.5, 3.5, star[1]))
    assert (curve.kind, curve.error[0]) == ("flux", 3.5)


def test_sexagesimal_positions(star, write):
    curve = dp.read(write("mjd,mag,err,ra,dec", *star, "20:30:00", "-00:30:00"))
    assert (curve.ra, curve.dec) == (307.5, -0.5)


@pytest.mark.parametrize(
    ("name", "days"),
    [("time (h)", 1 / 24), ("t_sec", 1 / 86400), ("Time [min]", 1 / 1440), ("times", 1)],
)
def test_unit_in_the_name_of_the_time(name, days, star, write):
    assert_allclose(dp.read(write(f"{name},mag", *star[:2])).time, star[0] * days)


def test_errors_in_another_unit(star, write):
    assert_allclose(dp.read(write("mjd,mag,err (mmag)", *star)).error, star[2] / 1000)


def test_a_flux_may_be_ninety_nine(star, write):
    assert len(dp.read(write("mjd,flux,flux_err", star[0], [99, -99, 999] * 10, 99.0 / 10))) == 30


def test_options_override_the_archive(star, write):
    t, y, s = star
    path = write("MJD m dm uJy duJy F other", t, y, s, 700, 20, "o", t * 24, separator=" ")
    curve = dp.read(path, time_column=7, time_unit="h", value_column="m", band_column="none")
    assert_allclose([curve.time, curve.value, curve.error], star)
    assert (curve.kind, curve.bands) == ("mag", ("",))
    assert dp.read(path, error_column="none").error is None
    with pytest.raises(dp.InputError, match=r"no column 'hjd' for --time-column.*MJD, m, dm"):
        dp.read(path, time_column="hjd")

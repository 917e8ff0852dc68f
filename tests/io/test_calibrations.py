"""Values that need other columns, and formats whose columns need explaining."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import distperiod as dp

TIME = 58300 + 1.37 * np.arange(60)
MAG = 16 + 0.3 * np.sin(TIME)
DIFFERENCE = 10 ** (-0.4 * MAG) - 10 ** (-0.4 * 16)


def alerts(yes="t", no="f", **more):
    columns = {"mjd": TIME, "fid": 1, "magpsf": -2.5 * np.log10(abs(DIFFERENCE)), "sigmapsf": 0.1}
    return pd.DataFrame(columns | {"isdiffpos": np.where(DIFFERENCE > 0, yes, no)} | more)


@pytest.mark.parametrize("signs", [("t", "f"), (1, 0), (1, -1), (True, False)])
@pytest.mark.parametrize("saved", [None, {}, {"sep": ";", "decimal": ","}])
def test_alerts_give_the_stars_own_magnitude(write, signs, saved):
    frame = alerts(*signs, magnr=16.0, fid=1.0)
    curve = dp.read(frame if saved is None else write(frame.to_csv(index=False, **saved)))
    assert_allclose(curve.value, MAG)
    assert_allclose(curve.error, 0.1 * abs(DIFFERENCE) * 10 ** (0.4 * MAG))
    assert (curve.kind, curve.bands) == ("mag", ("g",))


def test_alerts_without_a_reference_are_signed_fluxes():
    frame = alerts(rfid=np.arange(60) % 2)
    for table in (frame, frame.assign(magnr=np.nan), frame.add_prefix("i:")):
        curve = dp.read(table, kind="mag")
        assert_allclose(curve.value, DIFFERENCE * 10 ** (0.4 * 23.9))
        assert (curve.kind, curve.unit, len(curve.instruments)) == ("flux", "uJy", 2)
    assert "may be halved" in dp.read(frame.drop(columns="isdiffpos")).notes[0]


def test_a_distant_reference_is_another_star():
    frame = alerts(magnr=16.0, distnr=np.where(np.arange(60) < 20, 5, 0.2))
    curve, alone = dp.read(frame), frame.magpsf[:20][DIFFERENCE[:20] > 0]
    assert_allclose(curve.value, np.r_[alone, MAG[20:]])
    assert np.bincount(curve.instrument_index).tolist() == [40, len(alone)]
    assert curve.dropped == {"negative flux": 20 - len(alone)}


def test_forced_photometry_is_put_on_one_scale(write):
    zero, flux = 26 + 0.3 * np.cos(TIME), 200 * np.sin(TIME)
    scale = 10 ** (0.4 * (zero - 23.9))
    header = (
        "# Requested input R.A. = 170.5 degrees\n# Requested input Dec. = -4.25 degrees\n"
        " jd, filter, infobitssci, zpdiff, forcediffimflux, forcediffimfluxunc\n#"
    )
    bits, zero = 2**25 * (np.arange(60) == 0), np.where(np.arange(60) == 1, "null", zero)
    columns = TIME + 2400000.5, "ZTF_g", bits, zero, flux * scale, 5 * scale
    curve = dp.read(write(header, *columns, separator=" "))
    assert_allclose([curve.value, curve.error], [flux[2:], [5] * 58])
    assert curve.dropped == {"quality flag": 1, "not calibrated": 1}
    assert (curve.ra, curve.dec, curve.corrected) == (170.5, -4.25, True)


@pytest.mark.parametrize("others", [0, 1])
def test_munipack(write, others):
    header = f"JD V-C s1{' V-K s2' * others}\nAperture: 2, Filter: V, JD: heliocentric"
    mag = np.r_[99.99999, MAG[1:] - 16]
    columns = TIME + 2400000, mag, np.r_[9.99999, [0.02] * 59], *[1.5, 0.03] * others
    curve = dp.read(write(header, *columns, separator=" "))
    assert_array_equal([curve.value, curve.error], [mag[1:], [0.02] * 59])
    assert (curve.bands, curve.kind, curve.corrected) == (("V",), "mag", True)
    assert curve.dropped == {"placeholder such as 99.99": 1}


def qdp(rows, line="{t} 20 -20 {y} 0.3 -0.1"):
    return "".join(line.format(t=100 + 50 * i, y=i + 0.5) + "\n" for i in rows)


@pytest.mark.parametrize(
    ("commands", "line", "error"),
    [
        ("READ TERR 1 2\n!Time T_+ve T_-ve Rate Ratepos Rateneg", "{t} 20 -20 {y} 0.3 -0.1", 0.2),
        ("@lc.pco\nread serr 1 2\nskip on", "{t}\t25\t{y} -\n 0.2\t1.0", 0.2),
        ("READ SERR 1\nREAD TERR 2", "{t},25,{y},0.1,-0.3", 0.2),
        ("READ SERR 1 2", "{t};25,5;{y};0,2", 0.2),
        ("READ SERR 1", "{t} 25 {y}", None),
    ],
)
def test_qdp_commands_place_the_columns(write, commands, line, error):
    curve = dp.read(write(f"{commands}\n{qdp(range(9), line)}"))
    assert_allclose(curve.time * 86400, 100 + 50 * np.arange(9))
    assert_array_equal(curve.value, np.arange(9) + 0.5)
    assert curve.error is None if error is None else np.allclose(curve.error, error)


def test_qdp_blocks(write):
    def read(*labels):
        blocks = (f"! {label}\n{qdp(range(6 * i, 6 * i + 6))}" for i, label in enumerate(labels))
        return dp.read(write("READ TERR 1 2\n" + "NO NO NO NO NO NO\n".join(blocks)))

    modes = read("WT data", "PC data", "PC Upper limit")
    assert (modes.instruments, modes.bands) == (("PC", "WT"), ("",))
    assert modes.dropped == {"upper limit": 6}
    assert read("index", "flux").bands == ("flux", "index")


def test_qdp_in_dates(write):
    curve = dp.read(write("READ SERR 1 2\n! MJD dT Rate Err", TIME, 0.5, MAG, 0.1, separator=" "))
    assert_array_equal(curve.time, TIME)

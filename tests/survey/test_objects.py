"""Which rows are one object, which objects are searched, and what is carried along."""

import numpy as np
import pandas as pd
import pytest
from astropy import units as u
from astropy.coordinates import SkyCoord
from astropy.table import Table
from astropy_healpix import HEALPix

import distperiod as dp
from distperiod.errors import InputError
from distperiod.io.files.sources import Source
from distperiod.survey.options import read_ids
from distperiod.survey.results.export import export
from distperiod.survey.results.status import summary_lines
from distperiod.survey.stages.intake import reading
from distperiod.survey.stages.intake.selection import sources_in_cone
from tests.survey.helpers import number_of, run, split

pytestmark = pytest.mark.usefixtures("serial")
grouped_or_not = pytest.mark.parametrize("grouped", [False, True])


def catalogue(folder):
    return pd.read_parquet(folder / "catalogue.parquet")


@pytest.fixture
def two_fields(stars, tmp_path):
    """Two files that each number their six stars from 1."""
    stars["field"], stars["object_id"] = np.divmod(number_of(stars), 6)
    stars["object_id"] += 1
    return split(stars.drop(columns="field"), tmp_path / "in", stars.field.map({0: "a", 1: "b"}))


@pytest.mark.parametrize("one_file", [False, True])
def test_stars_that_share_an_id_are_searched_apart(two_fields, stars, tmp_path, one_file):
    stars.drop(columns="field").to_parquet(tmp_path / "both.parquet")
    summary = run(tmp_path / "both.parquet" if one_file else two_fields, tmp_path / "out")
    assert (summary["objects"], summary["clashes"]["separated"]) == (12, 12)
    assert any("--local-ids" in line for line in summary_lines(summary))
    opened = dp.open_run(tmp_path / "out")
    assert opened.catalogue.object_id.is_monotonic_increasing
    for (number, ra, dec), rows in stars.groupby(["object_id", "ra", "dec"]):
        np.testing.assert_array_equal(opened.curve(f"{number} @{ra:.5f}{dec:+.5f}").value, rows.mag)


@grouped_or_not
def test_ids_may_be_local_to_their_files(two_fields, tmp_path, grouped):
    summary = run(two_fields, tmp_path / "out", local_ids=True, grouped=grouped)
    assert summary["clashes"] == {"separated": 0, "repeated": 0, "examples": []}
    opened = dp.open_run(tmp_path / "out")
    assert list(opened.catalogue.object_id) == [f"{f}:{n}" for f in "ab" for n in range(1, 7)]
    assert {len(opened.curve(name)) for name in opened.catalogue.object_id} == {40}


def test_an_id_in_two_files_searched_in_place_is_reported(two_fields, tmp_path):
    summary = run(two_fields, tmp_path / "out", grouped=True)
    assert (summary["objects"], summary["clashes"]["repeated"]) == (12, 6)
    assert any("repeat the id" in line for line in summary_lines(summary))
    with pytest.raises(InputError, match="2 objects called '3'"):
        dp.open_run(tmp_path / "out").row("3")


def test_one_star_stays_one_and_so_does_an_asteroid(stars, tmp_path):
    rng, number = np.random.default_rng(0), number_of(stars)
    stars.loc[number == 0, "ra"] = rng.normal(0, 1e-4, 40) % 360
    stars.loc[number == 1, ["ra", "dec"]] = np.c_[rng.uniform(0, 360, 40), np.full(40, 89.9999)]
    stars.loc[number == 2, "ra"] = np.linspace(10, 40, 40)
    stars.loc[number == 3, "dec"] = (
        np.repeat([10, 11, 12, 13], 10) + np.tile(np.arange(10), 4) / 200
    )
    stars.loc[4 * 40, "dec"] += 1
    stars.loc[5 * 40, ["ra", "dec", "mag"]] = 0, 0, np.nan
    stars.to_parquet(tmp_path / "in.parquet")
    run(tmp_path / "in.parquet", tmp_path / "out", cube="none")
    assert list(catalogue(tmp_path / "out").n_points) == [40] * 4 + [39, 1, 39] + [40] * 6
    summary = run(tmp_path / "in.parquet", tmp_path / "moving", cube="none", moving_objects=True)
    assert summary["objects"] == 12


@grouped_or_not
def test_each_selection_takes_its_objects(stars, tmp_path, grouped, monkeypatch):
    monkeypatch.setattr(reading, "ROWS_IN_MEMORY", 64)
    stars = stars[stars.index % 40 < 29 + number_of(stars)]
    inputs = split(stars, tmp_path / "in", number_of(stars) % 3 if grouped else stars.index % 3)
    each = stars.groupby("object_id").first()
    gap = SkyCoord(each.ra, each.dec, unit="deg").separation(SkyCoord(100, -20, unit="deg")).deg
    (tmp_path / "ids").write_text("\ufeffsim0000007\r\n\r\n sim0000002\r\nnobody\r\n")
    for name, options, expected in (
        ("ids", {"ids": read_ids(tmp_path / "ids")}, each.index[[2, 7]]),
        ("cone", {"cone": (100, -20, np.median(gap))}, each.index[gap < np.median(gap)]),
        ("points", {"min_points": 37}, each.index[8:]),
    ):
        summary = run(inputs, tmp_path / f"{name}.run", grouped=grouped, **options)
        opened = dp.open_run(tmp_path / f"{name}.run")
        assert sorted(opened.catalogue.object_id) == list(expected)
        assert opened.curve(expected[-1]).object_id == expected[-1]
        assert summary["ids_not_searched"]["examples"] == ["nobody"] * (name == "ids")
    with pytest.raises(InputError, match="No object passes"):
        run(inputs, tmp_path / "out", grouped=grouped, min_points=41)
    assert run(inputs, tmp_path / "out", grouped=grouped, min_points=40)["objects"] == 1


def test_a_sample_depends_on_the_ids_alone(tmp_path):
    rows = pd.DataFrame({"object_id": np.arange(2000), "time": 1.0, "mag": 15.0})
    rows.to_parquet(tmp_path / "in.parquet")
    files = split(rows, tmp_path / "in", rows.index % 3)
    found = []
    for inputs, share in ((tmp_path / "in.parquet", 0.1), (files, 0.1), (files, 0.3)):
        out = tmp_path / f"out{len(found)}"
        run(inputs, out, sample=share, cube="none", grouped=inputs == files)
        found.append(set(catalogue(out).object_id))
        assert abs(len(found[-1]) - 2000 * share) < 4 * np.sqrt(2000 * share * (1 - share))
    assert found[0] == found[1] < found[2]


@pytest.mark.parametrize("order", [0, 2, 5])
@pytest.mark.parametrize("cone", [(0.1, 0, 2), (45, 41.8, 0.5), (200, -89.5, 3)])
def test_a_cone_keeps_every_partition_that_it_touches(order, cone):
    sky, rng = HEALPix(2**order, "nested"), np.random.default_rng(0)
    urls = [f"/a/dataset/Norder={order}/Dir=0/Npix={n}.parquet" for n in range(sky.npix)]
    kept = sources_in_cone([Source(url, 0, "") for url in urls], cone)
    points = SkyCoord(*cone[:2], unit="deg").directional_offset_by(
        rng.uniform(0, 360, 20_000) * u.deg, cone[2] * np.sqrt(rng.random(20_000)) * u.deg
    )
    touched = {urls[n] for n in sky.lonlat_to_healpix(points.ra, points.dec)}
    assert touched <= {source.url for source in kept}
    assert len(kept) <= 2 * len(touched) + 4


@grouped_or_not
@pytest.mark.filterwarnings("ignore::astropy.utils.exceptions.AstropyWarning")
@pytest.mark.parametrize("form", ["parquet", "csv"])
def test_kept_columns_keep_their_values(stars, tmp_path, grouped, form):
    number = number_of(stars)
    more = {"gaia": 2**62 + number, "code": number.map("{:03}".format), "=a, b": "=1+1"}
    more |= {"Period": (number / 7).where(number > 0), "airmass": stars.index % 40 + 1}
    stars = stars.assign(**more).sample(frac=1, random_state=0)
    getattr(stars, f"to_{form}")(tmp_path / f"in.{form}", index=False)
    run(tmp_path / f"in.{form}", tmp_path / "out", keep_columns=tuple(more), grouped=grouped)
    found = catalogue(tmp_path / "out")
    assert list(found.columns[-5:]) == ["gaia", "code", "=a, b", "input_Period", "airmass"]
    assert list(found.gaia) == [2**62 + n for n in range(12)]
    assert list(found.code) == [f"{n:03}" for n in range(12)]
    np.testing.assert_array_equal(found.input_Period, [np.nan, *np.arange(1, 12) / 7])
    assert (found.airmass == 1).all() and found.message.str.contains("airmass has 40 values").all()
    for name in ("a.csv", "a.ecsv", "a.fits", "a.vot"):
        export(str(tmp_path / "out"), tmp_path / name)
        assert list(Table.read(tmp_path / name)["gaia"]) == list(found.gaia)
    assert set(pd.read_csv(tmp_path / "a.csv")["'=a, b"]) == {"'=1+1"}


def test_a_kept_column_may_be_absent_from_some_files_but_not_from_all(stars, tmp_path):
    inputs = split(stars, tmp_path / "in", stars.index // 240)
    stars[:240].assign(gaia=2**62 + 1).to_parquet(inputs / "0.parquet")
    run(inputs, tmp_path / "out", keep_columns=("gaia",), cube="none")
    assert list(catalogue(tmp_path / "out").gaia) == [str(2**62 + 1)] * 6 + [""] * 6
    with pytest.raises(InputError, match=r"no column 'giaa'.*Its columns are: object_id"):
        run(inputs, tmp_path / "typo", keep_columns=("giaa",))
    assert not (tmp_path / "typo").exists()

"""What a run adds up over its objects: bands, flags and completeness."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest
from astropy.table import Table

import distperiod as dp
from distperiod.survey.results.export import export
from distperiod.survey.results.status import summary_lines
from tests.survey.helpers import RANGE, number_of, run, split

pytestmark = pytest.mark.usefixtures("serial", "small_blocks")


@pytest.mark.parametrize("grouped", [False, True])
def test_each_band_has_its_columns_after_an_extension_and_in_exports(stars, tmp_path, grouped):
    late = number_of(stars) >= 8
    stars["band"] = np.where(stars.index % 2, "r", np.where(late, "V DIFF", "g"))
    files, out = split(stars.assign(mean_g=1), tmp_path / "in", late), tmp_path / "run"
    options = {"grouped": grouped, "keep_columns": ("mean_g",)}
    run(files / "False.parquet", out, **options)
    assert "mean_V DIFF" not in dp.open_run(out).catalogue
    run(files, out, extend=True, **options)
    opened = dp.open_run(out)
    rows, bands = opened.catalogue.set_index("object_id"), ["r", "g", "V DIFF"]
    names = [f"{quantity}_{band}" for band in bands for quantity in ("mean", "amplitude")]
    assert list(rows)[-7:] == [*names, "input_mean_g"]
    for name in rows.index[[0, 1, 9]]:
        own = dp.search(opened.curve(name), **RANGE).by_band.reindex(bands)
        np.testing.assert_allclose(
            rows.loc[name, names].astype(float), own[["mean", "amplitude"]].to_numpy().ravel()
        )
    assert opened.completeness.objects.sum() == 12
    for suffix in (".fits", ".vot", ".ecsv"):
        export(out, path := tmp_path / f"stars{suffix}")
        table = Table.read(path, **{"use_names_over_ids": True} if suffix == ".vot" else {})
        assert table["amplitude_V DIFF"].unit == "mag"
        np.testing.assert_array_equal(np.ma.filled(table["mean_g"], np.nan), rows.mean_g)


def test_the_summary_lists_only_the_flags_of_significant_objects(stars, tmp_path):
    summary = run(split(stars, tmp_path / "in", "object_id"), tmp_path / "run", options={})
    rows = dp.open_run(tmp_path / "run").catalogue
    flags = Counter(filter(None, ",".join(rows["flags"][rows.significant]).split(",")))
    assert summary["significant_flags"] == flags != summary["flags"]
    summary["significant_flags"] = {"alias": 2}
    said = [line for line in summary_lines(summary) if line.startswith("Flags")]
    assert said == ["Flags of the significant objects: alias 2."]


def test_completeness_is_the_share_of_objects_whose_limit_is_passed(stars, tmp_path):
    # Half the stars are seen too briefly for the longest periods.
    stars.loc[number_of(stars) % 2 == 0, "time"] *= 0.5
    stars.to_parquet(tmp_path / "in.parquet")
    run(tmp_path / "in.parquet", tmp_path / "run", options={"min_period": 0.5})
    found = dp.open_run(tmp_path / "run").completeness
    expected, objects = 0 * found.completeness, Counter()
    for curve in dp.read_all(stars):
        result = dp.search(curve, min_period=0.5)
        limit = np.interp(np.log(found.period), *np.log(result.sensitivity.to_numpy().T))
        inside = (found.period >= result.min_period) & (found.period <= result.max_period)
        magnitude = np.floor(result.by_band["mean"].item()) + 0.5
        expected.loc[magnitude] += inside * (inside.copy(data=limit) <= np.log(found.amplitude))
        objects[magnitude] += 1
    assert found.objects.to_series().to_dict() == objects and len(objects) > 2
    np.testing.assert_allclose(found.completeness * found.objects, expected)
    assert expected.sum("magnitude").max("amplitude")[[0, -1]].values.tolist() == [12, 6]


def test_fluxes_have_magnitudes_and_a_search_for_dips_no_limits(stars, tmp_path):
    rows = stars[:80]
    flux = 10 ** (-0.4 * rows.mag)
    columns = {"object_id": rows.object_id, "time": rows.time, "flux": flux}
    pd.DataFrame(columns).to_parquet(tmp_path / "in.parquet")
    run(tmp_path / "in.parquet", tmp_path / "run")
    expected = np.floor(rows.groupby("object_id").mag.mean()) + 0.5
    assert set(dp.open_run(tmp_path / "run").completeness.magnitude.values) == set(expected)
    run(tmp_path / "in.parquet", tmp_path / "dips", options=RANGE | {"model": "box"})
    assert dp.open_run(tmp_path / "dips").completeness is None


def test_ranking_the_cube_again_gives_periods_that_fold(stars, tmp_path):
    stars.to_parquet(tmp_path / "in.parquet")
    run(tmp_path / "in.parquet", tmp_path / "run")
    part = dp.open_run(tmp_path / "run").cube.sel(frequency=slice(1 / 5, 1 / 2)).load()
    best = part.isel(frequency=part.score.argmax("frequency")).isel(object=[1, 5, 9])
    assert (abs(best.peak_frequency - 1 / 3.3) * 200 < 0.1).all()

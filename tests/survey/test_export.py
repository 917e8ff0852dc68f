import csv
import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
from astropy.io import fits, votable
from astropy.table import Table

import distperiod as dp
from distperiod.errors import DistperiodWarning, InputError
from distperiod.settings import Settings
from distperiod.survey.results.export import export
from tests.survey.helpers import run

FORMULAS = ["=1+1", "+41 1234", "@SUM(A1)", "-2+3"]
PLAIN = ["#5", "007", "-12", 'a,"b" <c>&', "Ω Cen"]


@pytest.fixture(scope="module")
def finished(local_ray, tmp_path_factory):
    """Nine oddly named stars that pile up at one period, a constant one and an unusable one."""
    folder, rng = tmp_path_factory.mktemp("export"), np.random.default_rng(0)
    stars = []
    for name in [*FORMULAS, *PLAIN, "constant", "short"]:
        time = 60000 + rng.uniform(0, 300, 2 if name == "short" else 60)
        signal = np.sin(2 * np.pi * time / 3.3) * (name != "constant")
        mag = 15 + signal + rng.normal(0, 0.1, len(time))
        stars.append(
            pd.DataFrame({"object_id": name, "BJD_TDB-2400000": time, "mag": mag, "mag_err": 0.1})
        )
    pd.concat(stars).to_parquet(folder / "in.parquet", index=False)
    run(folder / "in.parquet", folder / "run", cube="none")
    return dp.open_run(folder / "run")


def test_the_last_step_adds_q_values_and_pileups(finished):
    rows = finished.catalogue.set_index("object_id")
    piled = rows["flags"].str.split(",").map(lambda flags: "pileup" in flags)
    assert set(rows.index[piled]) == {*FORMULAS, *PLAIN}
    assert finished.summary["flags"]["pileup"] == 9
    assert np.isnan(rows.q_value["short"])
    assert rows.q_value["constant"] == pytest.approx(10 ** rows.log10_fap["constant"])


@pytest.mark.parametrize("suffix", [".ecsv", ".fits", ".vot"])
def test_values_units_and_descriptions_survive(finished, tmp_path, suffix):
    path, expected = tmp_path / f"out{suffix}", finished.catalogue.copy()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        assert export(finished.path, path) == 11
        table = Table.read(path)
    assert [item.category for item in caught] == [DistperiodWarning] * (suffix == ".fits")
    assert table.colnames == list(expected)
    assert (table["period"].unit, table["ra"].unit) == ("d", "deg")
    assert all(column.description for column in table.itercols())
    if suffix == ".fits":
        assert fits.getheader(path, 1)["TCOMM1"] == table["object_id"].description
        expected["object_id"] = expected.object_id.replace("Ω Cen", "\\u03a9 Cen")
        table.convert_bytestring_to_unicode()
    for name, values in expected.items():
        empty = {"f": np.nan, "O": ""}.get(values.dtype.kind, 0)
        np.testing.assert_array_equal(np.ma.filled(table[name], empty), values, err_msg=name)


def test_csv_keeps_formulas_as_text(finished, tmp_path):
    export(finished.path, tmp_path / "out.csv", significant=True)
    with (tmp_path / "out.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    assert {row["object_id"] for row in rows} == {*PLAIN, *(f"'{name}" for name in FORMULAS)}
    periods = finished.catalogue.period[finished.catalogue.significant]
    assert [float(row["period"]) for row in rows] == periods.tolist()


@pytest.mark.parametrize("suffix", [".csv", ".ecsv", ".fits", ".vot", ".parquet"])
def test_an_empty_selection_is_a_valid_file(reference, tmp_path, suffix):
    catalogue = dp.open_run(reference).catalogue
    assert catalogue.q_value.min() > 0
    assert export(reference, tmp_path / f"none{suffix}", max_q=0) == 0
    read = pd.read_parquet if suffix == ".parquet" else Table.read
    assert len(read(tmp_path / f"none{suffix}")) == 0


def test_nothing_is_overwritten_unasked(finished, tmp_path):
    (tmp_path / "a.csv").write_text("mine")
    with pytest.raises(InputError, match="--overwrite"):
        export(finished.path, tmp_path / "a.csv")
    with pytest.raises(InputError, match="own files"):
        export(finished.path, Path(finished.path, "catalogue.parquet"), overwrite=True)
    with pytest.raises(InputError, match="must end in"):
        export(finished.path, tmp_path / "a.xlsx")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_the_settings_the_version_and_the_systems_are_carried(finished, tmp_path):
    where = (
        "object_id == '007' and status == \"ok\" and period > 1 and 'a&' != ' ' and n_points > 9"
    )
    for suffix in ("fits", "vot", "ecsv", "parquet"):
        assert export(finished.path, tmp_path / f"a.{suffix}", where=where) == 1
    header = fits.getheader(tmp_path / "a.fits", 1)
    said = [header[key] for key in ("RADESYS", "TIMESYS", "TREFPOS", "JDREF", "TIMEUNIT", "TUCD1")]
    assert said == ["ICRS", "TDB", "BARYCENTER", 2_400_000, "d", "meta.id;meta.main"]

    document = votable.parse(tmp_path / "a.vot", verify="exception")
    table = document.get_first_table()
    clock = document.get_timesys_by_id(table.get_field_by_id("epoch").ref)
    assert (clock.timeorigin, clock.timescale, clock.refposition) == (2400000, "TDB", "BARYCENTER")
    assert document.get_coosys_by_id(table.get_field_by_id("ra").ref).system == "ICRS"
    assert table.get_field_by_id("amplitude_err").unit == "mag"

    params = {param.name: param.value for param in table.params}
    stored = pq.read_schema(tmp_path / "a.parquet").metadata[b"distperiod"]
    facts = [Table.read(tmp_path / "a.ecsv").meta, json.loads(stored)]
    texts = [header[k] for k in ("CREATOR", "SETTINGS", "SELECTED")]
    for creator, *rest in (texts, [params[k] for k in ("creator", "settings", "selection")]):
        settings, selection = map(json.loads, rest)
        facts.append({"creator": creator, "settings": settings, "selection": selection})
    for each in facts:
        assert each["creator"] == f"distperiod {dp.__version__}"
        assert Settings(**each["settings"]) == finished.settings
        assert each["selection"] == {"where": where}


def test_a_system_that_the_objects_do_not_share_is_not_claimed(stars, serial, tmp_path):
    (tmp_path / "in").mkdir()
    for name, rows, time in (("a", stars[:40], "mjd"), ("b", stars[40:80], "HJD-2400000")):
        table = Table({time: rows.time + 60000 - rows.time.min(), "flux": rows.mag})
        table["flux"].unit = "e-/s"
        table.write(tmp_path / f"in/{name}.ecsv")
    run(tmp_path / "in", tmp_path / "run", cube="none")
    for suffix in ("fits", "vot"):
        export(tmp_path / "run", tmp_path / f"a.{suffix}")
    assert not {"JDREF", "TIMESYS", "TREFPOS"} & set(fits.getheader(tmp_path / "a.fits", 1))
    assert not list(votable.parse(tmp_path / "a.vot").iter_timesys())
    table = Table.read(tmp_path / "a.fits")
    assert list(table["time_zero"]) == [2_400_000.5, 2_400_000]
    assert table["amplitude"].unit is None and table["amplitude"].description.endswith("(e-/s)")


def test_marks_become_a_column_that_can_select(finished, tmp_path):
    marks = {"007": "accept", "Ω Cen": "accept", "=1+1": "reject"}
    (path := tmp_path / "marks.json").write_text(json.dumps(marks))
    export(finished.path, tmp_path / "all.parquet", marks=path)
    rows = pd.read_parquet(tmp_path / "all.parquet")
    assert list(rows["mark"]) == [marks.get(name, "") for name in rows.object_id]
    assert export(finished.path, tmp_path / "a.csv", marks=path, where="mark == 'accept'") == 2


@pytest.mark.parametrize(
    ("marks", "where", "words"),
    [
        ('{"7": "accept"}', None, "this run lacks: 1, such as '7'"),
        ('["007"]', None, "no JSON object"),
        ("007,accept", None, "Save marks"),
        ("{}", "perod < 1", "'perod' is not defined"),
        ("{}", "period = 1", "not true or false"),
        ("{}", "period", "not true or false"),
        ("{}", "", "cannot be used"),
    ],
)
def test_bad_marks_and_conditions_are_refused(finished, tmp_path, marks, where, words):
    (path := tmp_path / "marks.json").write_text(marks)
    with pytest.raises(InputError, match=words):
        export(finished.path, tmp_path / "a.csv", marks=path, where=where)
    assert list(tmp_path.iterdir()) == [path]

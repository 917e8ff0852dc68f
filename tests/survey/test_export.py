import csv
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from astropy.io import fits
from astropy.table import Table

import distperiod as dp
from distperiod.errors import DistperiodWarning, InputError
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
        stars.append(pd.DataFrame({"object_id": name, "time": time, "mag": mag, "mag_err": 0.1}))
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

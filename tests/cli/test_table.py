import re

import pandas as pd
import pytest
from typer.testing import CliRunner

from distperiod.cli.app import app
from distperiod.errors import InputError
from tests import dense


@pytest.fixture
def catalogue(tmp_path):
    parts = []
    for name, band, n, amplitude in [("a", "g", 60, 4), ("a", "u", 3, 4), ("b", "g", 40, 0)]:
        curve = dense.noisy_curve(n, 0, amplitude, span=200)
        columns = {"time": curve.time, "mag": curve.value, "mag_err": curve.error}
        parts.append(pd.DataFrame({"object_id": name, "band": band, **columns}))
    pd.concat(parts).to_csv(tmp_path / "stars.csv", index=False)
    return str(tmp_path / "stars.csv")


def table(*arguments):
    result = CliRunner().invoke(app, ["table", *arguments], catch_exceptions=False)
    rows = [re.split(r"\s{2,}", line.strip()) for line in result.stdout.splitlines()[2:]]
    return {row[0]: row[1:] for row in rows}, result.stderr


def test_six_tests_for_each_band(catalogue):
    grid = ["--min-period", "1", "--max-period", "9", "--period-step", "0.1"]
    rows, remarks = table(catalogue, "--object", "a", *grid)
    assert [cell.split()[0] for cell in rows["g"]] == ["5.2"] * 6
    assert rows["u"] == ["not run"] * 6
    for words in ("too coarse", "optimistic", "Band 'u': There are 3 usable points"):
        assert words in remarks


def test_noise_has_no_accepted_period(catalogue):
    rows, remarks = table(catalogue, "--object", "b", "--min-period", "1", "--fit", "none")
    assert rows == {"g": ["-"] * 6}
    assert "too coarse" not in remarks
    assert "optimistic" not in remarks


def test_a_catalogue_needs_an_object(catalogue):
    with pytest.raises(InputError, match="--object"):
        table(catalogue)


def test_instruments_are_levelled(tmp_path):
    curve = dense.noisy_curve(60, 0, 4, span=200)
    frame = pd.DataFrame({"time": curve.time, "flux": curve.value, "tel": [0, 1] * 30})
    frame.assign(flux=frame.flux + 900 * frame.tel).to_csv(tmp_path / "a.csv", index=False)
    grid = ["--min-period", "1", "--max-period", "9", "--period-step", "0.1", "--fit", "none"]
    rows, remarks = table(str(tmp_path / "a.csv"), *grid)
    assert rows["all"][0].split()[0] == "5.2"
    assert "shifted to one median" in remarks

"""``search_all``."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import distperiod as dp
from distperiod import batch
from distperiod.results.result import COLUMNS
from distperiod.survey.stages import band_columns
from tests.searching.curves import changed, star

RANGE = {"min_period": 1, "max_period": 20}
STARS = [
    changed(star(0, period=2.7, points=60), object_id="b"),
    changed(star(1, size=0, points=60), object_id="a"),
    dp.LightCurve([1, 2], [3, 4], 0.1, kind="mag", object_id="c"),
]


@pytest.fixture(scope="module")
def frame():
    return dp.search_all(STARS, workers=1, **RANGE)


def test_each_row_is_that_of_a_search(frame):
    rows = pd.DataFrame([dp.search(curve, **RANGE).row() for curve in STARS])
    pd.testing.assert_frame_equal(frame.drop(columns="q_value"), rows)
    chances = 10**frame.log10_fap
    np.testing.assert_allclose(frame.q_value, [2 * chances[0], chances[1], np.nan])


def test_tables_files_and_collections(frame, tmp_path):
    tables = [curve.to_pandas().assign(object_id=curve.object_id) for curve in STARS]
    pd.concat(tables).to_parquet(path := tmp_path / "stars.parquet")
    for data, names in [
        (pd.concat(tables), "abc"),
        ([path], "abc"),
        (tables, "bac"),
        (iter(STARS), "bac"),
        (STARS[0], "b"),
    ]:
        found = dp.search_all(data, kind="mag", **RANGE)
        np.testing.assert_equal(
            list(found.period), list(frame.set_index("object_id").period[[*names]])
        )
    assert list(dp.search_all({7: STARS[2]}).object_id) == ["7"] and STARS[2].object_id == "c"
    assert dp.search_all([]).dtypes.equals(frame.dtypes)


def test_a_script_without_a_main_guard_gets_the_same_rows_from_two_processes(frame, tmp_path):
    pd.to_pickle(STARS, tmp_path / "stars")
    script = f"""
import sys, pandas as pd, distperiod as dp, distperiod.batch
dp.search_all(pd.read_pickle("stars"), workers=2, **{RANGE}).to_pickle("rows")
assert "ray" not in sys.modules
"""
    (tmp_path / "script.py").write_text(script)
    done = subprocess.run(
        [sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0 and "3/3" in done.stderr and not done.stdout, done.stderr
    pd.testing.assert_frame_equal(pd.read_pickle(tmp_path / "rows"), frame)


def test_long_work_moves_to_other_processes(frame, monkeypatch):
    counts, plain = [], batch.joblib.Parallel
    monkeypatch.setattr(batch, "_SECONDS_TO_START", 0.0)
    monkeypatch.setattr(batch.joblib, "cpu_count", lambda: 64)
    monkeypatch.setattr(batch.joblib, "Parallel", lambda n, **k: counts.append(n) or plain(1, **k))
    pd.testing.assert_frame_equal(dp.search_all(STARS, **RANGE), frame)
    assert counts == [3]


def test_a_failure_is_a_row_and_progress_can_be_silent(monkeypatch, capsys):
    errors = iter([ZeroDivisionError("by nought"), dp.InputError("Not so.")])

    def fail(*_):
        raise next(errors)

    monkeypatch.setattr(batch, "search_with_periodograms", fail)
    found = dp.search_all(STARS[:2], workers=1, progress=False)
    assert list(found.status) == ["error", "refused"] and "by nought" in found.message[0]
    assert not "".join(capsys.readouterr()).strip()


def test_a_shared_period_is_flagged(frame):
    periods = [*[1.0] * 8, *np.geomspace(2, 20, 30)]
    row = frame.loc[0, [column.name for column in COLUMNS]].to_dict()
    found = batch._catalogue([row | {"period": period, "flags": "alias"} for period in periods])
    assert list(found["flags"]) == ["alias,pileup"] * 8 + ["alias"] * 30


@pytest.mark.parametrize(
    ("data", "options", "words"),
    [
        (STARS, {"workers": 0}, "workers must be"),
        (STARS, {"min_perod": 1}, "Did you mean 'min_period'"),
        (STARS, {"time_unit": "h"}, "read already"),
        ([1, 2], {}, "neither a path nor a table"),
    ],
)
def test_refusals(data, options, words):
    with pytest.raises(dp.InputError, match=words):
        dp.search_all(data, **options)


def test_the_commonest_bands_have_columns(monkeypatch):
    monkeypatch.setattr(band_columns, "MOST_BANDS", 3)
    pairs = [("err", "r"), ("g", "r"), ("g", "r"), ("g", "r"), ("err", "z")]
    curves = [changed(STARS[0], band=[*pair] * 30) for pair in pairs]
    found, own = (
        dp.search_all(curves, workers=1, **RANGE),
        dp.search(curves[0], main_band="r", **RANGE),
    )
    added = [f"{q}_{band}" for band in ("r", "g", "band_err") for q in ("mean", "amplitude")]
    assert list(found)[len(COLUMNS) + 1 :] == added
    assert list(found.loc[0, added[-2:]]) == list(own.by_band.loc["err", ["mean", "amplitude"]])
    assert found.amplitude_err[0] == own.amplitude_err
    assert list(found.mean_g.isna()) == [True, False, False, False, True]

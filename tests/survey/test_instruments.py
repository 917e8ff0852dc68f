"""What the reader finds in a file reaches the search of a run, and the run's own curves."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import distperiod as dp
from distperiod.io.options import ReadOptions
from distperiod.settings import Settings
from distperiod.survey.options import CubeOptions, Execution, ObjectOptions
from distperiod.survey.running import run_survey
from tests.survey.helpers import RANGE


def test_instruments_copies_and_corrected_times_travel(serial, tmp_path):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"star": np.repeat(["a", "b"], 60), "mjd": rng.uniform(59000, 59200, 120)})
    frame = frame.assign(tel=rng.choice(["north", "south"], 120), err=0.1, ra=80.0, dec=20.0)
    frame["rv"] = np.sin(2 * np.pi * frame.mjd / 3.3) + rng.normal(0, 0.1, 120)
    frame["rv"] += 40 * (frame.tel == "south")
    pd.concat([frame, frame[:60]]).to_csv(path := tmp_path / "stars.csv", index=False)
    asked = Settings(**RANGE), ReadOptions(barycentric=True), CubeOptions("none")
    run_survey([str(path)], str(tmp_path / "out"), *asked, Execution(workers=1), [].append)
    run = dp.open_run(tmp_path / "out")
    assert run.catalogue.n_dropped.tolist() == [60, 0]
    for alone in dp.read_all(path, barycentric=True):
        kept = run.curve(alone.object_id)
        assert (kept.instruments, kept.kind) == (("north", "south"), "rv")
        assert_array_equal([kept.time, kept.instrument_index], [alone.time, alone.instrument_index])
        assert not np.isin(kept.time, frame.mjd).any()
        assert run.row(alone.object_id)["period"] == dp.search(alone, **RANGE).period


@pytest.mark.parametrize("grouped", [False, True])
def test_covariates_travel_and_a_change_in_one_is_a_change(stars, tmp_path, serial, grouped):
    def search(extend):
        stars.to_parquet(path := tmp_path / "stars.parquet")
        asked = Settings(**RANGE), ReadOptions(covariates="airmass"), CubeOptions("none")
        how = Execution(extend=extend), [].append, ObjectOptions(grouped=grouped)
        run_survey([str(path)], str(tmp_path / "out"), *asked, *how)

    stars["airmass"] = np.random.default_rng(0).uniform(1, 2, len(stars))
    search(extend=False)
    stars.loc[45, "airmass"], serial.searched = 3.0, []
    search(extend=True)
    assert serial.searched == ["sim0000001"]
    run = dp.open_run(tmp_path / "out")
    for name, rows in stars.groupby("object_id"):
        assert_array_equal(run.curve(name).covariates["airmass"], rows.airmass)

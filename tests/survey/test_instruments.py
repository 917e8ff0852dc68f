"""What the reader finds in a file reaches the search of a run, and the run's own curves."""

import numpy as np
import pandas as pd
from numpy.testing import assert_array_equal

import distperiod as dp
from distperiod.io.options import ReadOptions
from distperiod.settings import Settings
from distperiod.survey.running import Execution, run_survey
from distperiod.survey.store.manifest import CubeOptions
from tests.survey.helpers import RANGE


def test_instruments_copies_and_corrected_times_travel(local_ray, tmp_path):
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

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import distperiod as dp
from distperiod.errors import InputError
from distperiod.sky.survey import DEFAULT_MIX, Simulation, parse_mix


def simulated(**options):
    data, truth = next(Simulation(**options).chunks())
    truth = truth.to_pandas().set_index("object_id")
    return data.to_pandas().join(truth, on="object_id"), truth


def test_every_format_holds_the_same_survey(tmp_path):
    survey = Simulation(objects=30, points=20, seed=4)
    truths = [survey.write(tmp_path / name) for name in ("a.parquet", "b.csv", "c")]
    assert [path.name for path in truths] == ["a.truth.csv", "b.truth.csv", "c.truth.csv"]
    table = pd.read_parquet(tmp_path / "a.parquet")
    assert table.groupby("object_id").size().tolist() == [20] * 30
    pd.testing.assert_frame_equal(table, pd.read_csv(tmp_path / "b.csv"))
    pd.testing.assert_frame_equal(table, pd.read_parquet(tmp_path / "c"))
    assert list(pd.read_csv(truths[0]))[:3] == ["object_id", "period_days", "class"]
    assert len(list(tmp_path.iterdir())) == 6


def test_chunks_and_seeds_differ():
    first, second = (data for data, _ in Simulation(objects=2000, points=500).chunks())
    other, _ = next(Simulation(objects=2000, points=500, seed=1).chunks())
    assert not set(first["object_id"].unique()) & set(second["object_id"].unique())
    assert len({table["mag"][0].as_py() for table in (first, second, other)}) == 3


def test_sampling_has_nights_and_seasons():
    rows, truth = simulated(objects=400, points=50)
    days = rows.time - 60000
    assert 950 < days.max() < 1000
    assert (days % 365.25).max() < 242
    assert np.ptp(days % 1) < 0.34
    assert set(truth["class"]) == set(DEFAULT_MIX)
    assert (truth.period_days.isna() == truth["class"].isin(["constant", "red_noise"])).all()


def test_constant_stars_scatter_as_their_errors_say():
    rows, _ = simulated(objects=200, points=50, mix={"constant": 1})
    assert stats.kstest((rows.mag - rows.mean_mag) / rows.mag_err, "norm").pvalue > 1e-4


def test_sinusoids_follow_their_truth():
    rows, _ = simulated(objects=200, points=50, mix={"sinusoid": 1})
    wave = np.cos(2 * np.pi * (rows.time - rows.epoch) / rows.period_days)
    residual = (rows.mag - rows.mean_mag + rows.amplitude / 2 * wave) / rows.mag_err
    assert stats.kstest(residual, "norm").pvalue > 1e-4


def test_red_noise_has_its_stated_covariance():
    rows, _ = simulated(objects=100, points=50, mix={"red_noise": 1})
    whitened = []
    for _, star in rows.groupby("object_id"):
        lag = np.abs(np.subtract.outer(star.time.to_numpy(), star.time.to_numpy()))
        red = (star.amplitude.iloc[0] / 4) ** 2 * np.exp(-lag / star.timescale_days.iloc[0])
        factor = np.linalg.cholesky(red + np.diag(star.mag_err**2))
        whitened.extend(np.linalg.solve(factor, star.mag - star.mean_mag))
    assert stats.kstest(whitened, "norm").pvalue > 1e-4


def test_existing_files_are_kept(tmp_path):
    path = tmp_path / "real.csv"
    path.write_text("precious")
    with pytest.raises(InputError, match="--overwrite"):
        Simulation(objects=1, points=5).write(path)
    assert path.read_text() == "precious"


@pytest.mark.parametrize("mix", ["constant", "quasar=1", "constant=0", "constant=-1,sinusoid=2"])
def test_a_bad_mix_is_refused(mix):
    with pytest.raises(InputError, match="--mix"):
        Simulation(objects=1, points=5, mix=parse_mix(mix))


@pytest.mark.parametrize(
    ("name", "signal"),
    [("spotted", "drifting"), ("changing_period", "drifting"), ("transit", "dips")],
)
def test_the_search_recognises_the_other_classes(name, signal):
    rows, truth = simulated(objects=5, points=500, span=400, mix={name: 1})
    found = 0
    for star, own in rows.groupby("object_id"):
        curve = dp.LightCurve(own.time, own.mag, own.mag_err, kind="mag")
        result = dp.search(curve, min_period=0.2, extra_periods=0)
        right = abs(result.period / truth.period_days[star] - 1) < 0.05
        found += result.significant and right and result.signal == signal
    # A long period has few turns in which to drift, and a faint transit few points.
    assert found >= 3

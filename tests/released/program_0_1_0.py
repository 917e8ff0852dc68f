"""A program written against release 0.1.0, with every Python name and argument of its reference.

It must run unchanged on every later release. Its argument is a finished run's folder, beside which
lies the run's input, ``survey.csv``.
"""

import io
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import distperiod as dp

PERIOD = 2.1763
folder = Path(sys.argv[1])
rng = np.random.default_rng(0)
time = np.sort(rng.uniform(0, 40, 50))
value = 15 + 0.5 * np.sin(2 * np.pi * time / PERIOD) + 0.05 * rng.standard_normal(50)
error = np.full(50, 0.05)

curve = dp.LightCurve(
    time, value, error, "r", kind="mag", object_id="star", ra=10.0, dec=-5.0,
    rows=np.arange(1, 51), dropped={"flagged": 2}, notes=("A caution.",),
)  # fmt: skip
assert dp.LightCurve(time=time, value=value, error=None, band=None).time.shape == (50,)
assert dp.LightCurve([1, 2, 3], [1, np.nan, 3]).dropped

# Searching.
result = dp.search(
    curve, min_period=0.5, max_period=10, oversample=10.0, preset="default", model="gp",
    noise="auto", weighted=True, alpha=0.01, extra_periods=1, simulate_fap=0, seed=0,
)  # fmt: skip
assert isinstance(result, dp.Result) and result.curve is not None
assert result.status == "ok" and result.significant and result.log10_fap < -5
assert abs(result.period / PERIOD - 1) < 0.01
assert (result.object_id, result.n_dropped, result.ra, result.bands) == ("star", 2, 10.0, "r")
assert all(getattr(result, name) == cell for name, cell in result.row().items() if cell == cell)
fitted, spread = result.shape.predict(time, band="r")
assert np.std(value - fitted) < 0.1 and (spread > 0).all()
assert result.shape.predict(time=time, band=None)[0].shape == (50,)
for options in (
    {"model": "sinusoid", "noise": "white"},
    {"model": "harmonic", "terms": 2, "noise": "ar1", "rho": 0.1},
    {"model": "gp", "amplitude": 1.0, "smoothness": 1.0},
    {"noise": "drw", "variance": 1e-4, "timescale": 5.0, "jitter": 1e-4},
    {"model": dp.Harmonic(terms=2), "noise": dp.White(), "weighted": False},
    {"model": "kernel", "bandwidth": 0.1, "noise": "white", "period_step": 0.02, "two_stage": True},
    {"model": "spline", "knots": 6, "noise": "white", "statistic": "cvf", "residuals": "raw"},
    {"model": "sinusoid", "noise": "white", "method": "classical", "correction": "sidak"},
    {"preset": "paper", "noise": "white", "fit": "none", "draws": 100},
):
    found = dp.search(curve, min_period=1.5, max_period=3, **options)
    assert found.significant and abs(found.period / PERIOD - 1) < 0.01, options
assert np.isnan(dp.search(dp.LightCurve([1, 2], [3, 4])).period)
try:
    dp.search(curve, min_period=-1)
except dp.InputError as refusal:
    assert "min_period" in str(refusal)
else:
    raise AssertionError("A negative period was accepted.")
assert issubclass(dp.DistperiodWarning, Warning)

picture = io.BytesIO()
dp.plot(result=result).savefig(picture, format="png")
assert picture.getvalue().startswith(b"\x89PNG")

# The tests at given periods.
test_options = {"statistic": "f", "residuals": "whitened", "draws": 1000, "seed": 0}
for model, noise in (
    (dp.GaussianProcess(amplitude=1.0, smoothness=1.0), dp.White()),
    (dp.Harmonic(terms=1), dp.AR1(rho=0.1)),
    (dp.NadarayaWatson(bandwidth=0.1), dp.DampedRandomWalk(variance=1e-4, timescale=5, jitter=0)),
    (dp.Spline(knots=8), dp.DampedRandomWalk(1e-4, 5.0)),
):
    chosen = {"model": model, "noise": noise, "fit": "none", "hold": (), **test_options}
    test = dp.significance(curve, period=PERIOD, method="saddlepoint", **chosen)
    assert test.log10_p < -5 and (test.model, test.noise) == (model, noise)
    assert all(hasattr(test, name) for name in ("p_err", "method", "flags", "message"))
    scan = dp.periodogram(
        curve, frequency=[0.3, 1 / PERIOD], method="saddlepoint", log10_p=True, **chosen
    )
    assert scan.statistic.dims == scan.log10_p.dims == ("frequency",)
    assert np.isclose(scan.statistic.max(), test.statistic, rtol=1e-3)
    assert {"flags", "message"} <= set(scan.attrs)
held = dp.significance(curve, PERIOD, fit="likelihood", hold=("smoothness",))
assert held.model.smoothness == 1.0 and held.model.amplitude != 1.0

waves = np.column_stack([f(2 * np.pi * time / PERIOD) for f in (np.sin, np.cos)])
waves -= waves.mean(axis=0)
smooth = dp.smoother_significance(
    value=value, smoother=waves @ np.linalg.pinv(waves), covariance=error**2,
    method="saddlepoint", **test_options,
)  # fmt: skip
assert smooth.log10_p < -5
for method in ("saddlepoint", "lugannani-rice", "imhof", "exact", "montecarlo"):
    with warnings.catch_warnings():
        warnings.simplefilter("error", dp.DistperiodWarning)
        log_p = dp.quadform_logsf(weights=[1.0], x=6.0, dof=[4], method=method, draws=10**4, seed=0)
    # Four standard errors of the Monte Carlo estimate.
    assert abs(log_p - stats.chi2.logsf(6.0, 4)) < 0.08, method

# Reading.
survey = folder.parent / "survey.csv"
reading = {
    "time_column": "time", "value_column": "mag", "error_column": "mag_err", "band_column": "none",
    "id_column": "object_id", "time_unit": "d", "kind": "mag", "quality_cuts": True,
    "band_folders": False, "encoding": "utf-8", "decimal": "point", "date_order": "dmy",
}  # fmt: skip
curves = dp.read_all(data=survey, **reading)
names = [item.object_id for item in curves]
assert names == sorted(set(pd.read_csv(survey).object_id))
first = dp.read(data=pd.read_csv(survey), object_id=names[1])
assert np.allclose(first.value, curves[1].value)

# A run's folder.
run = dp.open_run(path=folder)
assert list(run.catalogue.object_id) == names and run.summary["objects"] == len(names)
assert run.settings.min_period == 0.2
assert run.row(names[1])["period"] == run.catalogue.period[1]
assert run.cube.statistic.dims == ("object", "band", "frequency")
assert np.array_equal(run.periodograms(names[1]).score, run.cube.score[1], equal_nan=True)
assert np.array_equal(run.curve(object_id=names[1]).value, curves[1].value)

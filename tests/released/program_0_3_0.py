"""A program that follows the manual of release 0.3.0, with the names that were new in it.

It must run unchanged on every later release. Its argument is a finished run's folder, beside which
lie the run's input, ``survey.csv``, and ``field``, a run whose stars share a period of 7.7 d.
"""

import sys
from pathlib import Path

import numpy as np

import distperiod as dp

folder = Path(sys.argv[1])
rng = np.random.default_rng(1)

# A transit.
time = np.arange(0, 27, 30 / 1440)
flux = 1 + rng.normal(0, 0.001, len(time)) - 0.006 * ((time - 1.2) % 3.29 < 0.12)
planet = dp.search(dp.LightCurve(time, flux, 0.001, kind="flux"), min_period=0.5, extra_periods=0)
assert planet.signal == "dips" and abs(planet.period - 3.29) < 0.01
assert np.allclose([planet.dip_depth_odd, planet.dip_depth_even], 0.006, atol=0.0015)
assert abs(planet.dip_depth_secondary) < 0.001 and planet.dip_snr > 10 and planet.epoch_err < 0.02

# An orbit, from two spectrographs.
time = np.sort(rng.uniform(0, 900, 70))
spectrograph = np.where(time < 500, "HARPS", "HIRES")
rv = 25 * np.sin(2 * np.pi * time / 14.65) + 40 * (time < 500) + rng.normal(0, 3, 70)
orbit = dp.search(dp.LightCurve(time, rv, 3, instrument=spectrograph, kind="rv"), min_period=1.1)
assert orbit.signal == "orbit" and abs(orbit.semi_amplitude - 25) < 4 * orbit.semi_amplitude_err
assert orbit.eccentricity < 0.15 and len(orbit.by_instrument) == 2

# Two modes in two bands, beside a covariate.
time = 60000 + rng.choice(700, 220, replace=False) + rng.uniform(0.1, 0.3, 220)
band, seeing = rng.choice(["g", "r"], 220, p=[0.4, 0.6]), rng.uniform(1, 3, 220)
light = 0.2 * np.cos(2 * np.pi * time / 0.3629) + 0.09 * np.cos(2 * np.pi * time / 0.4874)
mag = np.where(band == "g", 17.3 + 1.4 * light, 17.0 + light) + rng.normal(0.05 * seeing, 0.02)
star = dp.LightCurve(time, mag, 0.02, band, covariates={"seeing": seeing}, kind="mag")
result = dp.search(star, min_period=0.2, max_period=10, extra_periods=3, main_band="r")
modes = result.modes[["period", "peak_to_peak", "snr", "combination"]]
assert np.allclose(modes.period, [0.3629, 0.4874], rtol=1e-4) and result.modes.attrs["stopped"]
assert abs(result.amplitude - 0.4) < 0.04 and result.amplitude_err < 0.02
assert len(result.by_band) == 2 and list(star.covariates) == ["seeing"]
for noise in (dp.PowerLaw(slope=1), dp.Jitter() + dp.Steep(timescale=20)):
    assert dp.significance(star.in_band("r"), 0.3629, noise=noise).log10_p < -10, noise

# A non-detection and its limit.
quiet = dp.LightCurve(time, rng.normal(17, 0.02, 220), 0.02, kind="mag")
nothing = dp.search(quiet, min_period=0.2, max_period=10, systematics=False)
limit = np.interp(3.3, nothing.sensitivity.period, nothing.sensitivity.amplitude)
assert 0.005 < limit < 0.05 and 0.005 < nothing.amplitude_limit < 0.05

# A run's folder.
run = dp.open_run(folder)
complete = run.completeness.completeness.weighted(run.completeness.objects).mean("magnitude")
assert set(complete.dims) == {"period", "amplitude"} and 0 < complete.max() <= 1
part = run.cube[["score", "peak_frequency"]].sel(frequency=slice(1 / 1.0, 1 / 0.3)).load()
best = part.isel(frequency=part.score.fillna(-1e30).argmax("frequency"))
periods = (1 / best.peak_frequency).swap_dims(object="object_id").to_series().dropna()
assert len(periods) == 12 and periods.between(0.25, 1.1).all()

# What a run has learned, applied to one more star.
time = np.sort(rng.uniform(0, 200, 60))
other = dp.LightCurve(time, rng.normal(15 + 0.04 * np.sin(2 * np.pi * time / 7.7), 0.02), 0.02)
options = {"min_period": 0.2, "max_period": 50}
assert dp.search(other, **options).significant
assert not dp.search(other, learned=folder.parent / "field", **options).significant

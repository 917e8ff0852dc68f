"""Draw docs/images/example.png, the search of one simulated RR Lyrae star in three bands."""

from pathlib import Path

import numpy as np

import distperiod as dp

PERIOD = 0.5673
# Each band's points, mean magnitude and amplitude.
BANDS = {"g": (70, 16.6, 0.9), "r": (80, 15.9, 0.65), "i": (40, 15.3, 0.5)}


def simulate() -> dp.LightCurve:
    """Three seasons of nightly observations of a fast rise and a slow decline."""
    rng = np.random.default_rng(0)
    counts, means, amplitudes = zip(*BANDS.values(), strict=True)
    band, mean, amplitude = (np.repeat(item, counts) for item in (list(BANDS), means, amplitudes))
    nights = np.flatnonzero(np.arange(970) % 365 < 240)
    time = 60000.3 + rng.choice(nights, len(band)) + rng.uniform(-0.15, 0.15, len(band))
    shape = sum(0.6**k / k * np.sin(2 * np.pi * k * time / PERIOD) for k in range(1, 9))
    error = rng.uniform(0.025, 0.06, len(band))
    mag = mean - amplitude * shape / np.ptp(shape) + rng.normal(0, error)
    name = f"Simulated star, true period {PERIOD} d"
    return dp.LightCurve(time, mag, error, band, kind="mag", object_id=name)


if __name__ == "__main__":
    path = Path(__file__).resolve().parents[1] / "docs" / "images" / "example.png"
    dp.plot(dp.search(simulate())).savefig(path, dpi=100)
    print(path)

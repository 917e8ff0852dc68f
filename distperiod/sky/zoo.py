"""Cadences, noises and signals that real surveys hold, simulated without the code under test.

Values are magnitudes. Each noise comes with Gaussian errors, unless it replaces them.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from distperiod.curve import Floats, LightCurve
from distperiod.sky.processes import nightly_times, red_noise, with_variance

_FOUR_YEARS = 1461
_BANDS = np.array(list("ugriz"))
# How much each band varies: stars and quasars alike vary more in the blue.
_COLOURS = np.array([1.3, 1.15, 1.0, 0.9, 0.8])


class Sky(NamedTuple):
    """Ascending times, with their errors and the index of each one's band."""

    time: Floats
    error: Floats
    band: NDArray[np.int64]

    @property
    def sigma(self) -> float:
        return float(np.median(self.error))


def _sky(rng: Generator, time: Floats, sigma: float, band: NDArray[np.int64] | None = None) -> Sky:
    order = np.argsort(time)
    error = sigma * np.exp(0.2 * rng.standard_normal(len(time)))
    return Sky(time[order], error, np.zeros(len(time), int) if band is None else band[order])


def _ground(rng: Generator) -> Sky:
    once = nightly_times(rng, 200, _FOUR_YEARS)
    twice = np.round(rng.choice(once, 50, replace=False)) + rng.uniform(-0.125, 0.125, 50)
    return _sky(rng, np.append(once, twice), 0.02)


def _space(span: float, minutes: float) -> Callable[[Generator], Sky]:
    def cadence(rng: Generator) -> Sky:
        time = np.arange(0, span, minutes / 1440)
        time = time[np.abs(time - span / 2) > 0.6]
        return Sky(time, np.full(len(time), 0.001), np.zeros(len(time), int))

    return cadence


def _runs(rng: Generator) -> Sky:
    starts = 365.0 * np.arange(4) + rng.integers(60, size=4)
    nights = (starts[:, None] + np.arange(3)).ravel()
    return _sky(rng, (nights[:, None] + rng.uniform(-0.14, 0.14, (12, 15))).ravel(), 0.02)


def _visits(rng: Generator) -> Sky:
    time = nightly_times(rng, 50, _FOUR_YEARS)[:, None] + 0.0008 * np.arange(5)
    return _sky(rng, time.ravel(), 0.02, np.tile(np.arange(5), 50))


def _sparse(rng: Generator) -> Sky:
    return _sky(rng, nightly_times(rng, 25, _FOUR_YEARS), 0.02, rng.permutation(25) % 5)


CADENCES: dict[str, Callable[[Generator], Sky]] = {
    "ground": _ground,
    "runs": _runs,
    "visits": _visits,
    "sparse": _sparse,
    "space": _space(27, 10),
    "space, 30 minutes": _space(27, 30),
    "space, 180 d": _space(180, 60),
}


def _with_spectrum(rng: Generator, time: Floats, power: Callable[[Floats], Floats]) -> Floats:
    """Unit variance, from a series four times as long as the span and finer than the cadence."""
    span = float(np.ptp(time))
    step = min(1 / 24, span / 8000)
    size = 2 ** int(np.ceil(np.log2(4 * span / step)))
    amplitude = np.sqrt(power(np.arange(1, size // 2 + 1) / (size * step)))
    waves = amplitude * (rng.standard_normal(size // 2) + 1j * rng.standard_normal(size // 2))
    series = np.fft.irfft(np.append(0, waves))
    return with_variance(np.interp((time - time[0]) / step, np.arange(size), series), 1.0)


def _spectral(power: Callable[[Floats], Floats], size: float) -> "Form":
    return lambda rng, sky: size * sky.sigma * _with_spectrum(rng, sky.time, power)


def _nightly(rng: Generator, sky: Sky) -> Floats:
    night = np.round(sky.time).astype(int)
    return 2 * sky.sigma * rng.standard_t(2.5, night.max() + 1)[night]


def _two_walks(rng: Generator, sky: Sky) -> Floats:
    return sky.sigma * (3 * red_noise(rng, sky.time, 2) + 8 * red_noise(rng, sky.time, 400))


def _dips(rng: Generator, sky: Sky) -> Floats:
    centre = rng.uniform(sky.time[0], sky.time[-1], 120)
    depth, width = 5 * sky.sigma * (1 + rng.pareto(2, 120)), 0.75 * rng.lognormal(0, 0.3, 120)
    return np.exp(-0.5 * ((sky.time[:, None] - centre) / width) ** 2) @ depth


def _outburst(rng: Generator, sky: Sky) -> Floats:
    return -1.5 * np.exp(-0.5 * ((sky.time - rng.choice(sky.time)) / rng.uniform(5, 40)) ** 2)


def _flares(rng: Generator, sky: Sky) -> Floats:
    since = sky.time[:, None] - rng.uniform(sky.time[0], sky.time[-1], 15)
    height = 5 * sky.sigma * (1 + rng.pareto(1.5, 15))
    return -np.where(since >= 0, np.exp(-np.abs(since) / 0.03), 0.0) @ height


def _calendar(cycle: float, shape: Callable[[Floats], Floats]) -> "Form":
    """A function of a cycle's phase, whose range is two to six errors, as each band has it."""

    def form(rng: Generator, sky: Sky) -> Floats:
        value = shape((sky.time / cycle + rng.random()) % 1)
        return sky.sigma * rng.uniform(2, 6, 5)[sky.band] * (value - value.min()) / np.ptp(value)

    return form


def _moonlight(rng: Generator, sky: Sky) -> Floats:
    """The Moon's phase, while it is above the horizon. The zoo's midnights are at whole days."""
    phase = 2 * np.pi * (sky.time / 29.530589 + rng.random())
    up = np.maximum(-np.cos(2 * np.pi * sky.time - phase) + 0.2, 0) / 1.2
    return -sky.sigma * rng.uniform(2, 6, 5)[sky.band] * np.sin(phase / 2) ** 4 * np.sqrt(up)


def _bad_stretches(rng: Generator, sky: Sky) -> Floats:
    starts, lengths = rng.choice(sky.time, 4), rng.choice([1, 7, 30], 4)
    within = (sky.time[:, None] >= starts - 0.5) & (sky.time[:, None] < starts + lengths)
    scatter = (within * rng.uniform(3, 8, 4)).max(axis=1) * sky.error
    return 10 * sky.sigma * red_noise(rng, sky.time, 200) + scatter * rng.standard_normal(
        len(scatter)
    )


Form = Callable[[Generator, Sky], Floats]
NOISES: dict[str, Form] = {
    "white": lambda _, sky: 0 * sky.time,
    "heavy tails": lambda rng, sky: 2 * sky.error * rng.standard_t(2.5, len(sky.time)),
    "shared by a night": _nightly,
    "walk": lambda rng, sky: 5 * sky.sigma * red_noise(rng, sky.time, 300 ** rng.random()),
    "smooth": _spectral(lambda f: (1 + (2 * np.pi * 20 * f) ** 2 / 3) ** -2, 10),
    "steep": _spectral(lambda f: f**-3.0, 10),
    "flicker": _spectral(lambda f: 1 / f, 5),
    "two time scales": _two_walks,
    "dips": _dips,
    "one outburst": _outburst,
    "step": lambda rng, sky: 0.15 * (sky.time > rng.choice(sky.time[:-1])),
    "granulation": _spectral(lambda f: 1 / (1 + (f / 0.53) ** 4), 10),
    "flares": _flares,
    "very smooth": _spectral(lambda f: np.exp(-0.5 * (2 * np.pi * 0.5 * f) ** 2), 10),
    "airmass": _calendar(0.99726957, lambda phase: 1 / (1.3 + np.cos(2 * np.pi * phase) * 0.8)),
    "moonlight": _moonlight,
    "season": _calendar(365.25, lambda phase: np.exp(np.cos(2 * np.pi * phase))),
    "bad stretches": _bad_stretches,
}


def _rounded(rng: Generator, sky: Sky) -> LightCurve:
    value = 15 + rng.uniform(0, 0.1) + 0.03 * rng.standard_normal(len(sky.time))
    return LightCurve(sky.time, value.round(1), kind="mag")


def _counted(rng: Generator, sky: Sky) -> LightCurve:
    return LightCurve(sky.time, rng.poisson(0.1 * 30 ** rng.random(), len(sky.time)), kind="flux")


# These have no error bars, and their values lie on a lattice.
_DISCRETE = {"rounded": _rounded, "counted": _counted}
_IN_SPACE = ("granulation", "flares", "very smooth")
# Every noise at the cadence where it is met.
USUAL = (
    *(("ground", noise) for noise in (*NOISES, *_DISCRETE) if noise not in ("walk", *_IN_SPACE)),
    *(("space, 30 minutes", noise) for noise in ("granulation", "very smooth")),
    *(("space", noise) for noise in ("steep", "flares")),
)
# Some at the other cadences, which strain a noise model.
STRAINED = (
    ("space", "white"),
    *(("runs", noise) for noise in ("white", "shared by a night", "flicker")),
    *(("visits", noise) for noise in ("white", "shared by a night", "walk", "airmass")),
    *(("sparse", noise) for noise in ("white", "heavy tails", "walk")),
)
NULLS = USUAL + STRAINED


def observed(rng: Generator, sky: Sky, variation: Floats, errors: bool = True) -> LightCurve:
    """The light curve of a star that varies so."""
    several = bool(sky.band.any())
    value = 15 + variation * (_COLOURS[sky.band] if several else 1) + sky.band
    value += errors * sky.error * rng.standard_normal(len(value))
    band = _BANDS[sky.band] if several else None
    return LightCurve(sky.time, value, sky.error, band, kind="mag")


def noise_curve(rng: Generator, cadence: str, noise: str) -> LightCurve:
    """A curve without a period."""
    sky = CADENCES[cadence](rng)
    if noise in _DISCRETE:
        return _DISCRETE[noise](rng, sky)
    return observed(rng, sky, NOISES[noise](rng, sky), errors=noise != "heavy tails")


def spots(rng: Generator, time: Floats, period: float, turns: float, tilt: float = 0.0) -> Floats:
    """Unit variance, from dark spots that live about ``turns`` and differ by 1% in period."""
    life = turns * period
    count = int(4 * (np.ptp(time) / life + 2))
    age = (time[:, None] - rng.uniform(time[0] - life, time[-1] + life, count)) / life
    phase = time[:, None] / (period * rng.normal(1, 0.01, count)) + rng.random(count)
    facing = np.maximum(np.cos(2 * np.pi * phase) + tilt, 0) - tilt / 1.5
    return with_variance((facing * np.exp(-2 * age**2)) @ rng.lognormal(0, 0.5, count), 1.0)


def dip(phase: Floats, share: float) -> Floats:
    """1 for about ``share`` of each cycle, with an ingress of a tenth of that."""
    return np.clip(5.5 - 10 * np.abs((phase + 0.5) % 1 - 0.5) / share, 0, 1)


def _spotted(size: float, turns: float) -> "Variation":
    return lambda rng, time, period: size * spots(rng, time, period, turns)


SWEEP = 2
"""How far the frequency of "period change" runs to each side of its mean, in units of 1/span."""


def _changing(rng: Generator, time: Floats, period: float) -> Floats:
    place = 2 * (time - time[0]) / np.ptp(time) - 1
    phase = time / period + rng.random() + SWEEP / 4 * place**2
    return np.interp(phase % 1, [0, 0.85, 1], [-0.4, 0.4, -0.4])


def _transit(depth: float, spotted: float = 0.0) -> "Variation":
    def variation(rng: Generator, time: Floats, period: float) -> Floats:
        star = spotted * spots(rng, time, rng.uniform(2, 20), 4) if spotted else 0.0
        return star + depth * dip(time / period + rng.random(), 0.07 * period ** (-2 / 3))

    return variation


Variation = Callable[[Generator, Floats, float], Floats]


class Kind(NamedTuple):
    """A signal at its cadence, with periods even in the logarithm from ``low`` to ``high``."""

    cadence: str
    low: float
    high: float
    variation: Variation


SIGNALS = {
    "faint sinusoid": Kind(
        "ground", 0.2, 50, lambda rng, t, p: 0.0115 * np.sin(2 * np.pi * (t / p + rng.random()))
    ),
    "spots, ground": Kind("ground", 1.2, 20, _spotted(0.05, 15)),
    "spots, space": Kind("space, 180 d", 2, 20, _spotted(0.006, 4)),
    "period change": Kind("ground", 0.45, 0.75, _changing),
    "narrow eclipse": Kind(
        "ground", 1, 10, lambda rng, t, p: 0.4 * dip(t / p + rng.random(), 0.04)
    ),
    "transit": Kind("space", 1, 8, _transit(0.002)),
    "transit on spots": Kind("space", 1, 8, _transit(0.003, 0.004)),
}


def signal_curve(rng: Generator, name: str) -> tuple[LightCurve, float]:
    """A curve with one of the signals, and its period."""
    kind = SIGNALS[name]
    sky, period = CADENCES[kind.cadence](rng), kind.low * (kind.high / kind.low) ** rng.random()
    return observed(rng, sky, kind.variation(rng, sky.time, period)), period

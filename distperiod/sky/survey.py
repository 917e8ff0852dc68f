"""A synthetic ground-based survey, with the truth about every star."""

import math
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

from distperiod.curve import Floats
from distperiod.errors import InputError

CLASSES = (
    "constant",
    "red_noise",
    "sinusoid",
    "sawtooth",
    "eclipsing",
    "spotted",
    "changing_period",
    "transit",
)
DEFAULT_MIX = {"constant": 70, "red_noise": 15, "sinusoid": 5, "sawtooth": 5, "eclipsing": 5}

_FIRST_NIGHT = 60000.0
_YEAR = 365.25
_SEASON = 240
_SPOT_TURNS = 15
_ROWS_IN_A_CHUNK = 500_000


@dataclass(frozen=True, kw_only=True)
class Simulation:
    """``objects`` stars of ``points`` magnitudes each, over ``span`` days.

    ``mix`` gives the relative share of each class.
    """

    objects: int
    points: int
    seed: int = 0
    span: float = 1000.0
    mix: Mapping[str, float] = field(default_factory=DEFAULT_MIX.copy)

    def __post_init__(self) -> None:
        for name, least in (("objects", 1), ("points", 1), ("seed", 0), ("span", 5)):
            if not least <= getattr(self, name) < math.inf:
                raise InputError(f"--{name} must be {least} or more, not {getattr(self, name)}.")
        if unknown := sorted(self.mix.keys() - set(CLASSES)):
            raise InputError(f"--mix names {unknown[0]!r}; the classes are {', '.join(CLASSES)}.")
        shares = self.mix.values()
        if not all(0 <= share < math.inf for share in shares) or not any(shares):
            raise InputError("The shares in --mix must be zero or more, and not all zero.")

    def chunks(self) -> Iterator[tuple[pa.Table, pa.Table]]:
        """The measurements and the truth, a few thousand stars at a time."""
        step = max(_ROWS_IN_A_CHUNK // self.points, 1)
        for first in range(0, self.objects, step):
            yield self._chunk(first, min(step, self.objects - first))

    def write(self, path: Path, overwrite: bool = False) -> Path:
        """Write a Parquet file, a CSV file or a folder of Parquet files; return the truth's path.

        Nothing appears under its final name until it is complete.
        """
        suffix = path.suffix.lower()
        if suffix not in (".parquet", ".csv", "") or not path.name:
            raise InputError(f"{path} must end in .parquet or .csv, or name a new folder.")
        truth_path = path.with_suffix(".truth.csv")
        if path.is_dir() and (suffix or any(path.iterdir())):
            raise InputError(f"{path} is a folder that is in use. Choose another --out.")
        for target in (path, truth_path):
            if target.is_file() and not (overwrite and target.suffix):
                raise InputError(f"{target} exists. Choose another --out, or give --overwrite.")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            scratch = TemporaryDirectory(prefix=".partial-", dir=path.parent)
        except OSError as error:
            raise InputError(f"Cannot write {path}: {error}. Choose another --out.") from error
        with scratch as folder:
            self._write(Path(folder, "data"), Path(folder, "truth"), suffix)
            Path(folder, "truth").replace(truth_path)
            Path(folder, "data").replace(path)
        return truth_path

    def _write(self, data_path: Path, truth_path: Path, suffix: str) -> None:
        compact = {"use_dictionary": ["object_id", "ra", "dec"]}
        with ExitStack() as stack:
            for number, (data, truth) in enumerate(self.chunks()):
                if number == 0:
                    truths = stack.enter_context(pyarrow.csv.CSVWriter(truth_path, truth.schema))
                    if suffix == ".csv":
                        rows = stack.enter_context(pyarrow.csv.CSVWriter(data_path, data.schema))
                    elif suffix:
                        writer = pyarrow.parquet.ParquetWriter(data_path, data.schema, **compact)
                        rows = stack.enter_context(writer)
                    else:
                        data_path.mkdir()
                truths.write_table(truth)
                if suffix:
                    rows.write_table(data)
                else:
                    part = data_path / f"part-{number:06d}.parquet"
                    pyarrow.parquet.write_table(data, part, **compact)

    def _chunk(self, first: int, count: int) -> tuple[pa.Table, pa.Table]:
        rng = np.random.default_rng([self.seed, first])
        shares = np.array([self.mix.get(name, 0) for name in CLASSES], dtype=float)
        kind = rng.choice(np.array(CLASSES), size=count, p=shares / shares.sum())
        time = _seasonal_times(rng, count, self.points, self.span)
        mean = rng.uniform(14, 19, count)
        typical_error = np.hypot(0.01, 0.05 * 10 ** (0.4 * (mean - 19)))
        error = typical_error[:, None] * rng.lognormal(0, 0.2, time.shape)

        period = _log_uniform(rng, 0.25, min(30, self.span / 5), count)
        amplitude = _log_uniform(rng, 0.1, 1, count)
        epoch = _FIRST_NIGHT + period * rng.random(count)
        timescale = _log_uniform(rng, 5, 200, count)
        phase = ((time - epoch[:, None]) / period[:, None]) % 1
        signal = np.zeros_like(time)
        for name, shape in _SHAPES.items():
            signal[kind == name] = shape(phase[kind == name])
        cycles = (time - epoch[:, None]) / period[:, None]
        if (spotted := kind == "spotted").any():
            # Two walks make a wave of wandering phase; its range is that of a sinusoid's variance.
            life, angle = _SPOT_TURNS * period[spotted], 2 * np.pi * cycles[spotted]
            waves = [_random_walk(rng, time[spotted], life) * f(angle) for f in (np.cos, np.sin)]
            signal[spotted] = (waves[0] + waves[1]) / math.sqrt(8)
        changing = kind == "changing_period"
        lead = 0.5 * (2 * (time[changing] - _FIRST_NIGHT) / self.span - 1) ** 2
        signal[changing] = _SHAPES["sawtooth"]((cycles[changing] + lead) % 1)
        red = kind == "red_noise"
        # Four standard deviations make the range that `amplitude` is for the other classes.
        signal[red] = _random_walk(rng, time[red], timescale[red]) / 4
        mag = mean[:, None] + amplitude[:, None] * signal + error * rng.standard_normal(time.shape)

        width = max(len(str(self.objects - 1)), 7)
        names = pa.array([f"sim{number:0{width}d}" for number in range(first, first + count)])
        ra, dec = rng.uniform(0, 360, count), np.degrees(np.arcsin(rng.uniform(-0.5, 1, count)))
        star = np.repeat(np.arange(count), self.points)
        data = {"object_id": names.take(star), "time": time.ravel()}
        data |= {"mag": mag.ravel().round(4), "mag_err": error.ravel().round(4)}
        data |= {"ra": ra.round(6)[star], "dec": dec.round(6)[star]}
        periodic = ~np.isin(kind, ["constant", "red_noise"])
        truth = {
            "object_id": names,
            "period_days": pa.array(period, mask=~periodic),
            "class": kind,
            "amplitude": pa.array(amplitude, mask=kind == "constant"),
            "epoch": pa.array(epoch, mask=~periodic),
            "timescale_days": pa.array(timescale, mask=~red),
            "mean_mag": mean,
        }
        return pa.table(data), pa.table(truth)


def parse_mix(text: str) -> dict[str, float]:
    """Shares from text such as ``constant=90,sinusoid=10``."""
    try:
        pairs = (item.split("=") for item in text.split(","))
        return {name.strip().replace("-", "_"): float(share) for name, share in pairs}
    except ValueError:
        raise InputError(f"--mix must look like constant=90,sinusoid=10, not {text!r}.") from None


def _log_uniform(rng: np.random.Generator, low: float, high: float, count: int) -> Floats:
    return np.exp(rng.uniform(math.log(low), math.log(high), count))


def _seasonal_times(rng: np.random.Generator, count: int, points: int, span: float) -> Floats:
    """Sorted times, (count, points): within four hours of midnight, for eight months a year."""
    nights = np.arange(int(span))
    nights = nights[nights % _YEAR < _SEASON]
    hours = rng.uniform(-4, 4, (count, points))
    return np.sort(_FIRST_NIGHT + 0.3 + rng.choice(nights, (count, points)) + hours / 24, axis=1)


def _random_walk(rng: np.random.Generator, time: Floats, timescale: Floats) -> Floats:
    """A damped random walk of unit variance for each row of ``time``."""
    walk = rng.standard_normal(time.shape)
    memory = np.exp(-np.diff(time, axis=1) / timescale[:, None])
    walk[:, 1:] *= np.sqrt(1 - memory**2)
    for point in range(1, time.shape[1]):
        walk[:, point] += memory[:, point - 1] * walk[:, point - 1]
    return walk


def _eclipses(phase: Floats) -> Floats:
    primary = np.minimum(phase, 1 - phase)
    return np.exp(-0.5 * (primary / 0.04) ** 2) + 0.5 * np.exp(-0.5 * ((phase - 0.5) / 0.04) ** 2)


# Magnitudes of unit range. Phase zero is maximum light, or the deeper eclipse.
_SHAPES: dict[str, Any] = {
    "sinusoid": lambda phase: -0.5 * np.cos(2 * np.pi * phase),
    "sawtooth": lambda phase: np.interp(phase, [0, 0.85, 1], [-0.5, 0.5, -0.5]),
    "eclipsing": _eclipses,
    "transit": lambda phase: np.clip(5.5 - 250 * np.minimum(phase, 1 - phase), 0, 1),
}

"""What one curve of the sample contributes: its peaks and residuals, under its own null."""

import math
import zlib
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from distperiod.curve import Floats, LightCurve
from distperiod.curve.usable import cleaned, require_usable
from distperiod.errors import InputError
from distperiod.fitting.fit import Fit
from distperiod.fitting.points import prepare
from distperiod.fitting.ranking import rank_grid
from distperiod.fitting.regressors import known_errors
from distperiod.fitting.screen import Scan, Screen
from distperiod.fitting.shared import rulers
from distperiod.grid.frequencies import search_grid
from distperiod.kernels.fourier import waves_at
from distperiod.noise.levels import MAD_TO_SIGMA, median
from distperiod.noise.observatory import CALENDAR
from distperiod.searching.pipeline import screen_of
from distperiod.settings import Settings
from distperiod.signals.dips import has_dips

# The χ² of two degrees of freedom that noise passes once in 100 frequencies and once in 1,000, and
# that beyond which the highest peak of a whole range is the star's own or the survey's.
_PEAK, _SURE, _CLEAR = 9.2, 13.8, 28.0
_MOST_PEAKS, _OWN = 40, 0.6
# A longer curve would cost as much as all the others.
_MOST_POINTS = 100_000


class Peaks(NamedTuple):
    frequency: Floats
    error: Floats
    phase: Floats
    """Of a cosine in magnitudes, at the middle of the curve."""
    size: Floats
    """(peak, 2): the semi-amplitude by each of the curve's ``rulers``."""
    clear: NDArray[np.bool_]
    """Whether it is the curve's highest, and more than noise would make."""
    own: NDArray[np.bool_]
    """Whether it is more than an alias or a side lobe of the higher ones."""


class Glance(NamedTuple):
    ra: float
    dec: float
    middle: float
    span: float
    peaks: Peaks
    dips: bool
    calendar: Floats
    """What the star surely has of each calendar wave, as a semi-amplitude over its white noise."""
    residuals: dict[str, tuple[Floats, NDArray[np.float32]]]
    """For each band: the times, and the values less their median, over their scatter."""


def glance_at(curve: LightCurve, settings: Settings) -> Glance | None:
    """None for a curve that cannot be searched."""
    curve = cleaned(curve)
    if len(curve) > _MOST_POINTS:
        return None
    try:
        require_usable(curve)
        grid = search_grid(curve, settings).frequency
        screen = screen_of(curve, replace(settings, model="gp", terms=None), grid)
        seen = _peaks(screen), has_dips(screen), _calendar(screen.null), _residuals(curve)
    except (InputError, ArithmeticError, ValueError):
        return None  # The search will meet the same fault, and give it a row.
    ra, dec = (math.nan if angle is None else angle for angle in (curve.ra, curve.dec))
    return Glance(ra, dec, screen.null.points.epoch, screen.null.points.span, *seen)


def _peaks(screen: Screen) -> Peaks:
    """The highest peaks of one sinusoid."""
    null, data = screen.null, screen.data
    prior, points = screen.shape.prior(data)[:1], null.points
    frequency = Scan(data, prior, rank_grid(data, prior, screen.grid)).peaks(_MOST_PEAKS)
    wave, chi2, own = _sinusoids(null, frequency)
    kept = chi2 > _PEAK
    frequency, wave, chi2, own = frequency[kept], wave[kept], chi2[kept], own[kept]
    error = 1 / (math.tau * points.time.std() * np.sqrt(chi2))
    sizes, clear = np.abs(wave)[:, None] / rulers(points), chi2 == chi2.max(initial=_CLEAR)
    return Peaks(frequency, error, np.angle(points.faint * wave), sizes, clear, own)


def _calendar(null: Fit) -> Floats:
    """The waves that the null's calendar terms took are put back, and measured one by one."""
    points = replace(null.points, value=null.points.value - known_errors(null))
    wave, chi2, _ = _sinusoids(Fit(points, null.noise, null.regressors[:, :0]), CALENDAR)
    white = null.noise.model.white_variance(null.noise.theta, visits=True)
    sure = 1 - _SURE / np.maximum(chi2, _SURE)
    return np.abs(wave) * np.sqrt(sure / median(white[points.members[points.main_band]]))


def _sinusoids(null: Fit, frequency: Floats) -> tuple[Floats, Floats, NDArray[np.bool_]]:
    """Each one's complex amplitude; twice its gain in log likelihood at a free scale; and whether
    much of that gain is left beside those before it."""
    points, residual = null.points, null.solved.residual
    turns = waves_at(points.time, frequency) * null.level[points.band, None]
    beside = null.beside(turns.view(float))
    gram, pull = beside.gram, beside.pull
    # Where the times see only one phase of a wave, the other's coefficient stays small.
    gram += np.diag(0.01 * np.abs(gram.diagonal()).reshape(-1, 2).sum(axis=1).repeat(2) + 1e-12)
    c, own = np.empty((len(frequency), 2)), np.zeros(len(frequency), dtype=bool)
    left, left_pull = gram.copy(), pull.copy()
    for at in range(len(frequency)):
        pair = slice(2 * at, 2 * at + 2)
        c[at], inverse = (
            np.linalg.solve(gram[pair, pair], pull[pair]),
            np.linalg.inv(left[pair, pair]),
        )
        own[at] = left_pull[pair] @ inverse @ left_pull[pair] > _OWN * (c[at] @ pull[pair])
        if own[at]:
            share = left[:, pair] @ inverse
            left, left_pull = left - share @ left[pair], left_pull - share @ left_pull[pair]
    explained = np.sum(c * pull.reshape(-1, 2), axis=1) / (residual @ residual + 1e-300)
    return c[:, 0] - 1j * c[:, 1], -null.dof * np.log1p(-explained.clip(0, 0.999)), own


def _residuals(curve: LightCurve) -> dict[str, tuple[Floats, NDArray[np.float32]]]:
    points, found = prepare(curve), {}
    # Rounded values tie, so that their medians and scatters say nothing. Each is spread over its
    # step, by draws that differ from star to star.
    random = np.random.default_rng(zlib.crc32(points.value.tobytes()))
    spread = points.value + points.floor * random.uniform(-(3**0.5), 3**0.5, len(points.value))
    for name, own in zip(curve.bands, points.members, strict=True):
        value = spread[own] - median(spread[own])
        if scatter := MAD_TO_SIGMA * median(np.abs(value)):
            found[name] = (
                points.time[own] + points.epoch,
                (value / scatter).clip(-1e6, 1e6).astype("f4"),
            )
    return found

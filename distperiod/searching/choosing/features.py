"""The numbers from which the network judges each candidate."""

import math
from typing import Any

import numpy as np

from distperiod.curve import Floats
from distperiod.fitting.ranking import spending
from distperiod.fitting.signal import profile_of, same_peak
from distperiod.inference.scan import scan
from distperiod.kernels.folding import BINS
from distperiod.kernels.fourier import waves_at
from distperiod.noise.levels import median
from distperiod.noise.observatory import CALENDAR
from distperiod.searching.choosing import templates
from distperiod.searching.choosing.candidates import MOST_TERMS, Candidates

_PHASES, _MOST_STRUNG = 128, 3000
_LENGTHS = np.array([1, 2, 3, 5, 8, 16, 32])
# Of a test's frequency, for a candidate to be related to it.
_MULTIPLES = np.array([1, 1 / 2, 1 / 3, 1 / 4, 2, 3])


def features_of(candidates: Candidates) -> Floats:
    """(candidates, features), each of order 1.

    The last two are the rows of its half period and of its double, or -1.
    """
    parts = [
        part(candidates) for part in (_evidence, _matches, _tests, _cycles, _dips, _shape, _place)
    ]
    columns = np.column_stack([column for part in parts for column in part])
    star = np.tile(_star(candidates), (len(columns), 1))
    numbers = np.nan_to_num(np.hstack([columns, star]), posinf=0, neginf=0).clip(-8, 8)
    frequency, span = candidates.frequency, candidates.screen.null.points.span
    apart = np.abs(frequency[:, None, None] * np.array([[2], [0.5]]) - frequency) * span
    relatives = np.where(apart.min(axis=2) < 0.7, apart.argmin(axis=2), -1)
    return np.hstack([numbers, relatives])


def _soft(log_ratio: Floats) -> Floats:
    """Linear within a few units, and logarithmic beyond."""
    return np.arcsinh(log_ratio / 3)


def _evidence(candidates: Candidates) -> list[Floats]:
    """How well it fits: against the others, with fewer harmonics, and with only the even ones."""
    evidence = candidates.folds.evidence
    best = evidence.max(axis=(2, 3, 4))
    by_prior, by_parity = evidence.max(axis=(3, 4)), evidence.max(axis=(2, 4))
    top, whole = best.max(axis=0), evidence[:, :, :, 0].max(axis=2)
    lengths = whole[:, :, np.minimum(_LENGTHS, whole.shape[2]) - 1]
    size = np.abs(best) + 5
    return [
        _soft(best - top),
        best / (np.abs(top) + 5),
        _soft(by_prior[..., 1] - by_prior[..., 0]),
        _soft(by_parity[..., 0] - by_parity[..., 1]),
        (by_parity[..., 0] - by_parity[..., 1]) / size,
        _soft(np.maximum(candidates.folds.unlimited - best, 0))[:, ::2],
        _soft(lengths[:, 0] - best[:, :1]),
        (lengths / size[:, :, None])[:, 1:].reshape(len(best), -1),
        np.tile(_soft(top) / 2, (len(best), 1)),
        candidates.folds.best[:, :3] / [2, 1, 1],
        np.log(candidates.folds.best[:, 3] + 1),
    ]


def _matches(candidates: Candidates) -> list[Floats]:
    """How well each template fits, and how smooth the fold is at any sharpness."""
    (evidence, smooth, size), views = candidates.matched.transpose(2, 0, 1), candidates.views
    best = size[np.arange(len(size)), evidence.argmax(axis=1)]
    # The length of the string through the points in order of phase (Dworetsky 1983).
    real = np.flatnonzero(views.weight)[:_MOST_STRUNG]
    order = np.argsort(np.outer(candidates.frequency, views.time[real]) % 1, axis=1)
    steps = np.abs(np.diff((views.value[0] / views.signal)[real][order], axis=1)) + 1e-12
    lengths = np.log(np.column_stack([steps.mean(axis=1), (steps**2).mean(axis=1) ** 0.5]))
    return [
        _soft(evidence - evidence.max()),
        _soft(smooth - smooth.max()),
        # These say how far the misfit exceeds the errors, and whether the means are smooth.
        np.arcsinh(2 * evidence.max(axis=1) / min(views.dof, templates.MOST_POINTS)),
        _soft(smooth.max(axis=1) - evidence.max(axis=1)),
        np.full(len(best), _soft(smooth.max() - evidence.max())),
        2 * (np.log10(candidates.screen.null.points.magnitudes(best + 1e-9)) + 0.5),
        np.arcsinh(20 * (lengths - lengths.min(axis=0))),
        3 * (lengths - np.median(lengths, axis=0)),
    ]


def _tests(candidates: Candidates) -> list[Floats]:
    """Its scores in red noise, and the significance of the tests whose period it is related to."""
    screen, frequency, lead = candidates.screen, candidates.frequency, candidates.tests[0]
    points, both, columns = screen.null.points, np.append(frequency, 2 * frequency), []
    for data in (screen.data, screen.under(lead.fit, points.value - lead.fit.systematics)):
        score = scan(data, screen.shape.prior(data), both).score.reshape(2, -1).T
        columns += [_soft(score - score.max()), _soft(score) / 2]
    # What each of its harmonics adds to the leading signal, in that one's noise.
    left = points.value - lead.fit.design[0] @ lead.fit.solved.coefficients
    data = screen.under(lead.fit, left)
    score = scan(data, screen.shape.prior(data)[:1], np.outer(frequency, [1, 2, 3]).ravel()).score
    columns.append(_soft(score.reshape(-1, 3)))
    score = scan(
        screen.data, screen.shape.prior(screen.data)[:1], np.outer(frequency, [1, 2, 3]).ravel()
    ).score
    columns.append(_soft(score.reshape(-1, 3)))
    related = np.zeros((3, len(frequency), len(_MULTIPLES)))
    for test in candidates.tests:
        signal = test.signal
        near = same_peak(
            frequency[:, None] / _MULTIPLES, signal.frequency, points.span, signal.width
        )
        # A strict series, a peak with a width, and a brief signal.
        kind = 1 if signal.width else 2 if signal.is_brief else 0
        related[kind] = np.maximum(related[kind], near * (0.3 + _soft(np.array(-test.log_fap)) / 2))
    own = same_peak(
        frequency[:, None] / _MULTIPLES[:2], lead.signal.frequency, points.span, lead.signal.width
    )
    return [*columns, *related, own]


def _cycles(candidates: Candidates) -> list[Floats]:
    """Whether the leading signal's cycles differ in size with this period, as odd and
    even eclipses do."""
    found, signal = candidates.tests[0].fit, candidates.tests[0].signal
    dimming = found.points.faint * signal.family.values(found, signal)
    turns = waves_at(found.points.time, candidates.frequency).view(float)
    beside = found.beside((dimming - dimming.min())[:, None] * turns)
    length, pull = beside.pair_lengths + 1e-9, np.hypot(*beside.pull.reshape(-1, 2).T)
    return [
        _soft(pull**2 / length),
        np.arcsinh(10 * pull / length),
        np.log10(length).clip(-1, 6) / 2,
    ]


def _dips(candidates: Candidates) -> list[Floats]:
    """For the period of a tested dip, its double and its half: what the fitted dip looks like."""
    found = np.zeros((len(candidates.frequency), 5))
    for test in (test for test in candidates.tests if test.signal.is_brief):
        fit, signal = test.fit, test.signal
        fields = signal.family.fields(fit, signal, True, fit.points.main_band)
        depth = float(fit.points.magnitudes(fields["amplitude"] / fit.points.unit))
        # Like stars hide at most half their light, and their eclipses have no level floor.
        numbers = [
            *signal.family.minima(fit, signal, candidates.fold(0)),
            math.tanh(4 * (depth - 0.75)),
            signal.family.floor(fit, signal),
            math.asinh(fields["amplitude"] / (fields.get("amplitude_err", math.inf) + 1e-300) / 5),
        ]
        related = candidates.frequency[:, None] / _MULTIPLES[[0, 1, 4]]
        found[same_peak(related, signal.frequency, fit.points.span).any(axis=1)] = numbers
    return [found]


def _shape(candidates: Candidates) -> list[Floats]:
    """The folded curve from its faintest phase, and how the points cover it and scatter."""
    points, folds = candidates.screen.null.points, candidates.folds
    harmonics = np.zeros((len(folds.frequency), MOST_TERMS), dtype=complex)
    harmonics[:, : candidates.harmonics.shape[1]] = points.faint * candidates.harmonics
    profile = profile_of(harmonics, _PHASES)
    start, rows = profile.argmax(axis=1), np.arange(len(profile))[:, None]
    height = np.ptp(profile, axis=1) + 1e-12
    profile = profile[rows, (start[:, None] + np.arange(_PHASES)) % _PHASES] / height[:, None]
    scaled = profile / (profile.std(axis=1, keepdims=True) + 1e-12)
    size = np.abs(harmonics[:, :6]) / (np.linalg.norm(harmonics, axis=1, keepdims=True) + 1e-300)
    # Phase differences to the first harmonic and to the second, weighted by the sizes.
    turn = np.exp(1j * np.angle(harmonics[:, :6]))
    phases = [
        np.sqrt(size[:, k - 1] * size[:, base - 1])
        * turn[:, k - 1]
        / turn[:, base - 1] ** (k // base)
        for k, base in ((2, 1), (3, 1), (4, 1), (4, 2), (6, 2))
    ]
    bins = folds.bins[rows, :, (start[:, None] * BINS // _PHASES + np.arange(BINS) - 1) % BINS]
    count, squares = bins.reshape(len(bins), 8, -1, 2).sum(axis=2).transpose(2, 0, 1)
    mean_square = folds.summary[:, 2:3]
    amplitude = np.log10(points.magnitudes(height))
    return [
        2 * profile[:, :: _PHASES // 32],
        2 * profile[:, [2, -2, _PHASES // 2 + 2, _PHASES // 2 - 2]],
        np.arcsinh((scaled**3).mean(axis=1)),
        np.log((scaled**4).mean(axis=1) + 1),
        np.log(size + 0.02) / 2 + 1,
        3 * np.real(phases).T,
        3 * np.imag(phases).T,
        np.log((8 * count + 4) / (count.sum(axis=1, keepdims=True) + 4)),
        np.log((squares + mean_square) / (count + 1) / mean_square),
        (bins[:, :, 0] == 0).mean(axis=1) * 3,
        np.arcsinh(bins[:, :3, 0].sum(axis=1)) / 2,
        np.log(mean_square) / 2,
        np.log(folds.summary[:, 3] / folds.summary[:, 3].min()) * 5,
        folds.summary[:, 4] * 2,
        np.isfinite(amplitude),
        2 * (amplitude + 0.7),
        np.log(height / points.clipped_value.std()),
        np.tanh(8 * (amplitude + 0.1)),
    ]


def _place(candidates: Candidates) -> list[Any]:
    """Its period, against the range, the span and the rhythms of the sampling."""
    frequency, (low, high) = candidates.frequency, candidates.screen.reach
    span, log_period = candidates.screen.null.points.span, -np.log10(candidates.frequency)
    apart = np.abs(frequency[:, None, None] * np.array([[1], [2]]) - CALENDAR).min(axis=2) * span
    # The classes of short period lie close together, so those get a finer scale.
    knots = np.array([-1.3, -1.0, -0.8, -0.65, -0.5, -0.35, -0.2, 0.0, 0.5, 1.2, 2.0])
    return [
        log_period,
        np.tanh((log_period[:, None] - knots) * 6),
        np.log10(frequency * span) - 2,
        np.exp(-frequency * span / 4) * 3,
        ~candidates.inside & (frequency < low),
        ~candidates.inside & (frequency > high),
        2 * np.sqrt(candidates.folds.summary[:, :2]),
        np.log10(apart + 0.3) - 1,
        np.log(spending(frequency, low, high) * frequency) / 2,
    ]


def _star(candidates: Candidates) -> Floats:
    """What all the candidates share."""
    null, lead = candidates.screen.null, candidates.tests[0]
    points, noise = null.points, lead.fit.noise
    value = points.clipped_value / null.level[points.band]
    scatter = float(value.std())
    white = math.sqrt(median(noise.model.white_variance(noise.theta))) + 1e-12
    colour = 0.0
    if trend := points.trend:
        x = trend.log_wavelength - trend.log_wavelength.mean()
        colour = -x @ (np.log(null.level) - trend.offset) / (x @ x + 1e-3)
    width = max((test.signal.width / test.signal.frequency for test in candidates.tests), default=0)
    return np.array(
        [
            math.log10(min(candidates.views.dof, 2000)) - 2,
            candidates.views.dof / null.dof,
            math.log(len(points.members)),
            trend is not None,
            2 * colour,
            math.log10(scatter / white),
            math.log10(scatter / median(points.error)) * points.quoted,
            math.asinh(points.faint * np.mean((value - value.mean()) ** 3) / scatter**3),
            lead.fit.correlated.std() / scatter * 2,
            noise.outliers / null.dof * 10,
            math.asinh(-lead.log_fap / 3) / 2,
            lead.signal.width > 0,
            lead.signal.is_brief,
            5 * math.sqrt(width),
            math.log(len(candidates.frequency) / 40),
        ]
    )

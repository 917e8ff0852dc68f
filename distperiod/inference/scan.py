"""The exact whitened F statistic at many frequencies.

Each frequency takes the quickest route that can vouch for its result: float32 or Fourier sums
first, then float64, then singular values. Every route is linear in the number of points.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from distperiod.curve import Floats
from distperiod.inference.fourier import Transform, block_size
from distperiod.inference.lowrank import fit_frequency
from distperiod.inference.whitening import Whitened
from distperiod.kernels import saddle, scanning
from distperiod.kernels.fourier import unevenness
from distperiod.kernels.lanes import DOUBLES, aligned
from distperiod.kernels.normal_equations import CHUNK

_EPSILON = {np.float32: 2.0**-23, np.float64: 2.0**-52}


class Scan(NamedTuple):
    """Values at each frequency, as ``lowrank.Fit`` defines them."""

    statistic: Floats
    score: Floats


def scan(data: Whitened, prior: Floats, frequency: Floats) -> Scan:
    """The statistic to 1e-5 · (1 + F), and the score."""
    return _finish(data, prior, frequency, _first_pass(data, prior, frequency), escalate=True)


def scan_statistic(data: Whitened, prior: Floats, frequency: Floats) -> Floats:
    """The statistic alone, which saves a logarithm at each frequency."""
    out = _first_pass(data, prior, frequency)[:, : len(frequency)]
    statistic, redo = out[0].astype(float), np.flatnonzero(~(out[3] > 0))
    if len(redo):
        statistic[redo] = _in_double(data, prior, frequency[redo]).statistic
    return statistic


def _first_pass(data: Whitened, prior: Floats, frequency: Floats) -> NDArray[Any]:
    out = _by_sums(data, prior, frequency) if _sums_apply(data, prior, frequency) else None
    return _by_points(data, prior, frequency, np.float32) if out is None else out


def _in_double(data: Whitened, prior: Floats, frequency: Floats) -> Scan:
    out = _by_points(data, prior, frequency, np.float64)
    return _finish(data, prior, frequency, out, escalate=False)


def scan_log_p(data: Whitened, prior: Floats, frequency: Floats) -> tuple[Scan, Floats]:
    """The scan in float64, and the natural log of the saddlepoint p-value at each frequency."""
    statistic, score, log_p = np.empty((3, len(frequency)))
    for part, found, shrink in scan_eigenvalues(data, prior, frequency):
        statistic[part], score[part] = found
        log_p[part] = saddle.f_test_log_p(shrink, found.statistic, data.dof)
    return Scan(statistic, score), log_p


def scan_eigenvalues(
    data: Whitened, prior: Floats, frequency: Floats
) -> Iterator[tuple[slice, Scan, Floats]]:
    """Slices of the frequencies, each with its scan in float64 and its rows of ``Fit.shrink``."""
    m = 2 * len(prior)
    size = max(8, 2**20 // m**2 // 8 * 8)
    for first in range(0, len(frequency), size):
        part = slice(first, first + size)
        trial = frequency[part]
        gram = np.zeros((m, m, len(trial) + -len(trial) % DOUBLES))
        out = _by_points(data, prior, trial, np.float64, gram)
        gram = gram[:, :, : len(trial)].transpose(2, 0, 1)
        found = _finish(data, prior, trial, out, escalate=False)
        doubtful = ~(out[3, : len(trial)] > 0)
        shrink = np.zeros((len(trial), m))
        if not math.isinf(prior[0]):
            variance = np.tile(prior * data.total_weight, (len(trial), 1))
            if data.floor:
                kept = gram.diagonal(axis1=1, axis2=2).reshape(len(trial), -1, 2).sum(axis=2)
                variance /= np.abs(kept) + data.floor
            root = np.sqrt(variance).repeat(2, axis=1)
            mu = np.linalg.eigvalsh(gram * root[:, None] * root[:, :, None])[:, ::-1]
            shrink[:] = 1 / (1 + np.maximum(mu, 0))
            # Small eigenvalues drown in the rounding of very large ones.
            doubtful |= mu[:, 0] > 1e9
        for index in np.flatnonzero(doubtful):
            fit = fit_frequency(data, prior, trial[index])
            shrink[index] = np.append(fit.shrink, np.ones(m - len(fit.shrink)))
            found.statistic[index] = fit.statistic
        yield part, found, shrink


def _sums_apply(data: Whitened, prior: Floats, frequency: Floats) -> bool:
    """Whether Fourier sums can give the scan, and would be quicker than filtering every point."""
    n, terms = len(data.time), len(prior)
    if data.filter.gain.shape[1] or len(data.basis) > 1 or len(frequency) < 256:
        return False
    # Nanoseconds: each of 3J transforms spreads the points and returns the frequencies.
    by_sums = 3 * terms * (60_000 + 60 * n + (7 if terms == 1 else 14) * len(frequency))
    return by_sums < point_cost(data, prior) * len(frequency) and not np.ptp(data.signal)


def point_cost(data: Whitened, prior: Floats) -> float:
    """Roughly the nanoseconds that filtering every point takes for one frequency."""
    m = 2 * len(prior) + 2 * (len(prior) % 2)
    extra = len(data.basis) + 3 * data.filter.gain.shape[1]
    return len(data.time) * (30 + m * (m / 2 + 4 + extra)) / 56


def ridge_for(data: Whitened, prior: Floats) -> Floats:
    """The ridge on each column, for weights that sum to 1."""
    return np.minimum(1 / (prior * data.total_weight), 1e30).repeat(2)


def _by_points(
    data: Whitened, prior: Floats, frequency: Floats, dtype: Any, gram: Floats | None = None
) -> NDArray[Any]:
    rounding = _EPSILON[dtype] * (1 + 0.25 * math.sqrt(len(data.z) / CHUNK))
    return scanning.scan_points(
        data.time, data.filter, data.signal / math.sqrt(data.total_weight), data.z, data.basis,
        np.array(frequency, dtype=float), ridge_for(data, prior).astype(dtype), data.floor,
        rounding, np.empty((0, 0, 0), dtype) if gram is None else gram,
    )  # fmt: skip


def _by_sums(data: Whitened, prior: Floats, frequency: Floats) -> Floats | None:
    """The kernel's rows from Fourier sums, or None if the grid is not even."""
    count, terms = len(frequency), len(prior)
    step = float(frequency[-1] - frequency[0]) / (count - 1)
    slip = 4 * np.pi * terms * data.time[-1] * unevenness(np.array(frequency), step)
    if slip > 1e-7:
        return None
    weight = data.weight / data.total_weight
    strength = np.sqrt(weight) * data.z / math.sqrt(data.z @ data.z)
    size = block_size(len(weight), count, 16384 // terms)
    transforms = [Transform(data.time, k * step, size, 1e-9, k) for k in range(1, 2 * terms + 1)]
    sums = np.empty((3 * terms, size), dtype=complex)
    work, parts = aligned((2 * terms + 4) * 2 * terms, float), aligned(6 * terms + 2, float)
    out = np.empty((4, count + -count % DOUBLES))
    ridge = ridge_for(data, prior)
    for first in range(0, count, size):
        start = float(frequency[0]) + first * step
        for k, transform in enumerate(transforms):
            transform.sums(weight, (k + 1) * start, sums[k])
            if k < terms:
                transform.sums(strength, (k + 1) * start, sums[2 * terms + k])
        scanning.scan_sums(
            sums, min(size, count - first), ridge, data.floor, 1e-8 + slip, work, parts, out, first
        )
    return out


def _finish(
    data: Whitened, prior: Floats, frequency: Floats, out: NDArray[Any], *, escalate: bool
) -> Scan:
    """Turn a kernel's padded rows into a scan, redoing whatever it could not vouch for."""
    statistic, score, redo = scanning.scores(
        out, len(frequency), data.dof, prior, data.total_weight
    )
    if not len(redo):
        return Scan(statistic, score)
    if escalate:
        statistic[redo], score[redo] = _in_double(data, prior, frequency[redo])
    else:
        for index in redo:
            statistic[index], score[index] = fit_frequency(data, prior, frequency[index])[:2]
    return Scan(statistic, score)

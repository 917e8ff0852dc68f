"""The Kalman filter of a sum of noise components, for a register of parameter vectors at once.

The parameters are θ = (log σ², then three for each component: log of its variance over σ², log
of its time scale, and its shape). A variance of zero turns a component off. With x the lag over
the time scale, the correlation of a component is, by its order:

0. none: white noise.
1. exp(-x), times the logistic function of the shape between different channels.
2. exp(-x) (cos ωx + sin(ωx)/ω), with the shape as ω: a damped oscillator, and at ω = 0 the
   Matérn 3/2 process.

The filter carries the state's covariance less its stationary value, as celerite does
(Foreman-Mackey et al. 2017), so that no process noise has to be computed.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from distperiod.curve import Floats
from distperiod.kernels.compiling import inline, kernel
from distperiod.kernels.kalman import Filter
from distperiod.kernels.lanes import DOUBLES, fill, least, load, nearest, root, store
from distperiod.kernels.normal_equations import cos_sin

W = DOUBLES


class Components(NamedTuple):
    """One row for each component; the arrays with two dimensions have a column for each point."""

    order: NDArray[np.int64]
    channels: NDArray[np.int64]
    channel: NDArray[np.int64]
    loading: Floats
    gap: Floats
    """The lag from the point before."""


class Shocks(NamedTuple):
    """Variance added to single points, and to the state of one component just before a point."""

    point: Floats
    state: Floats
    component: int


@kernel
def registers(count: int) -> Floats:
    """Zeroed registers that start on a cache line."""
    raw = np.zeros((count + 1) * W)
    start = (W - int(raw.ctypes.data // 8) % W) % W
    return raw[start : start + count * W]


@kernel
def first_states(parts: Components, theta: Floats) -> tuple[Any, int, int]:
    """Each component's first state or -1, the number of paired states, and the number of all."""
    first, size, paired = np.full(len(parts.order), -1), 0, 0
    for order in (2, 1):
        for t in range(len(first)):
            on = False
            for lane in range(len(theta)):
                on |= theta[lane, 1 + 3 * t] > -np.inf
            if on and parts.order[t] == order:
                first[t] = size
                size += 2 if order == 2 else parts.channels[t]
        if order == 2:
            paired = size
    return first, paired, size


@kernel
def _constants(parts: Components, theta: Floats, first: Any, size: int) -> tuple[Floats, Floats]:
    """Each component's variance, rate and ω, and the stationary covariance, as registers."""
    values, stationary = registers(3 * len(first)), registers(size * size)
    for t in range(len(first)):
        a, count = first[t], 2 if parts.order[t] == 2 else parts.channels[t]
        for lane in range(W):
            row = min(lane, len(theta) - 1)
            variance, shape = math.exp(theta[row, 0] + theta[row, 1 + 3 * t]), theta[row, 3 + 3 * t]
            values[3 * t * W + lane] = variance
            if a < 0:
                continue
            values[(3 * t + 1) * W + lane] = math.exp(-theta[row, 2 + 3 * t])
            values[(3 * t + 2) * W + lane] = shape
            across = 1.0 if parts.order[t] == 2 else 1.0 / (1.0 + math.exp(-shape))
            for b in range(a, a + count):
                for c in range(a, a + count):
                    stationary[(b * size + c) * W + lane] = variance * (1.0 if b == c else across)
            if parts.order[t] == 2:
                stationary[((a + 1) * (size + 1)) * W + lane] *= 2.0 + shape * shape
    return values, stationary


@inline
def decayed(x: Any) -> Any:
    """exp(-x) for x from 0 to 40, by doubling the argument of the series for expm1."""
    y = x * (-1.0 / 256.0)
    e = 1 / 720 + y * (1 / 5040 + y * (1 / 40320 + y * (1 / 362880)))
    e = y * (1.0 + y * (1 / 2 + y * (1 / 6 + y * (1 / 24 + y * (1 / 120 + y * e)))))
    for _ in range(8):
        e = e * (2.0 + e)
    return 1.0 + e


@inline
def _advance(
    array: Floats, count: int, across: int, along: int, step: Floats, paired: int, size: int
) -> None:
    """Multiply ``count`` state vectors by A, whose diagonal and then mixing are in ``step``."""
    for a in range(0, paired, 2):
        kept = load(step, a * W)
        up, down = load(step, (size + a) * W), load(step, (size + a + 1) * W)
        for k in range(count):
            at = (a * along + k * across) * W
            one, other = load(array, at), load(array, at + along * W)
            store(array, at, kept * one + up * other)
            store(array, at + along * W, kept * other + down * one)
    for a in range(paired, size):
        kept = load(step, a * W)
        for k in range(count):
            at = (a * along + k * across) * W
            store(array, at, kept * load(array, at))


@kernel
def run_filter(
    parts: Components, shocks: Shocks, theta: Floats, columns: Floats, gram: Floats,
    trace: Floats, record: Filter,
) -> Floats:  # fmt: skip
    """Filter ``columns`` under each row of ``theta``, and return each lane's log det Σ.

    ``gram`` gains the lower triangle of the whitened columns' products. ``trace`` receives two
    registers for evenly spaced points: the innovation variance, and the last column's innovation.
    ``record`` receives the first lane's filter. Either of the last two may be empty.
    """
    order, channels, channel, loading, gap = parts
    n, m = columns.shape
    first, paired, size = first_states(parts, theta)
    values, stationary = _constants(parts, theta, first, size)
    lowered, state = registers(size * size), registers(size * m)
    step, gain, row = registers(2 * size), registers(size), registers(m + 1)
    log_det, product = np.zeros(W), fill(row, 1.0)
    traced, recording = len(trace) // (2 * W), len(record.scale) > 0
    stride = max(n // max(traced, 1), 1)
    for j in range(n):
        variance = fill(row, shocks.point[j])
        for t in range(len(order)):
            a = first[t]
            if order[t] == 0:
                variance += load(values, 3 * t * W) * loading[t, j] ** 2
            if a < 0:
                continue
            x = least(load(values, (3 * t + 1) * W) * gap[t, j], 40.0)
            kept = decayed(x)
            if order[t] == 1:
                for c in range(channels[t]):
                    store(step, (a + c) * W, kept)
                continue
            up, down = kept * x, fill(row, 0.0)
            if values[(3 * t + 2) * W] > 0.0:
                omega = load(values, (3 * t + 2) * W)
                angle = omega * x * (0.5 / math.pi)
                cos, sin = cos_sin(angle - nearest(angle), True)
                kept, up, down = kept * cos, kept * sin / omega, down - kept * sin * omega
            store(step, a * W, kept)
            store(step, (a + 1) * W, kept)
            store(step, (size + a) * W, up)
            store(step, (size + a + 1) * W, down)
        _advance(lowered, size, 1, size, step, paired, size)
        _advance(lowered, size, size, 1, step, paired, size)
        _advance(state, m, 1, m, step, paired, size)
        if shocks.state[j] > 0.0 and first[shocks.component] >= 0:
            at = first[shocks.component] * (size + 1) * W
            store(lowered, at, load(lowered, at) + shocks.state[j])

        for a in range(size):
            store(gain, a * W, 0.0)
        for k in range(m):
            store(row, k * W, columns[j, k])
        for t in range(len(order)):
            if first[t] >= 0:
                b, seen = first[t] + channel[t, j], loading[t, j]
                for a in range(size):
                    at = (b * size + a) * W
                    covariance = load(lowered, at) + load(stationary, at)
                    store(gain, a * W, load(gain, a * W) + seen * covariance)
                for k in range(m):
                    store(row, k * W, load(row, k * W) - seen * load(state, (b * m + k) * W))
        for t in range(len(order)):
            if first[t] >= 0:
                variance += loading[t, j] * load(gain, (first[t] + channel[t, j]) * W)
        weight = 1.0 / variance
        for a in range(size):
            pull = load(gain, a * W) * weight
            for b in range(size):
                at = (a * size + b) * W
                store(lowered, at, load(lowered, at) - pull * load(gain, b * W))
            for k in range(m):
                at = (a * m + k) * W
                store(state, at, load(state, at) + pull * load(row, k * W))
        for a in range(m - 1):
            weighted = load(row, a * W) * weight
            for b in range(a + 1):
                at = (a * m + b) * W
                store(gram, at, load(gram, at) + weighted * load(row, b * W))

        product *= variance
        if j % 8 == 7 or j == n - 1:
            store(row, m * W, product)
            for lane in range(W):
                log_det[lane] += math.log(row[m * W + lane])
            product = fill(row, 1.0)
        if traced and (stride == 1 or j % stride == 0) and j < traced * stride:
            at = 2 * (j if stride == 1 else j // stride) * W
            store(trace, at, variance)
            store(trace, at + W, load(row, (m - 1) * W))
        if recording:
            store(row, m * W, root(weight))
            record.scale[j] = row[m * W]
            for a in range(size):
                record.decay[j, a], record.gain[j, a] = step[a * W], gain[a * W] * row[m * W]
                if a < paired:
                    record.mix[j, a] = step[(size + a) * W]
            for t in range(len(order)):
                if first[t] >= 0:
                    record.loading[j, first[t] + channel[t, j]] = loading[t, j]
    return log_det


@kernel
def blank_filter(n: int, paired: int, size: int) -> Filter:
    """Room for a filter."""
    return Filter(
        np.zeros((n, size)), np.zeros((n, paired)), np.zeros((n, size)), np.zeros(n),
        np.zeros((n, size)),
    )  # fmt: skip


@kernel
def build_filter(parts: Components, shocks: Shocks, theta: Floats) -> Filter:
    """The filter of the noise with the parameters ``theta``."""
    rows, n = theta.reshape(1, -1), len(shocks.point)
    _, paired, size = first_states(parts, rows)
    record, nothing = blank_filter(n, paired, size), np.empty(0)
    run_filter(parts, shocks, rows, np.empty((n, 0)), nothing, nothing, record)
    return record

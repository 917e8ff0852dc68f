"""The Kalman filter of a sum of noise components, for a register of parameter vectors at once.

A component's log variance, log time scale and shape are affine in the parameters θ, so that
several components can share a few. θ starts with log σ², a factor of every variance. Components
come in blocks, each with a loading and a log variance in θ, which turns it off at -∞. With x the
lag over the time scale, the correlation of a component is, by its order:

0. none: white noise.
1. exp(-x), times the logistic function of the shape between different channels.
2. exp(-x) (cos ωx + s · sin(ωx)/ω), with the shape as log ω. For s = 1 this is a damped
   oscillator, and at ω = 0 the Matérn 3/2 process. Only a block's sum need be a covariance.

The filter carries the state's covariance less its stationary value, as celerite does
(Foreman-Mackey et al. 2017), so that no process noise has to be computed.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from distperiod.curve import Floats
from distperiod.kernels.compiling import callee, inline, kernel
from distperiod.kernels.kalman import Filter
from distperiod.kernels.lanes import DOUBLES, fill, least, load, nearest, power_of_two, root, store
from distperiod.kernels.linear import registers
from distperiod.kernels.normal_equations import (
    accumulate,
    add_scaled,
    cos_sin,
    load4,
    scaled,
    store4,
)

W = DOUBLES
# Points that are filtered together, one stage at a time, so that each loop is long.
_CHUNK = 32
_EXP2 = tuple(math.log(2.0) ** k / math.factorial(k) for k in range(12))


class Components(NamedTuple):
    """The first six have a row for each component, and the others one for each block."""

    order: NDArray[np.int64]
    block: NDArray[np.int64]
    offset: Floats
    """(component, 3): its log variance over its block's, log time scale and shape, at θ = 0."""
    tie: Floats
    """(component, 3, θ): their slopes."""
    weight: Floats
    """A factor of the variance, which can be negative."""
    sine: Floats
    size: NDArray[np.int64]
    """Where θ holds each block's log variance, and last the length of θ."""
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


@callee
def first_states(parts: Components, theta: Floats) -> tuple[Any, int, int]:
    """Each component's first state or -1, the number of paired states, and the number of all."""
    first, size, paired = np.full(len(parts.order), -1), 0, 0
    for order in (2, 1):
        for t in range(len(first)):
            on = False
            for lane in range(len(theta)):
                on |= theta[lane, parts.size[parts.block[t]]] > -np.inf
            if on and parts.order[t] == order:
                first[t] = size
                size += 2 if order == 2 else parts.channels[parts.block[t]]
        if order == 2:
            paired = size
    return first, paired, size


@inline
def tied(parts: Components, theta: Floats, t: int, which: int) -> float:
    """Component t's log variance over its block's (0), log time scale (1) or shape (2)."""
    total, block = parts.offset[t, which], parts.block[t]
    for a in range(parts.size[block] + 1, parts.size[block + 1]):
        total += parts.tie[t, which, a] * theta[a]
    return total


@inline
def _entry(a: int, b: int, size: int) -> int:
    """Where a covariance's entry lies, in a matrix that is stored by 2 × 2 blocks."""
    return (2 * (a // 2 * size + b - b % 2) + 2 * (a % 2) + b % 2) * W


@callee
def _constants(parts: Components, theta: Floats, first: Any, size: int) -> tuple[Floats, Floats]:
    """Each component's variance, rate and ω, and the stationary covariance, as registers."""
    values, stationary = registers(3 * len(first)), registers(size * size)
    for t in range(len(first)):
        a, block = first[t], parts.block[t]
        count = 2 if parts.order[t] == 2 else parts.channels[block]
        for lane in range(W if a >= 0 or parts.order[t] == 0 else 0):
            own = theta[min(lane, len(theta) - 1)]
            variance = own[0] + own[parts.size[block]] + tied(parts, own, t, 0)
            variance = parts.weight[t] * math.exp(variance)
            values[3 * t * W + lane] = variance
            if a < 0:
                continue
            shape = math.exp(tied(parts, own, t, 2))
            values[(3 * t + 1) * W + lane] = math.exp(-tied(parts, own, t, 1))
            values[(3 * t + 2) * W + lane] = shape
            across = parts.sine[t] if parts.order[t] == 2 else shape / (1.0 + shape)
            for b in range(a, a + count):
                for c in range(a, a + count):
                    stationary[_entry(b, c, size) + lane] = variance * (1.0 if b == c else across)
            if parts.order[t] == 2:
                stationary[_entry(a + 1, a + 1, size) + lane] *= 2.0 + shape * shape
    return values, stationary


@inline
def decayed(x: Any) -> Any:
    """exp(-x) for x from 0 to 40, as a power of two times a series in Estrin's order."""
    y = x * (-1.0 / math.log(2.0))
    whole = nearest(y)
    r, c = y - whole, _EXP2
    r2 = r * r
    r4 = r2 * r2
    first = c[0] + r * c[1] + r2 * (c[2] + r * c[3])
    second = c[4] + r * c[5] + r2 * (c[6] + r * c[7])
    third = c[8] + r * c[9] + r2 * (c[10] + r * c[11])
    return (first + r4 * (second + r4 * third)) * power_of_two(whole)


class _Chunk(NamedTuple):
    """Registers for each point of a chunk. The states are padded to an even ``size``."""

    paired: int
    states: int
    size: int
    step: Floats
    """For each state, A's diagonal and then what it takes from its partner."""
    seen: Floats
    """The loading of each state, as scalars."""
    variance: Floats
    gain: Floats
    """The states' covariance with the innovation. This and ``weight``, one over ``variance``,
    start with the last point of the chunk before."""
    weight: Floats


@inline
def _lay_out(
    parts: Components, shocks: Shocks, first: Any, values: Floats, start: int, count: int,
    chunk: _Chunk,
) -> None:  # fmt: skip
    """Fill the chunk's steps and loadings, and start its variances with the white noise."""
    order, channel, loading, gap = parts.order, parts.channel, parts.loading, parts.gap
    size, step, seen, variance = chunk.size, chunk.step, chunk.seen, chunk.variance
    for i in range(count):
        store(variance, i * W, shocks.point[start + i])
    for at in range(0, len(seen), W):
        store(seen, at, 0.0)
    for t in range(len(order)):
        a, rate, omega = first[t], load(values, (3 * t + 1) * W), load(values, (3 * t + 2) * W)
        block = parts.block[t]
        for i in range(count if order[t] == 0 else 0):
            white = load(values, 3 * t * W) * loading[block, start + i] ** 2
            store(variance, i * W, load(variance, i * W) + white)
        if a < 0:
            continue
        for i in range(count):
            seen[i * size + a + channel[block, start + i]] = loading[block, start + i]
        # Short loops without branches let the processor overlap many points.
        lags, at, apart = gap[block, start:], 2 * a * W, 2 * size * W
        for i in range(count):
            store(step, at + i * apart, decayed(least(rate * lags[np.uint64(i)], 40.0)))
        if order[t] == 1:
            for c in range(1, parts.channels[block]):
                for i in range(count):
                    store(step, at + i * apart + 2 * c * W, load(step, at + i * apart))
        elif values[(3 * t + 2) * W] > 0.0:
            turning, inverse = omega * (0.5 / math.pi), 1.0 / omega
            for i in range(count):
                angle = turning * least(rate * lags[np.uint64(i)], 40.0)
                cos, sin = cos_sin(angle - nearest(angle), True)
                kept = load(step, at + i * apart)
                turn = kept * cos, kept * sin * inverse, kept * cos, 0.0 - kept * sin * omega
                store4(step, at + i * apart, W, turn)
        else:
            for i in range(count):
                kept, x = load(step, at + i * apart), least(rate * lags[np.uint64(i)], 40.0)
                store4(step, at + i * apart, W, (kept, kept * x, kept, fill(step, 0.0)))


@inline
def _stepped(step: Any, x: Any, y: Any) -> Any:
    """A pair of states, times its block of A."""
    return step[0] * x + step[1] * y, step[2] * y + step[3] * x


@inline
def _covariances(
    lowered: Floats, stationary: Floats, jumps: Floats, jumping: int, count: int, chunk: _Chunk
) -> None:
    """The Riccati recursion, on the 2 × 2 blocks of the lower triangle of ``lowered``."""
    _, states, size, step, seen, variance, gain, weight = chunk
    if states == 1:
        held, last, last_weight = load(lowered, 0), load(gain, 0), load(weight, 0)
        for i in range(count):
            kept, h = load(step, 4 * i * W), seen[2 * i]
            held = kept * kept * (held - last * last * last_weight) + jumps[i] * (jumping == 0)
            last = (held + load(stationary, 0)) * h
            total = load(variance, i * W) + h * last
            last_weight = 1.0 / total
            store(gain, 2 * (i + 1) * W, last)
            store(variance, i * W, total)
            store(weight, (i + 1) * W, last_weight)
        store(lowered, 0, held)
    # Each point waits for the last one's weight, so that and its variance stay in registers.
    last_weight = load(weight, 0)
    for i in range(count if states != 1 else 0):
        before, here, total = i * size, (i + 1) * size, load(variance, i * W)
        for a in range(0, size, 2):
            rows = load4(step, 2 * (before + a) * W, W)
            p0 = load(gain, (before + a) * W) * last_weight
            p1 = load(gain, (before + a + 1) * W) * last_weight
            h0, h1, g0, g1 = seen[before + a], seen[before + a + 1], fill(p0, 0.0), fill(p0, 0.0)
            for b in range(0, a + 2, 2):
                at, other = (a * size + 2 * b) * W, load4(step, 2 * (before + b) * W, W)
                q0, q1 = load(gain, (before + b) * W), load(gain, (before + b + 1) * W)
                c00, c01, c10, c11 = load4(lowered, at, W)
                c00, c01 = _stepped(other, c00 - p0 * q0, c01 - p0 * q1)
                c10, c11 = _stepped(other, c10 - p1 * q0, c11 - p1 * q1)
                (c00, c10), (c01, c11) = _stepped(rows, c00, c10), _stepped(rows, c01, c11)
                if a == b:
                    c01 = c10  # Rounding must not let the two halves part.
                store4(lowered, at, W, (c00, c01, c10, c11))
                c00, c01, c10, c11 = add_scaled(load4(stationary, at, W), 1.0, (c00, c01, c10, c11))
                k0, k1 = seen[before + b], seen[before + b + 1]
                if b < a:
                    at = (here + b) * W
                    store(gain, at, load(gain, at) + c00 * h0 + c10 * h1)
                    store(gain, at + W, load(gain, at + W) + c01 * h0 + c11 * h1)
                else:
                    total += g0 * h0 + g1 * h1  # The blocks above the diagonal.
                g0, g1 = g0 + c00 * k0 + c01 * k1, g1 + c10 * k0 + c11 * k1
            store(gain, (here + a) * W, g0)
            store(gain, (here + a + 1) * W, g1)
            total = total + g0 * h0 + g1 * h1
        if jumping >= 0 and jumps[i] > 0.0:
            at, h = _entry(jumping, jumping, size), seen[before + jumping]
            store(lowered, at, load(lowered, at) + jumps[i])
            at = (here + jumping) * W
            store(gain, at, load(gain, at) + jumps[i] * h)
            total += jumps[i] * h * h
        last_weight = 1.0 / total
        store(variance, i * W, total)
        store(weight, (i + 1) * W, last_weight)


@inline
def _innovations(
    columns: Floats, k: int, count: int, chunk: _Chunk, state: Floats, out: Floats
) -> None:
    """Filter four columns from ``k``. ``state`` ends with their last weighted innovations."""
    paired, states, size, step, seen, _, gain, weight = chunk
    top, last = columns.shape[1] - 1, load4(state, 4 * size * W, W)
    k1, k2, k3 = min(k + 1, top), min(k + 2, top), min(k + 3, top)
    for i in range(count):
        u = (
            fill(out, columns[i, k]), fill(out, columns[i, k1]),
            fill(out, columns[i, k2]), fill(out, columns[i, k3]),
        )  # fmt: skip
        for a in range(paired, states):
            at = i * size + a
            x = add_scaled(load4(state, 4 * a * W, W), load(gain, at * W), last)
            x = scaled(load(step, 2 * at * W), x)
            store4(state, 4 * a * W, W, x)
            u = add_scaled(u, -seen[at], x)
        for a in range(0, paired, 2):
            at = i * size + a
            x = add_scaled(load4(state, 4 * a * W, W), load(gain, at * W), last)
            y = add_scaled(load4(state, 4 * (a + 1) * W, W), load(gain, (at + 1) * W), last)
            s = load4(step, 2 * at * W, W)
            x, y = add_scaled(scaled(s[0], x), s[1], y), add_scaled(scaled(s[2], y), s[3], x)
            store4(state, 4 * a * W, W, x)
            store4(state, 4 * (a + 1) * W, W, y)
            u = add_scaled(add_scaled(u, -seen[at], x), -seen[at + 1], y)
        store4(out, (k * _CHUNK + 4 * i) * W, W, u)
        last = scaled(load(weight, (i + 1) * W), u)
    store4(state, 4 * size * W, W, last)


@inline
def _add_products(out: Floats, weight: Floats, m: int, count: int, gram: Floats) -> None:
    nil = fill(gram, 0.0)
    for a in range(0, m, 4):
        for b in range(0, a, 4):
            r0 = r1 = r2 = r3 = (nil, nil, nil, nil)
            for i in range(count):
                u = scaled(load(weight, (i + 1) * W), load4(out, (a * _CHUNK + 4 * i) * W, W))
                v = load4(out, (b * _CHUNK + 4 * i) * W, W)
                r0, r1 = add_scaled(r0, u[0], v), add_scaled(r1, u[1], v)
                r2, r3 = add_scaled(r2, u[2], v), add_scaled(r3, u[3], v)
            accumulate(gram, (a * m + b) * W, W, r0)
            accumulate(gram, ((a + 1) * m + b) * W, W, r1)
            accumulate(gram, ((a + 2) * m + b) * W, W, r2)
            accumulate(gram, ((a + 3) * m + b) * W, W, r3)
        # The block on the diagonal, whose unused sums the compiler leaves out.
        r0 = r1 = r2 = r3 = (nil, nil, nil, nil)
        for i in range(count):
            v = load4(out, (a * _CHUNK + 4 * i) * W, W)
            u = scaled(load(weight, (i + 1) * W), v)
            r0, r1 = add_scaled(r0, u[0], v), add_scaled(r1, u[1], v)
            r2, r3 = add_scaled(r2, u[2], v), add_scaled(r3, u[3], v)
        accumulate(gram, (a * m + a) * W, W, (r0[0], nil, nil, nil))
        accumulate(gram, ((a + 1) * m + a) * W, W, (r1[0], r1[1], nil, nil))
        accumulate(gram, ((a + 2) * m + a) * W, W, (r2[0], r2[1], r2[2], nil))
        accumulate(gram, ((a + 3) * m + a) * W, W, r3)


@callee
def run_filter(
    parts: Components, shocks: Shocks, theta: Floats, columns: Floats, gram: Floats,
    trace: Floats, offset: int, record: Filter,
) -> Floats:  # fmt: skip
    """Filter ``columns`` under each row of ``theta``, and return each lane's log det Σ.

    ``gram`` gains the lower triangle of the whitened columns' products, padded to a multiple of
    four columns. From the column ``offset``, the table ``trace`` receives two rows for evenly
    spaced points: the innovation variance, and the last column's innovation. ``record`` receives
    the first lane's filter. Either of the last two may be empty.
    """
    n, used = columns.shape
    first, paired, states = first_states(parts, theta)
    size, m = states + states % 2, used + -used % 4
    values, stationary = _constants(parts, theta, first, size)
    chunk = _Chunk(
        paired, states, size, registers(2 * size * _CHUNK), registers(size * _CHUNK // W),
        registers(_CHUNK), registers(size * (_CHUNK + 1)), registers(_CHUNK + 1),
    )  # fmt: skip
    lowered, state, out = registers(size * size), registers((size + 1) * m), registers(m * _CHUNK)
    log_det, scratch, (traced, wide) = np.zeros(W), registers(1), trace.shape
    stride = max(2 * n // max(traced, 1), 1)
    for start in range(0, n, _CHUNK):
        count = min(_CHUNK, n - start)
        _lay_out(parts, shocks, first, values, start, count, chunk)
        jumps = shocks.state[start:]
        _covariances(lowered, stationary, jumps, first[shocks.component], count, chunk)
        for k in range(0, m, 4):
            _innovations(columns[start:], k, count, chunk, state[k * (size + 1) * W :], out)
        _add_products(out, chunk.weight, m, count, gram)

        fourth_root = fill(out, 1.0)
        for eighth in range(0, count, 8):
            product = fill(out, 1.0)
            for i in range(eighth, min(eighth + 8, count)):
                product *= load(chunk.variance, i * W)
            fourth_root *= root(root(product))
        store(scratch, 0, fourth_root)
        for lane in range(W):
            log_det[lane] += 4.0 * math.log(scratch[lane])
        for taken in range(-(-start // stride), min(-(-(start + count) // stride), traced // 2)):
            i = taken * stride - start
            at = ((m - 4) * _CHUNK + 4 * i + 3) * W
            store(trace, 2 * taken * wide + offset, load(chunk.variance, i * W))
            store(trace, (2 * taken + 1) * wide + offset, load(out, at))
        for i in range(count if len(record.scale) else 0):
            j, scale = start + i, math.sqrt(chunk.weight[(i + 1) * W])
            record.scale[j] = scale
            for a in range(states):
                at = i * size + a
                record.decay[j, a], record.loading[j, a] = chunk.step[2 * at * W], chunk.seen[at]
                record.gain[j, a] = chunk.gain[(at + size) * W] * scale
                if a < paired:
                    record.mix[j, a] = chunk.step[(2 * at + 1) * W]
        store(chunk.weight, 0, load(chunk.weight, count * W))
        for a in range(size):
            store(chunk.gain, a * W, load(chunk.gain, (count * size + a) * W))
    return log_det


@callee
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
    record, nothing = blank_filter(n, paired, size), np.empty((n, 0))
    run_filter(parts, shocks, rows, nothing, np.empty(0), nothing[:0], 0, record)
    return record

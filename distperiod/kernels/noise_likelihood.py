"""The likelihood of the noise with a linear model integrated out, and its maximum.

The values are columns · c + noise, where each coefficient has a Gaussian prior, or a flat one as
in restricted likelihood. ``state_space`` defines θ. One pass of the filter gives the likelihood
at several θ, and so its gradient by finite differences.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from distperiod.curve import Floats
from distperiod.kernels.compiling import callee, inline, kernel
from distperiod.kernels.lanes import fill, load, magnitude, store
from distperiod.kernels.linear import gram_of, registers, table
from distperiod.kernels.state_space import (
    Components,
    Shocks,
    W,
    blank_filter,
    run_filter,
)

# Forward differences in log parameters: the bias is half this step, and rounding is far below it.
_STEP = 1e-4
# The information only steers the steps, so a sample of a long curve's points serves.
_MOST_TRACED = 2048
# The quadratic model of a log variance is poor beyond this step.
_REACH = 2.0


class Problem(NamedTuple):
    """What stays fixed while θ is fitted."""

    parts: Components
    shocks: Shocks
    columns: Floats
    """The linear model's columns, then the values, then room for the residuals."""
    ridge: Floats
    """One over each coefficient's prior variance."""
    spent: float
    """Degrees of freedom of whatever was subtracted from the values beforehand."""
    slack: float = 0.0
    """A gain in log likelihood that the caller can do without."""


@inline
def tolerance(points: int, slack: float) -> float:
    """A gain in log likelihood that is not worth a step: 2% in a probability, and more for a long
    curve, whose steps are dear and whose tests check the null again."""
    return max(min(max(1e-4 * points, 0.02), 0.6), slack)


def evaluate(problem: Problem, theta: Floats) -> tuple[Floats, Floats, Floats]:
    """Two terms of -2 log L for each row of ``theta``, and the first row's coefficients.

    The terms are the log determinants and the penalised residual sum.
    """
    return _evaluate(problem, theta, np.empty((0, 0)), -np.inf)


@kernel
def _evaluate(
    problem: Problem, theta: Floats, trace: Floats, least: float
) -> tuple[Floats, Floats, Floats]:
    """Stops after one register of rows if the first row's log likelihood is under ``least``."""
    columns, ridge = problem.columns, problem.ridge
    n, used, m = len(columns), len(ridge), columns.shape[1] + -columns.shape[1] % 4
    volume, misfit, c = np.zeros(len(theta)), np.zeros(len(theta)), np.zeros(used)
    nothing = blank_filter(0, 0, 0)
    for at in range(0, len(theta), W):
        gram = registers(m * m)
        log_det = run_filter(
            problem.parts, problem.shocks, theta[at : at + W], columns, gram, trace, at, nothing
        )
        for a in range(used + 1):
            # The floor is what rounding leaves of a column that the others explain.
            here = (a * m + a) * W
            store(gram, here, load(gram, here) * (1 + 1e-13) + (ridge[a] if a < used else 0.0))
        for a in range(used):
            pivot = magnitude(load(gram, (a * m + a) * W)) + 1e-300
            store(gram, (a * m + a) * W, pivot)
            inverse = fill(gram, 1.0) / pivot
            for b in range(a + 1, used + 1):
                share = load(gram, (b * m + a) * W) * inverse
                for e in range(a + 1, b + 1):
                    here = (b * m + e) * W
                    store(gram, here, load(gram, here) - share * load(gram, (e * m + a) * W))
        for lane in range(min(W, len(theta) - at)):
            total = log_det[lane] * (1.0 - problem.spent / n)
            for a in range(used):
                total += math.log(gram[(a * m + a) * W + lane] / (ridge[a] if ridge[a] else 1.0))
            volume[at + lane], misfit[at + lane] = total, abs(gram[(used * m + used) * W + lane])
        for a in range(used - 1 if at == 0 else -1, -1, -1):
            total = gram[(used * m + a) * W]
            for b in range(a + 1, used):
                total -= gram[(b * m + a) * W] * c[b]
            c[a] = total / gram[(a * m + a) * W]
        if -0.5 * (volume[0] + misfit[0]) < least:
            break
    return volume, misfit, c


@kernel
def rescaled(problem: Problem, theta: Floats) -> Floats:
    """Move each row's σ² to its best, and return the log likelihoods there.

    Both are exact if the priors are flat and there are no shocks, and otherwise serve to compare
    starting points.
    """
    heights, misfit, _ = _evaluate(problem, theta, np.empty((0, 0)), -np.inf)
    dof = len(problem.columns) - problem.spent
    for precision in problem.ridge:
        dof -= precision == 0.0
    for row in range(len(theta)):
        shift = math.log(misfit[row] / dof + 1e-300)
        heights[row] = -0.5 * (heights[row] + dof * (shift + 1.0))
        if math.isfinite(heights[row]):
            theta[row, 0] += shift
        else:
            heights[row] = -np.inf
    return heights


@callee
def _slopes(
    problem: Problem, theta: Floats, free: Any, least: float
) -> tuple[float, Floats, Floats]:
    """The log likelihood, its gradient, and the Fisher information (Harvey 1989, section 3.4).

    The last two are empty if the first is under ``least``.
    """
    columns, k = problem.columns, len(free)
    n, m = columns.shape
    rows = np.empty((k + 1, len(theta)))
    for row in range(k + 1):
        for a in range(len(theta)):
            rows[row, a] = theta[a] + (_STEP if row and a == free[row - 1] else 0.0)
    traced = min(n, _MOST_TRACED)
    trace = table(2 * traced, k + 1)
    volume, misfit, c = _evaluate(problem, rows, trace, least)
    for j in range(n):
        total = columns[j, m - 2]
        for a in range(m - 2):
            total -= columns[j, a] * c[a]
        columns[j, m - 1] = total
    height = -0.5 * (volume[0] + misfit[0])
    if height < least:
        return height, np.empty(0), np.empty((0, 0))
    # Each point adds the products of its variance's and its innovation's relative changes.
    wide = trace.shape[1]
    for j in range(0, 2 * traced, 2):
        scale, innovation = 1.0 / math.sqrt(trace[j, 0]), trace[j + 1, 0]
        for at in range(j * wide, (j + 1) * wide, W):
            store(trace, at, (load(trace, at) * (scale * scale) - 1.0) * math.sqrt(0.5))
            store(trace, at + wide, (load(trace, at + wide) - innovation) * scale)
    products, gradient, information = gram_of(trace), np.empty(k), np.empty((k, k))
    for a in range(k):
        gradient[a] = (volume[0] - volume[a + 1] + misfit[0] - misfit[a + 1]) / (2 * _STEP)
        for b in range(a + 1):
            information[a, b] = information[b, a] = products[b + 1, a + 1] * n / traced / _STEP**2
    return height, gradient, information


@callee
def _damped_step(information: Floats, gradient: Floats, held: Any, damping: float) -> Floats:
    """Solve (information + damping) · step = gradient, for the parameters that are not held."""
    k = len(gradient)
    matrix, step = information.copy(), gradient.copy()
    for a in range(k):
        matrix[a, a] += 1e30 if held[a] else damping
    for a in range(k):
        for b in range(a + 1, k):
            share = matrix[b, a] / matrix[a, a]
            step[b] -= share * step[a]
            for e in range(a, k):
                matrix[b, e] -= share * matrix[a, e]
    for a in range(k - 1, -1, -1):
        for b in range(a + 1, k):
            step[a] -= matrix[a, b] * step[b]
        step[a] /= matrix[a, a]
    return step


@kernel
def maximise(
    problem: Problem, start: Floats, low: Floats, high: Floats
) -> tuple[Floats, float, Floats]:
    """Fisher scoring with Levenberg's damping, over the blocks that are on.

    Parameters with ``low < high`` are free. Returns θ, the log likelihood, and the information
    about θ.
    """
    free, k = np.empty(len(start), np.int64), 0
    theta = start.copy()
    size, block = problem.parts.size, -1
    for a in range(len(start)):
        block += a == size[block + 1]
        if low[a] < high[a] and (a == 0 or start[size[block]] > -np.inf):
            free[k], k = a, k + 1
            theta[a] = min(max(theta[a], low[a]), high[a])
    free = free[:k]
    height, gradient, information = _slopes(problem, theta, free, -np.inf)
    held, reach = np.zeros(k, np.bool_), _REACH
    for _ in range(40):
        for a in range(k):
            at = free[a]
            held[a] = theta[at] >= high[at] if gradient[a] > 0 else theta[at] <= low[at]
        damping, longest, step = 0.003, np.inf, gradient
        while longest > reach and damping < 1e30:
            damping *= 3.0
            step, longest = _damped_step(information, gradient, held, damping), 0.0
            for a in range(k):
                longest = max(longest, abs(step[a]))
        trial, expected = theta.copy(), 0.0
        for a in range(k):
            at = free[a]
            trial[at] = min(max(theta[at] + step[a], low[at]), high[at])
            expected += 0.5 * gradient[a] * step[a]
        if not expected > tolerance(len(problem.columns), problem.slack):
            break
        found = _slopes(problem, trial, free, height)
        gain = found[0] - height
        if gain > 0.0:
            theta, (height, gradient, information) = trial, found
        reach = min(2 * reach, _REACH) if gain > 0.25 * expected else 0.4 * longest
    whole = np.zeros((len(theta), len(theta)))
    for a in range(k):
        for b in range(k):
            whole[free[a], free[b]] = information[a, b]
    return theta, height if math.isfinite(height) else -np.inf, whole

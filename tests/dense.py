"""The tests written out with n × n matrices, as slowly and plainly as they are defined."""

import numpy as np
from scipy.interpolate import CubicSpline

import distperiod as dp


def noisy_curve(n, seed, amplitude=0.0, period=5.2, span=60.0):
    """Unsorted, irregular times with unequal errors, white noise, and perhaps a sinusoid."""
    rng = np.random.default_rng(seed)
    time, error = rng.uniform(0, span, n), rng.uniform(0.5, 1.5, n)
    value = 15 + amplitude * np.sin(2 * np.pi * time / period) + error * rng.normal(size=n)
    return dp.LightCurve(time, value, error)


def covariance(curve, noise):
    s = np.ones(len(curve)) if curve.error is None else curve.error
    lag = np.abs(np.subtract.outer(curve.time, curve.time))
    order = np.argsort(curve.time)
    visit = np.append(0, np.cumsum(np.diff(curve.time[order]) > 0.3))[np.argsort(order)]
    total = np.diag(s**2) * (len(noise.terms) > 1 or not isinstance(noise, dp.AR1))
    for term in noise.terms:
        x = lag / getattr(term, "timescale", 1)
        match term:
            case dp.AR1():
                total += np.outer(s, s) * term.rho**lag
            case dp.DampedRandomWalk():
                total += term.jitter * np.eye(len(s)) + term.variance * np.exp(-x)
            case dp.Jitter():
                total += term.variance * np.eye(len(s))
            case dp.VisitError():
                total += term.variance * np.equal.outer(visit, visit)
            case dp.Matern32():
                total += term.variance * (1 + x) * np.exp(-x)
            case dp.Granulation():
                total += term.variance * np.exp(-x) * (np.cos(x) + np.sin(x))
    return total


def kernel(time, period, smoothness):
    return np.exp(-2 * np.sin(np.pi * np.subtract.outer(time, time) / period) ** 2 / smoothness**2)


def prior_and_design(time, period, model):
    """The covariance of the model's random part, and the columns of its fixed part."""
    n = len(time)
    if isinstance(model, dp.GaussianProcess):
        return model.amplitude * kernel(time, period, model.smoothness), np.ones((n, 1))
    phase = (time - time.min()) / period % 1
    if isinstance(model, dp.Spline):
        heights = np.eye(model.knots)[[*range(model.knots), 0]]
        spline = CubicSpline(np.linspace(0, 1, model.knots + 1), heights, bc_type="periodic")
        return np.zeros((n, n)), spline(phase)
    angle = 2 * np.pi * np.outer(phase, np.arange(1, model.terms + 1))
    return np.zeros((n, n)), np.column_stack([np.ones(n), np.cos(angle), np.sin(angle)])


def projector(variance, design):
    inverse = np.linalg.inv(variance)
    return inverse - inverse @ design @ np.linalg.solve(
        design.T @ inverse @ design, design.T @ inverse
    )


def smoother_forms(smoother, sigma, statistic="f", residuals="whitened"):
    """M₀ and M₁ for the smoother W."""
    n = len(sigma)
    metric = sigma if residuals == "whitened" else np.diag(np.diag(sigma))
    null = metric @ projector(metric, np.ones((n, 1)))
    return _squares([null, (np.eye(n) - smoother) @ null], metric, statistic)


def forms(curve, period, model, noise, statistic="f", residuals="whitened"):
    """M₀ and M₁ for a built-in model."""
    sigma = covariance(curve, noise)
    if isinstance(model, dp.NadarayaWatson):
        weights = kernel(curve.time, period, 2 * np.pi * model.bandwidth) / np.diag(sigma)
        return smoother_forms(weights / weights.sum(axis=1)[:, None], sigma, statistic, residuals)
    metric = sigma if residuals == "whitened" else np.diag(np.diag(sigma))
    prior, design = prior_and_design(curve.time, period, model)
    q0, q1 = projector(metric, design[:, :1] * 0 + 1), projector(prior + sigma, design)
    return _squares(
        [q0, q1] if statistic == "cvf" else [metric @ q0, sigma @ q1], metric, statistic
    )


def _squares(operators, metric, statistic):
    if statistic == "cvf":
        operators = [r / np.diag(r)[:, None] for r in operators]
        metric = np.diag(np.diag(metric))
    return [r.T @ np.linalg.solve(metric, r) for r in operators]


def statistic_of(value, m0, m1):
    """The statistic of one curve, or of each row of many."""
    y = value - value.mean(axis=-1, keepdims=True)
    return (y @ m0 * y).sum(axis=-1) / (y @ m1 * y).sum(axis=-1) - 1


def statistic_and_weights(curve, period, model, noise, statistic="f", residuals="whitened"):
    """The statistic, and the λ for which p = P(Σ λ χ² > 0)."""
    m0, m1 = forms(curve, period, model, noise, statistic, residuals)
    f = statistic_of(curve.value, m0, m1)
    root = np.linalg.cholesky(covariance(curve, noise))
    return f, np.linalg.eigvalsh(root.T @ (m0 - (1 + f) * m1) @ root)


def refit_errors(value, variance, design):
    """Each value less its best linear prediction from a fit to all the others."""
    errors = []
    for j in range(len(value)):
        rest = np.arange(len(value)) != j
        inverse, x = np.linalg.inv(variance[np.ix_(rest, rest)]), design[rest]
        beta = np.linalg.solve(x.T @ inverse @ x, x.T @ inverse @ value[rest])
        predicted = design[j] @ beta + variance[j, rest] @ inverse @ (value[rest] - x @ beta)
        errors.append(value[j] - predicted)
    return np.array(errors)


def restricted_log_likelihood(curve, period, model, noise):
    """With σ² at its best value, and without constants."""
    prior, design = prior_and_design(curve.time, period, model)
    variance = prior + covariance(curve, noise)
    y = curve.value - curve.value.mean()
    left = y @ projector(variance, design) @ y
    volume = np.linalg.slogdet(design.T @ np.linalg.solve(variance, design))[1]
    dof = len(y) - design.shape[1]
    return -0.5 * (dof * np.log(left) + np.linalg.slogdet(variance)[1] + volume)

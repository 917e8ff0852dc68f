"""The outcome of one test, and the test of any linear smoother."""

import math
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from distperiod.curve import Floats
from distperiod.errors import DistperiodWarning, InputError
from distperiod.inference.dense import SmootherTest, require_dense
from distperiod.inference.recipe import (
    check_form,
)
from distperiod.models import Model
from distperiod.noise import Noise
from distperiod.tails.quadform import Tail, check_method, unresolved_message


@dataclass(frozen=True, kw_only=True)
class Significance:
    """The outcome of one test, with no correction for a search over periods."""

    statistic: float
    log10_p: float
    p_err: float
    """The standard error of a Monte Carlo p-value; otherwise NaN."""
    method: str
    flags: str
    """Comma-separated: ``optimistic`` after a fit, ``unresolved`` if p is only a limit,
    ``levelled`` if instruments were shifted to one median."""
    message: str
    model: Model | None = None
    """The model tested, with any fitted parameters; likewise ``noise``. None for the default
    search's tests."""
    noise: Noise | None = None


def smoother_significance(
    value: Any,
    smoother: Any,
    covariance: Any = None,
    *,
    statistic: str = "f",
    residuals: str = "whitened",
    method: str = "saddlepoint",
    draws: int = 10_000,
    seed: int = 0,
) -> Significance:
    """Test any linear smoother against a constant, under any Gaussian noise.

    The other options are those of ``significance``.

    Args:
        value: The n measurements.
        smoother: The n × n matrix W that gives the fit, W · (value - mean). It must not have
            been chosen by looking at the values.
        covariance: The noise's n × n covariance up to a scale, or its n variances. By default
            the points are independent and weigh the same.
    """
    check_form(statistic, residuals)
    check_method(method, draws, seed)
    value = _finite("value", value)
    n = value.size
    if value.ndim != 1 or n < 3 or value.min() == value.max():
        raise InputError("value must be a list of three or more numbers, not all the same.")
    require_dense(n)
    smoother = _finite("smoother", smoother)
    covariance = _finite("covariance", np.ones(n) if covariance is None else covariance)
    if covariance.shape == (n,):
        covariance = np.diag(covariance)
    for name, matrix in (("smoother", smoother), ("covariance", covariance)):
        if matrix.shape != (n, n):
            raise InputError(f"{name} must be {n} × {n} for {n} values, not {matrix.shape}.")
    if np.abs(covariance - covariance.T).max() > 1e-8 * np.abs(covariance).max():
        raise InputError("covariance must be symmetric. Give the whole matrix, not a factor of it.")
    test = SmootherTest(value, covariance, statistic, residuals == "raw")
    operator = test.operator(smoother)
    if operator is None or np.abs(operator).max() < 1e-9:
        raise InputError(
            "The smoother merely repeats a value, which leaves no residual to test. Smooth more."
        )
    f = test.statistic_of(operator)
    found = test.tail_of(operator, f, method, draws, seed)
    cautions = {} if found.resolved else {"unresolved": unresolved_message(method)}
    return outcome(f, found, method, cautions)


def _finite(name: str, given: Any) -> Floats:
    try:
        array: Floats = np.asarray(np.ma.filled(np.ma.asarray(given, dtype=float), np.nan))
    except (TypeError, ValueError):
        raise InputError(f"{name} must be an array of real numbers.") from None
    if not np.isfinite(array).all():
        raise InputError(f"{name} has missing or infinite entries. Leave those points out.")
    return array


def outcome(
    f: float, found: Tail, method: str, cautions: dict[str, str], **used: Any
) -> Significance:
    """What a public function returns, with a warning for its caller if p is only a limit."""
    if not found.resolved:
        warnings.warn(cautions["unresolved"], DistperiodWarning, stacklevel=3)
    return Significance(
        statistic=float(f),
        log10_p=found.log_p / math.log(10),
        p_err=found.error,
        method=method,
        flags=",".join(cautions),
        message=" ".join(cautions.values()),
        **used,
    )

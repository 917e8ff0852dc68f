"""The statistics by dense algebra, which shares nothing with the code that the studies test."""

import numpy as np

from distperiod.curve import Floats


def residual_matrices(
    kernel: Floats, covariance: Floats, statistic: str, raw: bool
) -> tuple[Floats, Floats]:
    """A and B for which the Gaussian process's statistic is |Ay|² / |By|² - 1, by dense algebra."""

    def without_mean(matrix: Floats) -> Floats:
        inverse = np.linalg.inv(matrix)
        pull = inverse.sum(axis=1)
        return inverse - np.outer(pull, pull) / pull.sum()

    variance = covariance.diagonal()
    metric = np.diag(variance) if raw else covariance
    null, model = without_mean(metric), without_mean(kernel + covariance)
    if statistic == "cvf":
        spread = np.sqrt(variance)
        first, second = (q / (q.diagonal() * spread)[:, None] for q in (null, model))
        return first, second
    scale = np.linalg.inv(np.linalg.cholesky(metric))
    return scale @ metric @ null, scale @ covariance @ model

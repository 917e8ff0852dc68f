"""The default search's periodograms, on the axis that a survey shares."""

import math

import numpy as np

from distperiod.fitting.screen import Screen
from distperiod.grid.cube import Periodograms, cube_frequencies, peak_frequencies
from distperiod.grid.frequencies import Axis
from distperiod.inference.scan import scan, scan_log_p


def cube_row(screen: Screen, axis: Axis) -> Periodograms:
    """Each band's statistic under its own share of the fitted noise, and their joint score."""
    inside, frequency = cube_frequencies(axis, screen.grid, screen.scans[0].ranking.ranks)
    points = screen.null.points
    statistic = np.full((len(points.members), len(inside)), np.nan)
    score = np.full(len(inside), np.nan)
    log10_p = statistic.copy() if axis.log10_p else None
    peaks = peak_frequencies(axis, inside, frequency)
    if not len(frequency):
        return Periodograms(statistic, score, log10_p, peaks)
    if several := len(points.members) > 1:
        score[inside] = screen.scores(frequency)
    for band, own in enumerate(points.members):
        data = (
            screen.in_band(band, points.value - screen.null.systematics) if several else screen.data
        )
        prior = screen.shape.prior(data)
        needed = 2 * len(prior) + 2 if math.isinf(prior[0]) else 3
        if data.dof + 1 < needed or not np.ptp(points.value[own]):
            continue
        if log10_p is None:
            values = scan(data, prior, frequency)
        else:
            values, log_p = scan_log_p(data, prior, frequency)
            log10_p[band, inside] = log_p / math.log(10)
        statistic[band, inside] = values.statistic
        if not several:
            score[inside] = values.score
    return Periodograms(statistic, score, log10_p, peaks)

"""The default search's periodograms, on the axis that a survey shares."""

import math

import numpy as np

from distperiod.curve import Floats
from distperiod.inference.scan import scan, scan_log_p
from distperiod.searching.binning import cube_frequencies
from distperiod.searching.default.detect.periodic import scan_prior
from distperiod.searching.default.null import Null
from distperiod.searching.grid import Axis
from distperiod.searching.result import Periodograms
from distperiod.searching.settings import Settings


def cube_row(
    null: Null, settings: Settings, axis: Axis, grid: Floats, rank: Floats
) -> Periodograms:
    """Each band's statistic under its own share of the fitted noise, and their joint score."""
    inside, frequency = cube_frequencies(axis, grid, rank)
    members = null.points.members
    statistic = np.full((len(members), len(inside)), np.nan)
    score = np.full(len(inside), np.nan)
    log10_p = statistic.copy() if axis.log10_p else None
    if not len(frequency):
        return Periodograms(statistic, score, log10_p)
    several = len(members) > 1
    if several:
        score[inside] = scan(null.data, scan_prior(null.data, settings), frequency).score
    for band, own in enumerate(members):
        data = null.band_data(band, null.noise, null.points.value) if several else null.data
        prior = scan_prior(data, settings)
        needed = 2 * len(prior) + 2 if math.isinf(prior[0]) else 3
        if data.dof + 1 < needed or not np.ptp(null.points.value[own]):
            continue
        if log10_p is None:
            values = scan(data, prior, frequency)
        else:
            values, log_p = scan_log_p(data, prior, frequency)
            log10_p[band, inside] = log_p / math.log(10)
        statistic[band, inside] = values.statistic
        if not several:
            score[inside] = values.score
    return Periodograms(statistic, score, log10_p)

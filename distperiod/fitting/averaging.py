"""Averaging points that are far denser than anything the search looks for."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from distperiod.curve import Floats
from distperiod.fitting.points import Indices, Points, indices_of

# A bin of this share of the shortest period keeps 95% of the power of its fourth harmonic.
_SHARE = 1 / 32
# In days: three quarters of the briefest dip that is searched for.
_WIDEST = 0.015
# Fewer points than this are quick to search as they are.
_MANY_POINTS = 2000
# Seeing, cloud and the telescope change within hours. The scatter is pooled this many days to each
# side, and the whole group's counts for this many degrees of freedom.
_REACH, _PRIOR_DOF = 0.08, 20.0


def averaged(points: Points, shortest: float) -> Points:
    """Each group's weighted means in bins, if that halves the points at least.

    ``shortest`` is the shortest period searched. A mean has no heavy tails, so lone wild values
    are pulled in first. The errors follow the scatter within the nearby bins.
    """
    width, count = min(_SHARE * shortest, _WIDEST), len(points.groups)
    if len(points.time) < _MANY_POINTS or not width:
        return points
    cell = ((points.time - points.time[0]) / width).astype(np.int64) * count + points.group
    cells, first, own = np.unique(cell, return_index=True, return_inverse=True)
    if 2 * len(cells) > len(cell) or np.bincount(cells % count).min() < 3:
        return points
    excess, weight = points.value - points.clipped_value, points.error**-2.0
    total: Any = np.bincount(own, weight)
    time, value = (
        np.bincount(own, weight * x) / total for x in (points.time, points.value - excess)
    )
    misfit: Any = np.bincount(own, weight * (points.value - excess - value[own]) ** 2)
    covariates = [np.bincount(own, weight * x) / total for x in points.covariates.T]
    total = total / _local_scale(misfit, np.bincount(own).astype(float) - 1, time, cells % count)
    order = np.argsort(time, kind="stable")
    band, group = points.band[first[order]], points.group[first[order]]
    return replace(
        points,
        time=time[order],
        value=value[order],
        error=1 / np.sqrt(total[order], dtype=float),
        band=band,
        group=group,
        order=points.order[first[order]],
        members=indices_of(band),
        groups=indices_of(group),
        place=np.argsort(order)[own[points.place]],
        covariates=np.reshape(covariates, (-1, len(order))).T[order],
        floor=points.floor * math.sqrt(len(cells) / len(cell)),
        exposure=width,
        clipped=int(np.count_nonzero(excess)),
    )


def _local_scale(misfit: Floats, dof: Floats, time: Floats, group: Indices) -> Floats:
    """The χ² for each degree of freedom around each bin, over its group's."""
    scale = np.ones(len(time))
    for own in indices_of(group):
        if not misfit[own].any():
            continue
        ends = np.searchsorted(time[own], time[own] + np.array([[-_REACH], [_REACH]]))
        sums, counts = (
            np.diff(np.append(0, np.cumsum(x[own]))[ends], axis=0)[0] for x in (misfit, dof)
        )
        usual = misfit[own].sum() / dof[own].sum()
        scale[own] = (sums / usual + _PRIOR_DOF) / (counts + _PRIOR_DOF)
    return scale

"""Telling objects apart by position, for archives that give one star no single name."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from distperiod.curve import Floats


def group(ra: Floats, dec: Floats, radius: float) -> tuple[NDArray[np.int64], list[str]]:
    """Each position's group (-1 if it is missing), and a label such as 312.72325+44.35025.

    ``radius`` is in arcseconds. Groups grow from the densest places, so that a stray position
    cannot split a star or bridge two.
    """
    known = np.flatnonzero(np.isfinite(ra) & np.isfinite(dec))
    groups, labels = np.full(len(ra), -1), list[str]()
    if not len(known):
        return np.zeros(len(ra), dtype=int), [""]
    lon, lat = np.radians(ra[known]), np.radians(dec[known])
    points = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    for members in _members(points, np.radians(radius / 3600)):
        x, y, z = np.median(points[members], axis=0)
        groups[known[members]] = len(labels)
        east, north = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])
        labels.append(f"{east % 360:.5f}{north:+.5f}")
    return groups, labels


def _members(points: NDArray[Any], reach: float) -> Iterator[NDArray[Any]]:
    if np.linalg.norm(points - np.median(points, axis=0), axis=1).max() <= reach:
        yield np.arange(len(points))
        return
    from scipy.spatial import KDTree

    tree, free = KDTree(points), np.ones(len(points), dtype=bool)
    crowding = tree.query(points, k=[min(10, len(points))])[0][:, 0]
    for seed in np.argsort(crowding, kind="stable"):
        if free[seed]:
            near = np.array(tree.query_ball_point(points[seed], reach))
            centre = np.median(points[near[free[near]]], axis=0)
            members = np.union1d(tree.query_ball_point(centre, reach), [seed]).astype(int)
            members = members[free[members]]
            free[members] = False
            yield members

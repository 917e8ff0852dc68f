"""Bringing a curve's instruments to one level, for pictures and for tests that fit only one."""

import copy

import numpy as np

from distperiod.curve.arrays import Floats
from distperiod.curve.lightcurve import LightCurve


def levelled(curve: LightCurve, model: Floats | None = None) -> LightCurve:
    """``curve`` with each band's instruments shifted to the level of the one with most points.

    A level is the median of the values, less ``model`` if given. Without a model, an instrument
    that saw only part of a cycle is shifted too far.
    """
    if len(curve.instruments) < 2:
        return curve
    left = curve.value if model is None else curve.value - model
    shifted = copy.copy(curve)
    shifted.value = curve.value.copy()
    for band in range(len(curve.bands)):
        rows = np.flatnonzero(curve.band_index == band)
        codes = curve.instrument_index[rows]
        groups = [rows[codes == code] for code in np.unique(codes)]
        level = np.median(left[max(groups, key=len)])
        for group in groups:
            shifted.value[group] -= np.median(left[group]) - level
    return shifted

"""Whether a fold has a secondary eclipse, which is too slight to show in four harmonics."""

import math

import numpy as np

from distperiod.noise.levels import median
from distperiod.searching.default.choose.candidate import Candidate
from distperiod.searching.default.choose.harmonics import faint_sign


def has_second_minimum(fit: Candidate) -> bool:
    """Whether the points dim again between the deepest minima, where the fit may be too smooth."""
    sign = faint_sign(fit)
    faint = sign * fit.profile
    size, deepest = len(faint), int(faint.argmax())
    centred = np.roll(faint, -deepest)
    phase = (fit.points.time * fit.frequency - deepest / size) % 1
    half_width = np.clip(np.mean(faint > faint.max() - np.ptp(faint) / 2) / 2, 0.01, 0.08)
    signal = fit.signals[1]
    height = sign * (fit.residual + fit.periodic) / signal
    weight = (fit.noise.filter.scale * signal) ** 2 / fit.scale

    main = signal[fit.points.members[fit.points.main_band][0]] * fit.points.unit
    slightest = 0.06 * np.ptp(faint) / main

    def sigmas(centre: float) -> float:
        distance = np.abs(phase - centre)
        inside = distance < half_width
        outside = (distance > 2 * half_width) & (np.abs(phase - 0.5) < 0.5 - 2.2 * half_width)
        if np.count_nonzero(inside) < 3 or not outside.any():
            return 0.0
        # Medians, because two stray points are no eclipse; they cost a factor π/2 in variance.
        variance = np.pi / 2 * (1 / weight[inside].sum() + 1 / weight[outside].sum())
        dip = median(height[inside]) - median(height[outside])
        return dip / math.sqrt(variance) if dip > slightest else 0.0

    # How far each phase lies below the brightest points on both sides of it.
    sides = np.maximum(np.minimum.accumulate(centred), np.minimum.accumulate(centred[::-1])[::-1])
    prominence = (centred - sides) / np.ptp(faint)
    # A circular orbit has it half a cycle away; any other place was searched for, and needs more.
    elsewhere = prominence.max() > 0.1 and sigmas(prominence.argmax() / size) > 4
    return bool(prominence.max() > 0.5 or elsewhere or sigmas(0.5) > 3)

"""Rough costs of work, and the size of tasks. Nothing is measured, so plans are reproducible."""

import math
from collections.abc import Sequence

from distperiod.grid.frequencies import DEFAULT_MIN_PERIOD, MAX_FREQUENCIES, Axis
from distperiod.settings import Settings


def nominal_seconds(points: int, span: float, settings: Settings) -> float:
    """A rough cost of one search."""
    low = settings.min_period or DEFAULT_MIN_PERIOD
    high = max(settings.max_period or span / 2, low)
    if settings.period_step is None:
        frequencies = (1 / low - 1 / high) * span * settings.oversample
    else:
        frequencies = (high - low) / settings.period_step
    if not frequencies <= MAX_FREQUENCIES:
        frequencies = 0
    effort = 3000 if settings.fit != "none" else 100 if settings.pointwise else 1
    return 1e-2 + 2.5e-9 * effort * points * frequencies


def task_seconds(total: float) -> float:
    """How long each task of a stage should take, if all of them take ``total`` seconds.

    Each task has a fixed cost, and the last ones leave workers idle; the sum of the two is
    least when tasks grow as the square root. The cap bounds what a lost worker wastes.
    """
    return min(math.sqrt(total) / 3, 600.0)


def runs_of(costs: Sequence[float]) -> list[range]:
    """Runs of neighbouring items that each cost about ``task_seconds``."""
    target, spent, starts = task_seconds(sum(costs)), math.inf, []
    for number, cost in enumerate(costs):
        if spent + cost / 2 > target:
            starts.append(number)
            spent = 0
        spent += cost
    return list(map(range, starts, [*starts[1:], len(costs)]))


def row_bytes(axis: Axis | None, bands: float) -> int:
    """One object's share of the cube, before compression."""
    if axis is None:
        return 1
    rows = 1 + (axis.edges is not None) + bands * (1 + axis.log10_p)
    return math.ceil(4 * len(axis.frequency) * rows)

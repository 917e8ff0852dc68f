"""What must be known of a survey's curves before any is searched: bands, spans and cost."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from distperiod.curve import LightCurve
from distperiod.settings import Settings
from distperiod.survey.costs import nominal_seconds

_COST_MARKS = 64
# In powers of two: how far a core may exceed the median one, and a span the longest core.
_CORE_OCTAVES = 8
_SPAN_OCTAVES = 1


@dataclass
class Census:
    """A summary of some curves, whose size does not grow with their number."""

    objects: int = 0
    bands: dict[str, int] = field(default_factory=dict)
    """How many curves have each band."""
    spans: list[tuple[int, int, float]] = field(default_factory=list)
    """(octave, curves, longest span) for each power of two."""
    cores: list[tuple[int, int, float]] = field(default_factory=list)
    """The same, for spans without the outer tenth of the points at each end."""
    costs: list[tuple[int, float]] = field(default_factory=list)
    """(n, nominal seconds to search the first n curves), for some n."""


def take_census(found: Iterable[tuple[str, LightCurve | Exception]], settings: Settings) -> Census:
    """Summarise curves, counting too those that could not be assembled."""
    bands: Counter[str] = Counter()
    spans, cores, costs = [], [], []
    for _, curve in found:
        if isinstance(curve, Exception) or len(curve) < 2:
            costs.append(nominal_seconds(0, 0, settings))
            continue
        bands.update(curve.bands)
        times, trim = np.sort(curve.time), -(-len(curve) // 10)
        spans.append(float(times[-1] - times[0]))
        cores.append(float(times[-1 - trim] - times[trim]))
        costs.append(nominal_seconds(len(curve), spans[-1], settings))
    if not costs:
        return Census()
    marks = np.unique(np.linspace(1, len(costs), _COST_MARKS).round().astype(int))
    totals = list(zip(marks.tolist(), np.cumsum(costs)[marks - 1].tolist(), strict=True))
    return Census(len(costs), dict(bands), _octaves(spans), _octaves(cores), totals)


def longest_span(censuses: list[Census]) -> tuple[float, int]:
    """The survey's longest credible span, and the number of curves that claim a longer one.

    A mistyped date stretches a curve but not its core, and a curve with two zero points has a
    core far beyond the survey's median. Neither may set the axis that all objects share.
    """
    cores = sorted(entry for census in censuses for entry in census.cores)
    spans = [entry for census in censuses for entry in census.spans]
    if not cores:
        return max((span for _, _, span in spans), default=0.0), 0
    counts = np.cumsum([count for _, count, _ in cores])
    median = cores[int(np.searchsorted(counts, counts[-1] / 2))][0]
    octave, core = max((o, core) for o, _, core in cores if o <= median + _CORE_OCTAVES)
    credible = [span for o, _, span in spans if o <= octave + _SPAN_OCTAVES]
    strays = sum(count for o, count, _ in spans if o > octave + _SPAN_OCTAVES)
    return max([core, *credible]), strays


def _octaves(spans: list[float]) -> list[tuple[int, int, float]]:
    found: dict[int, tuple[int, float]] = {}
    for span in spans:
        if 0 < span < math.inf:
            octave = math.frexp(span)[1]
            count, longest = found.get(octave, (0, 0.0))
            found[octave] = count + 1, max(longest, span)
    return [(octave, *found[octave]) for octave in sorted(found)]

"""The periods that a search weighed against one another."""

import math
from typing import TYPE_CHECKING, NamedTuple

import pandas as pd

from distperiod.noise.observatory import DAY, SIDEREAL_DAY, YEAR
from distperiod.results.findings import findings_of, searched
from distperiod.searching.choosing.network import CLASSES
from distperiod.searching.describe import peaks_of

if TYPE_CHECKING:
    from distperiod.results.result import Result

_MULTIPLES = {"double": 1 / 2, "half": 2.0, "triple": 1 / 3, "third": 3.0}
_TYPES = {"period": float, "probability": float, "shape_class": str}


class _Row(NamedTuple):
    period: float
    probability: float = math.nan
    shape_class: str = ""


def candidates_of(result: "Result") -> pd.DataFrame:
    """The reported period, and then its rivals from the likeliest down."""
    rows = []
    if result.status == "ok":
        rows = [_Row(result.period, result.period_probability, result.shape_class)]
        rivals = _accepted(result) if searched(result)[1].pointwise else _weighed(result)
        for row in rivals:
            apart = (abs(1 / row.period - 1 / other.period) * result.span for other in rows)
            if not math.isnan(row.probability) or min(apart) > 0.7:
                rows.append(row)
    frame = pd.DataFrame(rows, columns=list(_TYPES)).astype(_TYPES)
    frame.insert(1, "frequency", 1 / frame["period"])
    relations = [_relation(f, result) if row else "" for row, f in enumerate(frame["frequency"])]
    return frame.assign(relation=pd.Series(relations, dtype=str))


def _accepted(result: "Result") -> list[_Row]:
    """The paper's procedures rank their peaks, and give them no probability."""
    extra = map(float, filter(None, result.extra_periods.split(",")))
    return [_Row(period) for period in (result.period_2, result.period_3, *extra) if period > 0]


def _weighed(result: "Result") -> list[_Row]:
    """The other candidates within the range."""
    found = findings_of(result).first
    weighed, rows = found.choice.fold is not None, []
    for peak in peaks_of(found)[1:]:
        name = "" if peak.classes is None else CLASSES[int(peak.classes.argmax())]
        probability = math.exp(peak.log_probability) if weighed else math.nan
        rows += [_Row(1 / peak.frequency, probability, name)] * peak.inside
    return rows


def _relation(frequency: float, result: "Result") -> str:
    """How a rival could arise from the reported period, if in any common way."""
    own, reach = 1 / result.period, 1 / result.span
    for name, factor in _MULTIPLES.items():
        if abs(frequency - factor * own) < 0.5 * reach * max(factor, 1):
            return name
    shifts = {"daily alias": [k / day for k in (1, 2) for day in (DAY, SIDEREAL_DAY)]}
    if result.span > YEAR:
        shifts["yearly alias"] = [1 / YEAR, 2 / YEAR]
    # A binary's light repeats at twice its frequency, and so does that of its alias.
    pairs = [(1, 1), *([(1, 2), (2, 2)] if result.half_period > 0 else [(2, 1)])]
    for times, own_times in pairs:
        gaps = [abs(times * frequency + sign * own_times * own) for sign in (-1, 1)]
        for name, each in shifts.items():
            if min(abs(gap - shift) for gap in gaps for shift in each) < 0.5 * reach:
                return f"double of a {name}" if times > own_times else name
    return ""

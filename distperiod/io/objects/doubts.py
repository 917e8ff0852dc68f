"""Objects whose rows could be read in two ways. Each is refused, and the others go on."""

import re
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from distperiod.curve import Floats, Kind, LightCurve
from distperiod.io.objects.merging import FAR_APART
from distperiod.io.schema import Level, Origin

_TWO_ZEROS = "two zero points of time"
_TWO_STARS = "one number for two stars"
_FIRST_STARS = 20
_FEWEST_ROWS = 5


class Doubt(NamedTuple):
    """Why an object's rows are dropped, in a few words and in full."""

    reason: str
    message: str


def refusal(curve: LightCurve) -> str:
    """The message of the doubt that emptied ``curve``, or nothing."""
    return curve.notes[-1] if curve.dropped.keys() & {_TWO_ZEROS, _TWO_STARS} else ""


def two_zero_points(time: Floats, name: str, source: str) -> Doubt | None:
    """Sorted times of which some are full or modified Julian dates, and others count from later.

    They are not converted, since MJD and JD - 2400000 look alike and differ by half a day.
    """
    if len(time) < 6 or time[-1] - time[0] < FAR_APART:
        return None
    cut = int(np.argmax(np.diff(time))) + 1
    low, high = time[:cut], time[cut:]
    # A stray date or two is a typing error, which the search names by its row.
    if min(len(np.unique(low)), len(np.unique(high))) < 3 or high[0] - low[-1] < FAR_APART:
        return None
    if high[0] > 2.3e6 and high[-1] < 2.6e6 and low[-1] < 1e6:
        upper, lower = "JD", "MJD or JD - 2400000" if low[-1] > 15_000 else "JD - 2450000"
    elif high[0] > 40_000 and high[-1] < 70_000 and low[-1] < 15_000:
        upper, lower = "MJD", "JD - 2450000"
    else:
        return None
    return Doubt(
        _TWO_ZEROS,
        f"{source or 'The table'}: the times of {name!r} have two zero points: {len(high):,} are "
        f"like {high[0]:.10g} ({upper}), and {len(low):,} like {low[-1]:.10g} (perhaps {lower}). "
        "Count them all from one.",
    )


def first_levels(rows: pa.Table, kind: Kind | None) -> tuple[Level, ...]:
    """The magnitudes of a file's first stars, if it numbers them from 0 or 1."""
    names = pc.unique(rows["object_id"])
    names = names.filter(pc.match_substring_regex(names, r"^\D*0*\d\d?$")).to_pylist()
    numbers = {name: int(re.sub("[^0-9]", "", name)) for name in names}
    if kind == "rv" or min(numbers.values(), default=2) > 1:
        return ()
    first = pa.array([name for name, number in numbers.items() if number <= _FIRST_STARS])
    rows = rows.filter(pc.and_(pc.is_in(rows["object_id"], first), pc.equal(rows["dropped"], "")))
    keys = (rows[key].cast(pa.string()) for key in ("object_id", "band", "instrument"))
    labels = pc.binary_join_element_wise(*keys, "\t").combine_chunks().dictionary_encode()
    levels, value, codes = [], rows["value"].to_numpy(), labels.indices.to_numpy()
    for code, label in enumerate(labels.dictionary[: 3 * _FIRST_STARS].to_pylist()):
        if len(own := value[codes == code]) < _FEWEST_ROWS:
            continue
        spread = np.percentile(own, [10, 90])
        if kind != "mag" and spread[0] <= 0:
            continue
        bright, faint = spread if kind == "mag" else -2.5 * np.log10(spread[::-1])
        levels.append((label, round(float(bright), 2), round(float(faint), 2)))
    return tuple(levels)


def numbered_apart(origins: Sequence[Origin]) -> Doubt | None:
    """Files of one object that each number their stars, and plainly mean different ones."""
    numbered = [origin for origin in origins if origin.levels]
    for one, other in pairwise(numbered):
        if one.kind == other.kind and one.unit == other.unit and _differ(one.levels, other.levels):
            return Doubt(
                _TWO_STARS,
                f"{one.source} and {other.source} each number their stars from 1, and stars of "
                "one number differ by magnitudes. Read the files one at a time, or use "
                "`distperiod run --local-ids`. If they are the same stars, give each file a band "
                "or an instrument of its own.",
            )
    return None


@lru_cache(maxsize=4096)
def _differ(one: tuple[Level, ...], other: tuple[Level, ...]) -> bool:
    """Whether a magnitude or more parts the ranges of many stars; a variable or two may differ."""
    ranges = {label: (bright, faint) for label, bright, faint in one}
    gaps = [
        max(bright - ranges[label][1], ranges[label][0] - faint)
        for label, bright, faint in other
        if label in ranges
    ]
    return bool(gaps) and sum(gap > 0.8 for gap in gaps) >= min(len(gaps), max(2, len(gaps) / 3))

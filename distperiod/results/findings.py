"""The fits behind a result of the default search.

They hold arrays as long as the grid, so only the latest few results keep theirs. For any other, as
for one that was unpickled, the search is repeated, and gives the same fits.
"""

import weakref
from collections import deque
from typing import TYPE_CHECKING

from distperiod.curve import LightCurve
from distperiod.errors import InputError
from distperiod.grid.frequencies import search_grid
from distperiod.searching.default import search_default
from distperiod.searching.further import Findings
from distperiod.settings import Settings

if TYPE_CHECKING:
    from distperiod.results.result import Result

MOST_KEPT = 8
_keepers: "deque[weakref.ref[Result]]" = deque()


def keep(result: "Result", findings: Findings) -> None:
    """Have ``result`` hold ``findings``, and the oldest holder let go of its own."""
    vars(result)["_findings"] = findings
    _keepers.append(weakref.ref(result))
    if len(_keepers) > MOST_KEPT and (oldest := _keepers.popleft()()) is not None:
        vars(oldest).pop("_findings", None)


def findings_of(result: "Result") -> Findings:
    """The fits that ``result`` holds, or those of the same search again."""
    if (findings := vars(result).get("_findings")) is None:
        curve, settings = searched(result)
        findings = search_default(curve, settings, search_grid(curve, settings).frequency)[1]
        keep(result, findings)
    return findings


def searched(result: "Result") -> tuple[LightCurve, Settings]:
    """The curve and the options of a result."""
    if result.curve is None or result.settings is None:
        raise InputError(
            f"The result of {result.object_id!r} has no light curve. Take it from search(curve)."
        )
    return result.curve, result.settings

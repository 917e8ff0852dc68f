"""The table of the least amplitudes that a search would have found."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from distperiod.results.findings import findings_of, searched
from distperiod.searching.limits import limits_of

if TYPE_CHECKING:
    from distperiod.results.result import Result


def sensitivity_of(result: "Result") -> pd.DataFrame:
    """Empty if the curve was not searched, or not by the default search's periodic test."""
    curve, settings = searched(result)
    period = amplitude = np.empty(0)
    if result.status == "ok" and not settings.pointwise:
        findings = findings_of(result)
        band = curve.bands.index(result.main_band)
        period, amplitude = limits_of(findings.first.screen, findings.background, band, settings)
    return pd.DataFrame({"period": period, "amplitude": amplitude})

"""The table of a star's significant periods."""

import math
from typing import TYPE_CHECKING, Any

import pandas as pd

from distperiod.searching.default.choose.candidate import Candidate
from distperiod.searching.default.dips.fit import Dip
from distperiod.searching.default.drifting.fit import Drifting
from distperiod.searching.explore.findings import findings_of, searched
from distperiod.searching.explore.joint import fit_together

if TYPE_CHECKING:
    from distperiod.searching.result import Result

_SIGNALS = {Candidate: "periodic", Drifting: "drifting", Dip: "dips"}
_TYPES = {
    **dict.fromkeys(("period", "period_err", "frequency", "frequency_err"), float),
    **dict.fromkeys(("amplitude", "amplitude_err", "phase", "phase_err", "t0"), float),
    **{"harmonic": int, "peak_to_peak": float, "log10_fap": float, "signal": str},
}


def modes_of(result: "Result") -> pd.DataFrame:
    """The reported period and the further ones, as they were found; none unless significant."""
    first = {
        "period": result.period,
        "period_err": result.period_err,
        "log10_fap": result.log10_fap,
        "signal": result.signal,
        "harmonic": 1,
    }
    rows = [first] if result.significant else []
    if rows and result.shape is not None and not searched(result)[1].pointwise:
        rows = _fitted(result)
        if len(rows) == 1:
            # There was nothing to fit it with, and the search's error allows for more.
            rows[0] |= {"period": result.period, "period_err": result.period_err}
    frame = pd.DataFrame(rows, columns=list(_TYPES)).astype(_TYPES)
    period = frame["period"]
    return frame.assign(frequency=1 / period, frequency_err=frame["period_err"] / period**2)


def _fitted(result: "Result") -> list[dict[str, Any]]:
    assert result.shape is not None
    findings = findings_of(result)
    points = findings.tests.periodic.peaks.null.points
    fits = [result.shape._fit, *(fit for fit, _ in findings.further)]
    chances = [result.log10_fap, *(test.log_fap / math.log(10) for _, test in findings.further)]
    # A binary with like eclipses was fitted at half its period.
    multiples = [round(fits[0].frequency * result.period)] + [1] * len(findings.further)
    rows = []
    for fit, mode, chance, multiple in zip(
        fits, fit_together(fits, points), chances, multiples, strict=True
    ):
        period = multiple / mode.frequency
        rows.append(
            {
                "period": period,
                "period_err": period * mode.frequency_err / mode.frequency,
                "amplitude": points.unit * mode.amplitude,
                "amplitude_err": points.unit * mode.amplitude_err,
                "phase": mode.phase % (2 * math.pi),
                "phase_err": mode.phase_err,
                "t0": points.epoch,
                "harmonic": multiple * mode.harmonic,
                "peak_to_peak": points.unit * mode.peak_to_peak,
                "log10_fap": chance,
                "signal": _SIGNALS[type(fit)],
            }
        )
    return rows

"""The table of a star's significant periods."""

import math
from typing import TYPE_CHECKING, Any

import pandas as pd

from distperiod.results.findings import findings_of, searched

if TYPE_CHECKING:
    from distperiod.results.result import Result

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
    rows: list[dict[str, Any]] = [first] if result.significant else []
    stopped = ""
    if rows and result.shape is not None and not searched(result)[1].pointwise:
        first_found, further = findings_of(result)
        rows, stopped = [], further.stopped
        chances = {0: result.log10_fap} | {
            at: p / math.log(10) for at, p in further.log_faps.items()
        }
        fit = further.fit if len(chances) > 1 else first_found.fit
        for signal, chance in ((fit.signals[at], chance) for at, chance in chances.items()):
            period = 1 / signal.frequency
            row: dict[str, Any] = {
                "period": period,
                "period_err": signal.error * period**2,
                "t0": fit.points.epoch,
            }
            row |= {"log10_fap": chance, "signal": signal.family.word}
            rows.append(row | signal.family.mode(fit, signal))
    frame = pd.DataFrame(rows, columns=list(_TYPES)).astype(_TYPES)
    period = frame["period"]
    frame = frame.assign(frequency=1 / period, frequency_err=frame["period_err"] / period**2)
    frame.attrs["stopped"] = stopped
    return frame

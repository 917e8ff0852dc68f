"""The table of a star's significant periods."""

import math
from itertools import permutations, product
from typing import TYPE_CHECKING, Any

import pandas as pd

from distperiod.results.findings import findings_of, searched

if TYPE_CHECKING:
    from distperiod.results.result import Result

_TYPES = {
    **dict.fromkeys(("period", "period_err", "frequency", "frequency_err"), float),
    **dict.fromkeys(("amplitude", "amplitude_err", "phase", "phase_err", "t0"), float),
    **{"harmonic": int, "peak_to_peak": float, "log10_fap": float, "signal": str},
    "snr": float,
}
# The pairs of multiples of two stronger modes' frequencies that are tried, the simplest first.
_MULTIPLES = ((1, 1), (1, -1), (2, 1), (2, -1), (1, -2), (2, 2), (2, -2), (3, 1), (3, -1))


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
        findings = findings_of(result)
        rows, (_, further, _), fit = [], findings, findings.fit
        stopped, band = further.stopped, searched(result)[0].bands.index(result.main_band)
        chances = {0: result.log10_fap} | {
            at: p / math.log(10) for at, p in further.log_faps.items()
        }
        for signal, chance in ((fit.signals[at], chance) for at, chance in chances.items()):
            period = 1 / signal.frequency
            row: dict[str, Any] = {
                "period": period,
                "period_err": signal.error * period**2,
                "t0": fit.points.epoch,
            }
            row |= {"log10_fap": chance, "signal": signal.family.word}
            rows.append(row | signal.family.mode(fit, signal, band))
    types = _TYPES | {name: float for row in rows for name in row if name not in _TYPES}
    frame = pd.DataFrame(rows, columns=list(types)).astype(types)
    period = frame["period"]
    frame = frame.assign(frequency=1 / period, frequency_err=frame["period_err"] / period**2)
    frame["combination"] = pd.Series(_combinations(frame, result.span), dtype=str)
    frame.attrs["stopped"] = stopped
    return frame


def _combinations(modes: pd.DataFrame, span: float) -> list[str]:
    """Which multiple, sum or difference of stronger modes each is, if any: f1 is the first row.

    It must match within four standard errors, and within half the resolution.
    """
    frequency, error = modes["frequency"].to_numpy(), modes["frequency_err"].to_numpy()
    names, parents = [""] * len(modes), list[int]()
    for own in modes["amplitude"].sort_values(ascending=False, kind="stable").index:
        pairs = product(_MULTIPLES, permutations(parents, 2))
        for (a, b), (i, j) in [*(((k, 0), (i, i)) for k in (2, 3) for i in parents), *pairs]:
            reach = min(4 * math.hypot(error[own], a * error[i], b * error[j]), 0.5 / span)
            if abs(a * frequency[i] + b * frequency[j] - frequency[own]) < reach:
                names[own] = (f"{a}f{i + 1}" + f"{b:+}f{j + 1}" * bool(b)).replace("1f", "f")
                break
        else:
            parents.append(own)
    return names

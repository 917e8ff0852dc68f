"""A result in a line, or in a small table for a notebook."""

from typing import TYPE_CHECKING

from distperiod.text import html_summary, period_text, printable, probability_text

if TYPE_CHECKING:
    from distperiod.results.result import Result


def as_line(result: "Result") -> str:
    shown = [f"status={result.status!r}"]
    if result.status == "ok":
        shown = [
            f"period={period_text(result.period, result.period_err * result.significant)} d",
            f"log10_fap={result.log10_fap:.1f}",
            f"significant={result.significant}",
        ]
    optional = {
        "signal": result.signal * (result.signal != "periodic"),
        "flags": result.flags,
        "n_extra": result.n_extra,
        "message": printable(result.message, 200) * (result.status != "ok"),
    }
    shown += [f"{name}={value!r}" for name, value in optional.items() if value]
    return f"Result({printable(result.object_id, 60)!r}, {', '.join(shown)})"


def as_html(result: "Result") -> str:
    facts = {"Not searched": result.status}
    if result.status == "ok":
        unit = result.curve.unit if result.curve is not None else ""
        verdict = "significant" if result.significant else "not significant"
        searched = f"{result.min_period:.4g} to {result.max_period:.4g} d"
        facts = {
            "Period": f"{period_text(result.period, result.period_err * result.significant)} d",
            "False-alarm probability": f"{probability_text(result.log10_fap)} ({verdict})",
            "Probability of this period": _number("{:.2f}", result.period_probability),
            "Signal": result.signal * result.significant,
            "Class": result.shape_class + _number(" ({:.2f})", result.shape_probability),
            "Amplitude, peak to peak": _number("{:.3g} ", result.amplitude, unit),
            "Further periods (d)": result.extra_periods.replace(",", ", "),
            "Flags": result.flags.replace(",", ", "),
            "Searched": f"{result.n_points:,} points, from {searched}",
        }
    return html_summary(f"Result {result.object_id}", facts | {"Message": result.message})


def _number(form: str, value: float, unit: str = "") -> str:
    return form.format(value) + unit if value == value else ""

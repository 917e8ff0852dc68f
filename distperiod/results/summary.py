"""A result in a line, or in a small table for a notebook."""

from typing import TYPE_CHECKING, Any

from distperiod.text import html_summary, period_text, printable, probability_text, with_error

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
        verdict = "significant" if result.significant else "not significant"
        searched = f"{result.min_period:.4g} to {result.max_period:.4g} d"
        facts = {
            "Period": f"{period_text(result.period, result.period_err * result.significant)} d",
            "False-alarm probability": f"{probability_text(result.log10_fap)} ({verdict})",
            "Probability of this period": _number("{:.2f}", result.period_probability),
            "Signal": result.signal * result.significant,
            "Class": result.shape_class + _number(" ({:.2f})", result.shape_probability),
            **measurements(result),
            "Further periods (d)": result.extra_periods.replace(",", ", "),
            "Flags": result.flags.replace(",", ", "),
            "Searched": f"{result.n_points:,} points, from {searched}",
        }
    return html_summary(f"Result {result.object_id}", facts | {"Message": result.message})


def measurements(result: "Result") -> dict[str, str]:
    """What was measured of a significant signal, or else the limit, by name."""
    curve = result.curve
    unit = f" {curve.unit or 'mag' * (curve.kind == 'mag')}".rstrip() if curve is not None else ""
    band = f" in {result.main_band}" * bool(result.main_band)
    if not result.significant:
        limit = _number("{:.2g}", result.amplitude_limit, unit + band)
        return {"Amplitude limit, peak to peak": limit} if limit else {}
    system = curve.time_system if curve is not None else ""
    facts = {
        "Amplitude, peak to peak": _measured(result.amplitude, result.amplitude_err, unit + band),
        "Periastron" if result.signal == "orbit" else "Epoch": _measured(
            result.epoch, result.epoch_err, f" ({system})" * bool(system)
        ),
        "Orbit": orbit_text(result, unit),
        "Dip's signal to noise": _number("{:.1f}", result.dip_snr),
        "Depth of odd dips": _number("{:.3g}", result.dip_depth_odd, unit),
        "Depth of even dips": _number("{:.3g}", result.dip_depth_even, unit),
        "Depth of a secondary dip": _number("{:.3g}", result.dip_depth_secondary, unit),
    }
    return {name: text for name, text in facts.items() if text}


def orbit_text(orbit: Any, unit: str = "") -> str:
    """The elements of a result, or of a row of its modes; empty unless it is an orbit."""
    if orbit.signal != "orbit":
        return ""
    return (
        f"K {_measured(orbit.semi_amplitude, orbit.semi_amplitude_err, unit)}, "
        f"e {_measured(orbit.eccentricity, orbit.eccentricity_err)}, "
        f"omega {_measured(orbit.omega, orbit.omega_err, ' deg')}"
    )


def _measured(value: float, error: float, unit: str = "") -> str:
    if value != value:
        return ""
    return " ± ".join(text for text in with_error(value, error) if text != "-") + unit


def _number(form: str, value: float, unit: str = "") -> str:
    return form.format(value) + unit if value == value else ""

"""What an exported table says of itself, in the words of FITS and of the Virtual Observatory."""

import json
from typing import Any

Facts = dict[str, Any]

_MAIN_UCDS = {
    "object_id": "meta.id;meta.main",
    "ra": "pos.eq.ra;meta.main",
    "dec": "pos.eq.dec;meta.main",
    "period": "time.period",
    "epoch": "time.epoch",
    "amplitude": "src.var.amplitude",
    "eccentricity": "src.orbital.eccentricity",
    "omega": "src.orbital.periastron",
    "log10_fap": "stat.falsePositive",
    "period_probability": "stat.probability",
    "shape_class": "src.class",
    "flags": "meta.code",
    "main_band": "instr.bandpass",
    "n_points": "meta.number",
    "span": "time.duration",
}
UCDS = _MAIN_UCDS | {
    f"{name}_err": f"stat.error;{_MAIN_UCDS[name]}"
    for name in ("period", "epoch", "amplitude", "eccentricity", "omega")
}
_KEYWORDS = {
    "creator": "CREATOR",
    "settings": "SETTINGS",
    "reading": "READING",
    "selection": "SELECTED",
    "position_frame": "RADESYS",
    "time_zero": "JDREF",
    "time_scale": "TIMESYS",
    "time_place": "TREFPOS",
}
# Astropy escapes these twice in a parameter's value, so JSON spells them out.
_SPELLED = {ord(letter): f"\\u{ord(letter):04x}" for letter in "<>&"}


def facts_of(manifest: dict[str, Any], summary: dict[str, Any], selection: Facts) -> Facts:
    """The code and options of the run, the rows chosen, and the systems that all objects share."""
    times = {name: value for name, value in summary.get("system", {}).items() if name != "unit"}
    return {
        "creator": f"distperiod {manifest['package_version']}",
        "settings": manifest["settings"] | {"learned": manifest["history"].get("learned")},
        "reading": manifest["reading"],
        "selection": selection,
        "position_frame": "ICRS",
        **times,
    }


def fits_keywords(facts: Facts) -> dict[str, Any]:
    """The header of the table."""
    keywords = {_KEYWORDS[name]: _plain(value) for name, value in facts.items()}
    return {"LONGSTRN": "OGIP 1.0", "TIMEUNIT": "d", **keywords}


def annotate_votable(document: Any, facts: Facts) -> None:
    """Give astropy's VOTable its parameters, and its columns their COOSYS and TIMESYS."""
    from astropy.io.votable.tree import CooSys, Param, TimeSys

    resource, table = document.resources[0], document.get_first_table()
    config = {"version_1_4_or_later": True}
    refs = {"ra": "_position", "dec": "_position"}
    resource.coordinate_systems.append(
        CooSys(ID="_position", system=facts["position_frame"], config=config)
    )
    if "time_zero" in facts:
        scale, place = (facts.get(name, "UNKNOWN") for name in ("time_scale", "time_place"))
        zero = facts["time_zero"] or "JD-origin"
        resource.time_systems.append(TimeSys("_time", zero, scale, place, config=config))
        refs["epoch"] = "_time"
    for field in table.fields:
        field.ref = refs.get(field.name)
    for name in ("creator", "settings", "reading", "selection"):
        text = {
            "datatype": "char",
            "arraysize": "*",
            "value": _plain(facts[name]).translate(_SPELLED),
        }
        table.params.append(Param(document, ID=f"_{name}", name=name, **text))


def _plain(value: Any) -> Any:
    return json.dumps(value) if isinstance(value, dict) else value

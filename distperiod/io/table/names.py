"""What a column's name says about it, whatever the archive."""

import re
from functools import lru_cache
from typing import NamedTuple

from distperiod.curve import Kind
from distperiod.curve.arrays import DAY_COUNTS, MJD_ZERO

_BRACKETS = re.compile(r"[(\[]([^)\]]*)[)\]]")
_ERROR = "uncertainty|errors?|errs?|sigma|sig|uncert|unc|stdev|std"
_SCALE = r"(tdb|utc|tt|tai|tcb|obs|mid)*(24\d{5,6})?(tdb|utc|tt)?"
_BAND = "[ubvrigzyjhk]|ks|bp|rp|rc|ic|w[1-4]|[zs][ugri]|[nf]uv"
_VELOCITY = "rvs?|(mn|r|rad|radial)?vel(ocity)?|vrad|hrv"
_FLAG = "flag|^qual|quality|^(is)?(bad|good)|reject|^mask|^grade$"
_DURATIONS = {
    "d|days?": 1.0,
    "h|hrs?|hours?": 1 / 24,
    "min|mins|minutes?": 1 / 1440,
    "s|secs?|seconds?": 1 / 86400,
    "ks": 1 / 86.4,
    "ms": 1 / 86_400_000,
    "yr|years?": 365.25,
}
_DURATION = "|".join(_DURATIONS)
_NOT_MEASURED = f"{_ERROR}|lim|zp|zero|sky|bkg|background|flag|ref|mean|median|min|max|comp|check"

# For each role, patterns of keys from the most to the least wanted.
_PATTERNS = {
    "time": (
        f"(time)?(b[mtk]?jd|mbjd|barytime){_SCALE}",
        f"(time)?(hm?jd|mhjd|heliojd){_SCALE}",
        f"(time|obs)?([mr]?jd|(modified)?julianda(te|y)){_SCALE}",
        f"(?!.*({_ERROR}|ref|min|max|first|last|corr|zero)).*(jd|midpointtai).*",
        f"(obs|observation|mid)?(time|times|t)(obs|mid|utc?)?({_DURATION})?",
        "(obs|observation|utc?)?(date|datetime|timestamp)(obs|utc?)?|utc?",
        "epoch|days?|hours?|minutes|seconds|(decimal)?year|.+(transit|obs)time",
    ),
    "value": (
        "mags?|magnitudes?",
        "flux|fluxes",
        f"(?!.*({_NOT_MEASURED}))(?!e(mag|flux)).*(mag|flux).*|w[1-4]mpro",
        "m|f|y|values?|brightness|signal|counts?|(count)?rate\\d?|intensity|phot|" + _VELOCITY,
        _BAND,
    ),
    "error": (f"({_ERROR}|e|dy|rms)", f"(?!.*(time|jd|ra$|dec)).*({_ERROR}).*|(e|d)(mag|flux|m|f)"),
    "band": (
        "band|passband|bandpass|bandname|bands",
        "(phot|obs)?filter(name|code|id|s)?|filt|flt|fid|bandid|pb",
    ),
    "instrument": (
        "(inst|instr|instrument|spectrograph|tel|telescope?|observatory|cam|camera|"
        "(tess)?sector|quarter|campaign)(name|id|no|num|number)?",
    ),
    "id": (
        "objectid",
        "diaobjectid",
        "inputid",
        ".*obj(ect)?(id|name)|(star|target|master|asassn|lc|sn|tic|kic|epic|kep)(id|name)|oid",
        "object|obj|star|target|tic|kic|epic|designation",
        "(gaia(dr.)?)?sourceid|sourcename|gaiaid",
        "name|id|identifier",
        "source",
    ),
    "ra": ("(obj|coord|mean)?(ra|alpha|rightascension)(j?2000|deg|icrs|obj|mean)?",),
    "dec": ("(obj|coord|mean)?(dec?|decl|delta|declination)(j?2000|deg|icrs|obj|mean)?",),
}
_UCDS = {
    "time": "time.epoch",
    "value": "phot.(mag|flux|count)|spect.dopplerveloc",
    "error": "stat.error;phot",
    "band": "(meta.id;)?instr.(filter|bandpass)",
    "ra": "pos.eq.ra",
    "dec": "pos.eq.dec",
}
DOUBTFUL_ID = 4
"""From this rank on, an id column may number measurements and not objects."""


class Name(NamedTuple):
    """A column's name, taken apart."""

    key: str
    """Letters and digits in lower case, without brackets or the names of enclosing columns."""
    unit: str
    """What stands in brackets."""
    depth: int
    """How many columns enclose it."""


NESTING = "\x1f"
"""Joins the names of nested columns, and is shown as a dot."""


@lru_cache(maxsize=4096)
def parse(name: str) -> Name:
    """Take a column's name apart."""
    # The broker Fink writes i:magpsf.
    leaf = re.sub("^[dirv]:(?=[a-z]{2})", "", name.rpartition(NESTING)[2].lower())
    key = re.sub(r"[\W_]", "", _BRACKETS.sub("", leaf))
    return Name(key, " ".join(_BRACKETS.findall(leaf)), name.count(NESTING))


def shown(name: str) -> str:
    """A column's name as users write it."""
    return name.replace(NESTING, ".")


@lru_cache(maxsize=16384)
def rank(role: str, name: str, ucd: str = "") -> int | None:
    """How well a column suits a role, from 0 for the best; None if it does not."""
    key, patterns = parse(name).key, _PATTERNS[role]
    for place, pattern in enumerate(patterns):
        if re.fullmatch(pattern, key):
            return place
    return len(patterns) if role in _UCDS and re.match(_UCDS[role], ucd.lower()) else None


def is_known(name: str) -> bool:
    """Whether a name suits any role."""
    return any(rank(role, name) is not None for role in _PATTERNS)


def has_time(columns: list[str], given: str | None) -> bool:
    """Whether any of the columns is the ``given`` time, or else has the name of one."""
    if given and not given.isdigit():
        return given.lower() in map(str.lower, columns)
    return any(rank("time", name) is not None for name in columns)


def is_flag(name: str) -> bool:
    """Whether a name suggests a column that marks bad rows."""
    return re.search(_FLAG, parse(name).key) is not None


def looks_like_error(name: str) -> bool:
    """Whether a name suggests an error of any measurement."""
    return rank("error", name) is not None or re.match("(?i)e_(?!ra|de)|noise", name) is not None


def is_error_of(name: str, value: str) -> bool:
    """Whether ``name`` is ``value`` with a word for error added, as in e_Vmag or mag_err_g."""
    key, wanted = parse(name).key, parse(value).key
    if key in (f"e{wanted}", f"d{wanted}", f"{wanted}e", f"s{wanted}"):
        return True
    rest = re.sub(_ERROR, "", key, count=1)
    return rest != key and rest in (wanted, re.sub("mag|flux|mpro|rate", "", wanted) or wanted)


def is_plain_error(name: str, kind: Kind | None) -> bool:
    """Whether ``name`` is an error of this kind of value, without saying of which column."""
    key = parse(name).key
    rest = re.sub(f"{_ERROR}|^[ed](?=mag|flux|[mfy]?$)|^rms$", "", key, count=1)
    words = {"mag": "m|mag|magnitude", "flux": "f|flux", "rv": "v|rv|vel", None: "m|mag|f|flux"}
    return rest != key != "d" and re.fullmatch(f"|y|phot|value|{words[kind]}", rest) is not None


def band_of(name: str) -> str | None:
    """The band in a name such as Vmag, mag_g or V, in the letter case given."""
    leaf = re.sub(r"[\W_]", "", _BRACKETS.sub("", name.rpartition(NESTING)[2]))
    rest = re.sub("(psf)?(magnitude|mag|flux|mpro)", "", leaf, count=1, flags=re.IGNORECASE)
    return rest if re.fullmatch(_BAND, rest, re.IGNORECASE) else None


def kind_of(name: str, ucd: str = "") -> Kind | None:
    """What a value column's name or UCD says that it holds."""
    text = f"{parse(name).key} {ucd.lower()}"
    if re.fullmatch(_VELOCITY, parse(name).key) or re.match("(?i)(rv|vrad)[_ ]", name):
        return "rv"
    if ucd.lower().startswith("spect.dopplerveloc"):
        return "rv"
    if re.search(r"flux|count|^rate|^ifl\d|intensity|magg[iy]", text):
        return "flux"
    return "mag" if re.search("mag|mpro", text) else None


def days_per_unit(name: str, unit: str) -> float | None:
    """The length in days of a time column's unit; None if the unit is not one of time."""
    key = parse(name).key
    for pattern, days in _DURATIONS.items():
        if re.search(rf"(?<![a-z])({pattern})(?![a-z])", unit.lower()):
            return days
    if not re.search(r"^\W*$|jd|ut|td?[bt]|tcb|tai|iso|date|24\d{5}", unit.lower()):
        return None
    for pattern, days in _DURATIONS.items():
        if key != "times" and re.fullmatch(f"(obstime|time|t|decimal)?({pattern})", key):
            return days
    return 1.0


def time_zero(name: str, unit: str) -> float | None:
    """The Julian date of time 0, if a time column's name or unit gives it."""
    text = f"{name} {unit}".lower()
    if offset := re.search(r"24\d{5}(\.\d+)?", text):
        return float(offset.group())
    zeros = {word: DAY_COUNTS[word] for word in ("btjd", "bkjd")} | {"m[hb]?jd": MJD_ZERO}
    return next((zero for word, zero in zeros.items() if re.search(word, text)), None)


def is_heliocentric(name: str, unit: str) -> bool | None:
    """Whether a time column is corrected to the Sun or the barycentre, if its name tells."""
    text = f"{parse(name).key} {unit.lower()}".replace("epoch", "")
    if re.search("[hb][mtk]?jd|helio|bary", text):
        return True
    return False if "jd" in text else None


def time_scale(name: str, unit: str) -> str | None:
    """The time scale, as astropy calls it, if a time column's name or unit gives it."""
    text = f"{parse(name).key} {unit.lower()}"
    found = re.search(r"(?:jd|point|\b)(utc|tai|tt|tdb|tcb)\d*\b", text)
    return found[1] if found else None


def clock_place(name: str, unit: str) -> str:
    """Where corrected times are measured, as FITS calls it, if a column's name or unit tells."""
    text = f"{parse(name).key} {unit.lower()}".replace("epoch", "")
    if re.search("b[mtk]?jd|bary", text):
        return "BARYCENTER"
    return "HELIOCENTER" if re.search("hm?jd|helio", text) else ""

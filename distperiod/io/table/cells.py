"""Numbers, dates and labels from the cells of a column, whatever its type."""

import re
import unicodedata
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from distperiod.curve import Floats
from distperiod.curve.arrays import as_days, mjd
from distperiod.errors import InputError

_PLAIN = r"^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$"
_LIMIT = r"^[<>≤≥]=?\s*[-+.,\d]+([eEdD][-+]?\d+)?$"
_MISSING = (
    r"(?i)^(|-+|\.+|\?|\*+|[-+]?(nan|inf|infinity|∞)|n/?a|<na>|nat|null|none|indef|untrusted|#.*)$"
)
_CLOCK = r"(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d*)?))?\s*([ap]m)?"
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_PART = rf"\d\d?|(?:{'|'.join(_MONTHS)})[a-z]*"
_DAY = rf"(\d{{4}}|{_PART})[-/. ]+({_PART})[-/., ]+(\d{{4}}|\d\d?)(\.\d+)?"
DATE = re.compile(rf"{_DAY}(?:[T ,_]+{_CLOCK})?\s*(z|utc?|[-+]\d\d(?::?\d\d)?)?", re.IGNORECASE)
CLOCK = re.compile(_CLOCK, re.IGNORECASE)
_TRUTHS = dict.fromkeys(("t", "true", "y", "yes"), 1) | dict.fromkeys(("f", "false", "n", "no"), 0)
_NINES = np.array([10**whole - 0.1**places for whole in range(1, 7) for places in range(5)])


class Parsed(NamedTuple):
    """A column as numbers, NaN where there is none, and the cells that were not simply empty."""

    numbers: Floats
    limit: NDArray[np.bool_] | None = None
    """Written like >14.5."""
    unreadable: NDArray[np.bool_] | None = None


def is_text(column: pa.Array) -> bool:
    """Whether a column holds text."""
    return bool(pa.types.is_string(column.type))


def numbers(column: pa.Array, comma: bool = False) -> Parsed:
    """Numbers; ``comma`` says that the decimal mark of text is a comma."""
    if not is_text(column):
        if pa.types.is_temporal(column.type):
            return Parsed(as_days(column.to_numpy(zero_copy_only=False)))
        return Parsed(_floats(column))
    if not comma:
        with suppress(pa.ArrowInvalid):
            return Parsed(_floats(column))
    text = pc.utf8_trim_whitespace(column.fill_null(""))
    if not pc.all(pc.string_is_ascii(text)).as_py():
        text = pc.replace_substring_regex(pc.utf8_normalize(text, "NFKC"), "[−–]", "-")
    plain = pc.match_substring_regex(text, _PLAIN)
    if comma or _flags(pc.and_not(pc.not_equal(text, ""), plain)).any():
        text = _respelled(text, comma)
        plain = pc.match_substring_regex(text, _PLAIN)
    rest = np.flatnonzero(~_flags(plain))
    limit, unreadable = np.zeros((2, len(text)), dtype=bool)
    limit[rest] = _flags(pc.match_substring_regex(text.take(rest), _LIMIT))
    unreadable[rest] = ~limit[rest] & ~_flags(pc.match_substring_regex(text.take(rest), _MISSING))
    return Parsed(_floats(pc.if_else(plain, text, None)), limit, unreadable)


def _respelled(text: pa.Array, comma: bool) -> pa.Array:
    """Without thousands marks, with a decimal point, and with E for Fortran's D."""
    group, mark = (r"[. ']", ",") if comma else ("[, ']", r"\.")
    grouped = pc.match_substring_regex(text, rf"^[-+]?[1-9]\d{{0,2}}({group}\d{{3}})+({mark}\d*)?$")
    if _flags(grouped).any():
        text = pc.if_else(grouped, pc.replace_substring_regex(text, group, ""), text)
    if comma:
        text = pc.replace_substring(text, ",", ".")
    # Observers mark an uncertain estimate with a colon.
    text = pc.replace_substring_regex(text, r"^([-+]?\d+\.\d+):$", r"\1")
    return pc.replace_substring_regex(text, r"^([-+.\d]+)[dD]([-+]\d+)$", r"\1e\2")


def decimal_mark(column: pa.Array) -> str:
    """'point' or 'comma'; with '?' if it could as well mark thousands; empty if there is none."""
    if not is_text(column):
        return ""
    votes = {}
    for word, mark in (("point", r"\."), ("comma", ",")):
        has = pc.match_substring_regex(column, rf"^[-+−<>\s]*\d[\d.,'\pZ]*{mark}\d+([eE].*)?\s*$")
        open_ = pc.match_substring_regex(column, rf"^[-+−<>\s]*[1-9]\d{{0,2}}({mark}\d{{3}})+\s*$")
        votes[word], votes[f"{word}?"] = _flags(pc.and_not(has, open_)).sum(), _flags(open_).sum()
    for pair in (("point", "comma"), ("point?", "comma?")):
        if votes[best := max(pair, key=votes.__getitem__)]:
            return best
    return ""


def looks_like_dates(column: pa.Array) -> bool:
    """Whether a column of text holds mostly calendar dates."""
    if not is_text(column):
        return False
    some = [cell.strip() for cell in column.drop_null()[:20].to_pylist() if cell.strip()]
    return 2 * sum(DATE.fullmatch(cell) is not None for cell in some) > len(some)


def date_order(column: pa.Array, name: str) -> str:
    """'dmy' or 'mdy', as far as dates like 31/01/2024 tell."""
    found = pc.extract_regex(column, r"^\s*(?P<a>\d\d?)[-/](?P<b>\d\d?)[-/]\d").drop_null()
    if not len(found):
        return "dmy"  # With dots, the day always comes first.
    day_first, month_first = (pc.max(part.cast("int8")).as_py() > 12 for part in found.flatten())
    if day_first == month_first:
        raise InputError(
            f"column {name} has dates like {column.drop_null()[0].as_py()!r}, which could begin "
            "with the day or the month. Give --date-order dmy or mdy."
        )
    return "dmy" if day_first else "mdy"


def dates(column: pa.Array, order: str) -> Parsed:
    """Calendar dates as modified Julian dates; without a zone they are taken as UTC."""
    with suppress(pa.ArrowInvalid):
        return numbers(column.cast(pa.timestamp("us")))
    return _each(column, lambda cell: _date(cell, order))


def clock(column: pa.Array) -> Parsed:
    """Times of day, in days."""

    def fraction(cell: str) -> float:
        if not (match := CLOCK.fullmatch(cell)):
            raise ValueError(cell)
        return _day_fraction(*match.groups())

    return _each(column.cast("string"), fraction)


def degrees(column: pa.Array, comma: bool, hours: bool) -> Parsed:
    """Angles, decimal or like 20:51:46.5; ``hours`` says that the latter begin with hours."""
    parsed = numbers(column, comma)
    if parsed.unreadable is None or not parsed.unreadable.any():
        return parsed

    def sexagesimal(cell: str) -> float:
        whole, minutes, seconds = map(float, re.split(r"[:hdm°' ]+", cell.rstrip('s"')))
        size = (abs(whole) + minutes / 60 + seconds / 3600) * (15 if hours else 1)
        return -size if cell.startswith("-") else size

    other = _each(column, sexagesimal).numbers
    found = np.where(parsed.unreadable, other, parsed.numbers)
    return Parsed(found, None, parsed.unreadable & np.isnan(other))


def _date(cell: str, order: str) -> float:
    if not (match := DATE.fullmatch(cell)):
        raise ValueError(cell)
    a, b, c, fraction, *time_of_day, zone = match.groups()
    if a.isdigit() and len(a) == 4:
        year, month, day = a, b, c
    elif a.isalpha() or (order == "mdy" and b.isdigit()):
        month, day, year = a, b, c
    else:
        day, month, year = a, b, c
    if len(year) != 4:
        raise ValueError(cell)
    number = int(month) if month.isdigit() else _MONTHS.index(month[:3].lower()) + 1
    offset = zone if zone and zone[0] in "+-" else ""
    midnight = datetime.fromisoformat(f"{year}-{number:02}-{int(day):02}T00:00{offset}")
    return mjd(midnight) + float(fraction or 0) + _day_fraction(*time_of_day)


def _day_fraction(hours: Any, minutes: Any, seconds: Any, half: Any) -> float:
    h, m, s = int(hours or 0), int(minutes or 0), float((seconds or "0").replace(",", "."))
    if h > 24 or m > 59 or s >= 61:
        raise ValueError(hours, minutes, seconds)
    if half:
        h = h % 12 + 12 * (half.lower() == "pm")
    return (h * 3600 + m * 60 + s) / 86400


def _each(column: pa.Array, convert: Callable[[str], float]) -> Parsed:
    coded = pc.utf8_trim_whitespace(column.fill_null("")).dictionary_encode()
    values = np.full(len(coded.dictionary), np.nan)
    for i, cell in enumerate(coded.dictionary.to_pylist()):
        with suppress(ValueError):
            values[i] = convert(cell)
    unreadable = np.isnan(values) & ~_flags(pc.match_substring_regex(coded.dictionary, _MISSING))
    codes = coded.indices.to_numpy()
    return Parsed(values[codes], None, unreadable[codes])


def is_nines(values: Floats, least: float) -> NDArray[np.bool_]:
    """Where a value of at least ``least`` is a placeholder such as 9.999, 99.99 or 999."""
    found = np.zeros(len(values), dtype=bool)
    large = np.flatnonzero((values >= least) & (values < 1e6))
    above = np.searchsorted(_NINES, values[large] * (1 - 1e-7))
    # The tolerance is that of float32.
    found[large] = np.abs(_NINES[np.minimum(above, len(_NINES) - 1)] / values[large] - 1) < 1e-7
    return found


def is_set(column: pa.Array) -> NDArray[np.bool_]:
    """Where a flag is true or a number other than zero."""
    if not is_text(column):
        return np.abs(_floats(column)) > 0
    words, codes = labels(column)
    off = re.compile(r"[-+]?0*[.,]?0*(e[-+]?\d+)?|0x0+|f|false|n|no", re.IGNORECASE)
    return np.array([not (off.fullmatch(w) or re.match(_MISSING, w)) for w in words], bool)[codes]


def truths(column: pa.Array, comma: bool) -> Floats:
    """Numbers, with 1 and 0 for words such as t and false."""
    parsed = numbers(column, comma)
    if parsed.unreadable is None or not parsed.unreadable.any():
        return parsed.numbers
    words, codes = labels(column)
    meant = np.array([_TRUTHS.get(word.lower(), np.nan) for word in words])[codes]
    return np.where(parsed.unreadable, meant, parsed.numbers)


def labels(column: pa.Array) -> tuple[list[str], NDArray[np.int32]]:
    """The distinct cells as trimmed text, and each cell's position among them."""
    coded = column.dictionary_encode(null_encoding="encode")
    distinct = coded.dictionary
    if pa.types.is_floating(distinct.type):
        words = [
            "" if x is None or x != x else f"{x:.0f}" if x.is_integer() else repr(x)
            for x in distinct.to_pylist()
        ]
    else:
        words = distinct.cast("string").fill_null("").to_pylist()
    return [w.strip() if w.isascii() else tidy(w) for w in words], coded.indices.to_numpy()


def tidy(word: str) -> str:
    """One spelling for text that looks the same: plain spaces, no invisible marks, NFC."""
    word = re.sub("[\u00ad\u200b\u200e\u200f\u2060\ufeff]", "", word)
    return unicodedata.normalize("NFC", re.sub(r"(?![\0-\x7f])\s", " ", word).strip())


def _floats(column: pa.Array) -> Floats:
    return np.asarray(column.cast("float64", safe=False).to_numpy(zero_copy_only=False))


def _flags(mask: pa.Array) -> NDArray[np.bool_]:
    return np.asarray(mask.fill_null(False).to_numpy(zero_copy_only=False))

"""What some archives' files need before their columns are chosen."""

import re

import numpy as np
import pyarrow as pa

from distperiod.io.table import cells, names
from distperiod.io.table.raw import FAULT, SECTION, RawTable

_DEGREES = r"\s*[:=]\s*([-+]?\d+\.?\d*)\s*(degrees)?\s*(;|$)"


def asas3_datasets(raw: RawTable, _: str) -> RawTable:
    """A column that numbers the blocks, which come from different fields and cameras."""
    if SECTION not in raw.sample:
        return raw
    chunk = raw.whole()
    return raw.holding(chunk | {"dataset": chunk[SECTION]})


def commented_position(raw: RawTable, _: str) -> RawTable:
    """The position, from comments such as "RA: 10.5" or "decl = -25.7;", in degrees."""
    ra, dec = (
        re.search(rf"(?im)(?:^#|;)\s*(?:requested input )?{key}{_DEGREES}", _comments(raw))
        for key in (r"r\.?a\.?", r"dec[l.]?")
    )
    if not (ra and dec):
        return raw
    return raw._replace(facts={**raw.facts, "ra": float(ra[1]), "dec": float(dec[1])})


def hat_comments(raw: RawTable, name: str) -> RawTable:
    """The position, the best aperture, and the band of each numbered filter."""
    raw, chunk = commented_position(raw, name), raw.whole()
    listing = _comments(raw).partition("CAMFILTERS")[2].partition("PHOTAPERTURES")[0]
    if "flt" in chunk and (bands := dict(re.findall(r"(?m)^#\s*(\d+) - (\S+)", listing))):
        words, codes = cells.labels(chunk["flt"])
        chunk = chunk | {"band": pa.array([bands.get(word, word) for word in words]).take(codes)}
    best = re.search(r'lcbestaperture\s*=\s*\{"ap": \["(\d+)"', _comments(raw))
    return raw.holding(chunk, value=f"aep{best[1]}" if best else "")


def k2sc_variation(raw: RawTable, _: str) -> RawTable:
    """A column with the trend in time, which is the star's, but without that in position.

    The published files have both trends taken out of the flux, and the program's own output has
    neither. The flux is the smoother for losing them only in the latter.
    """
    chunk = raw.whole()
    keyed = {names.parse(name).key: name for name in chunk}
    flux, in_time, in_position = (
        cells.numbers(chunk[next(keyed[key] for key in keys if key in keyed)]).numbers
        for keys in (["flux"], ["trtime", "trendt"], ["trposi", "trendp"])
    )
    known = np.isfinite(flux + in_time + in_position)
    if not known.any():
        return raw
    in_time, in_position = (trend - np.median(trend[known]) for trend in (in_time, in_position))
    trials = (flux[known], (flux - in_time - in_position)[known])
    as_given, detrended = (np.mean(np.abs(x - np.median(x))) for x in trials)
    restored = flux + in_time if as_given < detrended else flux - in_position
    return raw.holding(chunk | {"stellar flux": pa.array(restored)})


def munipack_remarks(raw: RawTable, _: str) -> RawTable:
    """The band and the kind of Julian date, from the line below the header."""
    facts = dict(raw.facts)
    if band := re.search(r"Filter: *([^\s,]+)", _comments(raw)):
        facts["band"] = band[1]
    if place := re.search("JD: *(helio|geo)centric", _comments(raw)):
        facts["heliocentric"] = place[1] == "helio"
    return raw._replace(facts=facts)


def snana_objects(raw: RawTable, name: str) -> RawTable:
    """A column that numbers the objects, each of which ends with a row whose time is -777."""
    time = next(column for column in raw.sample if names.parse(column).key == "mjd")
    if not np.any(cells.numbers(raw.sample[time]).numbers == -777):
        return raw
    chunk = raw.whole()
    ends = cells.numbers(chunk[time]).numbers == -777
    chunk = chunk | {FAULT: pa.array(np.where(ends, "end of object", ""))}
    numbers = np.cumsum(ends) - ends
    if numbers[-1]:
        width = len(str(numbers[-1] + 1))
        labels = pa.array([f"{name}_{n:0{width}}" for n in range(1, numbers[-1] + 2)])
        chunk["object"] = labels.take(numbers)
    return raw.holding(chunk)


def _comments(raw: RawTable) -> str:
    return str(raw.facts.get("comments", ""))

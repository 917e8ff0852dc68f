"""Text in which every line begins with a keyword: ALCDEF and SNANA."""

import re
from collections.abc import Iterable
from contextlib import suppress

from distperiod.io.table.raw import FAULT, RawTable, from_rows


def from_alcdef(lines: Iterable[str]) -> RawTable:
    """Asteroid photometry: blocks of metadata, each followed by its DATA=JD|MAG|MAGERR lines."""
    rows, about, blocks = [], dict[str, str](), dict[str, int]()
    shared: dict[str, str] = {}
    for line in lines:
        key, _, text = (part.strip(' \t\r\n"') for part in line.partition("="))
        if (key := key.upper()) == "STARTMETADATA":
            about, shared = {}, {}
        elif key != "DATA":
            about[key] = text
        else:
            if not shared:
                name = _asteroid(about)
                blocks[name] = blocks.get(name, 0) + 1
                band = about.get("MAGBAND") or about.get("FILTER", "")
                shared = {"band": band, "block": str(blocks[name])}
                shared |= {"object": name} if name else {}
            marks = "[|\t]" if re.search("[|\t]", text) else r"\s*[,;]\s*|\s+"
            cells = map(str.strip, re.split(marks, text))
            # Not called JD, which would invite a star's correction for light time.
            rows.append(dict(zip(("time", "MAG", "MAGERR"), cells, strict=False)) | shared)
    return from_rows("ALCDEF", rows)


def _asteroid(about: dict[str, str]) -> str:
    """Its number and name; the number 0 means that it has none yet."""
    name = about.get("OBJECTNAME") or about.get("MPCDESIG", "")
    return f"{about.get('OBJECTNUMBER', '').lstrip('0')} {name}".strip()


def from_snana(lines: Iterable[str]) -> RawTable:
    """Supernova photometry: keywords, the columns after VARLIST:, and a row after each OBS:."""
    rows, about, header = [], dict[str, str](), list[str]()
    for line in lines:
        key, _, text = line.partition("#")[0].strip().partition(":")
        cells = text.split()
        if key == "VARLIST":
            header = cells
        elif key == "OBS":
            row = dict(zip(header, cells, strict=False))
            row |= {"object": about["SNID"]} if "SNID" in about else {}
            # Cells may be left off the end, but not those of the measurement.
            damaged = len(cells) > len(header) or ("FLUXCALERR" in header) != ("FLUXCALERR" in row)
            rows.append(row | {FAULT: "wrong number of cells"} if damaged else row)
        elif cells:
            about[key] = cells[0]
    facts = {}
    with suppress(KeyError, ValueError):
        facts = {"ra": float(about["RA"]), "dec": float(about.get("DECL") or about["DEC"])}
    # The position is that of the last object, so it serves only if there is one.
    alone = len({row.get("object") for row in rows}) == 1
    return from_rows("text", rows, **(facts if alone else {}))


FORMATS = {r"(?im)^[ \t\"]*STARTMETADATA\b": from_alcdef, r"(?m)^[ \t]*VARLIST:": from_snana}
"""Each parser, under a pattern that occurs near the start of its files."""

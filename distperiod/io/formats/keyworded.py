"""Text in which every line begins with a keyword: ALCDEF and SNANA."""

import re
from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from distperiod.io.formats.qdp import from_qdp
from distperiod.io.table.raw import FAULT, RawTable, from_rows


def from_alcdef(lines: Iterable[str]) -> RawTable:
    """Asteroid photometry: blocks of metadata, each followed by its DATA=JD|MAG|MAGERR lines."""
    rows, about, blocks = list[dict[str, str]](), dict[str, str](), dict[str, int]()
    shared: dict[str, str] = {}
    sessions: dict[str, list[tuple[dict[str, str], int]]] = {}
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
                sessions.setdefault(name, []).append((about, len(rows)))
            marks = "[|\t]" if re.search("[|\t]", text) else r"\s*[,;]\s*|\s+"
            cells = map(str.strip, re.split(marks, text))
            # Not called JD, which would invite a star's correction for light time.
            rows.append(dict(zip(("time", "MAG", "MAGERR"), cells, strict=False)) | shared)
    added, guessed = dict[tuple[str, str], float](), 0
    for name, own in sessions.items():
        days, unknown = _light_times([(about, rows[first]["time"]) for about, first in own])
        added |= {(name, str(block)): day for block, day in enumerate(days, 1)}
        guessed += unknown
    if any(added.values()):
        for row in rows:
            row["light time"] = repr(added[row.get("object", ""), row["block"]])
    note = f"{guessed} blocks give no LTCDAYS; their light time is taken from the others."
    return from_rows("ALCDEF", rows, **({"note": note} if guessed else {}))


def _light_times(blocks: list[tuple[dict[str, str], str]]) -> tuple[list[float], int]:
    """The days to add to each block of one asteroid, and how many of them are interpolated.

    Each block comes with its first time. LTCAPP says whether LTCDAYS has been added already.
    """
    time = np.array([_number(first) for _, first in blocks])
    days = np.array([_number(about.get("LTCDAYS", "")) for about, _ in blocks])
    due = np.array([about.get("LTCAPP", "").upper() in ("", "NONE") for about, _ in blocks])
    known = np.flatnonzero((days != 0) & (time != 0))
    if not len(known):
        return [0.0] * len(blocks), 0
    known = known[np.argsort(time[known])]
    # The light left the asteroid earlier, whichever sign the observer wrote.
    nearby = np.interp(time, time[known], np.abs(days[known]))
    added = -np.where(days != 0, np.abs(days), nearby) * due
    return added.tolist(), int(np.count_nonzero(due & (days == 0)))


def _number(text: str) -> float:
    """A number, or 0 for anything else."""
    with suppress(ValueError):
        return float(np.nan_to_num(float(text.replace(",", "."))))
    return 0.0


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


FORMATS = {
    r"(?im)^[ \t\"]*STARTMETADATA\b": from_alcdef,
    r"(?m)^[ \t]*VARLIST:": from_snana,
    r"(?im)^[ \t\"]*READ\W+[ST]ERR\b": from_qdp,
}
"""Each parser, under a pattern that occurs near the start of its files."""

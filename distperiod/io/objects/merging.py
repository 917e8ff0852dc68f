"""One object from files that do not agree on units, zero points or which object it is."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from distperiod.curve import Kind
from distperiod.io.schema import Origin

FAR_APART = 20_000.0
"""Days between two files that mean two zero points; MJD and JD - 2450000 differ by 50,000."""


def merge(
    part: dict[str, NDArray[Any]], bands: list[str], origins: list[Origin], dropped: dict[str, int]
) -> tuple[dict[str, NDArray[Any]], list[str], Kind | None, list[str]]:
    """Bring rows onto the terms of the file that has most, and count in ``dropped`` the rest.

    Returns the rows, the band labels that they index, their kind, and the notes.
    """
    codes, counts = np.unique(part["origin"], return_counts=True)
    codes = codes[np.argsort(-counts, kind="stable")]
    main = origins[codes[0]]
    kind = next((origins[code].kind for code in codes if origins[code].kind), None)
    time, labels = part["time"].copy(), np.array(bands, dtype=object)[part["band"]]
    anchor = time[part["origin"] == codes[0]]
    keep, notes = np.ones(len(time), dtype=bool), list(main.notes)
    for code in codes[1:]:
        other, rows = origins[code], part["origin"] == code
        shift = 0.0
        if other.time_zero is not None and main.time_zero is not None:
            shift = other.time_zero - main.time_zero
        time[rows] += shift
        gap = max(time[rows].min() - anchor.max(), anchor.min() - time[rows].max())
        if conflict := _conflict(main._replace(kind=kind), other, gap):
            keep &= ~rows
            dropped[conflict] = dropped.get(conflict, 0) + int(rows.sum())
            notes.append(
                f"{other.source} was left out: it has {conflict} than {main.source}. "
                "Make the files agree, or search them separately."
            )
            continue
        notes += [*other.notes, *_cautions(main, other, shift)]
        if other.unit and main.unit and other.unit != main.unit:
            labels[rows] = labels[rows] + f"[{other.unit}]"
            notes.append("The files differ in unit, so each unit is a band of its own.")
    names, band = np.unique(labels.astype(str), return_inverse=True)
    order = np.flatnonzero(keep)[np.argsort(time[keep], kind="stable")]
    merged = {key: column[order] for key, column in (part | {"time": time, "band": band}).items()}
    return merged, names.tolist(), kind, list(dict.fromkeys(notes))


def _conflict(main: Origin, other: Origin, gap: float) -> str:
    if main.named_after and other.named_after and main.named_after != other.named_after:
        return "another object of the same name"
    if other.kind and other.kind != main.kind:
        return "another kind of value (magnitude or flux)"
    return "another zero point of time" if gap > FAR_APART else ""


def _cautions(main: Origin, other: Origin, shift: float) -> list[str]:
    cautions = []
    if shift:
        cautions.append(f"The files count time differently; all now use JD - {main.time_zero}.")
    if (main.time_zero is None) != (other.time_zero is None):
        cautions.append("Only some files state their zero point of time; it is assumed for all.")
    if {main.heliocentric, other.heliocentric} == {True, False}:
        cautions.append("Only some files have heliocentric times; they may be 8 minutes apart.")
    return cautions

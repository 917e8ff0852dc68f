"""From canonical rows, in any order, to light curves.

Whatever can be is done for the whole table at once, which leaves each curve a few slices.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from distperiod.curve import lightcurve
from distperiod.curve.lightcurve import CodedLabels, LightCurve
from distperiod.io.objects.merging import FAR_APART, merge
from distperiod.io.schema import MINOR_FLAG, Origin

_REPEATED = "repeated in another file"
_SCATTERED = 60 / 3600  # Degrees; well above any survey's astrometric error.

Columns = dict[str, NDArray[Any]]


def curves(table: pa.Table) -> Iterator[LightCurve]:
    """One curve for each object in ``table``, sorted by name, with its points in time order."""
    if not table.num_rows:
        return
    data, labels = _sorted(table)
    origins = [Origin.decode(text) for text in labels["origin"]]
    reasons = [*labels["dropped"], _REPEATED]
    starts = np.flatnonzero(np.diff(data["object_id"], prepend=-1))
    waived = _waive_minor_flags(data, reasons, starts)
    data["dropped"][_repeats(data)] = len(reasons) - 1

    def varies(codes: NDArray[Any]) -> NDArray[np.bool_]:
        return np.minimum.reduceat(codes, starts) != np.maximum.reduceat(codes, starts)

    _, alike = np.unique([repr(origin[1:]) for origin in origins], return_inverse=True)
    long = _spread(data["time"], starts) > FAR_APART
    mixed = varies(alike[data["origin"]]) | (varies(data["origin"]) & long)
    ra, dec, scatter = _positions(data, starts)
    ends = [*starts[1:].tolist(), table.num_rows]
    needed = {key: data[key] for key in ("time", "value", "error", "band", "row", "origin")}
    for i, (start, end) in enumerate(zip(starts.tolist(), ends, strict=True)):
        part = {key: column[start:end] for key, column in needed.items()}
        origin, bands = origins[part["origin"][0]], labels["band"]
        kind, notes, dropped = origin.kind, list(origin.notes), {}
        if np.count_nonzero(why := data["dropped"][start:end]):
            counts = np.bincount(why).tolist()
            dropped = {reasons[code]: n for code, n in enumerate(counts) if code and n}
            keep = why == 0
            part = {key: column[keep] for key, column in part.items()}
        if mixed[i] and len(part["time"]):
            part, bands, kind, notes = merge(part, bands, origins, dropped)
        if waived[i]:
            notes.append("Most rows carry minor quality flags, so such rows were kept.")
        if scatter[i] > _SCATTERED:
            notes.append(
                f"Positions differ by {scatter[i] * 60:.3g} arcmin, so the rows may be of several "
                "objects. Check --id-column."
            )
        if (n := len(part["time"])) > lightcurve.MAX_POINTS:
            notes.append(lightcurve.too_many_points(n))
            dropped["too many points"] = n
            part = {key: column[:0] for key, column in part.items()}
        yield LightCurve(
            part["time"],
            part["value"],
            _errors(part["error"], notes),
            CodedLabels(bands, part["band"].astype(np.int64)),
            kind=kind,
            object_id=labels["object_id"][data["object_id"][start]],
            ra=ra[i],
            dec=dec[i],
            rows=part["row"],
            dropped=dropped,
            notes=notes,
        )


def _sorted(table: pa.Table) -> tuple[Columns, dict[str, list[str]]]:
    """The columns in an order that only their content decides, with text as sorted codes."""
    data, labels = {}, {}
    for name in ("object_id", "band", "dropped", "origin"):
        coded = pc.dictionary_encode(table[name]).unify_dictionaries().combine_chunks()
        words = coded.dictionary.to_pylist()
        labels[name] = sorted({*words, ""} if name == "dropped" else set(words))
        rank = {word: code for code, word in enumerate(labels[name])}
        data[name] = np.array([rank[word] for word in words], np.int32)[coded.indices.to_numpy()]
    data |= {key: table[key].to_numpy() for key in ("time", "value", "error", "ra", "dec", "row")}
    keys = ("object_id", "time", "band", "value", "error", "dropped", "origin", "row")
    sortable = pa.record_batch({key: data[key] for key in keys})
    order = pc.sort_indices(sortable, [(key, "ascending") for key in keys]).to_numpy()
    return {key: column[order] for key, column in data.items()}, labels


def _waive_minor_flags(data: Columns, reasons: list[str], starts: NDArray[Any]) -> NDArray[Any]:
    """Restore rows with minor flags where they are the majority: some stars always carry one."""
    if MINOR_FLAG not in reasons:
        return np.zeros(len(starts), dtype=bool)
    minor = data["dropped"] == reasons.index(MINOR_FLAG)
    waived = np.add.reduceat(minor.astype(int) - (data["dropped"] == 0), starts) > 0
    data["dropped"][minor & np.repeat(waived, np.diff(starts, append=len(minor)))] = 0
    return waived


def _repeats(data: Columns) -> NDArray[np.int64]:
    """Rows that an earlier file holds too. Counted twice, they would make noise significant."""
    rows = np.flatnonzero(data["dropped"] == 0)
    same = np.ones(len(rows), dtype=bool)
    same[:1] = False
    for key in ("time", "object_id", "band", "value"):
        column = data[key][rows]
        same[1:] &= column[1:] == column[:-1]
        if not same.any():
            return rows[:0]
    first = np.maximum.accumulate(np.where(same, 0, np.arange(len(rows))))
    origin = data["origin"][rows]
    return rows[origin != origin[first]]


def _spread(values: NDArray[Any], starts: NDArray[Any]) -> NDArray[Any]:
    values = np.where(np.isfinite(values), values, np.nan)
    return np.fmax.reduceat(values, starts) - np.fmin.reduceat(values, starts)


def _positions(data: Columns, starts: NDArray[Any]) -> tuple[list[Any], list[Any], NDArray[Any]]:
    """Each object's first position, or None, and how many degrees its positions spread."""
    known = np.isfinite(data["ra"]) & np.isfinite(data["dec"])
    if not known.any():
        return [None] * len(starts), [None] * len(starts), np.zeros(len(starts))
    ra, dec = (np.append(np.where(known, data[key], np.nan), np.nan) for key in ("ra", "dec"))
    first = np.minimum.reduceat(np.where(known, np.arange(len(known)), len(known)), starts)
    turn = ra[:-1] - np.repeat(ra[first], np.diff(starts, append=len(known)))
    east = _spread((turn + 180) % 360, starts) * np.cos(np.radians(dec[first]))
    listed = [[None if x != x else x for x in angle[first].tolist()] for angle in (ra, dec)]
    return listed[0], listed[1], np.hypot(east, _spread(dec[:-1], starts))


def _errors(errors: NDArray[Any], notes: list[str]) -> NDArray[Any] | None:
    """The errors, unless requiring one would cost most of the rows."""
    given = np.count_nonzero(errors > 0)
    if 2 * given >= len(errors):
        return errors
    if given or np.any(errors == 0):
        notes.append(
            f"Only {given} of {len(errors)} rows have a positive error, so all weigh the same."
        )
    return None

"""From canonical rows, in any order, to light curves.

Whatever can be is done for the whole table at once, which leaves each curve a few slices.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from distperiod.curve import lightcurve, without_copies
from distperiod.curve.lightcurve import CodedLabels, LightCurve
from distperiod.io.objects import barycentre, doubts, errorless
from distperiod.io.objects.instruments import with_levels
from distperiod.io.objects.merging import FAR_APART, merge
from distperiod.io.schema import COVARIATE, MINOR_FLAG, NO_ERROR, ZERO_ERROR, Origin

_REPEATED = "repeated in another file"
_SCATTERED = 60 / 3600  # Degrees; well above any survey's astrometric error.

Columns = dict[str, NDArray[Any]]


def curves(table: pa.Table) -> Iterator[LightCurve]:
    """One curve for each object in ``table``, sorted by name, with its points in time order."""
    if not table.num_rows:
        return
    # Rows that release 0.1.0 stored must give the curves that it searched, copies and all.
    current = "instrument" in table.column_names
    if not current:
        table = table.append_column("instrument", pa.repeat("", table.num_rows))
    data, labels = _sorted(table)
    origins = [Origin.decode(text) for text in labels["origin"]]
    reasons = [*labels["dropped"], _REPEATED]
    starts = np.flatnonzero(np.diff(data["object_id"], prepend=-1))
    ends = [*starts[1:].tolist(), table.num_rows]
    on_errors = _restore_errorless(data, reasons, starts, ends)
    waived = _waive_minor_flags(data, reasons, starts)
    data["dropped"][_repeats(data)] = len(reasons) - 1

    def varies(codes: NDArray[Any]) -> NDArray[np.bool_]:
        return np.minimum.reduceat(codes, starts) != np.maximum.reduceat(codes, starts)

    _, alike = np.unique(
        [repr(one._replace(source="", levels=())) for one in origins], return_inverse=True
    )
    long = _spread(data["time"], starts) > FAR_APART
    mixed = varies(alike[data["origin"]]) | (varies(data["origin"]) & long)
    ra, dec, scatter = _positions(data, starts)
    moved, stayed = _to_barycentre(data, origins, starts, ra, dec, scatter > _SCATTERED)
    geocentric = np.array([origin.heliocentric is False for origin in origins])[data["origin"]]
    geocentric = (np.logical_or.reduceat(geocentric, starts) | stayed).tolist()
    numbered = varies(data["origin"]) & any(origin.levels for origin in origins)
    keys = ("time", "value", "error", "band", "instrument", "row", "origin")
    covariates = [key for key in data if key.startswith(COVARIATE)]
    needed = {key: data[key] for key in (*keys, *covariates)}
    for i, (start, end) in enumerate(zip(starts.tolist(), ends, strict=True)):
        part = {key: column[start:end] for key, column in needed.items()}
        origin, bands = origins[part["origin"][0]], labels["band"]
        kind, notes, dropped = origin.kind, list(origin.notes), {}
        stated, doubt = origin, None
        # Positions that agree settle it.
        if numbered[i] and (scatter[i] > _SCATTERED or np.isnan(data["ra"][start:end]).any()):
            doubt = doubts.numbered_apart([origins[code] for code in np.unique(part["origin"])])
        if np.count_nonzero(why := data["dropped"][start:end]):
            counts = np.bincount(why).tolist()
            dropped = {reasons[code]: n for code, n in enumerate(counts) if code and n}
            keep = why == 0
            part = {key: column[keep] for key, column in part.items()}
        if mixed[i] and len(part["time"]):
            # A merged curve counts time as the file with most rows does.
            stated = origins[np.bincount(part["origin"]).argmax()]
            part, bands, kind, notes = merge(part, bands, origins, dropped)
            kept = [origins[code] for code in np.unique(part["origin"])]
            stated = stated._replace(
                unit=stated.unit * all(other.unit in ("", stated.unit) for other in kept),
                heliocentric=all(other.heliocentric for other in kept),
                frame=stated.frame if len({other.frame for other in kept}) == 1 else ("", ""),
            )
        notes += on_errors.get(i, [])
        if stayed[i]:
            cause = "There is no position" if ra[i] is None else "The position changes"
            notes.append(f"{cause}, so the times could not be moved to the barycentre.")
        elif moved[i]:
            notes.append("The times were moved to the barycentre; --no-barycentric leaves them.")
        if waived[i]:
            notes.append("Most rows carry minor quality flags, so such rows were kept.")
        if scatter[i] > _SCATTERED:
            notes.append(
                f"Positions differ by {scatter[i] * 60:.3g} arcmin, so the rows may be of several "
                "objects. Check --id-column."
            )
        if (n := len(part["time"])) > lightcurve.MAX_POINTS:
            doubt = doubts.Doubt("too many points", lightcurve.too_many_points(n))
        name = labels["object_id"][data["object_id"][start]]
        if doubt := doubt or doubts.two_zero_points(part["time"], name, stated.source):
            notes.append(doubt.message)
            dropped[doubt.reason] = n
            part = {key: column[:0] for key, column in part.items()}
        error, on_weights = errorless.weights(part["value"], part["error"], counts=current)
        curve = LightCurve(
            part["time"],
            part["value"],
            error,
            CodedLabels(bands, part["band"].astype(np.int64)),
            instrument=CodedLabels(labels["instrument"], part["instrument"].astype(np.int64)),
            covariates={key.removeprefix(COVARIATE): part[key] for key in covariates},
            kind=kind,
            object_id=name,
            ra=ra[i],
            dec=dec[i],
            rows=part["row"],
            dropped=dropped,
            notes=notes + on_weights,
            geocentric=geocentric[i],
        )
        curve.unit, curve.time_zero = stated.unit, stated.time_zero
        curve.corrected = bool(stated.heliocentric) and not stayed[i]
        curve.time_frame = ("", "") if stayed[i] else stated.frame
        curve = without_copies(curve) if current else curve
        yield with_levels(curve) if len(curve.instruments) > 1 else curve


def _sorted(table: pa.Table) -> tuple[Columns, dict[str, list[str]]]:
    """The columns in an order that only their content decides, with text as sorted codes."""
    data, labels = {}, {}
    for name in ("object_id", "band", "instrument", "dropped", "origin"):
        coded = pc.dictionary_encode(table[name]).unify_dictionaries().combine_chunks()
        words = coded.dictionary.to_pylist()
        labels[name] = sorted({*words, ""} if name == "dropped" else set(words))
        rank = {word: code for code, word in enumerate(labels[name])}
        data[name] = np.array([rank[word] for word in words], np.int32)[coded.indices.to_numpy()]
    data |= {key: table[key].to_numpy() for key in ("time", "value", "error", "ra", "dec", "row")}
    data |= {key: table[key].to_numpy() for key in table.column_names if key.startswith(COVARIATE)}
    keys = ("object_id", "time", "band", "value", "error", "dropped", "origin", "row")
    sortable = pa.record_batch({key: data[key] for key in keys})
    order = pc.sort_indices(sortable, [(key, "ascending") for key in keys]).to_numpy()
    return {key: column[order] for key, column in data.items()}, labels


def _restore_errorless(
    data: Columns, reasons: list[str], starts: NDArray[Any], ends: list[int]
) -> dict[int, list[str]]:
    """Restore the measurements among the rows without an error. Returns each object's notes."""
    marked = np.isin(reasons, [NO_ERROR, ZERO_ERROR])[data["dropped"]]
    return {
        i: errorless.restore(
            {key: rows[starts[i] : ends[i]] for key, rows in data.items()}, reasons
        )
        for i in np.flatnonzero(np.logical_or.reduceat(marked, starts)).tolist()
    }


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


def _to_barycentre(
    data: Columns,
    origins: list[Origin],
    starts: NDArray[Any],
    ra: list[Any],
    dec: list[Any],
    moving: NDArray[np.bool_],
) -> tuple[NDArray[Any], NDArray[Any]]:
    """Correct the times of the files that ask for it, each object's at its one position.

    Returns the objects that were corrected unasked, and those that could not be corrected.
    """
    moved, stayed = np.zeros((2, len(starts)), dtype=bool)
    for way in {(one.correct_from, one.unasked) for one in origins if one.correct_from}:
        rows = np.array([(one.correct_from, one.unasked) == way for one in origins])[data["origin"]]
        scale, unasked = way
        placed = np.array([angle is not None for angle in ra]) & ~(moving & unasked)
        concerned = np.logical_or.reduceat(rows, starts)
        moved |= concerned & placed & unasked
        stayed |= concerned & ~placed
        sizes = np.diff(starts, append=len(rows))
        rows &= np.repeat(placed, sizes)
        zero = np.array([origin.time_zero for origin in origins], float)[data["origin"][rows]]
        lon, lat = (np.repeat(np.array(angles, float), sizes)[rows] for angles in (ra, dec))
        data["time"][rows] += barycentre.correction(data["time"][rows] + zero, scale, lon, lat)
    return moved, stayed

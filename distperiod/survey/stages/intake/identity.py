"""Which rows are one object: ids that are local to a file, and ids that several stars share."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from distperiod.curve import Floats
from distperiod.io.objects import positions
from distperiod.io.schema import Origin
from distperiod.survey.store.inputs import Input
from distperiod.survey.store.rowfiles import object_starts, sort_rows

FAR_ARCSECONDS = 60.0
"""Well above any survey's astrometric error."""
PLACE = r" @\d+\.\d{5}[+-]\d+\.\d{5}$"
"""Ends the name of an object that shares its id with another, far away."""

_STILL_ARCSECONDS = 10.0
_LEAST_ROWS_OF_A_STAR = 3
_SHARE_THAT_KEEPS_THE_ID = 0.9


def given_id(name: str) -> str:
    """An object's id in the input, from its name in the catalogue."""
    return re.sub(PLACE, "", name)


def with_local_ids(rows: pa.Table, source: Input) -> pa.Table:
    """A batch with its file's name before each id, unless the file gave the object its name."""
    if not len(rows) or Origin.decode(rows["origin"][0].as_py()).named_after:
        return rows
    label = source.label.encode(errors="backslashreplace").decode()
    return _renamed(rows, pc.binary_join_element_wise(label, rows["object_id"], ":"))


def separated(table: pa.Table) -> pa.Table:
    """Sorted rows, with a name of its own for each star of those that share an id."""
    starts = object_starts(table)
    # The position of a row that cannot be used may be a placeholder.
    usable = pc.equal(table["dropped"], "").to_numpy()
    ra, dec = (np.where(usable, table[key].to_numpy(), np.nan) for key in ("ra", "dec"))
    if np.isnan(ra).all():
        return table
    east, north = (
        np.fmax.reduceat(angle, starts[:-1]) - np.fmin.reduceat(angle, starts[:-1])
        for angle in (ra, dec)
    )
    names = None
    for number in np.flatnonzero(np.hypot(east, north) > FAR_ARCSECONDS / 3600):
        start, stop = starts[number : number + 2]
        files = table["origin"].slice(start, stop - start).combine_chunks().indices.to_numpy()
        if (suffixes := _suffixes(ra[start:stop], dec[start:stop], files)) is not None:
            names = table["object_id"].to_numpy() if names is None else names
            names[start:stop] += suffixes
    return table if names is None else sort_rows([_renamed(table, pa.array(names, pa.string()))])


def directions(ra: Floats, dec: Floats) -> Floats:
    """Unit vectors, along the last axis, for positions in degrees."""
    lon, lat = np.radians(ra), np.radians(dec)
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)


def _suffixes(ra: Floats, dec: Floats, files: NDArray[np.int32]) -> NDArray[np.object_] | None:
    """What to add to the id in each row; None if the rows are of one star, or of one that moves."""
    places, labels = positions.group(ra, dec, FAR_ARCSECONDS)
    known = places >= 0
    if len(labels) < 2 or not _stand_still(directions(ra[known], dec[known]), places[known]):
        return None
    for file in np.unique(files[~known]):
        if len(beside := places[known & (files == file)]):
            places[~known & (files == file)] = np.bincount(beside).argmax()
    counts = np.bincount(places[known])
    suffixes = np.array([*(f" @{label}" for label in labels), ""], dtype=object)
    if counts.max() >= _SHARE_THAT_KEEPS_THE_ID * counts.sum():
        suffixes[counts.argmax()] = ""
    return suffixes[places]


def _stand_still(points: Floats, places: NDArray[np.int64]) -> bool:
    """Whether most rows repeat a position, as those of stars do and those of an asteroid do not."""
    counts = np.bincount(places)
    centres = np.column_stack([np.bincount(places, axis) for axis in points.T]) / counts[:, None]
    near = np.linalg.norm(points - centres[places], axis=1) < np.radians(_STILL_ARCSECONDS / 3600)
    return bool(np.mean(near & (counts[places] >= _LEAST_ROWS_OF_A_STAR)) > 0.5)


def _renamed(table: pa.Table, names: pa.Array) -> pa.Table:
    return table.set_column(table.schema.get_field_index("object_id"), "object_id", names)

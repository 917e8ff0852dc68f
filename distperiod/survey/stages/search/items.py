"""Objects ready to be searched, with what their rows add to the catalogue."""

import hashlib
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from distperiod.curve import LightCurve
from distperiod.io.objects.carried import CARRIED
from distperiod.settings import Settings
from distperiod.survey.costs import nominal_seconds
from distperiod.survey.stages.intake.selection import Found
from distperiod.survey.store.parts import BANDS, CHECKSUM, POINTS, SECONDS, SOURCE
from distperiod.survey.store.rowfiles import object_starts


class Item(NamedTuple):
    """One object."""

    name: str
    curve: LightCurve | Exception
    cells: dict[str, Any]
    """Its values in the columns of a part that the search does not fill."""
    remark: str
    rows: range
    """Its place in the table from which it came."""


def items(table: pa.Table, found: Found, source: int, settings: Settings) -> Iterator[Item]:
    """The objects of sorted rows, whose curves are ``found``."""
    carried = {}
    for name in table.column_names:
        if name.startswith(CARRIED) and found:
            column = table[name].combine_chunks().dictionary_decode().dictionary_encode()
            carried[name] = column.dictionary.to_pylist(), column.indices.to_numpy()
    time = table["time"].to_numpy()
    edges = pairwise(object_starts(table).tolist())
    for (name, curve), (start, stop) in zip(found, edges, strict=True):
        cells: dict[str, Any] = {SOURCE: source, POINTS: stop - start, SECONDS: 0.0, BANDS: []}
        if isinstance(curve, LightCurve) and len(curve) > 1:
            cells[SECONDS] = float(nominal_seconds(len(curve), curve.span, settings))
            cells[BANDS] = list(curve.bands)
        remarks = []
        for column, (words, codes) in carried.items():
            own = codes[start:stop]
            own = own[:1] if own.min() == own.max() else own[np.argsort(time[start:stop])]
            values = [words[code] for code in dict.fromkeys(own.tolist()) if words[code]]
            cells[column] = values[0] if values else ""
            if len(values) > 1:
                remarks.append(
                    f"Column {column.removeprefix(CARRIED)} has {len(values):,} values for this "
                    "object, and the earliest was kept."
                )
        cells[CHECKSUM] = _checksum(curve, remarks)
        yield Item(name, curve, cells, " ".join(remarks), range(start, stop))


def _checksum(curve: LightCurve | Exception, remarks: list[str]) -> int:
    """A digest of all that the search can see, and of what is added to its message."""
    found = hashlib.blake2b(ascii(remarks).encode(), digest_size=8)

    def add(value: Any) -> None:
        if isinstance(value, Mapping):
            for name in sorted(value):
                add(name)
                add(value[name])
        else:
            found.update(
                value.tobytes() if isinstance(value, np.ndarray) else ascii(value).encode()
            )

    add(vars(curve) if isinstance(curve, LightCurve) else curve)
    return int.from_bytes(found.digest(), signed=True)

"""From canonical rows, in any order, to light curves."""

from collections import Counter
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from distperiod.curve import LightCurve
from distperiod.io.schema import Origin


def curves(table: pa.Table) -> Iterator[LightCurve]:
    """One curve for each object in ``table``, sorted by name, with its points in time order."""
    if not table.num_rows:
        return
    for name in ("band", "dropped", "origin"):
        table = table.set_column(table.column_names.index(name), name, table[name].cast("string"))
    keys = ("object_id", "time", "band", "value", "error", "origin", "row")
    table = table.sort_by([(key, "ascending") for key in keys]).combine_chunks()
    runs = pc.run_end_encode(table["object_id"].chunk(0))
    data = {name: table[name].to_numpy() for name in table.column_names}
    start = 0
    for name, end in zip(runs.values.to_pylist(), runs.run_ends.to_pylist(), strict=True):
        part = {key: column[start:end] for key, column in data.items()}
        keep, start = part["dropped"] == "", end
        errors = part["error"][keep]
        yield LightCurve(
            part["time"][keep],
            part["value"][keep],
            None if np.isnan(errors).all() else errors,
            part["band"][keep],
            kind=Origin.decode(part["origin"][0]).kind,
            object_id=name,
            ra=float(part["ra"][0]) if np.isfinite(part["ra"][0]) else None,
            dec=float(part["dec"][0]) if np.isfinite(part["dec"][0]) else None,
            rows=part["row"][keep],
            dropped=Counter(part["dropped"][~keep]),
        )

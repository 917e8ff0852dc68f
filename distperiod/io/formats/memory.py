"""Tables that users' own programs hold. Each library is recognised without importing it."""

from collections.abc import Mapping
from numbers import Integral
from typing import Any

import numpy as np
import pyarrow as pa

from distperiod.errors import InputError
from distperiod.io.formats.headers import header_facts
from distperiod.io.formats.tables import from_columns
from distperiod.io.options import ReadOptions
from distperiod.io.table import names
from distperiod.io.table.raw import RawTable


def from_object(data: Any, options: ReadOptions) -> RawTable:
    """A table of pandas, astropy, lightkurve, xarray or Arrow, a record array, or a mapping."""
    if hasattr(data, "colnames"):
        columns = [(name, data[name]) for name in data.colnames]
        return from_columns("astropy table", columns, options, header_facts(data.meta))
    if hasattr(data, "iloc") and hasattr(data, "columns"):
        index = data.index
        if any(index.names) or getattr(index.dtype, "kind", "") in "Mm":
            levels = [
                (name or "time", index.get_level_values(i)) for i, name in enumerate(index.names)
            ]
        else:
            levels = []
        return from_columns("pandas frame", [*data.items(), *levels], options)
    if hasattr(data, "coords") and hasattr(data, "dims"):
        return _from_xarray(data, options)
    if hasattr(data, "__arrow_c_stream__"):
        table = pa.table(data)
        columns = list(zip(table.column_names, table, strict=True))
        return from_columns("Arrow table", columns, options)
    if isinstance(data, Mapping):
        return from_columns("columns", list(data.items()), options)
    if fields := getattr(getattr(data, "dtype", None), "names", None):
        return from_columns("record array", [(name, data[name]) for name in fields], options)
    raise InputError(
        f"a {type(data).__name__} is neither a path nor a table. For arrays, use LightCurve."
    )


def name_of(data: Any) -> str:
    """The object that an astropy table's metadata name, as lightkurve's do; or nothing."""
    meta = data.meta if hasattr(data, "colnames") else {}
    given = (meta.get(key) for key in ("LABEL", "OBJECT", "TARGETID"))
    return next((str(name).strip() for name in given if isinstance(name, str | Integral)), "")


def _from_xarray(data: Any, options: ReadOptions) -> RawTable:
    """A row for each element of the values, with the variables and coordinates that lie along."""
    if not hasattr(data, "data_vars"):
        data = data.to_dataset(name=data.name or "value")
    variables = {str(name): variable for name, variable in data.variables.items()}
    values = [name for name in variables if name == options.value_column] or [
        name for name in map(str, data.data_vars) if names.rank("value", name) is not None
    ]
    shape: Mapping[Any, int]
    shape = max((variables[name].sizes for name in values or variables), key=len, default={})
    along = {name: v for name, v in variables.items() if set(v.dims) <= set(shape)}
    columns = {name: v.set_dims(dict(shape)).values.ravel() for name, v in along.items()}
    times = [v for name, v in along.items() if names.has_time([name], options.time_column)]
    for axis, dimension in enumerate(shape):
        if not times or shape[dimension] == 1 or any(dimension in time.dims for time in times):
            continue
        labels = [str(dimension), *(name for name, v in along.items() if v.dims == (dimension,))]
        if not any(_tells_apart(name, options) for name in labels):
            raise InputError(
                f"the values have the dimension {dimension!r}, which is no known time, band, "
                "instrument or object. Select from it, or name it as band_column or id_column."
            )
        columns.setdefault(str(dimension), np.indices(tuple(shape.values()))[axis].ravel())
    raw = from_columns("xarray dataset", list(columns.items()), options, header_facts(data.attrs))
    return raw._replace(units={name: str(v.attrs.get("units", "")) for name, v in along.items()})


def _tells_apart(name: str, options: ReadOptions) -> bool:
    return any(
        getattr(options, f"{role}_column") == name or names.rank(role, name) is not None
        for role in ("band", "instrument", "id")
    )

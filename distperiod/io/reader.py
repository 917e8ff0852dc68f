"""The entrances: batches for a survey, and light curves for everything else."""

from collections.abc import Iterator
from typing import Any

import fsspec
import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq

from distperiod.curve import LightCurve
from distperiod.errors import InputError
from distperiod.io.assemble import curves
from distperiod.io.options import ReadOptions
from distperiod.io.schema import SCHEMA, Batch, Origin, Reading
from distperiod.io.sources import Source, expand, stem


def read_batches(source: Source, options: ReadOptions) -> Iterator[Batch]:
    """The rows of one file, a bounded number at a time."""
    wanted = {
        "object_id": options.id_column or "object_id",
        "time": options.time_column or "time",
        "value": options.value_column or "mag",
        "error": options.error_column or "mag_err",
        "band": options.band_column or "band",
        "ra": "ra",
        "dec": "dec",
    }
    first = 1
    try:
        with fsspec.open(source.url, expand=False) as file:
            if source.url.endswith(".parquet"):
                form, chunks = "Parquet", pq.ParquetFile(file).iter_batches(250_000)
            else:
                text = {wanted["object_id"]: pa.string(), wanted["band"]: pa.string()}
                convert = pyarrow.csv.ConvertOptions(column_types=text)
                form, chunks = "CSV", pyarrow.csv.open_csv(file, convert_options=convert)
            for chunk in chunks:
                n = len(chunk)
                found = {k: chunk[v] for k, v in wanted.items() if v in chunk.schema.names}
                data: dict[str, Any] = {}
                for key in ("time", "value", "error", "ra", "dec"):
                    given = found[key] if key in ("time", "value") else found.get(key)
                    data[key] = np.full(n, np.nan) if given is None else np.array(given, float)
                name = source.name or stem(source.url)
                data["object_id"] = found.get("object_id", pa.repeat(name, n)).cast("string")
                data["band"] = found.get("band", pa.repeat("", n)).cast("string")
                data["band"] = data["band"].dictionary_encode()
                faults = [~np.isfinite(data["time"]), ~np.isfinite(data["value"])]
                faults.append(~(data["error"] > 0) & ("error" in found))
                reasons = ["", "missing time", "missing value", "error not positive"]
                codes = np.select(faults, [1, 2, 3]).astype("i4")
                data["dropped"] = pa.DictionaryArray.from_arrays(codes, reasons)
                origin = [Origin(source.url, "mag").encode()]
                data["origin"] = pa.DictionaryArray.from_arrays(np.zeros(n, "i4"), origin)
                data["row"], first = np.arange(first, first + n), first + n
                choices = tuple(f"{key} {wanted[key]}" for key in found)
                yield Batch(pa.table(data, schema=SCHEMA), Reading(form, choices))
    except (OSError, KeyError, ValueError) as error:
        raise InputError(f"{source.url} cannot be read: {error}. Check the file.") from error


def read_all(data: Any, **options: Any) -> list[LightCurve]:
    """Every light curve in ``data``, sorted by name."""
    chosen = ReadOptions.from_options(**options)
    tables = [batch.table for source in expand([data]) for batch in read_batches(source, chosen)]
    return list(curves(pa.concat_tables(tables)))


def read(data: Any, *, object_id: str | None = None, **options: Any) -> LightCurve:
    """The one light curve in ``data``, or the one called ``object_id``."""
    found = [c for c in read_all(data, **options) if object_id in (None, c.object_id)]
    if len(found) != 1:
        raise InputError(f"{data} holds {len(found)} such objects. Choose one with object_id=.")
    return found[0]

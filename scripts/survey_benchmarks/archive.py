"""A run from S3 to S3 on a nested catalogue that is partitioned by sky, as ZTF's is."""

import os
from typing import Any

import astropy_healpix as healpix
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from moto.core import DEFAULT_ACCOUNT_ID
from moto.s3.models import s3_backends

from distperiod.sky.survey import Simulation
from distperiod.survey.progress import volume
from survey_benchmarks.watching import print_table, watch
from tests.servers import s3_store

POINTS, SPAN, ORDER, OBJECTS_A_FILE = 60, 230.0, 5, 250
UNUSED = ("clrcoeff", "airmass", "chi", "sharp")


def partition(pixel: int) -> tuple[pa.Buffer, int]:
    """One file, whose ids are in no order, and the size of the columns that a search needs."""
    rng, count = np.random.default_rng(pixel), OBJECTS_A_FILE
    simulation = Simulation(objects=count, points=POINTS, span=SPAN, seed=pixel)
    rows = pa.concat_tables(table for table, _ in simulation.chunks()).combine_chunks()
    cells = {"hmjd": rows["time"].to_numpy()}
    cells |= {"mag": rows["mag"].to_numpy().astype("f4")}
    cells |= {"magerr": rows["mag_err"].to_numpy().astype("f4")}
    cells |= {"catflags": np.zeros(len(rows), "i4")}
    cells |= {name: rng.random(len(rows), "f4") for name in UNUSED}
    lists = [pa.ListArray.from_arrays(np.arange(count + 1) * POINTS, c) for c in cells.values()]
    ra, dec = healpix.healpix_to_lonlat(pixel, 2**ORDER, *rng.random((2, count)), "nested")
    table = {"objectid": rng.integers(10**14, 10**15, count), "objra": ra.deg, "objdec": dec.deg}
    table["lightcurve"] = pa.StructArray.from_arrays(lists, cells)
    sink = pa.BufferOutputStream()
    pq.write_table(pa.table(table), sink, use_dictionary=False, compression="zstd")
    content = sink.getvalue()
    group = pq.read_metadata(pa.BufferReader(content)).row_group(0)
    needed = map(group.column, range(group.num_columns - len(UNUSED)))
    return content, sum(column.total_compressed_size for column in needed)


def put_catalogue(system: Any, root: str, objects: int) -> tuple[int, int]:
    """Write a HATS catalogue, and return its size and that of the needed columns."""
    pixels, size, needed = range(max(objects // OBJECTS_A_FILE, 1)), 0, 0
    for pixel in pixels:
        content, part = partition(pixel)
        name = f"Norder={ORDER}/Dir={pixel // 10_000 * 10_000}/Npix={pixel}.parquet"
        system.pipe_file(f"{root}/dataset/{name}", content.to_pybytes())
        size, needed = size + content.size, needed + part
    listing = "Norder,Npix\n" + "".join(f"{ORDER},{pixel}\n" for pixel in pixels)
    system.pipe_file(f"{root}/partition_info.csv", listing.encode())
    system.pipe_file(f"{root}/hats.properties", b"obs_collection=sky\ndataproduct_type=object\n")
    return size, needed


def measure(store: Any, source: str, sizes: tuple[int, int], flags: list[str]) -> dict[str, str]:
    """The figures of one run, into a bucket of its own."""
    bucket, rows, waiting = f"results{len(store.system.ls(''))}", [0], [0]
    store.system.call_s3("create_bucket", Bucket=bucket)
    keys = s3_backends[DEFAULT_ACCOUNT_ID]["aws"].get_bucket(bucket).keys

    def stored(*prefixes: str) -> dict[str, int]:
        found = ((name, keys.get(name)) for name in list(keys.keys()) if name.startswith(prefixes))
        return {name: key.size for name, key in found if key}

    def look() -> None:
        waiting.append(sum(stored("run/work/periodograms/").values()))
        rows.append(sum(stored("run/work/spills/", "run/work/best/", "run/curves/").values()))

    store.requests.clear()
    store.sent.clear()
    command = ["-m", "distperiod", "run", f"s3://{source}", f"--out=s3://{bucket}/run", *flags]
    usage = watch(command, look)
    fetched = store.bytes_from(f"/{source}")
    return {
        "input": volume(sizes[0]),
        "needed columns": volume(sizes[1]),
        "fetched": volume(fetched),
        "fetched, over the needed columns": f"{fetched / sizes[1]:.3f}",
        "requests to the input": f"{store.requests_to('/sky'):,}",
        "requests to --out": f"{store.requests_to(f'/{bucket}'):,}",
        "parts of the catalogue": f"{sum(n.endswith('.parquet') for n in stored('run/parts/')):,}",
        "peak of copied rows in --out": volume(max(rows)),
        "peak of waiting periodograms in --out": volume(max(waiting)),
        "peak of temporary files": volume(usage.temporary),
        "output": volume(sum(stored("run/").values())),
        "peak memory, driver": volume(usage.driver),
        "peak memory, largest process": volume(usage.largest),
        "wall time": f"{usage.seconds:,.0f} s",
    }


def benchmark(objects: int, flags: list[str]) -> None:
    """Print the figures for ``objects`` and for ten times as many, with and without grouping."""
    columns = {}
    with s3_store() as store:
        os.environ.update(store.keys)
        store.system.call_s3("create_bucket", Bucket="sky")
        for count in (objects, 10 * objects):
            source = f"sky/of{count}objects"
            sizes = put_catalogue(store.system, source, count)
            columns[f"{count:,} --grouped"] = measure(store, source, sizes, [*flags, "--grouped"])
            columns[f"{count:,}"] = measure(store, source, sizes, flags)
    print_table(dict(sorted(columns.items(), key=lambda column: "--" not in column[0])))

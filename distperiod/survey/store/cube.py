"""The Zarr cube of periodograms.

Zarr encodes each block in memory, and the run folder publishes the bytes. Zarr's own stores do
not sync, and read a shard before they replace it, which fails on a damaged one.
"""

import json
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import zarr
from numpy.typing import NDArray
from zarr.buffer import default_buffer_prototype
from zarr.codecs import BloscCodec, Crc32cCodec
from zarr.storage import MemoryStore

from distperiod import __version__
from distperiod.grid.cube import Periodograms
from distperiod.grid.frequencies import Axis
from distperiod.settings import Settings
from distperiod.survey.store.folder import Folder, Stamp
from distperiod.survey.store.manifest import FORMAT_VERSION
from distperiod.survey.store.plan import Plan

CUBE = "periodograms.zarr"


@contextmanager
def _beyond_the_standard() -> Iterator[None]:
    """Zarr warns of two extensions that readers need.

    Without consolidated metadata every reader is warned, and dask cannot choose chunks for text
    that lacks a fixed length.
    """
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Consolidated metadata|.*FixedLengthUTF32")
        yield


class Variable(NamedTuple):
    """One variable of the cube, named as in ``Periodograms``."""

    name: str
    dimensions: tuple[str, ...]
    description: str


VARIABLES = (
    Variable("statistic", ("object", "band", "frequency"), "The test statistic of each band"),
    Variable("score", ("object", "frequency"), "What ranks periods, over all bands together"),
    Variable("log10_p", ("object", "band", "frequency"), "log10 of the p-value at one period"),
    Variable("peak_frequency", ("object", "frequency"), "Where each bin peaks, in cycles a day"),
)


class CubeRow(NamedTuple):
    """One object's periodograms, by variable, with a row for each of its own bands."""

    bands: tuple[str, ...]
    values: dict[str, NDArray[np.float32]]

    @classmethod
    def of(cls, bands: tuple[str, ...], periodograms: Periodograms) -> "CubeRow":
        """What the cube stores of a search's periodograms."""
        found = {item.name: getattr(periodograms, item.name) for item in VARIABLES}
        with np.errstate(over="ignore"):  # Beyond float32, a statistic is stored as infinite.
            return cls(bands, {n: v.astype(np.float32) for n, v in found.items() if v is not None})


@dataclass(frozen=True)
class Cube:
    """The layout of one run's cube."""

    plan: Plan
    axis: Axis
    sparse: bool = False
    """Whether most rows are NaN, so that chunks without any other are left out."""

    @property
    def variables(self) -> tuple[Variable, ...]:
        """The variables that this cube holds."""
        held = {"log10_p": self.axis.log10_p, "peak_frequency": self.axis.edges is not None}
        return tuple(item for item in VARIABLES if held.get(item.name, True))

    def row_shape(self, variable: Variable) -> tuple[int, ...]:
        """The shape of one object's part of a variable."""
        lengths = {"band": len(self.plan.bands), "frequency": len(self.axis.frequency)}
        return tuple(lengths[name] for name in variable.dimensions[1:])

    @_beyond_the_standard()
    def create(self, folder: Folder, settings: Settings) -> dict[str, Stamp]:
        """Write the metadata and the axes. Doing so again changes nothing."""
        files: dict[str, Any] = {}
        attributes = {"format_version": FORMAT_VERSION, "package_version": __version__}
        # Only text and numbers, so that a slice of the cube can be saved as netCDF.
        attributes["settings"] = json.dumps(settings.as_json())
        attributes["frequency_axis"] = "grid" if self.axis.edges is None else "bins"
        attributes["objects"] = "significant" if self.sparse else "all"
        group = zarr.create_group(MemoryStore(files), attributes=attributes)
        self.add_arrays(group, self.plan.objects)
        for name, dimension, values, units in (
            ("frequency", "frequency", self.axis.frequency, "1/d"),
            ("period", "frequency", 1 / self.axis.frequency, "d"),
            ("band", "band", np.array(list(self.plan.bands), dtype=object), ""),
        ):
            group.create_array(
                name,
                shape=values.shape,
                chunks=values.shape,
                dtype=float if units else str,
                fill_value=np.nan if units else "",
                dimension_names=[dimension],
                attributes={"units": units} if units else {},
            )[:] = values
        zarr.consolidate_metadata(group.store)
        contents = {f"{CUBE}/{name}": files[name].as_numpy_array() for name in sorted(files)}
        return {name: folder.write(name, content) for name, content in contents.items()}

    @_beyond_the_standard()
    def add_arrays(self, group: zarr.Group, objects: int) -> dict[str, Any]:
        """Declare the arrays that run along ``object``."""
        arrays = {
            "object_id": group.create_array(
                "object_id",
                shape=(objects,),
                chunks=(self.plan.block,),
                dtype=f"<U{self.plan.name_length}",
                dimension_names=["object"],
                config={"write_empty_chunks": True},
            )
        }
        for variable in self.variables:
            row = self.row_shape(variable)
            arrays[variable.name] = group.create_array(
                variable.name,
                shape=(objects, *row),
                shards=(self.plan.block, *row),
                chunks=(self.plan.chunk, *row),
                dtype="float32",
                fill_value=np.nan,
                # Periodograms hardly compress; a quick codec still removes the NaN of empty bands.
                compressors=[BloscCodec(cname="lz4", clevel=1, shuffle="shuffle"), Crc32cCodec()],
                dimension_names=variable.dimensions,
                attributes={"long_name": variable.description, "coordinates": "object_id period"},
                config={"write_empty_chunks": not self.sparse},
            )
        return arrays


class BlockWriter:
    """Collects the rows of one block at a time, and writes them."""

    def __init__(self, cube: Cube, folder: Folder) -> None:
        self._folder, self._block = folder, cube.plan.block
        self._band_numbers = {band: number for number, band in enumerate(cube.plan.bands)}
        self._files: dict[str, Any] = {}
        self._arrays = cube.add_arrays(zarr.create_group(MemoryStore(self._files)), self._block)
        self._files.clear()
        self._values = {
            item.name: np.full((self._block, *cube.row_shape(item)), np.nan, dtype="float32")
            for item in cube.variables
        }

    def put(self, row: int, periodograms: CubeRow) -> None:
        """Keep one object's periodograms as row ``row`` of the block."""
        for name, values in self._values.items():
            own = periodograms.values[name]
            if values.ndim == 2:
                values[row] = own
                continue
            for band, one in zip(periodograms.bands, own, strict=True):
                values[row, self._band_numbers[band]] = one

    def flush(self, number: int, names: list[str]) -> dict[str, Stamp]:
        """Write the rows kept as block ``number``, and start an empty block."""
        padded = np.array(
            names + [""] * (self._block - len(names)), dtype=self._arrays["object_id"].dtype
        )
        stamps = {}
        for name, values in {"object_id": padded, **self._values}.items():
            self._arrays[name][:] = values
            if (content := self._files.pop(_block_name(name, 0, values.ndim), None)) is not None:
                path = f"{CUBE}/{_block_name(name, number, values.ndim)}"
                stamps[path] = self._folder.write(path, content.as_numpy_array())
        for values in self._values.values():
            values.fill(np.nan)
        return stamps


class BlockReader:
    """One block of a cube, whose files must match their ``stamps``.

    Zarr itself would read a missing or empty file as NaN.
    """

    def __init__(self, cube: Cube, folder: Folder, number: int, stamps: dict[str, Any]) -> None:
        files: dict[str, Any] = {}
        arrays = cube.add_arrays(zarr.create_group(MemoryStore(files)), cube.plan.block)
        self._arrays = {item.name: arrays[item.name] for item in cube.variables}
        for name, array in self._arrays.items():
            if (path := f"{CUBE}/{_block_name(name, number, array.ndim)}") in stamps:
                content = folder.read(path, Stamp(*stamps[path]))
                buffer = default_buffer_prototype().buffer.from_bytes(content)
                files[_block_name(name, 0, array.ndim)] = buffer
        self._band_numbers = {band: place for place, band in enumerate(cube.plan.bands)}
        self._length = cube.plan.chunk
        self._chunk: tuple[int, dict[str, Any]] = -1, {}

    def row(self, row: int, bands: tuple[str, ...]) -> CubeRow | None:
        """The periodograms of the object in a row, which has these bands; None if it has none."""
        start = row - row % self._length
        if self._chunk[0] != start:
            rows = slice(start, start + self._length)
            self._chunk = start, {name: array[rows] for name, array in self._arrays.items()}
        found = {name: values[row - start] for name, values in self._chunk[1].items()}
        if all(np.isnan(values).all() for values in found.values()):
            return None
        own = [self._band_numbers[band] for band in bands]
        return CubeRow(bands, {n: v[own] if v.ndim == 2 else v.copy() for n, v in found.items()})


def _block_name(array: str, number: int, dimensions: int) -> str:
    return f"{array}/c/{number}" + "/0" * (dimensions - 1)

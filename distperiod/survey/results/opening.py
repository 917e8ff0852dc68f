"""Reading a run folder from Python, without Ray."""

import os
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pyarrow.compute as pc
import pyarrow.parquet as pq

from distperiod.curve import LightCurve
from distperiod.errors import InputError
from distperiod.io.objects.assemble import curves
from distperiod.searching.settings import Settings
from distperiod.survey.stages.catalogue import CATALOGUE, read_summary
from distperiod.survey.store.cube import CUBE
from distperiod.survey.store.folder import Folder
from distperiod.survey.store.manifest import read_manifest
from distperiod.survey.store.plan import CURVES, Plan

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr


class Run:
    """A finished run. Nothing large is read until it is asked for.

    Attributes:
        path: The folder's path or URL.
        settings: The search options of the run.
        summary: The content of ``summary.json``: counts, pile-ups and unreadable files.
    """

    def __init__(self, path: "str | os.PathLike[str]") -> None:
        self._folder = Folder(path)
        manifest = read_manifest(self._folder)
        summary = read_summary(self._folder)
        if summary is None:
            raise InputError(
                f"The run in {self._folder} has not finished, or its catalogue was changed. "
                "`distperiod status` shows how far it is; its own command finishes it."
            )
        self.path = self._folder.url
        self.settings = Settings(**manifest["settings"])
        self.summary: dict[str, Any] = summary
        self._has_cube = manifest["storing"]["cube"] != "none"

    def __repr__(self) -> str:
        return f"<Run of {self.summary['objects']:,} objects in {self.path}>"

    @cached_property
    def catalogue(self) -> "pd.DataFrame":
        """One row for each object, in the order of the cube's ``object`` dimension."""
        with self._folder.open(CATALOGUE) as file:
            return pq.ParquetFile(file).read().to_pandas()

    @cached_property
    def cube(self) -> "xr.Dataset | None":
        """The periodograms, read lazily; None for a run with ``--cube none``."""
        import xarray as xr

        return xr.open_zarr(self._folder.url_of(CUBE), chunks=None) if self._has_cube else None

    def row(self, object_id: str) -> dict[str, Any]:
        """One object's row of the catalogue."""
        return self._find(object_id)[1]

    def periodograms(self, object_id: str) -> "xr.Dataset":
        """One object's part of the cube."""
        if self.cube is None:
            raise InputError(f"The run in {self.path} was made with --cube none, and has no cube.")
        return self.cube.isel(object=self._find(object_id)[0]).load()

    def curve(self, object_id: str) -> LightCurve:
        """One object's light curve, exactly as the run read it."""
        try:
            rows = self._plan.rows_named(self._folder, str(object_id))
        except FileNotFoundError:
            raise InputError(
                f"The curves of the run were removed from {self._folder.url_of(CURVES)}. "
                "Read the object from the inputs that run.json lists."
            ) from None
        if not len(rows):
            raise self._unknown(object_id)
        return next(curves(rows))

    @cached_property
    def _plan(self) -> Plan:
        if plan := Plan.load(self._folder):
            return plan
        raise InputError(f"{self.path} has lost its plan.json. Repeat the run's command.")

    def _find(self, object_id: str) -> tuple[int, dict[str, Any]]:
        """An object's number and row. Rows are sorted by name, so one row group is read."""
        name, before = str(object_id), 0
        with self._folder.open(CATALOGUE) as file:
            catalogue = pq.ParquetFile(file)
            column = catalogue.schema_arrow.get_field_index("object_id")
            for number in range(catalogue.num_row_groups):
                group = catalogue.metadata.row_group(number)
                names = group.column(column).statistics
                if not (names and names.has_min_max) or names.min <= name <= names.max:
                    table = catalogue.read_row_group(number)
                    if (row := pc.index(table["object_id"], name).as_py()) >= 0:
                        return before + row, table.slice(row, 1).to_pylist()[0]
                before += group.num_rows
        raise self._unknown(name)

    def _unknown(self, object_id: str) -> InputError:
        return InputError(
            f"The run in {self.path} has no object {object_id!r}. "
            "The catalogue's object_id column gives the names."
        )


def open_run(path: "str | os.PathLike[str]") -> Run:
    """Open the folder that ``distperiod run`` wrote, by its path or URL.

    Returns:
        The run, with ``catalogue`` (pandas), ``cube`` (lazy xarray, or None), ``settings`` and
        ``summary``. Its ``row``, ``periodograms`` and ``curve`` each take an ``object_id``.
    """
    return Run(path)

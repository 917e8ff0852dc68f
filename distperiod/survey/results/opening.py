"""Reading a run folder from Python, without Ray."""

import copy
import os
from collections.abc import Collection
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from distperiod.curve import LightCurve
from distperiod.errors import InputError
from distperiod.io.objects.assemble import curves
from distperiod.io.schema import SCHEMA
from distperiod.settings import Settings
from distperiod.survey.errors import Damaged
from distperiod.survey.results.completeness import completeness_of
from distperiod.survey.results.recalling import recall_rows
from distperiod.survey.store.catalogue import SUMMARY, Catalogue, Entry, read_summary
from distperiod.survey.store.cube import CUBE
from distperiod.survey.store.folder import Folder
from distperiod.survey.store.inputs import Input
from distperiod.survey.store.manifest import (
    other_maker,
    read_manifest,
    resume_with,
    stored_learning,
    stored_request,
)
from distperiod.survey.store.plan import PLAN, Plan
from distperiod.survey.store.rowfiles import pruned
from distperiod.survey.store.succession import current

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr


class Run:
    """A finished run. Nothing large is read until it is asked for.

    Attributes:
        path: The folder's path or URL.
        summary: The content of ``summary.json``: counts, pile-ups and unreadable files.
    """

    def __init__(self, path: "str | os.PathLike[str]") -> None:
        self._out = Folder(path)
        self.path = self._out.url
        home = current(self._out)
        manifest, summary = read_manifest(home), read_summary(home)
        if summary is None:
            maker = other_maker(manifest)
            raise InputError(
                f"The run in {self.path} has not finished, or its catalogue was changed. "
                "`distperiod status` shows how far it is. "
                + (resume_with(maker) if maker else "Its own command finishes it.")
            )
        self._request = stored_request(manifest)
        self.summary: dict[str, Any] = summary
        self._stored_summary = copy.deepcopy(summary)
        self._cubes: dict[str, xr.Dataset | None] = {}

    @cached_property
    def settings(self) -> Settings:
        """The search options, with the run's order of bands and what it learned."""
        learned = stored_learning(self._folder, self._request.history)
        return replace(self._request, learned=learned).searching

    @property
    def _folder(self) -> Folder:
        """Where this run's files are now. Those of its successor must not pass for them."""
        home = current(self._out)
        if home.read_json(SUMMARY) != self._stored_summary:
            raise InputError(
                f"The run in {self.path} has been replaced since it was opened. Open it again."
            )
        return home

    @property
    def _rows(self) -> Catalogue:
        return Catalogue(self._folder, self._stored_summary)

    def __repr__(self) -> str:
        return f"<Run of {self.summary['objects']:,} objects in {self.path}>"

    @cached_property
    def catalogue(self) -> "pd.DataFrame":
        """One row for each object, in the order of the cube's ``object`` dimension."""
        return pa.concat_tables(self._rows.tables()).to_pandas()

    @property
    def cube(self) -> "xr.Dataset | None":
        """The periodograms, read lazily; None after ``--cube none``, or if they were deleted."""
        import xarray as xr

        folder = self._folder
        if folder.url not in self._cubes:
            has_cube = not self._request.history.cube_deleted and CUBE in folder.names()
            cube = xr.open_zarr(folder.url_of(CUBE), chunks=None) if has_cube else None
            self._cubes = {folder.url: cube}
        return self._cubes[folder.url]

    @cached_property
    def completeness(self) -> "xr.Dataset | None":
        """On ``magnitude``, ``period`` and peak-to-peak ``amplitude``, the share of the searched
        objects in which a sinusoid is found nine times in ten. None if no object has limits."""
        if "amplitude_limit" not in self._rows.schema.names:
            return None
        folder = self._folder
        if (plan := Plan.load(folder)) is None:
            raise Damaged(folder.url_of(PLAN))
        return completeness_of(folder, plan)

    def row(self, object_id: str) -> dict[str, Any]:
        """One object's row of the catalogue."""
        return self._find(object_id)[1]

    def periodograms(self, object_id: str) -> "xr.Dataset":
        """One object's part of the cube."""
        if (cube := self.cube) is None:
            why = (
                ", as it was made with --cube none"
                if self._request.storing.cube == "none"
                else " any more"
            )
            raise InputError(
                f"The run in {self.path} has no cube{why}. Search the object's `curve` again."
            )
        return cube.isel(object=self._find(object_id)[0]).load()

    def curve(self, object_id: str) -> LightCurve:
        """One object's light curve, exactly as the run read it."""
        name = str(object_id)
        return next(curves(self._recall({name: self._find(name).number})))

    def _recall(self, numbers: dict[str, int]) -> pa.Table:
        return pruned(recall_rows(self._folder, self._request, numbers, self.summary["unreadable"]))

    def _find(self, object_id: str) -> Entry:
        name = str(object_id)
        entries = self._rows.find([name]).get(name, [])
        if not entries:
            raise InputError(
                f"The run in {self.path} has no object {name!r}. "
                "The catalogue's object_id column gives the names."
            )
        if len(entries) > 1:
            raise InputError(
                f"The run in {self.path} has {len(entries)} objects called {name!r}, from as many "
                "files. Take their rows from the catalogue, or run again with --local-ids."
            )
        return entries[0]


def measurements_of(run: Run, names: Collection[str]) -> pa.Table:
    """The rows that were searched, of those ``names`` that each mean one object."""
    found = run._rows.find(names)
    numbers = {name: entries[0].number for name, entries in found.items() if len(entries) == 1}
    return run._recall(numbers) if numbers else SCHEMA.empty_table()


def sources_of(run: Run) -> list[Input]:
    """The inputs, as the run saw them."""
    return run._request.sources


def open_run(path: "str | os.PathLike[str]") -> Run:
    """Open the folder that ``distperiod run`` wrote, by its path or URL.

    Returns:
        The run, with ``catalogue`` (pandas), ``cube`` and ``completeness`` (xarray, or None),
        ``settings`` and ``summary``. Its ``row``, ``periodograms`` and ``curve`` each take an
        ``object_id``.
    """
    return Run(path)

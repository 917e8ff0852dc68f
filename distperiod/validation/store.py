"""A validation's folder: what it was started with, its finished blocks, and its draws."""

import hashlib
import io
import warnings
from typing import Any

import pandas as pd
import pyarrow as pa
import xarray as xr

from distperiod import __version__
from distperiod.errors import InputError
from distperiod.settings import Settings
from distperiod.survey.store.folder import PARTIAL, Folder
from distperiod.survey.store.manifest import DRIVER, LOCK
from distperiod.validation.studies import STUDIES
from distperiod.validation.study import Setup

# Format 1 differs only in its results: they list the studies that were not run, and give small runs
# a verdict. Its folders are resumed and added to, and then become format 2.
FORMAT_VERSION = 2
MANIFEST = "validation.json"
# These studies run the default search. Its revision is recorded, and raised whenever its results
# change, so that a folder never mixes the draws of two.
_SEARCHING = ("calibration", "injection", "like", "power", "real-noise", "size")
SEARCH_REVISION = 9


def require_ours(folder: Folder) -> dict[str, Any] | None:
    """The folder's manifest, or None if it is empty. Any other folder is refused."""
    if folder.local and folder.local.exists() and not folder.local.is_dir():
        raise InputError(f"{folder} is a file. Give --out a new or empty folder.")
    if not set(folder.names()) - {"", PARTIAL, LOCK, DRIVER}:
        return None
    manifest = folder.read_json(MANIFEST)
    if not isinstance(manifest, dict) or manifest.get("format") != "distperiod-validation":
        raise InputError(
            f"{folder} holds files that are not a validation's. Give --out a new or empty folder."
        )
    return manifest


def enrol(folder: Folder, scale: str, seed: int, setups: dict[str, Setup]) -> dict[str, Any]:
    """Add studies to the manifest, refusing any that would mix with draws made otherwise."""
    wanted = {
        "format": "distperiod-validation",
        "format_version": FORMAT_VERSION,
        "scale": scale,
        "seed": seed,
    }
    manifest: dict[str, Any] = require_ours(folder) or wanted | {
        "version": __version__,
        "studies": {},
    }
    if manifest.get("format_version") == 1:
        manifest["format_version"] = FORMAT_VERSION
    # A later release may add to the folder: each study records its own revision.
    _require_same(folder, manifest, wanted, "")
    for name, setup in setups.items():
        searches = name in _SEARCHING
        record = ({"search": SEARCH_REVISION} if searches else {}) | _record(setup, searches)
        if revision := STUDIES[name].revision:
            record = {"revision": revision} | record
        # An option that the folder's release did not have is at its default.
        old = Settings().as_json() | manifest["studies"].setdefault(name, record)
        _require_same(folder, old, record, f"{name}.")
    folder.write_json(MANIFEST, manifest)
    return manifest


def _record(setup: Setup, searches: bool) -> dict[str, Any]:
    if not setup.curves:
        return dict(setup.plan)
    digest = hashlib.sha256()
    digest.update("".join(setup.sources).encode())
    for curve in setup.curves:
        for column in (curve.time, curve.value, curve.error, curve.band_index):
            digest.update(b"" if column is None else column.tobytes())
        if searches:  # Only the default search reads these.
            digest.update(str(curve.kind).encode())
            for read in (curve.instrument_index, *curve.covariates.values()):
                digest.update(read.tobytes())
    return setup.plan | {"input": digest.hexdigest()[:16]} | setup.settings.as_json()


def _require_same(folder: Folder, old: dict[str, Any], new: dict[str, Any], prefix: str) -> None:
    for key, value in new.items():
        if key in ("revision", "search") and old.get(key) != value:
            raise InputError(
                f"{folder} holds draws of {prefix[:-1]!r} from another version of that study or of "
                "the search. Its results stay readable. To draw it again, give --out a new folder."
            )
        if old.get(key) != value:
            raise InputError(
                f"{folder} was started with {prefix}{key} = {old.get(key)!r}, and now it is "
                f"{value!r}. Resume it as it was started, or give --out a new folder."
            )


def write_block(folder: Folder, name: str, rows: pd.DataFrame) -> None:
    """Keep one finished block."""
    folder.write(name, rows.to_parquet(index=False))


def read_block(folder: Folder, name: str) -> pd.DataFrame | None:
    """A finished block; None if it is missing or damaged, and must be drawn."""
    try:
        with folder.open(name) as file:
            return pd.read_parquet(io.BytesIO(file.read()))
    except (OSError, pa.ArrowException):
        return None


def write_draws(folder: Folder, study: str, rows: pd.DataFrame, seed: int) -> None:
    """Store a study's rows as Zarr, with one variable for each column."""
    variables = {
        name: ("draw", column.to_numpy(None if column.dtype.kind in "biuf" else object))
        for name, column in rows.items()
    }
    facts = {"format_version": FORMAT_VERSION, "version": __version__, "seed": seed}
    with warnings.catch_warnings():
        # Without consolidated metadata every reader would be warned instead.
        warnings.filterwarnings("ignore", "Consolidated metadata")
        xr.Dataset(variables, attrs=facts).to_zarr(folder.url_of(f"draws/{study}.zarr"), mode="w")

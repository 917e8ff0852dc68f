"""What a run was asked to do, as ``run.json`` records it, and the refusal to mix two requests."""

import hashlib
import json
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import distperiod
from distperiod.errors import InputError
from distperiod.grid.frequencies import Axis
from distperiod.io.options import ReadOptions
from distperiod.settings import Settings
from distperiod.settings.learned import LEARNED, Learned
from distperiod.survey.options import CubeOptions, ObjectOptions
from distperiod.survey.store.folder import PARTIAL, Folder, digest
from distperiod.survey.store.inputs import Input
from distperiod.survey.store.plan import PARTS

MANIFEST = "run.json"
FORMAT = "distperiod run"
FORMAT_VERSION = 3
LOCK = ".lock"
DRIVER = ".driver.json"

_GROUPS = ("settings", "reading", "storing", "objects", "learning")
_NO_PART_IN_RESULTS = {"cli", "report", "survey", "validation"}


@cache
def code_digest() -> str:
    """A digest of the code that reads and searches curves, which can change within a version."""
    home, found = Path(distperiod.__file__).parent, hashlib.sha256()
    for path in sorted(home.rglob("*")):
        parts = path.relative_to(home).parts
        generated = any(part == "__pycache__" or part.startswith(".") for part in parts)
        if path.is_file() and parts[0] not in _NO_PART_IN_RESULTS and not generated:
            found.update("/".join(parts).encode() + b"\0" + path.read_bytes())
    return found.hexdigest()[:16]


@dataclass(frozen=True)
class History:
    """What has happened to a run that later attempts, and its status, must know."""

    span: float = 0.0
    """The span that fixes the cube's axis. A successor keeps it."""
    cube_deleted: bool = False
    refused: bool = False
    """Whether the last attempt was refused before any search, so that any command may follow."""
    parts: str = ""
    """The folder of the parts of the present search, once it has begun."""
    objects: int | None = None
    """How many objects that search has, if it is known beforehand."""
    sample: str = ""
    """A digest of the inputs and options from which the next three came. A successor keeps them."""
    bands: str | None = None
    """The ``main_band`` of every search."""
    learned: str | None = None
    """The digest of ``learned.json``, if there is one."""
    effect: str | None = None
    """That of its parts that a search uses."""


@dataclass(frozen=True)
class Request:
    """Everything on which a run's results depend."""

    sources: list[Input]
    settings: Settings
    reading: ReadOptions
    storing: CubeOptions
    objects: ObjectOptions = field(default_factory=ObjectOptions)
    history: History = field(default_factory=History)
    learns: bool = True
    given: str | None = None
    """The digest of what another run had learned, if the user gave that."""
    learned: Learned | None = None
    """That, or what this run has learned, once it is at hand. ``settings`` never holds it."""

    @cached_property
    def searching(self) -> Settings:
        """The settings of every search."""
        bands = self.history.bands or self.settings.main_band
        return replace(self.settings, main_band=bands, learned=self.learned)

    @property
    def axis(self) -> Axis | None:
        """The cube's frequencies; None without a cube."""
        if self.history.cube_deleted:
            return None
        return self.storing.axis(self.settings, self.history.span)

    def noting(self, **facts: Any) -> "Request":
        """This request with changes to its history."""
        return replace(self, history=replace(self.history, **facts))

    @cached_property
    def _options(self) -> dict[str, Any]:
        ids = self.objects.ids
        objects = vars(self.objects) | {"ids": ids and f"{len(ids):,} ids ({digest(ids)})"}
        options = {name: asdict(getattr(self, name)) for name in _GROUPS[:-2]}
        options["learning"] = {"learn": self.learns, "learned": self.given}
        made_by = {"package_version": distperiod.__version__, "code": code_digest()}
        return json.loads(json.dumps(made_by | options | {"objects": objects}))

    @cached_property
    def key(self) -> str:
        """A digest of the code and the options, without the inputs."""
        return digest(self._options)

    @cached_property
    def reading_key(self) -> str:
        """A digest of what decides which rows an input gives."""
        return digest(*(self._options[name] for name in ("code", "reading", "objects")))

    @cached_property
    def grouping_key(self) -> str:
        """A digest of what decides the files of ``curves/``, and the cost of searching them."""
        return digest(self.reading_key, self._options["settings"])

    @property
    def search_key(self) -> str:
        """A digest of all, beside a curve, that decides its row and its periodograms."""
        history = self.history
        span = history.span if self.storing.needs_span(self.settings) else None
        return digest(self.key, span, history.cube_deleted, history.bands, history.effect)

    def as_json(self) -> dict[str, Any]:
        """The content of ``run.json``."""
        return {
            "format": FORMAT,
            "format_version": FORMAT_VERSION,
            **self._options,
            "key": self.key,
            "history": asdict(self.history),
            "inputs": [source._asdict() for source in self.sources],
        }


def read_manifest(folder: Folder) -> dict[str, Any]:
    """The content of ``run.json``, with defaults for what an older format lacks."""
    stored = folder.read_json(MANIFEST) if MANIFEST in folder.names() else None
    if not isinstance(stored, dict) or stored.get("format") != FORMAT:
        raise InputError(
            f"{folder} is not a run folder: it has no {MANIFEST} written by distperiod. "
            "Give the folder that was the --out of a run."
        )
    if stored.get("format_version") not in range(1, FORMAT_VERSION + 1):
        raise InputError(
            f"{folder} has format version {stored.get('format_version')}, written by distperiod "
            f"{stored.get('package_version')}. This is distperiod {distperiod.__version__}, which "
            f"reads version {FORMAT_VERSION} and nothing newer. Upgrade distperiod."
        )
    if stored["format_version"] < 3:
        history = History(cube_deleted=stored.get("history", {}).get("cube_deleted", False))
        stored["history"] = asdict(replace(history, parts=PARTS))
    # Release 0.1.0 took all the rows of an id for one object, wherever they lay.
    objects = vars(ObjectOptions(moving_objects=True))
    return {"objects": objects, "learning": {"learn": False, "learned": None}} | stored


def stored_request(manifest: dict[str, Any]) -> Request:
    """The request of ``run.json``, for reading a run. It lacks the list of ``--ids``."""
    objects = manifest["objects"] | {"ids": None}
    objects["keep_columns"] = tuple(objects["keep_columns"])
    return Request(
        [Input(**entry) for entry in manifest["inputs"]],
        Settings(**manifest["settings"]),
        ReadOptions(**manifest["reading"]),
        CubeOptions(**manifest["storing"]),
        ObjectOptions(**objects),
        History(**manifest["history"]),
        manifest["learning"]["learn"],
        manifest["learning"]["learned"],
    )


def stored_learning(folder: Folder, history: History) -> Learned | None:
    """What a run has learned."""
    if not history.learned:
        return None
    with suppress(FileNotFoundError, ValueError, KeyError, TypeError), folder.open(LEARNED) as file:
        if (learned := Learned(file.read().decode())).digest == history.learned:
            return learned
    raise InputError(
        f"{folder.url_of(LEARNED)} is missing or has been changed, and the run's rows rest on it. "
        "Restore it, or repeat the run with a new --out."
    )


def manifest_to_resume(folder: Folder) -> dict[str, Any] | None:
    """None for an unused folder, and the manifest of a run's; any other folder is refused."""
    if folder.local and folder.local.exists() and not folder.local.is_dir():
        raise InputError(f"{folder} is a file. Give a new or empty folder as --out.")
    names = [name for name in folder.names() if name not in ("", PARTIAL, LOCK, DRIVER)]
    if not names:
        return None
    if MANIFEST not in names:
        raise InputError(
            f"{folder} is not empty (it holds {names[0]}) and is not a run folder, so it was "
            "left alone. Give a new or empty folder as --out."
        )
    return read_manifest(folder)


def other_maker(stored: dict[str, Any]) -> str:
    """The code that made a run, in words; empty if it is this code, which alone can continue it."""
    version, form = stored["package_version"], stored["format_version"]
    if form != FORMAT_VERSION:
        return f"distperiod {version} (format version {form})"
    if version != distperiod.__version__:
        return f"distperiod {version}"
    if stored["code"] != code_digest():
        return f"a copy of distperiod {version} with other code for the search or the reader"
    return ""


def resume_with(maker: str) -> str:
    """What to do with an unfinished or damaged run of other code."""
    return (
        f"Only {maker}, which began it, can resume or repair it. Install that and repeat the "
        "run's command; or give that command a new --out, to search everything with this release."
    )


def differences(stored: dict[str, Any], asked: dict[str, Any]) -> list[str]:
    """The options that differ between two manifests, in words."""
    changes = []
    for group in _GROUPS:
        for name, value in asked[group].items():
            if (old := stored[group].get(name)) != value:
                was, now = ("not given" if item in (None, []) else item for item in (old, value))
                flag = name.replace("_", "-")
                changes.append(f"{name} (--{flag}) was {was} and is now {now}")
    return changes

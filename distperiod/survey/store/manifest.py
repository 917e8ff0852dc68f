"""What a run was asked to do, as ``run.json`` records it, and the refusal to mix two requests."""

from dataclasses import asdict, dataclass
from typing import Any

from distperiod import __version__
from distperiod.errors import InputError
from distperiod.io.files.sources import Source
from distperiod.io.options import ReadOptions
from distperiod.searching.grid import MAX_FREQUENCIES, Axis, cube_axis
from distperiod.searching.settings import Settings
from distperiod.survey.store.folder import PARTIAL, Folder

MANIFEST = "run.json"
FORMAT = "distperiod run"
FORMAT_VERSION = 1
LOCK = ".lock"
DRIVER = ".driver.json"


@dataclass(frozen=True)
class CubeOptions:
    """Which periodograms to store: ``cube`` is a number of bins, ``"full"`` or ``"none"``."""

    cube: str = "2048"
    cube_log10_p: bool = False

    def __post_init__(self) -> None:
        if self.cube.isdecimal() and 1 <= int(self.cube) <= MAX_FREQUENCIES:
            object.__setattr__(self, "cube", str(int(self.cube)))
        elif self.cube not in ("full", "none"):
            raise InputError(
                f"--cube must be full, none, or a number of bins from 1 to {MAX_FREQUENCIES:,}, "
                f"not {self.cube!r}."
            )
        if self.cube == "none" and self.cube_log10_p:
            raise InputError("--cube-log10-p needs a cube. Leave it out, or change --cube.")

    def axis(self, settings: Settings, span: float) -> Axis | None:
        """The frequency axis of a survey whose longest curve lasts ``span`` days."""
        if self.cube == "none":
            return None
        bins = None if self.cube == "full" else int(self.cube)
        return cube_axis(settings, bins, span, self.cube_log10_p)


@dataclass(frozen=True)
class Request:
    """Everything on which a run's results depend."""

    sources: list[Source]
    settings: Settings
    reading: ReadOptions
    storing: CubeOptions

    def as_json(self) -> dict[str, Any]:
        """The content of ``run.json``."""
        return {
            "format": FORMAT,
            "format_version": FORMAT_VERSION,
            "package_version": __version__,
            "settings": asdict(self.settings),
            "reading": asdict(self.reading),
            "storing": asdict(self.storing),
            "inputs": [source._asdict() for source in self.sources],
        }


def read_manifest(folder: Folder) -> dict[str, Any]:
    """The content of ``run.json``, if this version can use the folder."""
    stored = folder.read_json(MANIFEST) if MANIFEST in folder.names() else None
    if not isinstance(stored, dict) or stored.get("format") != FORMAT:
        raise InputError(
            f"{folder} is not a run folder: it has no {MANIFEST} written by distperiod. "
            "Give the folder that was the --out of a run."
        )
    if stored.get("format_version") != FORMAT_VERSION:
        raise InputError(
            f"{folder} has format version {stored.get('format_version')}, written by distperiod "
            f"{stored.get('package_version')}. This is distperiod {__version__}, which reads "
            f"version {FORMAT_VERSION} and nothing newer. Upgrade distperiod."
        )
    return stored


def is_resumed(folder: Folder, request: Request) -> bool:
    """False for an unused folder, True for one begun with this request. Others are refused."""
    if folder.local and folder.local.exists() and not folder.local.is_dir():
        raise InputError(f"{folder} is a file. Give a new or empty folder as --out.")
    names = [name for name in folder.names() if name not in ("", PARTIAL, LOCK, DRIVER)]
    if not names:
        return False
    if MANIFEST not in names:
        raise InputError(
            f"{folder} is not empty (it holds {names[0]}) and is not a run folder, so it was "
            "left alone. Give a new or empty folder as --out."
        )
    if changes := _differences(read_manifest(folder), request.as_json()):
        more = f"; and {len(changes) - 5:,} more changes" if len(changes) > 5 else ""
        raise InputError(
            f"{folder} holds a different run: {'; '.join(changes[:5])}{more}. "
            "Repeat the original command to resume it, or choose another --out."
        )
    return True


def _differences(stored: dict[str, Any], asked: dict[str, Any]) -> list[str]:
    changes = []
    if stored["package_version"] != __version__:
        changes.append(f"distperiod was {stored['package_version']} and is now {__version__}")
    for group in ("settings", "reading", "storing"):
        for name, value in asked[group].items():
            if (old := stored[group].get(name)) != value:
                was, now = ("not given" if item is None else item for item in (old, value))
                flag = name.replace("_", "-")
                changes.append(f"{name} (--{flag}) was {was} and is now {now}")
    before, after = ({item["url"]: item for item in side["inputs"]} for side in (stored, asked))
    for url in sorted(before.keys() | after.keys()):
        if url not in after:
            changes.append(f"the input {url} is no longer given")
        elif url not in before:
            changes.append(f"the input {url} is new")
        elif before[url]["fingerprint"] != after[url]["fingerprint"]:
            changes.append(f"the input {url} has changed")
    return changes

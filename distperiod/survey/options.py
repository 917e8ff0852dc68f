"""The options of a run, beside those of the search and the reader."""

import math
from dataclasses import dataclass
from pathlib import Path

from distperiod.errors import InputError
from distperiod.grid.frequencies import MAX_FREQUENCIES, Axis, cube_axis
from distperiod.settings import Settings


@dataclass(frozen=True)
class CubeOptions:
    """Which periodograms to store: ``cube`` is a number of bins, ``"full"`` or ``"none"``."""

    cube: str = "2048"
    cube_log10_p: bool = False
    cube_objects: str = "all"

    def __post_init__(self) -> None:
        if self.cube.isdecimal() and 1 <= int(self.cube) <= MAX_FREQUENCIES:
            object.__setattr__(self, "cube", str(int(self.cube)))
        elif self.cube not in ("full", "none"):
            raise InputError(
                f"--cube must be full, none, or a number of bins from 1 to {MAX_FREQUENCIES:,}, "
                f"not {self.cube!r}."
            )
        if self.cube_objects not in ("all", "significant"):
            raise InputError(
                f"--cube-objects must be all or significant, not {self.cube_objects!r}."
            )
        if self.cube == "none" and (self.cube_log10_p or self.sparse):
            flag = "--cube-log10-p" if self.cube_log10_p else "--cube-objects"
            raise InputError(f"{flag} needs a cube. Leave it out, or change --cube.")

    @property
    def sparse(self) -> bool:
        """Whether only significant objects have periodograms."""
        return self.cube_objects == "significant"

    def axis(self, settings: Settings, span: float) -> Axis | None:
        """The frequency axis of a survey whose longest curve lasts ``span`` days."""
        if self.cube == "none":
            return None
        bins = None if self.cube == "full" else int(self.cube)
        return cube_axis(settings, bins, span, self.cube_log10_p)

    def needs_span(self, settings: Settings) -> bool:
        """Whether the axis depends on the curves."""
        return self.cube != "none" and (self.cube == "full" or settings.max_period is None)


@dataclass(frozen=True, kw_only=True)
class ObjectOptions:
    """How rows make objects, which objects to search, and what to carry along."""

    grouped: bool = False
    local_ids: bool = False
    moving_objects: bool = False
    keep_columns: tuple[str, ...] = ()
    ids: tuple[str, ...] | None = None
    cone: tuple[float, ...] | None = None
    """Right ascension, declination and radius, in degrees."""
    min_points: int = 0
    sample: float | None = None

    def __post_init__(self) -> None:
        if self.sample is not None and not 0 < self.sample <= 1:
            raise InputError(
                f"--sample is a share of the objects, above 0 and at most 1, not {self.sample:g}."
            )

    @property
    def selects(self) -> bool:
        """Whether any object may be left out."""
        return bool(self.ids or self.cone or self.min_points or self.sample)


@dataclass(frozen=True, kw_only=True)
class Execution:
    """How to carry out a request. It may change from one attempt to the next."""

    address: str | None = None
    workers: int | None = None
    dry_run: bool = False
    verify: bool = False
    extend: bool = False
    skip_unreadable: bool = False
    skip_unreachable: bool = False
    time_limit: float = 3600.0
    """Seconds that one curve, or one step of reading or writing, may take."""

    def __post_init__(self) -> None:
        if not 0 < self.time_limit <= 1e8:
            raise InputError(
                f"--time-limit must be above 0 and at most 1e8 seconds, not {self.time_limit:g}."
            )


def parse_cone(text: str) -> tuple[float, ...]:
    """The three numbers of ``--cone``."""
    try:
        ra, dec, radius = map(float, text.split(","))
    except ValueError:
        ra = dec = radius = math.nan
    if not (abs(ra) <= 360 and abs(dec) <= 90 and 0 < radius <= 180):
        raise InputError(
            f"--cone must be RA,DEC,RADIUS in degrees, such as 312.7,44.35,0.5, not {text!r}."
        )
    return ra % 360, dec, radius


def parse_columns(text: str) -> tuple[str, ...]:
    """The names in ``--keep-columns``."""
    names = [name.strip() for name in text.split(",")]
    if not all(names):
        raise InputError(f"--keep-columns must be names with commas between, not {text!r}.")
    return tuple(dict.fromkeys(names))


def read_ids(path: Path) -> tuple[str, ...]:
    """The names in the file of ``--ids``, one on each line."""
    try:
        content = path.read_bytes()
        text = content.decode(
            "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
        )
    except (OSError, UnicodeDecodeError) as error:
        raise InputError(
            f"{path} cannot be read: {error}. Give --ids a UTF-8 file with one id on each line."
        ) from error
    names = {line.strip() for line in text.splitlines()} - {""}
    if not names:
        raise InputError(f"{path} is empty. Give --ids a file with one id on each line.")
    return tuple(sorted(names))

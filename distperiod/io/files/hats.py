"""HATS catalogues and collections: which of their files hold the objects, by their metadata."""

import csv
import os
import re
from collections.abc import Iterable
from typing import NamedTuple

from distperiod.errors import InputError
from distperiod.io.files.remote import is_passing, is_remote, reach

PROPERTIES = ("collection.properties", "hats.properties", "properties")
_PARTITION = re.compile(r"/dataset/Norder=(\d+)/Dir=\d+/Npix=(\d+)(?=[./]|$)")
_WITHOUT_OBJECTS = ("margin", "index", "association", "map")


class Catalogue(NamedTuple):
    """One table of HATS."""

    root: str
    kind: str
    suffix: str
    """What ends the name of each partition; a slash if partitions are folders."""

    @property
    def holds_objects(self) -> bool:
        """False for a margin, which repeats its neighbours' rows, and for an index."""
        return self.kind not in _WITHOUT_OBJECTS

    def partitions(self) -> list[str] | None:
        """The path or URL of each partition; None if the metadata lack that list."""
        text = _text(f"{self.root}/partition_info.csv")
        if text is None:
            return None
        try:
            pixels = [(int(r["Norder"]), int(r["Npix"])) for r in csv.DictReader(text.splitlines())]
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(
                f"{self.root}/partition_info.csv needs whole numbers in the columns Norder and "
                f"Npix. Restore it, or give the folder {self.root}/dataset."
            ) from error
        return [
            f"{self.root}/dataset/Norder={order}/Dir={pixel // 10_000 * 10_000}/Npix={pixel}"
            + self.suffix.rstrip("/")
            for order, pixel in pixels
        ]


def catalogue_at(root: str, names: Iterable[str] = PROPERTIES) -> Catalogue | None:
    """The table at ``root``, or the main one of a collection; None if there is neither."""
    root = root.rstrip("/")
    for name in names:
        lines = re.findall(r"(?m)^\s*(\w+)\s*[=:]\s*(.*?)\s*$", _text(f"{root}/{name}") or "")
        facts = {key: re.sub(r"\\(.)", r"\1", value) for key, value in lines}
        if "obs_collection" not in facts:
            continue
        if name != PROPERTIES[0]:
            kind = facts.get("dataproduct_type", "object")
            return Catalogue(root, kind, facts.get("hats_npix_suffix", ".parquet"))
        main = facts.get("hats_primary_table_url", "").removeprefix("./")
        main = main if is_remote(main) or main.startswith("/") else f"{root}/{main}"
        if found := catalogue_at(main, PROPERTIES[1:]):
            return found
        raise InputError(
            f"The HATS collection {root} names {main} as its main catalogue, but none is there. "
            "Give the catalogue's own folder."
        )
    return None


def pixel_of(url: str) -> tuple[int, int] | None:
    """The HEALPix order and number of a partition's file; None for any other file."""
    found = _PARTITION.search(url.replace(os.sep, "/"))
    return (int(found[1]), int(found[2])) if found else None


def _text(url: str) -> str | None:
    try:
        content: bytes = reach(url, lambda system, path: system.cat_file(path))
    except Exception as error:  # A store that may not be listed refuses what it lacks.
        if is_passing(error):
            raise
        return None
    return content.decode("utf-8-sig", errors="replace")

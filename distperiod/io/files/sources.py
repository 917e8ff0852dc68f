"""From files, folders, globs and URLs to a sorted list of files."""

import glob
import os
import re
import stat
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

from distperiod.errors import DistperiodWarning, InputError
from distperiod.io.files import hats
from distperiod.io.files.naming import describe_skipped, split_skipped, stem
from distperiod.io.files.remote import is_passing, is_remote, reach


class Source(NamedTuple):
    """One input file."""

    url: str
    """An absolute path, or a URL that fsspec opens."""
    size: int
    fingerprint: str
    """Text that changes when the file does."""
    name: str = ""
    """What its object is called if it has no id column; empty for the file's stem."""


def expand(inputs: Sequence[str], report: Callable[[str], None] | None = None) -> list[Source]:
    """Every file that ``inputs`` name, once, sorted by URL.

    Files that a folder or glob holds but that are no light curves are left out, and named to
    ``report``, or else in a warning. Of a HATS catalogue or collection, only the partitions of
    the main table are taken.
    """
    found: dict[str, Source] = {}
    skipped: dict[str, str] = {}
    for given in map(os.fspath, inputs):
        given = given.removeprefix("file://")
        usable = False
        try:
            listed = _listed(given, report or _warn)
            unwanted = set(split_skipped([inner for _, inner in listed])[1])
            for source, inner in listed:
                if inner in unwanted:
                    skipped[source.url] = inner
                else:
                    found[source.url], usable = source, True
        except InputError:
            raise
        except Exception as error:  # Each file system has exceptions of its own.
            raise InputError(
                f"{given} cannot be listed: {error}. Check the address and your access to it."
            ) from error
        if not usable:
            raise InputError(f"{given} matches no light-curve file. Check the path.")
    if left_out := sorted(inner for url, inner in skipped.items() if url not in found):
        (report or _warn)(describe_skipped(left_out))
    return named(_without_links(sorted(found.values())))


def _warn(text: str) -> None:
    warnings.warn(text, DistperiodWarning, stacklevel=3)


def _listed(given: str, report: Callable[[str], None]) -> list[tuple[Source, str]]:
    """Files, each with the part of its path that the user did not spell out."""
    if is_remote(given):
        may_be_folder = stem(given) == given.rpartition("/")[2] and not re.search(r"[*?]", given)
        catalogue = hats.catalogue_at(given) if may_be_folder else None
    else:
        path = os.path.abspath(Path(given).expanduser())  # noqa: PTH100
        catalogue = hats.catalogue_at(path) if Path(path).is_dir() else None
    if catalogue and not catalogue.holds_objects:
        raise InputError(
            f"{given} is the {catalogue.kind} of a HATS catalogue. Give the catalogue itself."
        )
    if catalogue:
        return _partitions(catalogue)
    listed = _files(given)
    marks = (source.url.rpartition("/") for source, inner in listed if inner)
    for root in sorted({root for root, _, name in marks if name in hats.PROPERTIES[1:]}):
        if catalogue := hats.catalogue_at(root, hats.PROPERTIES[1:]):
            listed = [entry for entry in listed if not entry[0].url.startswith(f"{root}/")]
            if catalogue.holds_objects:
                listed += _partitions(catalogue)
            else:
                report(f"Skipped {root}, the {catalogue.kind} of a HATS catalogue.")
    return listed


def _files(given: str) -> list[tuple[Source, str]]:
    if not is_remote(given):
        return list(_local(given))
    return reach(given, lambda system, path: list(_remote(system, path)))


def _partitions(catalogue: hats.Catalogue) -> list[tuple[Source, str]]:
    urls, dataset = catalogue.partitions(), f"{catalogue.root}/dataset"
    if urls is not None and dataset.startswith("http"):
        # A web server need not list its folders.
        with ThreadPoolExecutor(16) as threads:
            listed = [entry for found in threads.map(_files, urls) for entry in found]
    else:
        listed = _files(dataset)
    pixels = {source.url: hats.pixel_of(source.url) for source, _ in listed}
    present = set(pixels.values()) - {None}
    if missing := [url for url in urls or () if hats.pixel_of(url) not in present]:
        raise InputError(
            f"The HATS catalogue {catalogue.root} lacks {len(missing):,} of its partitions, such "
            f"as {missing[0]}. Restore them, or give {dataset} to read those that are there."
        )
    wanted = present if urls is None else set(map(hats.pixel_of, urls))
    return [entry for entry in listed if pixels[entry[0].url] in wanted]


def _local(given: str) -> Iterator[tuple[Source, str]]:
    is_named = os.path.lexists(given)
    pattern = str(Path(given).expanduser())
    if not is_named and not glob.has_magic(given) and not os.path.lexists(pattern):
        raise InputError(f"{given} does not exist. Check the path.")
    for match in [given] if is_named else glob.glob(pattern, recursive=True):  # noqa: PTH207
        path = os.path.abspath(match)  # noqa: PTH100 - a link keeps its own name
        if Path(path).is_dir():
            yield from _walk(path, "", set())
        elif Path(path).exists() and not Path(path).is_file():
            raise InputError(f"{match} is a pipe or a device. Save the data to a file first.")
        else:
            yield _local_source(path), "" if is_named else Path(path).name


def _walk(folder: str, inner: str, seen: set[str]) -> Iterator[tuple[Source, str]]:
    if (real := os.path.realpath(folder)) in seen:
        return
    seen.add(real)
    with os.scandir(folder) as listing:
        entries = sorted(listing, key=lambda entry: entry.name)
    for entry in entries:
        if not entry.is_dir():
            yield _local_source(entry.path), inner + entry.name
        elif entry.name.startswith("."):
            yield Source(entry.path, 0, ""), f"{inner}{entry.name}/"
        elif entry.name != "lost+found":
            yield from _walk(entry.path, f"{inner}{entry.name}/", seen)


def _local_source(path: str) -> Source:
    try:
        facts = os.stat(path)  # noqa: PTH116 - several times faster than Path
    except OSError:
        return Source(path, 0, "missing")  # A broken link; reading it reports the cause.
    size = facts.st_size if stat.S_ISREG(facts.st_mode) else 0
    return Source(path, size, f"{size}-{facts.st_mtime_ns}")


def _remote(system: Any, path: str) -> Iterator[tuple[Source, str]]:
    system.invalidate_cache()

    def source(name: str, facts: dict[str, Any]) -> Source:
        keys = ("ETag", "etag", "md5Hash", "LastModified", "mtime", "created")
        mark = next((str(facts[key]).strip('"') for key in keys if facts.get(key)), "")
        size = int(facts.get("size") or 0)
        return Source(system.unstrip_protocol(name), size, f"{size}-{mark}")

    try:
        known = system.info(path)
    except FileNotFoundError as error:
        if is_passing(error):  # fsspec reports any failure of a web server as a missing file.
            raise
        known = {}
    if known.get("type") == "file":
        yield source(path, known), ""
        return
    is_glob = glob.has_magic(path) and not known
    for root, facts in system.glob(path, detail=True).items() if is_glob else [(path, {})]:
        if facts.get("type") == "file":
            yield source(root, facts), root.rpartition("/")[2]
            continue
        for name, inside in system.find(root, detail=True).items():
            if inside["type"] == "file" and not name.endswith("/"):
                yield source(name, inside), name.removeprefix(root).lstrip("/")


def _without_links(sources: list[Source]) -> list[Source]:
    """One name for each file, so that no measurement is counted twice."""
    alike = defaultdict(list)
    for source in sources:
        alike[source.fingerprint].append(source)
    kept = []
    for group in alike.values():
        if len(group) > 1:
            real = {s.url if is_remote(s.url) else os.path.realpath(s.url): s for s in group[::-1]}
            group = list(real.values())
        kept += group
    return sorted(kept)


def named(sources: list[Source]) -> list[Source]:
    """Give files that share a stem the shortest ends of their paths that tell them apart."""
    sharing = defaultdict(list)
    for source in sources:
        sharing[stem(source.url)].append(source.url)
    names: dict[str, str] = {}
    for common, urls in sharing.items():
        if len(urls) == 1:
            continue
        parts = [re.split(r"[/\\]", url) for url in urls]
        if len({tuple(part[:-1]) for part in parts}) == len(parts):
            parts = [[*part[:-1], common] for part in parts]
        depth = 1
        while len({tuple(part[-depth:]) for part in parts}) < len(parts):
            depth += 1
        names |= {url: "/".join(part[-depth:]) for url, part in zip(urls, parts, strict=True)}
    return [s._replace(name=names[s.url]) if s.url in names else s for s in sources]

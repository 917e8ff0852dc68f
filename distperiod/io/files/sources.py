"""From files, folders, globs and URLs to a sorted list of files."""

import glob
import os
import re
import stat
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from distperiod.errors import DistperiodWarning, InputError
from distperiod.io.files.naming import describe_skipped, split_skipped, stem


class Source(NamedTuple):
    """One input file."""

    url: str
    """An absolute path, or a URL that fsspec opens."""
    size: int
    fingerprint: str
    """Text that changes when the file does."""
    name: str = ""
    """What its object is called if it has no id column; empty for the file's stem."""


def is_remote(url: str) -> bool:
    """Whether ``url`` has a protocol, as opposed to being a path."""
    return re.match(r"[a-zA-Z][\w+]+://", url) is not None


def expand(inputs: Sequence[str], report: Callable[[str], None] | None = None) -> list[Source]:
    """Every file that ``inputs`` name, once, sorted by URL.

    Files that a folder or glob holds but that are no light curves are left out, and named to
    ``report``, or else in a warning.
    """
    found: dict[str, Source] = {}
    skipped: dict[str, str] = {}
    for given in map(os.fspath, inputs):
        given = given.removeprefix("file://")
        usable = False
        try:
            listed = list((_remote if is_remote(given) else _local)(given))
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
    return _named(_without_links(sorted(found.values())))


def _warn(text: str) -> None:
    warnings.warn(text, DistperiodWarning, stacklevel=3)


def _local(given: str) -> Iterator[tuple[Source, str]]:
    """Files, each with the part of its path that the user did not spell out."""
    named = os.path.lexists(given)
    pattern = str(Path(given).expanduser())
    if not named and not glob.has_magic(given) and not os.path.lexists(pattern):
        raise InputError(f"{given} does not exist. Check the path.")
    for match in [given] if named else glob.glob(pattern, recursive=True):  # noqa: PTH207
        path = os.path.abspath(match)  # noqa: PTH100 - a link keeps its own name
        if Path(path).is_dir():
            yield from _walk(path, "", set())
        elif Path(path).exists() and not Path(path).is_file():
            raise InputError(f"{match} is a pipe or a device. Save the data to a file first.")
        else:
            yield _local_source(path), "" if named else Path(path).name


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
        else:
            yield from _walk(entry.path, f"{inner}{entry.name}/", seen)


def _local_source(path: str) -> Source:
    try:
        facts = os.stat(path)  # noqa: PTH116 - several times faster than Path
    except OSError:
        return Source(path, 0, "missing")  # A broken link; reading it reports the cause.
    size = facts.st_size if stat.S_ISREG(facts.st_mode) else 0
    return Source(path, size, f"{size}-{facts.st_mtime_ns}")


def _remote(given: str) -> Iterator[tuple[Source, str]]:
    import fsspec

    system, path = fsspec.core.url_to_fs(given)
    system.invalidate_cache()

    def source(name: str, facts: dict[str, Any]) -> Source:
        keys = ("ETag", "etag", "md5Hash", "LastModified", "mtime", "created")
        mark = next((str(facts[key]).strip('"') for key in keys if facts.get(key)), "")
        size = int(facts.get("size") or 0)
        return Source(system.unstrip_protocol(name), size, f"{size}-{mark}")

    if system.isfile(path):
        yield source(path, system.info(path)), ""
        return
    is_glob = glob.has_magic(path) and not system.isdir(path)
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


def _named(sources: list[Source]) -> list[Source]:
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

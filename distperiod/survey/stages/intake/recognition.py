"""Taking the digests of inputs, and telling by them which are those that a run already knows."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache, partial
from typing import TYPE_CHECKING

from distperiod.errors import InputError
from distperiod.io.files.naming import stem
from distperiod.io.files.remote import is_passing, is_remote
from distperiod.io.files.sources import named
from distperiod.survey.cluster.watchdog import tick
from distperiod.survey.costs import runs_of
from distperiod.survey.stages.intake.reading import patiently
from distperiod.survey.store.inputs import Input, change_of, identified

if TYPE_CHECKING:
    from distperiod.survey.cluster.pool import Pool

_THREADS = 8
_SECONDS_IN_THE_DRIVER = 5.0


@dataclass(frozen=True)
class _Digests:
    """The job that gives each file with its digests, or else the reason why not."""

    pauses: Sequence[float]

    def __call__(self, files: list[Input]) -> list[Input | str]:
        with ThreadPoolExecutor(_THREADS) as threads:
            return list(threads.map(self._one, files))

    def _one(self, file: Input) -> Input | str:
        try:
            return patiently(partial(identified, file), self.pauses, lambda e: not is_passing(e))
        except InputError as error:
            return str(error)
        finally:
            tick()


def with_digests(
    pool: Callable[[], "Pool"], listed: list[Input], known: Iterable[Input], pauses: Sequence[float]
) -> tuple[list[Input], dict[str, str]]:
    """The files with their digests, and why some have none. Untouched files are not read."""
    seen = {(file.url, file.fingerprint): file for file in known if file.ends}
    found: dict[str, Input | str] = {
        f.url: seen[k] for f in listed if (k := (f.url, f.fingerprint)) in seen
    }
    todo = [file for file in listed if file.url not in found]
    # At a GB a second from a disk, and 5 ms for a request with several under way.
    costs = [5e-3 if is_remote(file.url) else 1e-4 + file.size / 1e9 for file in todo]
    job = _Digests(pauses)
    work: Iterable[tuple[list[Input], list[Input | str]]]
    if sum(costs) < _SECONDS_IN_THE_DRIVER:
        work = [(todo, job(todo))]
    else:
        tasks = [todo[run.start : run.stop] for run in runs_of(costs)]
        work = pool().run(job, tasks, label="Taking checksums", unit="files", count=len)
    for files, answers in work:
        found |= {file.url: answer for file, answer in zip(files, answers, strict=True)}
    inputs, faults = [], {}
    for file in listed:
        if isinstance(answer := found[file.url], str):
            faults[file.url] = answer
            inputs.append(file)
        else:
            inputs.append(file._replace(ends=answer.ends, checksum=answer.checksum))
    return inputs, faults


def paired(known: Sequence[Input], given: Sequence[Input]) -> dict[int, Input]:
    """For each known input, by number, the file that it now is, if that is among those given."""
    pairs: dict[int, Input] = {}
    free = {file.url: file for file in given}
    is_gone = cache(lambda old: bool(change_of(old)))

    def pair(
        old_key: Callable[[Input], Hashable],
        new_key: Callable[[Input], Hashable],
        fits: Callable[[Input, Input], bool],
    ) -> None:
        index = defaultdict(list)
        for file in free.values():
            index[new_key(file)].append(file)
        for number, old in enumerate(known):
            rivals = () if number in pairs else index[old_key(old)]
            if new := next((f for f in rivals if f.url in free and fits(old, f)), None):
                pairs[number] = free.pop(new.url)

    pair(_url, _url, Input.is_same)
    pair(_name_and_ends, _name_and_ends, Input.is_same)  # Moved, or copied.
    pair(_ends, _ends, lambda old, new: old.is_same(new) and is_gone(old))  # Renamed.
    pair(_url, _url, lambda *_: True)  # Changed.
    # Changed and moved: along with its neighbours, or since it was found not to be whole.
    moves = {_folder(known[n]): _folder(new) for n, new in pairs.items() if new.url != known[n].url}
    pair(lambda old: f"{moves.get(_folder(old))}/{_name(old)}", _url, lambda old, _: is_gone(old))
    pair(_name, _name, lambda old, _: bool(old.left_out) and is_gone(old))
    return pairs


def second_copies(known: Sequence[Input], new: Sequence[Input]) -> list[Input]:
    """Those of ``new`` that have the name and the content of a known input."""
    index = {_name_and_ends(file): file for file in known}
    return [f for f in new if (old := index.get(_name_and_ends(f))) and old.is_same(f)]


def in_place_of(old: Input, new: Input) -> Input:
    """A known input as it is now. It keeps its name, after which objects may be called."""
    if not new.ends and new.url == old.url and not old.left_out:
        return old  # It is out of reach, which does not show that it has changed.
    name = old.name if stem(new.url) == stem(old.url) else old.label
    return new._replace(name=name, left_out=old.left_out, rows=old.rows)


def named_apart(known: Sequence[Input], new: Sequence[Input]) -> list[Input]:
    """New inputs, with names that the known ones do not have."""
    sources = named([file.source._replace(name="") for file in (*known, *new)])[len(known) :]
    found = [file._replace(name=source.name) for file, source in zip(new, sources, strict=True)]
    taken = {file.label for file in known}
    return [file._replace(name=file.url) if file.label in taken else file for file in found]


def _url(file: Input) -> str:
    return file.url


def _ends(file: Input) -> str:
    return file.ends


def _folder(file: Input) -> str:
    return file.url.rpartition("/")[0]


def _name(file: Input) -> str:
    return file.url.rpartition("/")[2]


def _name_and_ends(file: Input) -> tuple[str, str]:
    return _name(file), file.ends

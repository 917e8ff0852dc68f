"""Inputs that gave no rows: whether a run may do without them, and trying them again."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from distperiod.survey.errors import InputsUnread
from distperiod.survey.options import Execution, ObjectOptions
from distperiod.survey.stages.intake.reading import Reader
from distperiod.survey.stages.intake.selection import nothing_found
from distperiod.survey.store.inputs import UNREACHABLE, UNREADABLE, Input
from distperiod.survey.store.plan import Intake

if TYPE_CHECKING:
    from distperiod.survey.cluster.pool import Pool

_NEEDED = (
    "The finished run has rows from such a file, and stays as it is until that can be read. "
    "Restore the file, or give its new place, and repeat the command."
)
_SHORTER = (
    "The finished run stays as it is. Restore the file and repeat the command; or, if rows were "
    "taken out on purpose, search the inputs into a new --out."
)
_UNREACHABLE = (
    "Finished work is kept. Repeat the command to try again, or add --skip-unreachable to go on "
    "without such files."
)
_UNREADABLE = (
    "Finished work is kept. Mend or remove such files and repeat the command, or add "
    "--skip-unreadable to go on without them."
)


@dataclass(frozen=True)
class Allowance:
    """The inputs that may be left out. They are given by address."""

    execution: Execution
    needed: Mapping[str, int] = field(default_factory=dict)
    """Those from which a finished run has rows, and how many. Its successor may not have fewer."""
    unnamed: frozenset[str] = frozenset()
    """Those of a finished run that the command does not name."""

    def require(self, intake: Intake, objects: ObjectOptions, has_objects: bool) -> None:
        """Raise unless there is something to search, and all that is left out may be."""
        if causes := [why for url, why in intake.unreadable.items() if url in self.needed]:
            raise InputsUnread(causes, _NEEDED)
        if causes := [
            f"{url} has {rows:,} rows where it had {self.needed[url]:,}, and may be cut short."
            for url, rows in intake.lengths.items()
            if rows < self.needed.get(url, 0)
        ]:
            raise InputsUnread(causes, _SHORTER)
        faults = {url: why for url, why in intake.unreadable.items() if url not in self.unnamed}
        if self.execution.skip_unreachable:
            faults = {}
        if causes := [faults[url] for url in intake.unreachable if url in faults]:
            raise InputsUnread(causes, _UNREACHABLE)
        if not has_objects:
            raise nothing_found(objects, intake.unreadable)
        if faults and not self.execution.skip_unreadable:
            raise InputsUnread(list(faults.values()), _UNREADABLE)


def marked(inputs: Sequence[Input], intake: Intake, is_all: bool) -> list[Input]:
    """The inputs, with what reading them has found. ``is_all`` if none is still to be tried."""
    kinds = _kinds(intake)
    return [
        file._replace(
            left_out=kinds.get(file.url, "" if is_all else file.left_out),
            rows=intake.lengths.get(file.url, file.rows),
        )
        for file in inputs
    ]


def tried(pool: Callable[[], "Pool"], reader: Reader, inputs: Sequence[Input]) -> Intake:
    """What reading some inputs finds now. Their rows are not kept."""
    if not inputs:
        return Intake.total([])
    found = dict(pool().run(reader.trial, inputs, label="Trying again", unit="files"))
    return Intake.total(found[file] for file in inputs)


def mended_inputs(
    pool: Callable[[], "Pool"], reader: Reader, inputs: Sequence[Input], before: Intake
) -> set[str]:
    """Those that gave no rows ``before``, and now give some, or fail in another way."""
    now = _kinds(tried(pool, reader, [file for file in inputs if file.url in before.unreadable]))
    return {url for url, kind in _kinds(before).items() if now.get(url) != kind}


def _kinds(intake: Intake) -> dict[str, str]:
    unreadable = dict.fromkeys(intake.unreadable, UNREADABLE)
    return unreadable | dict.fromkeys(intake.unreachable, UNREACHABLE)

"""Fitting a command to the folder that it names: to begin, to resume or to extend a run."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from distperiod.errors import InputError
from distperiod.survey.options import Execution
from distperiod.survey.progress import Say
from distperiod.survey.stages.intake.recognition import (
    in_place_of,
    named_apart,
    paired,
    second_copies,
)
from distperiod.survey.store.folder import Folder
from distperiod.survey.store.inputs import UNREADABLE, Input
from distperiod.survey.store.manifest import (
    FORMAT_VERSION,
    MANIFEST,
    Request,
    differences,
    manifest_to_resume,
    other_maker,
    resume_with,
)
from distperiod.survey.store.plan import PARTS
from distperiod.survey.store.succession import current, is_finished

_SHOWN = 5


class Comparison(NamedTuple):
    """The inputs of a run, held against those of a command."""

    inputs: list[Input]
    """The run's own in their order, each where it now lies, and then the new ones."""
    new: list[Input]
    changed: list[Input]
    """Those that had given rows, or were not yet read, and now hold something else."""
    unnamed: list[Input]
    """Those that the command does not name."""

    @property
    def additions(self) -> list[str]:
        """The new and the changed, in words."""
        changed = [f"the input {file.url} has changed" for file in self.changed]
        return changed + [f"the input {file.url} is new" for file in self.new]


def manifest_to_continue(folder: Folder, asked: Request, extend: bool) -> dict[str, Any] | None:
    """The folder's manifest, if it has one. A command that would mix results is refused."""
    stored, home = manifest_to_resume(folder), current(folder)
    if stored and home is not folder:
        stored = manifest_to_resume(home)
    if extend and (stored is None or stored["history"]["refused"]):
        raise InputError(f"{folder} holds no run to extend. Check --out, or leave out --extend.")
    if stored is None:
        return None
    if stored["format_version"] == FORMAT_VERSION and not (is_finished(home) or home.sizes(PARTS)):
        return stored  # Until something is searched there is nothing to mix.
    if maker := other_maker(stored):
        if is_finished(home):
            raise InputError(
                f"{folder} was made by {maker}, whose rows cannot be mixed with this search's. It "
                "can still be read, and is left as it is. To add files or search it again, repeat "
                "this command without --extend, with a new --out, and with all the inputs, which "
                f"{folder.url_of(MANIFEST)} lists."
            )
        raise InputError(f"{folder} is unfinished. {resume_with(maker)}")
    if changes := differences(stored, asked.as_json()):
        raise InputError(
            f"{folder} holds a different run: {listed(changes)}. "
            "Repeat the original command to resume it, or choose another --out."
        )
    return stored


def compared(known: Sequence[Input], given: Sequence[Input], say: Say) -> Comparison:
    """Recognise the ``known`` inputs among those ``given``."""
    pairs = paired(known, given)
    inputs = [in_place_of(old, pairs[n]) if n in pairs else old for n, old in enumerate(known)]
    taken = {file.url for file in pairs.values()}
    new = [file for file in given if file.url not in taken]
    if copies := {file.url: None for file in second_copies(inputs, new)}:
        say(f"Skipped, as copies of inputs that the run has: {listed(list(copies))}.")
    new = named_apart(inputs, [file for file in new if file.url not in copies])
    changed = [
        now
        for old, now in zip(known, inputs, strict=True)
        if old.ends and not old.left_out and not old.is_same(now)
    ]
    unnamed = [old for number, old in enumerate(known) if number not in pairs]
    return Comparison([*inputs, *new], new, changed, unnamed)


def inputs_to_resume(
    folder: Folder, stored: Request, given: list[Input], execution: Execution, say: Say
) -> list[Input]:
    """The inputs of an unfinished run. It follows them as they change, but drops none unasked."""
    if stored.history.refused:
        return given
    found = compared(stored.sources, given, say if execution.extend else lambda _: None)
    gone = [] if execution.extend else found.unnamed
    if not execution.skip_unreachable and (lost := [f for f in gone if f.left_out != UNREADABLE]):
        raise InputError(
            f"{folder} holds a different run: {listed(_no_longer_given(lost))}. Give such files "
            "again, add --skip-unreachable to go on without them, or choose another --out."
        )
    if changes := found.additions + _no_longer_given(gone):
        say(f"Since the last attempt, {listed(changes)}.")
    if execution.extend:
        return found.inputs
    marks = {file.url: file.left_out for file in found.inputs}
    return [file._replace(left_out=marks.get(file.url, "")) for file in given]


def require_same_inputs(folder: Folder, found: Comparison) -> None:
    """Without ``--extend``, a finished run takes no other inputs than its own."""
    if changes := found.additions + _no_longer_given([f for f in found.unnamed if not f.left_out]):
        raise InputError(
            f"{folder} holds a different run: {listed(changes)}. Add --extend to take in new and "
            "changed files and keep the rest, or choose another --out."
        )


def listed(changes: list[str]) -> str:
    """The first few of some changes."""
    more = f"; and {len(changes) - _SHOWN:,} more" if len(changes) > _SHOWN else ""
    return "; ".join(changes[:_SHOWN]) + more


def _no_longer_given(files: Sequence[Input]) -> list[str]:
    return [f"the input {file.url} is no longer given" for file in files]

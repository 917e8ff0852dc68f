"""The state of a run, live or dead, and its results in a few lines."""

import time
from collections import Counter
from typing import Any, NamedTuple

from distperiod.survey.progress import duration
from distperiod.survey.store.catalogue import SUMMARY
from distperiod.survey.store.folder import Folder
from distperiod.survey.store.inspection import Inspection, inspect
from distperiod.survey.store.lease import is_alive
from distperiod.survey.store.manifest import (
    DRIVER,
    Request,
    other_maker,
    read_manifest,
    resume_with,
    stored_request,
)
from distperiod.survey.store.plan import Intake
from distperiod.survey.store.succession import NEXT, begun_successor, current, successor_of

_SHOWN = 5


class Status(NamedTuple):
    """What ``distperiod status`` reports."""

    state: str
    """running, finished, damaged, interrupted, failed or dead."""
    objects: int | None
    """None until the inputs are grouped, or with ``--grouped`` searched."""
    statuses: dict[str, int]
    """The objects done so far, by status."""
    damaged: list[str]
    unreadable: dict[str, str]
    driver: dict[str, Any]
    summary: dict[str, Any] | None
    files: tuple[int, int] | None = None
    """With ``--grouped``, how many inputs are done, and of how many."""
    successor: dict[str, Any] | None = None
    """For an extension or a repair: whether it is ``complete``, and its ``progress`` in words."""
    made_by: str = ""
    """The code that made the run, if it is not this."""

    def lines(self) -> list[str]:
        """The status in words."""
        lines = [f"State: {self.state}."]
        if self.driver and (self.successor or self.state not in ("finished", "damaged")):
            ago = duration(time.time() - self.driver["heartbeat"])
            lines.append(
                f"Driver: process {self.driver['pid']} on {self.driver['host']}, last heard "
                f"{ago} ago. {self.driver['remark']}"
            )
        if lost := self.driver.get("workers_lost"):
            lines.append(f"Workers lost while searching: {lost:,}.")
        if self.summary and not self.damaged:
            return lines + summary_lines(self.summary) + self._successor_lines()
        lines.append(_progress(sum(self.statuses.values()), self.objects, self.files))
        lines += _failure_lines(self.statuses, self.unreadable)
        lines += _listed([f"Damaged or missing: {name}" for name in self.damaged], "")
        if self.state != "running" and self.made_by:
            lines.append(resume_with(self.made_by))
        elif self.state == "damaged":
            lines.append("To repair it, repeat the run's command with --verify.")
        elif self.state != "running":
            lines.append("To resume, repeat the run's command.")
        return lines + self._successor_lines()

    def _successor_lines(self) -> list[str]:
        if not self.successor:
            return []
        if self.successor["complete"]:
            line = f"These results are still in {NEXT}/, where only distperiod looks for them."
            remedy = "Repeat the command to move them into place."
        else:
            line = f"An extension or a repair has not finished. {self.successor['progress']}"
            remedy = "Repeat its command to finish it; `distperiod abandon` deletes its work."
        return [line] if self.state == "running" else [line, remedy]


def inspect_run(path: str, verify: bool = False) -> Status:
    """Look at a run folder, and change nothing. To ``verify`` is to read every byte."""
    folder = Folder(path)
    home = current(folder)
    manifest = read_manifest(home)
    request, driver = stored_request(manifest), folder.read_json(DRIVER) or {}
    found = inspect(home, request.history, verify)
    if driver and is_alive(driver):
        state = "running"
    elif found.damaged or found.summary:
        state = "damaged" if found.damaged else "finished"
    else:
        state = driver["state"] if driver.get("state") in ("interrupted", "failed") else "dead"
    successor = None if home is folder else {"complete": True, "progress": ""}
    if home is folder and (begun := begun_successor(folder)):
        so_far = inspect(successor_of(folder), begun.history)
        progress = _progress(so_far.statuses.total(), *_extent(begun, so_far))
        successor = {"complete": False, "progress": progress}
    objects, files = _extent(request, found)
    return Status(
        state,
        objects,
        dict(found.statuses.most_common()),
        found.damaged,
        (found.summary or Intake.total(found.intakes)._asdict())["unreadable"],
        driver,
        found.summary,
        files,
        successor,
        other_maker(manifest),
    )


def _extent(request: Request, found: Inspection) -> tuple[int | None, tuple[int, int] | None]:
    """``objects`` and ``files``, as ``Status`` has them."""
    objects, total = (
        found.plan.objects if found.plan else request.history.objects,
        len(request.sources),
    )
    if found.summary:
        objects = found.summary["objects"]
    done = total if objects else Intake.total(found.intakes).files
    return objects, (done, total) if request.objects.grouped else None


def _progress(done: int, objects: int | None, files: tuple[int, int] | None) -> str:
    if objects:
        return f"Done: {done:,} of {objects:,} objects ({done / objects:.1%})."
    if files and files[0]:
        return f"Done: {done:,} objects, and {files[0]:,} of {files[1]:,} files."
    return (
        f"Done: {done:,} objects."
        if files
        else "No object is done: the inputs are not grouped yet."
    )


def summary_lines(summary: dict[str, Any]) -> list[str]:
    """A finished run in words."""
    searched, alpha = summary["statuses"].get("ok", 0), summary["alpha"]
    lines = [
        f"Searched {searched:,} of {summary['objects']:,} objects.",
        f"Significant at a false-alarm probability of {alpha:g}: {summary['significant']:,} "
        f"(noise alone would give about {round(alpha * searched, 2):,g}). "
        f"With q_value at most {alpha:g}: {summary['discoveries']:,}.",
    ]
    whose, flags = flag_counts(summary)
    if flags:
        lines.append(f"Flags of {whose}: {_counts(flags)}.")
    piles = [
        f"Pile-up: {pile['stars']:,} stars between {pile['min_period']:.6g} and "
        f"{pile['max_period']:.6g} d."
        for pile in sorted(summary["pileups"], key=lambda pile: -pile["stars"])
    ]
    lines += _listed(piles, f", in {SUMMARY}")
    return lines + _name_lines(summary) + _failure_lines(summary["statuses"], summary["unreadable"])


def flag_counts(summary: dict[str, Any]) -> tuple[str, dict[str, int]]:
    """Whose flags are counted, and the counts. Earlier formats counted only those of all."""
    if "significant_flags" in summary:
        return "the significant objects", summary["significant_flags"]
    return "all objects, significant or not", summary["flags"]


def _name_lines(summary: dict[str, Any]) -> list[str]:
    lines, clashes = [], summary.get("clashes", {})
    if count := clashes.get("separated"):
        lines.append(
            f"Ids clash: {count:,} objects share theirs with another far away on the sky, and were "
            f"searched apart, under names such as {clashes['examples'][0]!r}. Give --local-ids if "
            "each file numbers its own objects, or --moving-objects if they move."
        )
    if count := clashes.get("repeated"):
        lines.append(
            f"Ids clash: {count:,} objects repeat the id of one in another file, as with "
            f"{clashes['examples'][-1]!r}, and have rows of their own. Give --local-ids if they "
            "are different objects, and otherwise leave out --grouped."
        )
    if count := (unseen := summary.get("ids_not_searched", {})).get("count"):
        lines.append(
            f"Of --ids, {count:,} are not in the inputs or fail another selection, such as "
            f"{unseen['examples'][0]!r}."
        )
    return lines


def _failure_lines(statuses: dict[str, int], unreadable: dict[str, str]) -> list[str]:
    failed = Counter(statuses)
    del failed["ok"]
    lines = [f"Not searched: {_counts(failed)}. Each row's message says why."] if failed else []
    files = [f"Unreadable, and left out: {why}" for why in unreadable.values()]
    return lines + _listed(files, f", in {SUMMARY} once the run has finished")


def _counts(counts: dict[str, int]) -> str:
    return ", ".join(f"{name} {count:,}" for name, count in counts.items())


def _listed(lines: list[str], where: str) -> list[str]:
    if len(lines) <= _SHOWN:
        return lines
    return [*lines[:_SHOWN], f"And {len(lines) - _SHOWN:,} more{where}."]

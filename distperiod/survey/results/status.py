"""The state of a run, live or dead, and its results in a few lines."""

import time
from collections import Counter
from typing import Any, NamedTuple

from distperiod.survey.progress import duration
from distperiod.survey.store.catalogue import CATALOGUE, SUMMARY, read_summary
from distperiod.survey.store.cube import CUBE
from distperiod.survey.store.folder import Folder
from distperiod.survey.store.lease import is_alive
from distperiod.survey.store.manifest import DRIVER, read_manifest, stored_request
from distperiod.survey.store.parts import Stock, damaged_axes, damaged_groups, take_stock
from distperiod.survey.store.pieces import take_piece_stock, unwritten_sections
from distperiod.survey.store.plan import CURVES, PARTS, PLAN, Plan, group_name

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

    def lines(self) -> list[str]:
        """The status in words."""
        lines = [f"State: {self.state}."]
        if self.driver and self.state not in ("finished", "damaged"):
            ago = duration(time.time() - self.driver["heartbeat"])
            lines.append(
                f"Driver: process {self.driver['pid']} on {self.driver['host']}, last heard "
                f"{ago} ago. {self.driver['remark']}"
            )
        if lost := self.driver.get("workers_lost"):
            lines.append(f"Workers lost while searching: {lost:,}.")
        if self.objects is None and self.files:
            done, (files, total) = sum(self.statuses.values()), self.files
            lines.append(f"Done: {done:,} objects, and {files:,} of {total:,} files.")
        elif self.objects is None:
            lines.append("No object is done: the inputs are not grouped yet.")
        elif self.state == "finished" and self.summary:
            return lines + summary_lines(self.summary)
        else:
            done = sum(self.statuses.values())
            lines.append(f"Done: {done:,} of {self.objects:,} objects ({done / self.objects:.1%}).")
        lines += _failure_lines(self.statuses, self.unreadable)
        lines += _listed([f"Damaged or missing: {name}" for name in self.damaged], "")
        if self.state == "damaged":
            lines.append("To repair it, repeat the run's command with --verify.")
        elif self.state != "running":
            lines.append("To resume, repeat the run's command.")
        return lines


def inspect_run(path: str, verify: bool = False) -> Status:
    """Look at a run folder, and change nothing. To ``verify`` is to read every byte."""
    folder = Folder(path)
    manifest = read_manifest(folder)
    request, driver = stored_request(manifest), folder.read_json(DRIVER) or {}
    alive = bool(driver) and is_alive(driver)
    summary, plan = read_summary(folder, verify), Plan.load(folder)
    if request.history.setting_aside:
        summary = plan = None
    ending = driver.get("state")
    state = "running" if alive else ending if ending in ("interrupted", "failed") else "dead"
    cube = not (request.history.cube_deleted or is_cube_deleted(folder))
    files, unreadable = None, plan.intake.unreadable if plan else {}
    if request.objects.grouped:
        stock: Stock = (found := take_piece_stock(folder, request, manifest["key"], verify))
        files, unreadable = (found.files_done, len(request.sources)), found.intake.unreadable
        if plan and plan.cube_files and cube and not stock.pending:
            for section, bad in unwritten_sections(folder, plan, found.pieces, verify).items():
                stock.damaged += bad or ([section.record] if summary else [])
    else:
        stock = take_stock(folder, plan, verify, cube) if plan else Stock()
    damaged = stock.damaged + (_damaged(folder, plan, summary, verify, cube) if plan else [])
    if summary and (plan is None or summary.get("plan", "") != plan.key):
        damaged.append(PLAN)
    elif not (summary or alive or request.history.setting_aside) and folder.sizes(SUMMARY):
        damaged.append(CATALOGUE)
    if not alive and (damaged or summary):
        state = "damaged" if damaged else "finished"
    statuses, objects = dict(stock.statuses.most_common()), plan.objects if plan else None
    return Status(state, objects, statuses, damaged, unreadable, driver, summary, files)


def is_cube_deleted(folder: Folder) -> bool:
    """Whether a finished run has none of its cube, which is a way to save space and no damage."""
    return bool(folder.sizes(SUMMARY)) and not folder.sizes(CUBE)


def _damaged(
    folder: Folder, plan: Plan, summary: dict[str, Any] | None, verify: bool, cube: bool
) -> list[str]:
    """The axes and the curves that are not whole, and the parts that a finished run lacks."""
    damaged = damaged_axes(folder, plan, verify) if cube else []
    # Deleting all of curves/ is a way to save space, and no damage.
    if folder.sizes(CURVES):
        damaged += map(group_name, damaged_groups(folder, plan, verify))
    if summary:
        parts = folder.sizes(PARTS)
        damaged += [
            name for name in map(plan.part_name, range(len(plan.shards))) if name not in parts
        ]
    return damaged


def summary_lines(summary: dict[str, Any]) -> list[str]:
    """A finished run in words."""
    searched, alpha = summary["statuses"].get("ok", 0), summary["alpha"]
    lines = [
        f"Searched {searched:,} of {summary['objects']:,} objects.",
        f"Significant at a false-alarm probability of {alpha:g}: {summary['significant']:,} "
        f"(noise alone would give about {round(alpha * searched, 2):,g}). "
        f"With q_value at most {alpha:g}: {summary['discoveries']:,}.",
    ]
    if summary["flags"]:
        lines.append(f"Flags: {_counts(summary['flags'])}.")
    piles = [
        f"Pile-up: {pile['stars']:,} stars between {pile['min_period']:.6g} and "
        f"{pile['max_period']:.6g} d."
        for pile in sorted(summary["pileups"], key=lambda pile: -pile["stars"])
    ]
    lines += _listed(piles, f", in {SUMMARY}")
    return lines + _name_lines(summary) + _failure_lines(summary["statuses"], summary["unreadable"])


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
    return lines + _listed(files, ", in plan.json")


def _counts(counts: dict[str, int]) -> str:
    return ", ".join(f"{name} {count:,}" for name, count in counts.items())


def _listed(lines: list[str], where: str) -> list[str]:
    if len(lines) <= _SHOWN:
        return lines
    return [*lines[:_SHOWN], f"And {len(lines) - _SHOWN:,} more{where}."]

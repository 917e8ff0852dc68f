"""The state of a run, live or dead, and its results in a few lines."""

import time
from collections import Counter
from typing import Any, NamedTuple

from distperiod.survey.progress import duration
from distperiod.survey.stages.catalogue import CATALOGUE, SUMMARY, read_summary
from distperiod.survey.store.folder import Folder
from distperiod.survey.store.lease import is_alive
from distperiod.survey.store.manifest import DRIVER, read_manifest
from distperiod.survey.store.parts import PARTS, damaged_axes, damaged_groups, part_name, take_stock
from distperiod.survey.store.plan import CURVES, Plan, group_name

_SHOWN = 5


class Status(NamedTuple):
    """What ``distperiod status`` reports."""

    state: str
    """running, finished, damaged, interrupted, failed or dead."""
    objects: int | None
    """None until the inputs are grouped."""
    statuses: dict[str, int]
    """The objects done so far, by status."""
    damaged: list[str]
    unreadable: dict[str, str]
    driver: dict[str, Any]
    summary: dict[str, Any] | None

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
        if self.objects is None:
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
    read_manifest(folder)
    driver = folder.read_json(DRIVER) or {}
    alive = bool(driver) and is_alive(driver)
    summary, plan = read_summary(folder, verify), Plan.load(folder)
    ending = driver.get("state")
    state = "running" if alive else ending if ending in ("interrupted", "failed") else "dead"
    if plan is None:
        return Status(state, None, {}, [], {}, driver, None)
    stock = take_stock(folder, plan, verify)
    damaged = stock.damaged + damaged_axes(folder, plan, verify)
    # Deleting all of curves/ is a way to save space, and no damage.
    if folder.sizes(CURVES):
        damaged += map(group_name, damaged_groups(folder, plan, verify))
    if summary:
        parts = folder.sizes(PARTS)
        damaged += [name for name in map(part_name, stock.pending) if name not in parts]
    elif not alive and folder.sizes(SUMMARY):
        damaged.append(CATALOGUE)
    if not alive and (damaged or summary):
        state = "damaged" if damaged else "finished"
    statuses = dict(stock.statuses.most_common())
    return Status(state, plan.objects, statuses, damaged, plan.intake.unreadable, driver, summary)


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
    return lines + _failure_lines(summary["statuses"], summary["unreadable"])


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

"""Holding a folder of any format against its own records."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

from distperiod.survey.store.catalogue import CATALOGUE, SUMMARY, read_summary
from distperiod.survey.store.cube import CUBE
from distperiod.survey.store.folder import Folder
from distperiod.survey.store.manifest import History
from distperiod.survey.store.parts import damaged_files, read_record
from distperiod.survey.store.pieces import STAGED, staged_name
from distperiod.survey.store.plan import CURVES, GROUPS, PLAN, Group, Intake, Plan, group_stamps
from distperiod.survey.store.sections import sections


@dataclass
class Inspection:
    """What a folder holds."""

    summary: dict[str, Any] | None
    """None unless the run has finished, and its catalogue is whole."""
    plan: Plan | None
    has_cube: bool
    statuses: Counter[str] = field(default_factory=Counter)
    """The objects that are done, by status."""
    damaged: list[str] = field(default_factory=list)
    """Files that are missing, or not as they were written."""
    intakes: list[Intake] = field(default_factory=list)
    """What reading has found so far."""


def inspect(folder: Folder, history: History, verify: bool = False) -> Inspection:
    """Check that every file is there with its size; or ``verify`` every byte."""
    ended, plan = folder.has(SUMMARY), Plan.load(folder)
    if plan and not (history.parts and plan.part_name(0).startswith(history.parts)):
        plan = None  # It was made for other inputs.
    # Deleting all of a finished run's cube, or of its curves, saves space and is no damage.
    has_cube = not history.cube_deleted and not (ended and not folder.sizes(CUBE))
    found = Inspection(read_summary(folder, verify), plan, has_cube)
    stamps = _parts(folder, history, found, ended, verify)
    if plan and plan.cube_files and has_cube:
        stamps |= plan.cube_files | _blocks(folder, plan, found, ended)
    groups = plan.groups if plan else []
    if not ended and (grouped := folder.read_json(GROUPS)):
        groups = [Group(*group) for group in grouped["groups"]]
        found.intakes.append(Intake(*grouped["intake"]))
    # Files are listed after their records, which a live run writes last.
    curves, staged = folder.sizes(CURVES), folder.sizes(STAGED)
    stamps = {n: s for n, s in stamps.items() if n in staged or not n.startswith(STAGED)}
    stamps |= group_stamps(groups) if curves else {}
    found.damaged += damaged_files(folder, folder.sizes(CUBE) | curves | staged, stamps, verify)
    if ended and found.summary is None:
        found.damaged.append(CATALOGUE if folder.read_json(SUMMARY) else SUMMARY)
    if ended and (plan is None or (found.summary and found.summary.get("plan", "") != plan.key)):
        found.damaged.append(PLAN)
    return found


def _parts(
    folder: Folder, history: History, found: Inspection, ended: bool, verify: bool
) -> dict[str, Any]:
    """Count the parts' objects, and return the stamps of the files that were written with them."""
    listed = folder.sizes(history.parts) if history.parts else {}
    keys = dict.fromkeys(name for name in sorted(listed) if name.endswith(".parquet"))
    if ended and (plan := found.plan):
        keys |= {plan.part_name(n): plan.part_key(n) for n in range(len(plan.shards))}
    stamps: dict[str, Any] = {}
    records = folder.each(lambda name: read_record(folder, name, verify), keys)
    for (name, key), record in zip(keys.items(), records, strict=True):
        if record is None or (key and record.get("key") != key):
            found.damaged.append(name)
            continue
        found.statuses.update(record["statuses"])
        if record.get("intake"):
            found.intakes.append(Intake(*record["intake"]))
        if record.get("staged"):
            stamps[staged_name(name)] = record["staged"]
        if found.has_cube:
            stamps |= record.get("files", {})
    return stamps


def _blocks(folder: Folder, plan: Plan, found: Inspection, ended: bool) -> dict[str, Any]:
    """The stamps of the cube's blocks, unless the parts hold them, as they did before format 3."""
    stamps: dict[str, Any] = {}
    wanted = sections(plan) if plan.shards[0].part else []
    for section, record in zip(wanted, folder.each(lambda s: s.read(folder), wanted), strict=True):
        if record:
            stamps |= record["files"]
        elif ended:
            found.damaged.append(section.record)
    return stamps

"""A survey from start to end: claim the folder, group, plan, search and catalogue.

Each stage looks at what the folder already holds, so starting and resuming are the same code.
"""

from collections.abc import Sequence
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from distperiod import __version__
from distperiod.errors import InputError
from distperiod.io.files.sources import expand
from distperiod.io.options import ReadOptions
from distperiod.searching.settings import Settings
from distperiod.survey.cluster.access import Admission
from distperiod.survey.cluster.connection import connect
from distperiod.survey.errors import WorkerLost, is_out_of_room
from distperiod.survey.progress import Say
from distperiod.survey.stages.catalogue import SUMMARY, finalise, read_summary
from distperiod.survey.stages.estimate import announce
from distperiod.survey.stages.grouping import WORK, Range, gather, name_ranges, scatter
from distperiod.survey.stages.shards import Assignment, ShardSearch
from distperiod.survey.store.cube import Cube
from distperiod.survey.store.folder import PARTIAL, Folder
from distperiod.survey.store.lease import Lease
from distperiod.survey.store.manifest import (
    DRIVER,
    LOCK,
    MANIFEST,
    CubeOptions,
    Request,
    is_resumed,
)
from distperiod.survey.store.parts import damaged_axes, damaged_groups, take_stock
from distperiod.survey.store.plan import CURVES, PLAN, Plan, make_plan

if TYPE_CHECKING:
    from distperiod.survey.cluster.pool import Pool

_INPUTS_CHECKED = 8


@dataclass(frozen=True, kw_only=True)
class Execution:
    """How to carry out a request. None of this changes the results."""

    address: str | None = None
    workers: int | None = None
    dry_run: bool = False
    verify: bool = False


def run_survey(
    inputs: Sequence[str],
    out: str,
    settings: Settings,
    reading: ReadOptions,
    storing: CubeOptions,
    execution: Execution,
    say: Say,
) -> dict[str, Any] | None:
    """Run or resume a survey, and return its summary; None after a dry run."""
    folder = Folder(out)
    sources = [source for source in expand(inputs, say) if not folder.holds(source.url)]
    if not sources:
        raise InputError(f"Every input lies inside --out {folder}. Give a new folder as --out.")
    request = Request(sources, settings, reading, storing)
    # Checked before the lock is made too, so that another's folder is not touched at all.
    is_resumed(folder, request)
    made_here = folder.local is not None and not folder.local.exists()
    driver = _Driver(folder, request, execution, say)
    try:
        with driver.lease.held():
            return driver.run()
    finally:
        if driver.discarded:
            for name in (DRIVER, LOCK, PARTIAL):
                folder.remove(name)
            if made_here and folder.local:
                with suppress(OSError):
                    folder.local.rmdir()


class _Driver:
    def __init__(self, folder: Folder, request: Request, execution: Execution, say: Say) -> None:
        self.folder, self.request, self.execution, self._say = folder, request, execution, say
        self.lease = Lease(folder)
        self.discarded = False

    def say(self, text: str) -> None:
        self.lease.record["remark"] = text
        self._say(text)

    def run(self) -> dict[str, Any] | None:
        folder = self.folder
        resumed = is_resumed(folder, self.request)
        try:
            if not resumed:
                folder.write_json(MANIFEST, self.request.as_json())
            summary = self._stages()
        except InputError:
            # The remedy is another command, which a folder begun with this one would refuse.
            if not resumed and not folder.sizes(PLAN):
                self._discard()
            raise
        except OSError as error:
            if not is_out_of_room(error):
                raise
            raise OSError(
                f"The disk of {folder} is full ({error.strerror}). Finished work is kept: "
                "make room, and repeat the command."
            ) from error
        if self.execution.dry_run and not resumed:
            self._discard()
        return summary

    def _discard(self) -> None:
        for name in (WORK, CURVES, MANIFEST):
            self.folder.remove(name)
        self.discarded = True

    def _stages(self) -> dict[str, Any] | None:
        folder, verify = self.folder, self.execution.verify
        folder.remove(PARTIAL)
        plan = Plan.load(folder)
        pending, lost = self._unfinished(plan) if plan else ([], [])
        if plan is None or pending or lost:
            with self._connect() as pool:
                if plan is None:
                    plan = self._make_plan(pool)
                    pending = take_stock(folder, plan, verify).pending
                elif lost:
                    self._restore(pool, plan, lost)
                self._search(pool, plan, pending)
        if self.execution.dry_run:
            return None
        if damaged_axes(folder, plan, verify):
            self._publish(plan)
        summary = read_summary(folder, verify)
        if summary is None:
            self.say("Writing the catalogue.")
            summary = finalise(folder, plan, self.request.settings.alpha)
        folder.remove(WORK)
        return summary

    def _connect(self) -> AbstractContextManager["Pool"]:
        sources, address = self.request.sources, self.execution.address
        sample = sources[:: max(len(sources) // _INPUTS_CHECKED, 1)]
        admission = Admission(self.folder, self.lease.token, sample, __version__)
        self.say(f"Joining the cluster at {address}." if address else "Starting workers.")
        return connect(address, self.execution.workers, prepare=admission, say=self.say)

    def _unfinished(self, plan: Plan) -> tuple[list[int], list[int]]:
        """The shards to search, and the groups of curves to restore."""
        stock = take_stock(self.folder, plan, self.execution.verify)
        for name in stock.damaged:
            self.say(f"{name} is damaged or missing, so its shard will be searched again.")
        if done := stock.statuses.total():
            self.say(f"Resuming: {done:,} of {plan.objects:,} objects are already done.")
        if not stock.pending and not self.folder.sizes(CURVES):
            return [], []  # The curves of a finished run were deleted to save space.
        return stock.pending, damaged_groups(self.folder, plan, self.execution.verify)

    def _make_plan(self, pool: "Pool") -> Plan:
        intake, spills = scatter(pool, self.folder, self.request)
        found = gather(pool, self.folder, self.request.settings, spills, name_ranges(spills))
        return make_plan(self.request, intake, *found)

    def _restore(self, pool: "Pool", plan: Plan, lost: list[int]) -> None:
        folder = self.folder
        self.say(f"Reading the inputs again, to restore {len(lost):,} files of {CURVES}/.")
        folder.remove(WORK)
        intake, spills = scatter(pool, folder, self.request)
        if intake != plan.intake:
            raise InputError(
                f"The inputs no longer read as they did when {folder} was begun. "
                "Choose another --out."
            )
        lows = [group.low for group in plan.groups]
        highs = [*lows[1:], None]
        ranges = [Range(number, lows[number], highs[number]) for number in lost]
        groups, _ = gather(pool, folder, self.request.settings, spills, ranges)
        for number, group in zip(lost, groups, strict=True):
            plan.groups[number] = group
        plan.save(folder)

    def _publish(self, plan: Plan) -> None:
        """Write the empty cube, and then the plan."""
        settings = self.request.settings
        if axis := self.request.storing.axis(settings, plan.span):
            plan.cube_files.update(Cube(plan, axis).create(self.folder, settings))
        plan.save(self.folder)

    def _search(self, pool: "Pool", plan: Plan, pending: list[int]) -> None:
        folder, settings = self.folder, self.request.settings
        job = ShardSearch(folder, plan, settings, self.request.storing.axis(settings, plan.span))
        if pending:
            announce(pool, job, pending, self.say)
        if self.execution.dry_run:
            return
        folder.remove(SUMMARY)
        self._publish(plan)
        folder.remove(WORK)

        def revise(task: Assignment, cause: str) -> Assignment | None:
            self.lease.record["workers_lost"] += 1
            return job.revise(task, cause)

        # The costliest go first, so that none is left running alone at the end.
        order = sorted(pending, key=lambda number: -plan.shards[number].seconds)
        work = pool.run(
            job,
            map(Assignment, order),
            label="Searching",
            unit="objects",
            count=lambda task: plan.shards[task.number].stop - plan.shards[task.number].start,
            revise=revise,
        )
        if undone := set(pending) - {task.number for task, _ in work}:
            raise WorkerLost(
                f"{len(undone):,} of {len(plan.shards):,} shards kept ending their workers, and "
                "no one curve was to blame. The others are kept. Repeat the command, with fewer "
                "--workers if memory is short."
            )

"""The route itself: prepare, learn, search, write the cube, and catalogue.

Each step looks at what the folder already holds, so starting and resuming are the same code. What
a step hands to every search is settled between ``prepared`` and ``_search``, is recorded in the
request, and so is part of its ``search_key``.
"""

from collections import Counter
from typing import Any, NamedTuple

from distperiod.errors import InputError
from distperiod.survey.errors import WorkerLost
from distperiod.survey.route.driver import Driver
from distperiod.survey.route.learning import settle_learning
from distperiod.survey.route.preparing import Prepared, prepared
from distperiod.survey.stages.catalogue import finalise
from distperiod.survey.stages.intake.grouping import SPILLS
from distperiod.survey.stages.planning import make_plan
from distperiod.survey.stages.search.estimate import announce, describe_intake
from distperiod.survey.stages.search.outcomes import Assignment
from distperiod.survey.stages.search.sections import SectionWriter
from distperiod.survey.stages.search.tasks import TaskSearch
from distperiod.survey.store.catalogue import SUMMARY
from distperiod.survey.store.cube import CUBE, Cube
from distperiod.survey.store.earlier import Earlier
from distperiod.survey.store.folder import WORK
from distperiod.survey.store.parts import damaged_files
from distperiod.survey.store.pieces import BEST, STAGED, Stock, best_name, staged_name, take_stock
from distperiod.survey.store.plan import CURVES, PARTS, Intake, Plan
from distperiod.survey.store.sections import SECTIONS

_ROUNDS = 4


class Predecessor(NamedTuple):
    """The finished run whose successor is being made."""

    results: Earlier
    inputs: int
    unchanged: frozenset[int]
    """The inputs whose results can be carried over without reading them."""
    retry: bool


def build(driver: Driver, predecessor: Predecessor | None = None) -> dict[str, Any]:
    """Bring the results in ``driver.home`` to their end, and return their summary."""
    home, request = driver.home, driver.request
    driver.note()
    work = prepared(driver, samples=not predecessor)
    span = request.history.span if predecessor else work.span
    driver.request = driver.request.noting(span=span)
    settle_learning(driver, work, inherits=bool(predecessor))
    parts = f"{PARTS}/{driver.request.search_key}-{work.files.key}"
    driver.note(parts=parts, objects=work.totals and work.totals.objects)
    for attempt in range(_ROUNDS):
        stock = _search(driver, work, predecessor, is_first=not attempt)
        intake = work.totals.intake if work.totals else Intake.total(stock.intakes.values())
        if not stock.pieces:
            home.remove(PARTS)
        driver.accept(intake, has_objects=bool(stock.pieces))
        _remove_other_searches(driver, keep=parts)
        plan = make_plan(driver.request, stock, work.groups)
        if _write_cube(driver, plan, stock):
            break
    else:
        raise OSError(f"Files just written to {home} keep going missing. Repeat the command.")
    driver.release_workers()
    for line in [] if work.totals else describe_intake(intake):
        driver.say(line)
    if not work.groups:
        home.remove(CURVES)
    driver.say("Writing the catalogue.")
    summary, copies = finalise(home, plan, driver.request, intake.unreadable)
    for name, source in copies:
        if predecessor and source >= predecessor.inputs:
            raise InputError(
                f"{driver.request.sources[source].url} holds objects that the run has already, "
                f"point for point, such as {name!r}. The run stays as it is. Leave out the files "
                "that repeat its inputs, and repeat the command."
            )
    driver.lease.confirm()
    home.write_json(SUMMARY, summary)
    home.remove(WORK)
    return summary


def _search(
    driver: Driver, work: Prepared, predecessor: Predecessor | None, is_first: bool
) -> Stock:
    """Bring every piece into being."""
    home, request, tasks = driver.home, driver.request, work.files.tasks
    stock = take_stock(home, request.history.parts, driver.execution.verify and is_first)
    mended = driver.mended(stock.intakes.values()) if is_first else set()
    done = {n for n, intake in stock.intakes.items() if mended.isdisjoint(intake.unreadable)}
    # The costliest go first, so that none is left running alone at the end.
    pending = sorted(set(range(len(tasks))) - done, key=lambda n: (-tasks[n].seconds, n))
    for name in stock.damaged:
        driver.say(f"{name} is damaged, and will be made again.")
    home.remove_files(stock.damaged)
    if stock.objects and is_first:
        driver.say(f"Resuming: {stock.objects:,} objects are already done.")
    if not pending:
        return stock
    _remove_other_searches(driver, keep=f"{PARTS}/{request.search_key}")
    home.remove(BEST)
    earlier = [predecessor.results] if predecessor else []
    job = TaskSearch(
        home,
        request,
        request.axis,
        driver.execution.time_limit,
        work.files,
        earlier + _other_attempts(driver),
        predecessor.unchanged if predecessor else frozenset(),
        predecessor.retry if predecessor else False,
    )
    if is_first:
        announce(driver.pool(), job, work.totals, pending, driver.say)
    if work.groups:
        home.remove(SPILLS)
    _run(driver, job, pending)
    stock = take_stock(home, request.history.parts)
    if len(stock.intakes) < len(tasks):
        raise OSError(f"Parts just written to {home} are not there. Repeat the command.")
    return stock


def _run(driver: Driver, job: TaskSearch, numbers: list[int]) -> None:
    def revise(task: Assignment, cause: str) -> Assignment | None:
        driver.lease.record["workers_lost"] += 1
        return job.revise(task, cause)

    def count(task: Assignment) -> int:
        return job.files.tasks[task.number].stop - job.files.tasks[task.number].start

    tasks = map(Assignment, numbers)
    work = driver.pool().run(
        job, tasks, label="Searching", unit=job.files.unit, count=count, revise=revise
    )
    if undone := len(numbers) - sum(1 for _ in work):
        raise WorkerLost(
            f"{undone:,} of {len(numbers):,} tasks kept ending their workers, and no one curve was "
            "to blame. The others are kept. Repeat the command, with fewer --workers if memory is "
            "short."
        )


def _searches(driver: Driver) -> set[str]:
    """The folders of parts: one for each state of the inputs in which the search was attempted."""
    names = (name.split("/") for name in driver.home.sizes(PARTS))
    return {f"{PARTS}/{path[1]}" for path in names if len(path) == 4}


def _other_attempts(driver: Driver) -> list[Earlier]:
    """What was searched before the inputs changed, in the cube or waiting for it."""
    home, plan, found = driver.home, Plan.load(driver.home), []
    for parts in sorted(_searches(driver) - {driver.request.history.parts}):
        pieces = take_stock(home, parts).pieces
        found.append(Earlier(home, pieces))
        if plan and plan.part_name(0).startswith(parts):
            found.append(Earlier(home, pieces, plan))
    return found


def _remove_other_searches(driver: Driver, keep: str) -> None:
    for parts in _searches(driver):
        if not parts.startswith(keep):
            for name in (staged_name(parts), best_name(parts), parts):
                driver.home.remove(name.removesuffix(".arrow"))


def _write_cube(driver: Driver, plan: Plan, stock: Stock) -> bool:
    """Write the plan and the cube; False if some pieces must first be searched again."""
    home, request, verify = driver.home, driver.request, driver.execution.verify
    driver.lease.check()
    if (stored := Plan.load(home)) and stored.key != plan.key:
        for name in (SECTIONS, CUBE):
            home.remove(name)
    if request.axis is None:
        plan.save(home)
        return True
    cube = Cube(plan, request.axis, request.storing.sparse)
    plan.cube_files.update(cube.create(home, request.settings))
    plan.save(home)
    job = SectionWriter(home, cube, stock.pieces)
    if not (todo := job.unwritten(verify)):
        return True
    users = Counter(number for section in todo for number in section.shards(plan))
    needed = [stock.pieces[number] for number in users if stock.pieces[number].staged]
    stamps = {staged_name(piece.part): piece.staged for piece in needed}
    if lost := set(damaged_files(home, home.sizes(STAGED), stamps, verify)):
        driver.say(f"Searching {len(lost):,} parts again, to restore their periodograms.")
        home.remove_files(piece.part for piece in needed if staged_name(piece.part) in lost)
        return False
    work = driver.pool().run(
        job, todo, label="Writing the cube", unit="objects", count=lambda s: s.stop - s.start
    )
    for section, _ in work:
        users.subtract(section.shards(plan))
        spent = (stock.pieces[number] for number in section.shards(plan) if not users[number])
        home.remove_files(staged_name(piece.part) for piece in spent if piece.staged)
    return True

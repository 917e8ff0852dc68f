"""The default route: read and group all the rows, plan, and search the shards."""

from distperiod.errors import InputError
from distperiod.survey.routes.driver import Driver
from distperiod.survey.stages.intake.grouping import gather, scatter
from distperiod.survey.stages.intake.ranges import even_ranges, ranges
from distperiod.survey.stages.intake.selection import nothing_found
from distperiod.survey.stages.planning import make_plan
from distperiod.survey.stages.search.estimate import SUGGESTION, announce
from distperiod.survey.stages.search.shards import ShardSearch
from distperiod.survey.store.cube import CUBE
from distperiod.survey.store.earlier import Earlier
from distperiod.survey.store.folder import WORK
from distperiod.survey.store.parts import damaged_groups, read_record, take_stock
from distperiod.survey.store.plan import CURVES, PARTS, Plan, group_name


def search_regrouped(driver: Driver) -> Plan:
    """Bring every part and block of the cube into being, and return their plan."""
    folder, verify = driver.folder, driver.execution.verify
    stored = Plan.load(folder)
    plan = stored or _make_plan(driver)
    axis = driver.request.axis(plan.span)
    stock = driver.reviewed(lambda: take_stock(folder, plan, verify, cube=axis is not None))
    # The curves of a finished run may have been deleted to save space.
    needs_curves = stored and (stock.pending or folder.sizes(CURVES))
    if needs_curves and (lost := damaged_groups(folder, plan, verify)):
        _restore(driver, plan, lost)
    if stored and not stock.pending:
        return plan
    earlier = Earlier.load(folder, by_name=True)
    job = ShardSearch(folder, driver.request, axis, driver.execution.time_limit, plan, earlier)
    if stock.pending:
        announce(driver.pool, job, stock.pending, driver.say)
        driver.reopen()
    if not stored:
        _remove_strays(driver, plan, stock.pending)
    driver.publish(plan)
    folder.remove(WORK)
    # The costliest go first, so that none is left running alone at the end.
    order = sorted(stock.pending, key=lambda number: -plan.shards[number].seconds)
    driver.search(job, order, "objects", lambda n: plan.shards[n].stop - plan.shards[n].start)
    return plan


def _make_plan(driver: Driver) -> Plan:
    folder, request, reader = driver.folder, driver.request, driver.reader
    intake, held = scatter(driver.pool, folder, request, reader)
    tasks = even_ranges(held, reader.rows_in_memory)
    groups, censuses, spans_files = gather(driver.pool, folder, request, tasks)
    if not any(group.objects for group in groups):
        raise nothing_found(request.objects, intake.unreadable)
    if len(request.sources) > 1 and not spans_files:
        driver.say(f"No object is in two files. {SUGGESTION}")
    return make_plan(request, intake, groups, censuses)


def _remove_strays(driver: Driver, plan: Plan, pending: list[int]) -> None:
    """Delete what was written for another plan."""
    folder, done = driver.folder, set(range(len(plan.shards))) - set(pending)
    ours = {*map(plan.part_name, done), *map(group_name, range(len(plan.groups)))}
    for record in folder.each(lambda number: read_record(folder, plan.part_name(number)), done):
        ours.update(record["files"] if record else ())
    present = folder.sizes(PARTS) | folder.sizes(CURVES) | folder.sizes(CUBE)
    folder.remove_files(present.keys() - ours)


def _restore(driver: Driver, plan: Plan, lost: list[int]) -> None:
    folder = driver.folder
    driver.say(f"Reading the inputs again, to restore {len(lost):,} files of {CURVES}/.")
    folder.remove(f"{WORK}/grouped")
    intake, held = scatter(driver.pool, folder, driver.request, driver.reader)
    if intake != plan.intake:
        raise InputError(
            f"The inputs no longer read as they did when {folder} was begun. Choose another --out."
        )
    tasks = list(ranges(held, [group.low for group in plan.groups]))
    groups = gather(driver.pool, folder, driver.request, [tasks[number] for number in lost])[0]
    for number, group in zip(lost, groups, strict=True):
        plan.groups[number] = group
    plan.save(folder)

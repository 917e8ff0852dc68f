"""The route of ``--grouped``: search each input where it is, then plan and write the cube."""

from collections import Counter

from distperiod.survey.errors import InputsUnreachable
from distperiod.survey.routes.driver import Driver
from distperiod.survey.stages.intake.census import Census, longest_span
from distperiod.survey.stages.intake.grouping import SPILLS, Reading
from distperiod.survey.stages.intake.recorded import Record, Stage
from distperiod.survey.stages.intake.selection import nothing_found
from distperiod.survey.stages.planning import plan_of_pieces
from distperiod.survey.stages.search.batches import BatchSearch, Scout
from distperiod.survey.stages.search.estimate import describe_intake, describe_search, spread
from distperiod.survey.stages.search.sections import SectionWriter
from distperiod.survey.store import pieces
from distperiod.survey.store.cube import CUBE, Cube
from distperiod.survey.store.earlier import Earlier
from distperiod.survey.store.parts import damaged_files
from distperiod.survey.store.pieces import Batch, PieceStock, Section
from distperiod.survey.store.plan import PARTS, Plan

_SCOUTED_FILES, _SCOUTED_BYTES = 64, 64e6


def search_in_place(driver: Driver) -> Plan:
    """Bring every part and block of the cube into being, and return their plan."""
    folder, request = driver.folder, driver.request
    scouted = {}
    if request.history.span is None and request.storing.needs_span(request.settings):
        scouted = _scout(driver)
    stock = driver.reviewed(lambda: _stock(driver, driver.execution.verify))
    stock = _search(driver, stock, scouted)
    if not stock.pieces:
        folder.remove(PARTS)
        raise nothing_found(request.objects, stock.intake.unreadable)
    plan, stored = plan_of_pieces(driver.request, stock), Plan.load(folder)
    if stored and stored.key == plan.key:
        plan = stored
    else:
        for line in describe_intake(plan.intake):
            driver.say(line)
        if stored:
            driver.reopen()
            folder.remove(CUBE)
            folder.remove(f"{PARTS}/cube")
        driver.publish(plan)
    if axis := driver.request.axis(plan.span):
        _write_cube(driver, Cube(plan, axis, request.storing.sparse), stock)
    return plan


def _stock(driver: Driver, verify: bool = False) -> PieceStock:
    return pieces.take_piece_stock(driver.folder, driver.request, driver.request.key, verify)


def _scout(driver: Driver) -> dict[int, Record]:
    """Fix the cube's axis by the spans in a few inputs, whose rows are kept for the search."""
    request, sources = driver.request, driver.request.sources
    job = Scout(driver.folder, request, driver.reader)
    stage = Stage(driver.folder, "scouted", request.grouping_key, job)
    waiting = list(dict.fromkeys([*spread(len(sources), _SCOUTED_FILES), *range(len(sources))]))
    found: dict[int, Record] = {}
    span = 0.0
    while len(found) < len(waiting) and not span:
        tasks, size = [], 0
        for number in waiting[len(found) : len(found) + _SCOUTED_FILES]:
            if size < _SCOUTED_BYTES:
                tasks.append(Reading(number, [sources[number]]))
                size += sources[number].size
        records = stage.complete(driver.pool, tasks, SPILLS, label="Sampling", unit="files")
        found |= {task.number: record for task, record in zip(tasks, records, strict=True)}
        span = longest_span([Census(**record["census"]) for record in records])[0]
    driver.note(span=span)
    return found


def _search(driver: Driver, stock: PieceStock, scouted: dict[int, Record]) -> PieceStock:
    if not stock.pending:
        return stock
    request, axis = driver.request, driver.request.axis(driver.request.history.span or 0.0)
    for line in describe_search(request, axis):
        driver.say(line)
    driver.reopen()
    driver.folder.remove_files(stock.damaged)
    limit = driver.execution.time_limit
    job = BatchSearch(driver.folder, request, axis, limit, driver.reader, scouted)
    batches = [Batch(*batch) for batch in request.history.batches]
    # The largest go first, so that none is left running alone at the end.
    order = sorted(stock.pending, key=lambda n: -sum(s.size for s in batches[n].of(request)))
    answers = driver.search(job, order, "files", lambda n: batches[n].stop - batches[n].start)
    if causes := list(filter(None, answers)):
        raise InputsUnreachable(causes)
    if (stock := _stock(driver)).pending:
        raise OSError(f"Parts just written to {driver.folder} are not there. Repeat the command.")
    return stock


def _write_cube(driver: Driver, cube: Cube, stock: PieceStock) -> None:
    folder, verify = driver.folder, driver.execution.verify
    todo = pieces.unwritten_sections(folder, cube.plan, stock.pieces, verify)
    if not todo:
        return
    driver.reopen()
    job = SectionWriter(folder, cube, stock.pieces, Earlier.load(folder, by_name=False))
    users = Counter(n for section in todo for n in section.shards if not job.is_earlier(n))
    needed = [stock.pieces[number] for number in users if stock.pieces[number].staged]
    stamps = {pieces.staged_name(piece.part): piece.staged for piece in needed}
    if lost := set(damaged_files(folder, folder.sizes(pieces.STAGED), stamps, verify)):
        driver.say(f"Searching {len(lost):,} parts again, to restore their periodograms.")
        folder.remove_files(p.part for p in needed if pieces.staged_name(p.part) in lost)
        if _search(driver, _stock(driver), {}).pieces != job.pieces:
            raise OSError("The search has given other results than before. Repeat the command.")
    work = driver.pool.run(job, todo, label="Writing the cube", unit="objects", count=_objects)
    for section, _ in work:
        users.subtract(section.shards)
        spent = (stock.pieces[number] for number in section.shards if users[number] == 0)
        folder.remove_files(pieces.staged_name(piece.part) for piece in spent if piece.staged)


def _objects(section: Section) -> int:
    return section.stop - section.start

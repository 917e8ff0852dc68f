"""A command for a finished run: whether it calls for a successor, and making one.

Extending, repairing, and trying again what failed are all the same work. The finished run is only
read, and serves for every curve that has not changed.
"""

from dataclasses import replace
from typing import Any

from distperiod.errors import InputError
from distperiod.io.files.sources import expand
from distperiod.survey.route.building import Predecessor, build
from distperiod.survey.route.driver import Driver
from distperiod.survey.route.settling import Comparison, compared, listed, require_same_inputs
from distperiod.survey.stages.intake.faults import Allowance, tried
from distperiod.survey.stages.intake.recognition import in_place_of, with_digests
from distperiod.survey.stages.planning import make_plan
from distperiod.survey.store.catalogue import SUMMARY
from distperiod.survey.store.earlier import Earlier
from distperiod.survey.store.folder import WORK, Folder
from distperiod.survey.store.inputs import Input, change_of
from distperiod.survey.store.inspection import Inspection, inspect
from distperiod.survey.store.manifest import MANIFEST, Request, stored_learning
from distperiod.survey.store.parts import WORTH_RETRYING, read_record
from distperiod.survey.store.pieces import Piece, take_stock
from distperiod.survey.store.plan import Plan
from distperiod.survey.store.succession import discard_successor, install_successor, successor_of


def succeed(driver: Driver, stored: Request, begun: Request | None) -> dict[str, Any]:
    """Bring a finished run up to the command. ``begun`` is an earlier attempt at a successor."""
    folder, given = driver.folder, driver.request.sources
    found = compared(stored.sources, given, driver.say)
    if not driver.execution.extend:
        require_same_inputs(folder, found)
    inputs, count = _looked_at_again(driver, found), len(stored.sources)
    needed = {file.url: file.rows for file in inputs[:count] if not file.left_out}
    driver.allowance = Allowance(driver.execution, needed, frozenset(f.url for f in found.unnamed))
    driver.request = replace(driver.request, sources=inputs, history=stored.history)
    if not driver.request.learned:
        stored_learning(folder, stored.history)
    state = inspect(folder, stored.history, driver.execution.verify)
    if not _is_called_for(driver, found, state):
        if inputs != stored.sources:
            folder.write_json(MANIFEST, driver.request.as_json())
        folder.remove(WORK)
        if begun and not _adds_anything(begun, inputs, found.unnamed):
            discard_successor(folder)
        elif begun:
            driver.say(
                "The run is as it was before an extension or a repair that has not finished. "
                "Repeat that command to finish it; `distperiod abandon` deletes its work."
            )
        assert state.summary is not None
        return state.summary
    if begun and (dropped := compared(begun.sources, inputs, lambda _: None).unnamed):
        driver.say(f"No longer given, and so not added: {listed([f.url for f in dropped])}.")
    if not stored.objects.grouped:
        _require_as_they_were(folder, [file for file in found.unnamed if not file.left_out])
    deleted = stored.storing.cube != "none" and not state.has_cube
    driver.request = driver.request.noting(cube_deleted=deleted, parts="", objects=None)
    driver.home, results = successor_of(folder), _results(folder, stored, state)
    kept = needed.keys() - {file.url for file in found.changed}
    unchanged = {n for n, file in enumerate(inputs) if file.url in kept}
    unchanged = unchanged if results.plan and results.plan.counts else set()
    summary = build(driver, Predecessor(results, count, frozenset(unchanged), not found.additions))
    install_successor(folder, driver.lease)
    return summary


def _is_called_for(driver: Driver, found: Comparison, state: Inspection) -> bool:
    for name in state.damaged:
        driver.say(f"{name} is damaged or missing, and will be made again.")
    if found.changed:
        driver.say(f"Changed, and taken as they are now: {listed([f.url for f in found.changed])}.")
    if retry := WORTH_RETRYING & state.statuses.keys():
        driver.say("Trying again the curves that crashed or timed out.")
    if found.additions or state.damaged or retry:
        return True
    left_out = [file for file in driver.request.sources if file.left_out]
    intake = tried(driver.pool, driver.reader, left_out)
    if mended := len(left_out) - len(intake.unreadable):
        driver.say(f"Files that were left out can now be read: {mended:,}.")
        return True
    driver.allowance.require(intake, driver.request.objects, has_objects=True)
    return False


def _adds_anything(begun: Request, inputs: list[Input], unnamed: list[Input]) -> bool:
    """Whether an unfinished successor has an input that the run, as it stands, may lack."""
    found = compared(begun.sources, inputs, lambda _: None)
    return bool(found.unnamed or {f.url for f in found.changed} & {f.url for f in unnamed})


def _looked_at_again(driver: Driver, found: Comparison) -> list[Input]:
    """The inputs, with those that were left out as they are now, even if they are not named."""
    old, present = {file.url: file for file in found.unnamed if file.left_out}, []
    for url in old:
        try:
            present += [Input.of(s) for s in expand([url], lambda _: None) if s.url == url]
        except InputError as error:
            driver.out_of_reach[url] = str(error)
    present, faults = with_digests(driver.pool, present, old.values(), driver.reader.pauses)
    driver.out_of_reach |= faults
    now = {file.url: in_place_of(old[file.url], file) for file in present}
    return [now.get(file.url, file) for file in found.inputs]


def _require_as_they_were(folder: Folder, unnamed: list[Input]) -> None:
    if change := next(filter(None, folder.each(change_of, unnamed)), None):
        raise InputError(
            f"{change} It must be read again with the others. Restore it, or name it in the "
            "command as it now is. The run stays as it is."
        )


def _results(folder: Folder, stored: Request, state: Inspection) -> Earlier:
    """What is whole of a finished run."""
    key = (folder.read_json(SUMMARY) or {}).get("plan")
    plan: Plan | None = state.plan
    if plan is None or key not in (None, plan.key):
        stock = take_stock(folder, stored.history.parts)
        plan = make_plan(stored, stock, []) if stock.pieces else None
        return Earlier(folder, stock.pieces, plan if plan and plan.key == key else None)
    records = folder.each(lambda shard: read_record(folder, shard.part), plan.shards)
    pairs = zip(plan.shards, records, strict=True)
    return Earlier(folder, [Piece.of(s.part, r) for s, r in pairs if r], plan)

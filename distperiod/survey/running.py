"""A survey from start to end: list the inputs, claim the folder, and make or succeed its run."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from distperiod.errors import InputError
from distperiod.io.files.hats import pixel_of
from distperiod.io.files.remote import is_passing
from distperiod.io.files.sources import expand
from distperiod.io.options import ReadOptions
from distperiod.settings import Settings
from distperiod.survey.cluster.connection import usable_cores
from distperiod.survey.errors import is_out_of_room, require_posix
from distperiod.survey.options import CubeOptions, Execution, ObjectOptions
from distperiod.survey.progress import Say
from distperiod.survey.route.building import build
from distperiod.survey.route.driver import Driver
from distperiod.survey.route.settling import inputs_to_resume, manifest_to_continue
from distperiod.survey.route.succeeding import succeed
from distperiod.survey.stages.intake import reading as intake
from distperiod.survey.stages.intake.grouping import SPILLS
from distperiod.survey.stages.intake.recognition import with_digests
from distperiod.survey.stages.intake.selection import sources_in_cone
from distperiod.survey.stages.kept import require_columns
from distperiod.survey.stages.search.estimate import SUGGESTION
from distperiod.survey.stages.search.forecast import forecast
from distperiod.survey.store.folder import PARTIAL, WORK, Folder
from distperiod.survey.store.inputs import Input, change_of
from distperiod.survey.store.manifest import (
    DRIVER,
    LOCK,
    MANIFEST,
    Request,
    stored_request,
)
from distperiod.survey.store.plan import CURVES, GROUPS
from distperiod.survey.store.succession import begun_successor, install_successor, is_finished


def run_survey(
    inputs: Sequence[str],
    out: str,
    settings: Settings,
    reading: ReadOptions,
    storing: CubeOptions,
    execution: Execution,
    say: Say,
    objects: ObjectOptions | None = None,
    learn: bool = True,
) -> dict[str, Any] | None:
    """Run, resume or extend a survey, and return its summary; None after a dry run."""
    require_posix()
    folder, objects = Folder(out), objects or ObjectOptions()
    sources, learned = _listed(inputs, folder, objects, say), settings.learned
    asked = Request(
        sources, replace(settings, learned=None), reading, storing, objects,
        learns=learn, given=learned.digest if learned else None, learned=learned,
    )  # fmt: skip
    # Before the lock is made too, so that another's folder is not touched at all.
    stored = manifest_to_continue(folder, asked, execution.extend)
    if execution.dry_run or stored is None:
        require_columns(asked)
    if execution.dry_run:
        given = {file.url for file in asked.sources}
        known = stored_request(stored).sources if stored and execution.extend else []
        kept = [file for file in known if file.url not in given and not change_of(file)]
        asked = replace(asked, sources=[*kept, *asked.sources])
        forecast(folder, asked, execution, execution.workers or usable_cores(), say)
        return None
    if not objects.grouped and all(pixel_of(file.url) for file in asked.sources):
        say(f"This is a HATS catalogue. {SUGGESTION}")
    made_here = folder.local is not None and not folder.local.exists()
    driver = Driver(folder, asked, execution, say)
    try:
        with driver.lease.held():
            return _attempt(driver)
    except InputError:
        if driver.lease.record["state"] == "failed" and not folder.has(MANIFEST):
            for name in (DRIVER, LOCK, PARTIAL):
                folder.remove(name)
            if made_here and folder.local:
                with suppress(OSError):
                    folder.local.rmdir()
        raise


def _listed(inputs: Sequence[str], out: Folder, objects: ObjectOptions, say: Say) -> list[Input]:
    try:
        listed = intake.patiently(lambda: expand(inputs, say), intake.PAUSES, _is_final)
    except InputError as error:
        if _is_final(error):
            raise
        raise OSError(f"{error} The fault may pass: repeat the command.") from error
    sources = [source for source in listed if not out.holds(source.url)]
    if not sources:
        raise InputError(f"Every input lies inside --out {out}. Give a new folder as --out.")
    return list(map(Input.of, sources_in_cone(sources, objects.cone) if objects.cone else sources))


def _is_final(error: Exception) -> bool:
    return not is_passing(error)


def _attempt(driver: Driver) -> dict[str, Any]:
    try:
        return _settle_and_build(driver)
    except OSError as error:
        if not is_out_of_room(error):
            raise
        raise OSError(
            f"The disk of {driver.folder}, or a worker's temporary folder, is full "
            f"({error.strerror}). Finished work is kept: make room, and repeat the command."
        ) from error
    finally:
        driver.release_workers()


def _settle_and_build(driver: Driver) -> dict[str, Any]:
    folder, asked, execution = driver.folder, driver.request, driver.execution
    folder.remove(PARTIAL)
    install_successor(folder, driver.lease)
    manifest = manifest_to_continue(folder, asked, execution.extend)
    stored, begun = stored_request(manifest) if manifest else None, begun_successor(folder)
    known = [file for request in (stored, begun) if request for file in request.sources]
    given, faults = with_digests(driver.pool, asked.sources, known, driver.reader.pauses)
    driver.out_of_reach |= faults
    driver.request = replace(asked, sources=given)
    if stored and is_finished(folder):
        return succeed(driver, stored, begun)
    if stored:
        given = inputs_to_resume(folder, stored, given, execution, driver.say)
        history = replace(stored.history, refused=False)
        driver.request = replace(asked, sources=given, history=history)
    try:
        return build(driver)
    except InputError:
        _after_refusal(driver)
        raise


def _after_refusal(driver: Driver) -> None:
    """Before the search, let the next command differ, and keep what has been read for it."""
    folder = driver.folder
    if set(folder.names()) - {"", MANIFEST, DRIVER, LOCK, PARTIAL, WORK, CURVES}:
        return
    if folder.sizes(SPILLS) or folder.has(GROUPS):
        driver.note(refused=True)
        return
    for name in (WORK, CURVES, MANIFEST):
        folder.remove(name)

"""A survey from start to end: claim the folder, search by one of the routes, and catalogue.

Each stage looks at what the folder already holds, so starting and resuming are the same code.
"""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from distperiod.errors import InputError
from distperiod.io.files.hats import pixel_of
from distperiod.io.files.remote import is_passing
from distperiod.io.files.sources import Source, expand
from distperiod.io.options import ReadOptions
from distperiod.settings import Settings
from distperiod.survey.cluster.connection import usable_cores
from distperiod.survey.errors import is_out_of_room, require_posix
from distperiod.survey.options import CubeOptions, Execution, ObjectOptions
from distperiod.survey.progress import Say
from distperiod.survey.results.status import is_cube_deleted
from distperiod.survey.routes.driver import Driver
from distperiod.survey.routes.in_place import search_in_place
from distperiod.survey.routes.regrouped import search_regrouped
from distperiod.survey.routes.resuming import settled
from distperiod.survey.stages.catalogue import finalise
from distperiod.survey.stages.intake import reading as intake
from distperiod.survey.stages.intake.grouping import SPILLS
from distperiod.survey.stages.intake.selection import sources_in_cone
from distperiod.survey.stages.kept import require_columns
from distperiod.survey.stages.search.estimate import SUGGESTION
from distperiod.survey.stages.search.forecast import forecast
from distperiod.survey.store.catalogue import read_summary
from distperiod.survey.store.earlier import EARLIER, set_aside
from distperiod.survey.store.folder import PARTIAL, WORK, Folder
from distperiod.survey.store.manifest import DRIVER, LOCK, MANIFEST, Request
from distperiod.survey.store.parts import damaged_axes
from distperiod.survey.store.plan import CURVES


def run_survey(
    inputs: Sequence[str],
    out: str,
    settings: Settings,
    reading: ReadOptions,
    storing: CubeOptions,
    execution: Execution,
    say: Say,
    objects: ObjectOptions | None = None,
) -> dict[str, Any] | None:
    """Run or resume a survey, and return its summary; None after a dry run."""
    require_posix()
    folder, objects = Folder(out), objects or ObjectOptions()
    asked = Request(_sources(inputs, folder, objects, say), settings, reading, storing, objects)
    # Settled before the lock is made too, so that another's folder is not touched at all.
    request = settled(folder, asked, execution.extend)
    if execution.dry_run or MANIFEST not in folder.names():
        require_columns(request)
    if execution.dry_run:
        forecast(folder, request, execution, execution.workers or usable_cores(), say)
        return None
    if not objects.grouped and all(pixel_of(source.url) for source in request.sources):
        say(f"This is a HATS catalogue. {SUGGESTION}")
    made_here = folder.local is not None and not folder.local.exists()
    driver = Driver(folder, request, execution, say)
    try:
        with driver.lease.held():
            driver.request = settled(folder, asked, execution.extend)
            return _attempt(driver)
    except InputError:
        if driver.is_discarded:
            for name in (DRIVER, LOCK, PARTIAL):
                folder.remove(name)
            if made_here and folder.local:
                with suppress(OSError):
                    folder.local.rmdir()
        raise


def _sources(inputs: Sequence[str], out: Folder, objects: ObjectOptions, say: Say) -> list[Source]:
    try:
        listed = intake.patiently(lambda: expand(inputs, say), intake.PAUSES, _is_final)
    except InputError as error:
        if _is_final(error):
            raise
        raise OSError(f"{error} The fault may pass: repeat the command.") from error
    sources = [source for source in listed if not out.holds(source.url)]
    if not sources:
        raise InputError(f"Every input lies inside --out {out}. Give a new folder as --out.")
    return sources_in_cone(sources, objects.cone) if objects.cone else sources


def _is_final(error: Exception) -> bool:
    return not is_passing(error)


def _attempt(driver: Driver) -> dict[str, Any]:
    try:
        return _stages(driver)
    except InputError:
        _after_refusal(driver)
        raise
    except OSError as error:
        if not is_out_of_room(error):
            raise
        raise OSError(
            f"The disk of {driver.folder}, or a worker's temporary folder, is full "
            f"({error.strerror}). Finished work is kept: make room, and repeat the command."
        ) from error
    finally:
        driver.release_workers()


def _stages(driver: Driver) -> dict[str, Any]:
    folder, request, verify = driver.folder, driver.request, driver.execution.verify
    folder.remove(PARTIAL)
    driver.was_finished = read_summary(folder) is not None
    if request.storing.cube != "none" and is_cube_deleted(folder):
        driver.request = request.noting(cube_deleted=True)
    if request.history.setting_aside:
        driver.note()
        set_aside(folder, request.objects.grouped)
        driver.was_finished = False
    if not driver.was_finished:
        driver.note(setting_aside=False)
    plan = (search_in_place if request.objects.grouped else search_regrouped)(driver)
    driver.release_workers()
    if driver.request.axis(plan.span) and damaged_axes(folder, plan, verify):
        driver.publish(plan)
    summary = read_summary(folder, verify)
    if summary is None or summary["plan"] != plan.key:
        driver.say("Writing the catalogue.")
        driver.reopen()
        summary = finalise(folder, plan, driver.request, driver.lease.check)
    driver.lease.check()
    for name in (WORK, EARLIER):
        folder.remove(name)
    return summary


def _after_refusal(driver: Driver) -> None:
    """Before the search, let the next command differ, and keep what has been read for it."""
    folder = driver.folder
    if set(folder.names()) - {"", MANIFEST, DRIVER, LOCK, PARTIAL, WORK, CURVES}:
        return
    if folder.sizes(SPILLS):
        driver.note(refused=True)
        return
    for name in (WORK, CURVES, MANIFEST):
        folder.remove(name)
    driver.is_discarded = True

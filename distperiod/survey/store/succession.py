"""A finished run is never changed. Its successor is made in ``next/``, and then takes its place.

The successor's ``summary.json`` is written last, and that one step replaces the run: from then on
readers are sent to ``next/``. Its files are then copied over the old ones, which may be interrupted
and repeated, and ``next/`` is deleted, beginning with its ``run.json``.
"""

from contextlib import suppress

from distperiod.errors import InputError
from distperiod.settings.learned import LEARNED
from distperiod.survey.store.catalogue import CATALOGUE, INDEX, SUMMARY
from distperiod.survey.store.cube import CUBE
from distperiod.survey.store.folder import PARTIAL, WORK, Folder
from distperiod.survey.store.lease import Lease
from distperiod.survey.store.manifest import MANIFEST, Request, read_manifest, stored_request
from distperiod.survey.store.plan import CURVES, PARTS, PLAN

NEXT = "next"
_RESULTS = (PARTS, CURVES, LEARNED, PLAN, INDEX, CUBE, CATALOGUE, MANIFEST, SUMMARY)
_REPORT = "report.html"


def successor_of(folder: Folder) -> Folder:
    """Where a finished run's successor is made."""
    return Folder(folder.url_of(NEXT))


def is_finished(folder: Folder) -> bool:
    """Whether a run has come to its end in this very folder, whatever became of its files."""
    return folder.has(SUMMARY) and folder.has(MANIFEST)


def current(folder: Folder) -> Folder:
    """The folder that holds the run: this one, or its complete successor."""
    successor = successor_of(folder)
    return successor if NEXT in folder.names() and is_finished(successor) else folder


def begun_successor(folder: Folder) -> Request | None:
    """The request of an unfinished successor, if there is one."""
    successor = successor_of(folder)
    with suppress(InputError):
        return stored_request(read_manifest(successor)) if successor.has(MANIFEST) else None
    return None


def install_successor(folder: Folder, lease: Lease) -> None:
    """Move a complete successor into place, and clear away what is left of one."""
    successor = successor_of(folder)
    if is_finished(successor):
        lease.confirm()
        folder.remove(_REPORT)
        folder.copy_from(successor, _RESULTS, lease.check)
        lease.confirm()
        successor.remove(MANIFEST)
        for name in (WORK, PARTIAL):
            folder.remove(name)
    if not successor.has(MANIFEST):
        discard_successor(folder)


def abandon(folder: Folder) -> bool:
    """Delete an unfinished successor, and say whether there was one."""
    read_manifest(folder)
    lease, successor = Lease(folder), successor_of(folder)
    if not successor.names():
        return False
    with lease.held():
        install_successor(folder, lease)
        was_begun = successor.has(MANIFEST)
        discard_successor(folder)
    return was_begun


def discard_successor(folder: Folder) -> None:
    """Delete ``next/``."""
    # These fail aloud: a summary left behind would pass a later successor off as complete.
    for name in (MANIFEST, SUMMARY):
        successor_of(folder).remove(name)
    folder.remove(NEXT)

"""Fitting a command to the folder that it names: to begin, to resume or to extend a run."""

from dataclasses import replace
from typing import Any

from distperiod.errors import InputError
from distperiod.io.files.sources import Source, expand, named
from distperiod.survey.results.status import inspect_run
from distperiod.survey.store.folder import Folder
from distperiod.survey.store.manifest import History, Request, differences, manifest_to_resume
from distperiod.survey.store.pieces import new_batches
from distperiod.survey.store.plan import Plan


def settled(folder: Folder, asked: Request, extend: bool) -> Request:
    """The request to carry out, with its history. One that would mix results is refused."""
    stored = manifest_to_resume(folder)
    if stored is None or stored["history"]["refused"]:
        if extend:
            raise InputError(
                f"{folder} holds no run to extend. Check --out, or leave out --extend."
            )
        return asked.noting(batches=new_batches(asked, 0))
    old = [Source(**entry) for entry in stored["inputs"]]
    known, given = {source.url for source in old}, {source.url for source in asked.sources}
    new = [source for source in asked.sources if source.url not in known] if extend else []
    if extend:
        kept = [source for source in old if source.url not in given]
        if new and kept and not asked.objects.grouped:
            # They are read again with the new ones, so they must be as they were.
            kept = expand([source.url for source in kept], lambda _: None)
        asked = replace(asked, sources=[s for s in asked.sources if s.url in known] + kept)
    _require_same(folder, stored, asked)
    request = replace(asked, sources=old, history=History(**stored["history"]))
    return _extended(folder, request, new) if new else request


def _require_same(folder: Folder, stored: dict[str, Any], asked: Request) -> None:
    if changes := differences(stored, asked.as_json()):
        more = f"; and {len(changes) - 5:,} more changes" if len(changes) > 5 else ""
        raise InputError(
            f"{folder} holds a different run: {'; '.join(changes[:5])}{more}. "
            "Repeat the original command to resume it, or choose another --out."
        )


def _extended(folder: Folder, request: Request, new: list[Source]) -> Request:
    status, plan = inspect_run(folder.url), Plan.load(folder)
    if status.summary is None or status.damaged or plan is None:
        raise InputError(
            f"The run in {folder} is unfinished or damaged, so it cannot be extended yet. "
            "Repeat its own command first; run.json lists its inputs."
        )
    count = len(request.sources)
    # A new file's name must differ from the old ones', which stay as they are.
    new = named([source._replace(name="") for source in [*request.sources, *new]])[count:]
    request = replace(request, sources=[*request.sources, *new])
    batches = [*request.history.batches, *new_batches(request, count)]
    return request.noting(batches=batches, span=plan.span, setting_aside=True)

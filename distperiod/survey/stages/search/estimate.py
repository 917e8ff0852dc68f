"""How long a run will take and how much it will write, before its search starts."""

import time
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from distperiod.curve import LightCurve
from distperiod.errors import InputError
from distperiod.grid.frequencies import Axis
from distperiod.survey.cluster.watchdog import tick
from distperiod.survey.costs import nominal_seconds, row_bytes
from distperiod.survey.progress import Say, duration, volume
from distperiod.survey.stages.intake.whole import NO_SOURCE, Task
from distperiod.survey.stages.search.outcomes import Search
from distperiod.survey.stages.search.tasks import TaskSearch
from distperiod.survey.store.folder import Folder
from distperiod.survey.store.manifest import Request
from distperiod.survey.store.plan import BLOCK_BYTES, Intake
from distperiod.survey.store.sections import BLOCKS_A_SECTION

if TYPE_CHECKING:
    from distperiod.survey.cluster.pool import Pool

# A curve's time varies by as much as its mean, so this many give the mean to about 2%.
PILOT_OBJECTS = 2000
PILOT_TIME_LIMIT = 300.0
TIMING = "Timing a few curves. The first run on a machine also compiles, for about a minute."
SUGGESTION = "If each file holds whole objects, --grouped searches them without a second copy."

# A catalogue row is kept twice: in its part, and in the whole.
_CATALOGUE_BYTES = 2 * 500
_SHARE_SIGNIFICANT = 0.1
# Timing stops after a few seconds, or for a long run after a quarter of its share, up to a limit.
# Each curve is searched once before it is timed, so the wait is up to twice as long.
_PILOT_SHARE, _PILOT_SECONDS, _LONGEST_PILOT = 0.01, 3.0, 30.0
_GOLDEN = (5**0.5 - 1) / 2


class Totals(NamedTuple):
    """What reading and grouping all the inputs has found."""

    intake: Intake
    objects: int
    bands: dict[str, int]
    """How many curves have each band."""
    stray_spans: int


def spread(count: int, most: int) -> list[int]:
    """Up to ``most`` numbers below ``count``, of which the first few are spread over them too."""
    chosen = dict.fromkeys(int((0.5 + step * _GOLDEN) % 1 * count) for step in range(4 * most))
    return list(chosen)[:most]


@dataclass(frozen=True)
class Pilot:
    """The job that finds the ``pace`` on a few curves from all over the survey."""

    job: TaskSearch
    objects: int

    def __call__(self, enough: float) -> float:
        job, tasks = self.job, (Task(n, n + 1, 0) for n in spread(self.objects, PILOT_OBJECTS))
        found = (next(job.files.read(task, NO_SOURCE, []))[1][0][1] for task in tasks)
        curves = (curve for curve in found if isinstance(curve, LightCurve))
        return pace(job, curves, enough, min(max(enough / 4, _PILOT_SECONDS), _LONGEST_PILOT))


def pace(
    job: Search, curves: Iterable[LightCurve], enough: float, seconds: float = _PILOT_SECONDS
) -> float:
    """Real seconds for each nominal one, from ``enough`` nominal ones or ``seconds`` real ones.

    The wait for ``curves`` counts towards ``seconds``, but not in the pace.
    """
    real, nominal, waited, errors, searched = 0.0, 0.0, 0.0, [], False
    asked = time.perf_counter()
    for curve in curves:
        waited += time.perf_counter() - asked
        try:
            job.search(curve)  # The first call may load or compile kernels.
            started = time.perf_counter()
            result = job.search(curve)[0]
            real += time.perf_counter() - started
            nominal += nominal_seconds(len(curve), curve.span, job.request.settings)
        except Exception as error:  # The search will give it a row.
            errors.append(error)
        else:
            searched |= result.status == "ok"
        if searched and (nominal > enough or real + waited > seconds):
            break
        tick()
        asked = time.perf_counter()
    if errors and not searched and all(isinstance(error, InputError) for error in errors):
        # No curve could be searched with these options, which `search` would refuse too.
        raise errors[0]
    return real / nominal if nominal else 1.0


def announce(
    pool: "Pool", job: TaskSearch, totals: Totals | None, pending: list[int], say: Say
) -> None:
    """Say what will be searched; and with ``totals`` the cost, refusing too small a disk."""
    for line in _describe(job, totals):
        say(line)
    if job.earlier:
        say("Only the curves that are new, or have changed, are searched.")
    if totals is None:
        return
    tasks = [job.files.tasks[number] for number in pending]
    objects, workers = sum(t.stop - t.start for t in tasks), max(min(pool.size, len(tasks)), 1)
    bands = sum(totals.bands.values()) / totals.objects
    size = require_room(job.folder, job.request, job.axis, objects, bands, workers)
    if job.earlier:
        return
    say(TIMING)
    nominal = sum(task.seconds for task in tasks)
    enough, limit = nominal * _PILOT_SHARE, min(job.time_limit, PILOT_TIME_LIMIT)
    # A curve that kills the pilot, or holds it up, leaves the nominal cost as the estimate.
    pilot = Pilot(job, totals.objects)
    timed = list(pool.run(pilot, [enough], revise=lambda *_: None, time_limit=limit))
    say(cost(job.folder, nominal * (timed[0][1] if timed else 1.0), workers, size))


def _describe(job: TaskSearch, totals: Totals | None) -> list[str]:
    if totals is None:
        return describe_search(job.request, job.axis)
    named = f" in the bands {', '.join(sorted(totals.bands))}" if any(totals.bands) else ""
    lines = describe_intake(totals.intake)
    lines.append(f"Found {totals.objects:,} objects with {totals.intake.rows:,} rows{named}.")
    lines += describe_search(job.request, job.axis)
    if totals.stray_spans:
        lines.append(
            "Warning: curves that span far more than the survey's "
            f"{job.request.history.span:,.5g} d: {totals.stray_spans:,}. They are searched, but do "
            "not widen the cube. Look for mistyped dates where the catalogue's span is longest."
        )
    return lines


def require_room(
    folder: Folder, request: Request, axis: Axis | None, objects: float, bands: float, workers: int
) -> float:
    """The size of the results for some objects, if the disk has room for it."""
    cube = objects * row_bytes(axis, bands) * (_SHARE_SIGNIFICANT if request.storing.sparse else 1)
    size = cube + objects * _CATALOGUE_BYTES
    # Waiting periodograms are deleted only once their section of the cube is written.
    spare = min(cube, workers * BLOCKS_A_SECTION * BLOCK_BYTES)
    free = folder.free_bytes()
    if free is not None and size + spare > free:
        more = f", and {volume(spare)} more while the cube is written" if axis else ""
        raise InputError(
            f"The results need about {volume(size)}{more}, but the disk of {folder} has "
            f"{volume(free)} free. Make room, or use fewer bins (--cube N), --cube-objects "
            "significant, --cube none, or another --out."
        )
    return size


def cost(folder: Folder, seconds: float, workers: int, size: float) -> str:
    """The estimate in words."""
    free = folder.free_bytes()
    room = "" if free is None else f" ({volume(free)} free)"
    return (
        f"Estimated time: {duration(seconds / workers)} on {workers:,} "
        f"worker{'s' * (workers > 1)} ({seconds / 3600:,.3g} core-hours). "
        f"Estimated output size: {volume(size)}{room}."
    )


def describe_intake(intake: Intake) -> list[str]:
    """How the files were read."""
    lines = [f"Read as {way} (files: {count:,})." for way, count in intake.readings.items()]
    if intake.unreadable:
        first = next(iter(intake.unreadable.values()))
        lines.append(f"Warning: unreadable files: {len(intake.unreadable):,}. {first}")
    return lines


def describe_search(request: Request, axis: Axis | None) -> list[str]:
    """What will be searched and stored."""
    settings = request.settings
    low = f"{settings.min_period:g} d" if settings.min_period else "0.05 d (or the Nyquist period)"
    high = f"{settings.max_period:g} d" if settings.max_period else "half of each curve's span"
    lines = [f"Periods are searched from {low} to {high}."]
    if axis:
        frequency = axis.frequency if axis.edges is None else axis.edges
        lines.append(
            f"The cube has {len(axis.frequency):,} frequencies, for periods from "
            f"{1 / frequency[-1]:.4g} to {1 / frequency[0]:.4g} d."
        )
    return lines

"""How long a run will take and how much it will write, before it starts."""

import time
from dataclasses import dataclass
from typing import TYPE_CHECKING

from distperiod.errors import InputError
from distperiod.survey.progress import Say, duration, volume
from distperiod.survey.stages.census import nominal_seconds
from distperiod.survey.stages.shards import ShardSearch
from distperiod.survey.store.plan import row_bytes
from distperiod.survey.store.rowfiles import assembled

if TYPE_CHECKING:
    from distperiod.survey.cluster.pool import Pool

# A catalogue row is kept twice: in its part, and in the whole.
_CATALOGUE_BYTES = 2 * 300
_PILOT_OBJECTS = 40
_PILOT_SHARE = 0.002
_GOLDEN = (5**0.5 - 1) / 2


@dataclass(frozen=True)
class Pilot:
    """The job that times a few curves, and returns real seconds for each nominal one."""

    job: ShardSearch

    def __call__(self, budget: float) -> float:
        plan, real, nominal = self.job.plan, 0.0, 0.0
        errors, searched = [], False
        for step in range(min(_PILOT_OBJECTS, plan.objects)):
            # However early this stops, the curves timed are spread over the survey.
            number = int((0.5 + step * _GOLDEN) % 1 * plan.objects)
            (rows,) = plan.rows(self.job.folder, number, number + 1)
            curve = assembled(rows)[0][1]
            if isinstance(curve, Exception):
                continue
            try:
                self.job.search(curve)  # The first call may load or compile kernels.
                started = time.perf_counter()
                result = self.job.search(curve)[0]
                real += time.perf_counter() - started
                nominal += nominal_seconds(len(curve), curve.span, self.job.settings)
            except Exception as error:  # The curve's shard will give it a row.
                errors.append(error)
            else:
                searched |= result.status == "ok"
            if searched and real > budget:
                break
        if errors and not searched and all(isinstance(error, InputError) for error in errors):
            # No curve could be searched with these options, which `search` would refuse too.
            raise errors[0]
        return real / nominal if nominal else 1.0


def announce(pool: "Pool", job: ShardSearch, pending: list[int], say: Say) -> None:
    """Say what the ``pending`` shards will cost, and refuse them if the disk is too small."""
    plan, folder = job.plan, job.folder
    for line in _describe(job):
        say(line)
    shards = [plan.shards[number] for number in pending]
    objects = sum(shard.stop - shard.start for shard in shards)
    bands = sum(plan.bands.values()) / plan.objects
    size = objects * (row_bytes(job.axis, bands) + _CATALOGUE_BYTES)
    free = folder.free_bytes()
    if free is not None and size > free:
        raise InputError(
            f"The results need about {volume(size)}, but the disk of {folder} has {volume(free)} "
            "free. Use fewer bins (--cube N), --cube none, or another --out."
        )
    say("Timing a few curves. The first run on a machine also compiles, for about a minute.")
    nominal = sum(shard.seconds for shard in shards)
    budget = min(nominal * _PILOT_SHARE, 5.0)
    # A curve that kills the pilot leaves the nominal cost as the estimate.
    timed = list(pool.run(Pilot(job), [budget], revise=lambda *_: None))
    seconds = nominal * (timed[0][1] if timed else 1.0)
    workers = max(min(pool.size, len(shards)), 1)
    room = "" if free is None else f" ({volume(free)} free)"
    say(
        f"Estimated time: {duration(seconds / workers)} on {workers:,} "
        f"worker{'s' * (workers > 1)} ({seconds / 3600:,.3g} core-hours). "
        f"Estimated output size: {volume(size)}{room}."
    )


def _describe(job: ShardSearch) -> list[str]:
    """What was read, and what will be searched and stored."""
    plan, settings = job.plan, job.settings
    lines = [f"Read as {way} (files: {count:,})." for way, count in plan.intake.readings.items()]
    bands = f" in the bands {', '.join(plan.bands)}" if any(plan.bands) else ""
    lines.append(f"Found {plan.objects:,} objects with {plan.intake.rows:,} rows{bands}.")
    if plan.intake.unreadable:
        first = next(iter(plan.intake.unreadable.values()))
        lines.append(f"Warning: unreadable files: {len(plan.intake.unreadable):,}. {first}")
    low = f"{settings.min_period:g} d" if settings.min_period else "0.05 d (or the Nyquist period)"
    high = f"{settings.max_period:g} d" if settings.max_period else "half of each curve's span"
    lines.append(f"Periods are searched from {low} to {high}.")
    if job.axis:
        frequency = job.axis.frequency if job.axis.edges is None else job.axis.edges
        lines.append(
            f"The cube has {len(job.axis.frequency):,} frequencies, for periods from "
            f"{1 / frequency[-1]:.4g} to {1 / frequency[0]:.4g} d."
        )
    if plan.stray_spans:
        lines.append(
            f"Warning: curves that span far more than the survey's {plan.span:,.5g} d: "
            f"{plan.stray_spans:,}. They are searched, but do not widen the cube. "
            "Look for mistyped dates where the catalogue's span is longest."
        )
    return lines

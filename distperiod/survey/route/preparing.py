"""The first step: files of whole objects, and what must be known of them before the search."""

import zlib
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

from distperiod.survey.route.driver import Driver
from distperiod.survey.stages.intake.census import Census, longest_span
from distperiod.survey.stages.intake.grouping import SPILLS, Reading, gather, scatter
from distperiod.survey.stages.intake.ranges import even_ranges
from distperiod.survey.stages.intake.recorded import Record, Stage
from distperiod.survey.stages.intake.whole import (
    GroupedCopy,
    OwnFiles,
    Sample,
    Task,
    WholeFiles,
    tasks_of_files,
    tasks_of_objects,
)
from distperiod.survey.stages.search.estimate import SUGGESTION, Totals
from distperiod.survey.store.folder import digest
from distperiod.survey.store.parts import damaged_files
from distperiod.survey.store.plan import CURVES, GROUPS, Group, Intake, group_stamps

_SAMPLED_FILES, _SAMPLED_BYTES = 400, 128e6


class Prepared(NamedTuple):
    """What there is to search."""

    files: WholeFiles
    span: float
    """The longest span of a curve; of a sample, or 0, where the inputs are searched in place."""
    groups: list[Group]
    totals: Totals | None
    """Known beforehand only if every input has been read."""
    sample: Sequence[Any] = ()
    """What the sampled inputs held, where they are searched in place. One may have been away."""


def prepared(driver: Driver, samples: bool) -> Prepared:
    """The inputs themselves if they hold whole objects, and otherwise a grouped copy."""
    if driver.request.objects.grouped:
        span, sampled = _sample(driver) if samples else (0.0, {})
        inputs = driver.request.sources
        tasks = tasks_of_files(inputs, driver.request.settings)
        files = OwnFiles(driver.home, inputs, tasks, driver.reader, sampled)
        return Prepared(files, span, [], None, [sampled[n]["census"] for n in sorted(sampled)])
    found = _grouped_before(driver) or _group(driver)
    groups, tasks = [Group(*g) for g in found["groups"]], [Task(*t) for t in found["tasks"]]
    totals = Totals(Intake(*found["intake"]), tasks[-1].stop, found["bands"], found["strays"])
    return Prepared(GroupedCopy(driver.home, groups, tasks), found["span"], groups, totals)


def _grouping_key(driver: Driver) -> str:
    return digest(driver.request.grouping_key, [file.key for file in driver.request.sources])


def _grouped_before(driver: Driver) -> dict[str, Any] | None:
    home, found = driver.home, driver.home.read_json(GROUPS)
    if not found or found["key"] != _grouping_key(driver):
        return None
    if driver.mended([intake := Intake(*found["intake"])]):
        return None
    stamps = group_stamps([Group(*group) for group in found["groups"]])
    if lost := damaged_files(home, home.sizes(CURVES), stamps, driver.execution.verify):
        driver.say(f"Reading the inputs again, to restore {len(lost):,} files of {CURVES}/.")
        home.remove_files(lost)
        return None
    driver.accept(intake)
    return found


def _group(driver: Driver) -> dict[str, Any]:
    home, request, reader = driver.home, driver.request, driver.reader
    home.remove(GROUPS)
    driver.note(parts="", objects=None)
    intake, held = scatter(driver.pool, home, request, reader, driver.mended)
    driver.accept(intake, has_objects=bool(held))
    ranges = even_ranges(held, reader.rows_in_memory)
    groups, censuses, spans_files = gather(driver.pool, home, request, ranges)
    driver.accept(intake, has_objects=any(group.objects for group in groups))
    if len(request.sources) > 1 and not spans_files:
        driver.say(f"No object is in two files. {SUGGESTION}")
    span, strays = longest_span(censuses)
    bands = sum((Counter(census.bands) for census in censuses), Counter())
    found = {"key": _grouping_key(driver), "intake": intake, "groups": groups, "span": span}
    found |= {"tasks": tasks_of_objects(censuses), "bands": bands, "strays": strays}
    home.write_json(GROUPS, found)
    return found


def _sample(driver: Driver) -> tuple[float, dict[int, Record]]:
    """The longest span in a few inputs, and their rows, which are kept for the search."""
    request, inputs = driver.request, driver.request.sources
    job = Sample(driver.home, request.settings, driver.reader)
    stage = Stage(driver.home, "sampled", request.grouping_key, job)
    # By a hash of the name, so that the choice hardly changes as other files come and go.
    waiting = sorted(range(len(inputs)), key=lambda n: zlib.crc32(ascii(inputs[n].label).encode()))
    found: dict[int, Record] = {}
    span = 0.0
    while len(found) < len(waiting) and not span:
        tasks, size = [], 0
        for number in waiting[len(found) : len(found) + _SAMPLED_FILES]:
            if size < _SAMPLED_BYTES:
                tasks.append(Reading(number, [inputs[number]]))
                size += inputs[number].size
        records = stage.complete(
            driver.pool, tasks, SPILLS, driver.mended, label="Sampling", unit="files"
        )
        found |= {task.number: record for task, record in zip(tasks, records, strict=True)}
        span = longest_span([Census(**record["census"]) for record in records])[0]
    intake = Intake.total(Intake(*found[number]["intake"]) for number in sorted(found))
    driver.accept(intake, has_objects=intake.rows > 0, is_all=False)
    return span, found

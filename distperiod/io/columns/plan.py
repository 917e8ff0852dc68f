"""Every decision about one table, made from its first rows, and the account given of them."""

import re
from typing import NamedTuple

from distperiod.curve import Kind
from distperiod.io.archives import ARCHIVES, Archive
from distperiod.io.columns import headless, meaning, roles
from distperiod.io.columns.sample import Sample
from distperiod.io.columns.unused import notes_on_unused
from distperiod.io.options import ReadOptions
from distperiod.io.schema import Reading
from distperiod.io.table import cells, names
from distperiod.io.table.raw import RawTable

_KINDS = {"mag": "magnitudes", "flux": "fluxes", "rv": "velocities", None: "magnitudes or fluxes"}


class Plan(NamedTuple):
    """How to turn a table's chunks into canonical rows."""

    raw: RawTable
    archive: Archive
    layout: roles.Layout
    clock: meaning.Clock
    kind: Kind | None
    unit: str
    small: bool
    """Whether values are so small that 99.99 can only be a placeholder."""
    error_scales: list[float]
    errors_expected: list[bool]
    """For each series, whether a row without a positive error is an exception."""
    commas: set[str]
    differential: list[str]
    match_by: str | None
    by_position: bool

    @property
    def wanted(self) -> list[str]:
        """The columns to read."""
        layout = self.layout
        found = [layout.band, layout.id, self.match_by, self.clock.time_of_day, *self.differential]
        found += [*layout.instruments, *layout.beside.values(), *layout.covariates.values()]
        found.append(self.clock.light_time)
        for one in layout.series:
            found += [one.time, one.value, one.error, *(cut.column for cut in one.cuts)]
        return list(dict.fromkeys(filter(None, [*found, *(layout.position or ())])))

    @property
    def reading(self) -> Reading:
        """The decisions in words."""
        layout, series = self.layout, self.layout.series

        def listed(found: list[str | None]) -> str:
            return "/".join(dict.fromkeys(names.shown(name) for name in found if name))

        kind = _KINDS[self.kind]
        times = listed([*(one.time for one in series), self.clock.time_of_day])
        values = listed([one.value for one in series])
        values += f" with {listed([*layout.beside.values()])}" * bool(layout.beside)
        errors = listed([one.error for one in series])
        bands = listed([layout.band, *(one.band for one in series)])
        levels = listed([*layout.instruments, *self.differential[1:]])
        cuts = listed(
            [
                cut.column
                for one in series
                for cut in one.cuts
                if cut.column not in (one.value, one.error)
            ]
        )
        objects = "objects by position" if self.by_position else "one object"
        kind += f", {self.unit}" if self.unit not in ("", "mag") else ""
        choices = [
            f"time {times} ({self.clock.description})",
            f"value {values} ({kind})",
            f"error {errors}" if errors else "no errors",
            f"band {bands}" if bands else "one band",
            *([f"a level for each {levels}"] if levels else []),
            *([f"covariates {'/'.join(layout.covariates)}"] if layout.covariates else []),
            f"objects by {names.shown(layout.id)}" if layout.id else objects,
            f"quality cuts on {cuts}" if cuts else "no quality cuts",
            *(["decimal commas"] if self.commas else []),
        ]
        known = f"{self.archive.name}, " * (self.archive.name not in ("", self.raw.format))
        return Reading(known + self.raw.format, tuple(choices))


def make_plan(raw: RawTable, file_name: str, object_name: str, options: ReadOptions) -> Plan:
    """Decide how to read ``raw``, or refuse."""
    raw, archive = _recognise(raw, file_name)
    if archive.prepare:
        raw = archive.prepare(raw, object_name)
    sample = Sample(raw, options)
    layout = roles.choose(sample, archive)
    first, notes = layout.series[0], layout.notes
    if "note" in raw.facts:
        notes.append(raw.facts["note"])
    notes += notes_on_unused(sample, archive, layout)
    numeric = [name for one in layout.series for name in (one.time, one.value, one.error) if name]
    commas = meaning.decimal_commas(sample, [*numeric, *layout.covariates.values()])
    if commas:
        commas |= {*(layout.position or ()), *(cut.column for cut in first.cuts)}
        commas |= set(layout.beside.values())
    by_position = bool(archive.match_radius and layout.position and options.id_column is None)
    kind = meaning.kind(sample, archive, first, notes)
    values = abs(sample.finite(first.value))
    real = values[~cells.is_nines(values, 99)]
    differential = [sample.keys[key] for key in archive.differential if key in sample.keys]
    if len(differential) < len(archive.differential) or options.band_column:
        differential = []
    elif options.instrument_column:
        differential = differential[:1]
    clock = meaning.clock(sample, archive, first.time, notes)
    placed = {"ra", "dec"} <= raw.facts.keys() or bool(layout.position)
    if options.barycentric or (options.barycentric is None and placed and clock.surely_geocentric):
        clock = meaning.to_barycentre(sample, first.time, clock, placed, notes)
    small, unit = (
        kind in ("mag", None) and 10 * (real > 50).sum() <= len(real),
        sample.unit(first.value),
    )
    if layout.calibration and layout.calibration.kind:
        kind, unit = layout.calibration.kind, layout.calibration.unit
    return Plan(
        raw,
        archive,
        layout,
        clock,
        kind,
        unit,
        small,
        [meaning.error_scale(sample, one) for one in layout.series],
        [
            not archive.optional_errors and _has_errors(sample, one.error, commas)
            for one in layout.series
        ],
        commas,
        differential,
        sample.keys.get(archive.match_by or "") if by_position else None,
        by_position,
    )


def _has_errors(sample: Sample, name: str | None, commas: set[str]) -> bool:
    """Whether there are errors, and not only a column of zeros or blanks in their place."""
    if name is None:
        return False
    return bool(
        (sample.finite(name) > 0).any()
        or (cells.numbers(sample.columns[name], name in commas).numbers > 0).any()
    )


def _recognise(raw: RawTable, file_name: str) -> tuple[RawTable, Archive]:
    keys = "\n".join(names.parse(name).key for name in raw.sample)
    keys += f"\nmission:{str(raw.facts.get('mission', '')).strip().lower()}"
    for archive in ARCHIVES:
        if archive.format == raw.format:
            return raw, archive
        if raw.has_header:
            signature = [f"(?m)^({pattern})$" for pattern in archive.signature]
            if signature and all(re.search(pattern, keys) for pattern in signature):
                return raw, archive
        elif archive.file_name and re.fullmatch(archive.file_name, file_name, re.IGNORECASE):
            return raw, archive
        elif renamed := headless.with_header(raw, archive):
            return renamed, archive
    return raw, Archive("")

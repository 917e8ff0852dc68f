"""Notes on columns that go unused, though they may matter."""

from collections.abc import Iterator

from distperiod.io.archives import Archive
from distperiod.io.columns.roles import Layout
from distperiod.io.columns.sample import Sample
from distperiod.io.table import cells, names


def notes_on_unused(sample: Sample, archive: Archive, layout: Layout) -> Iterator[str]:
    """Further elements of the values, and in an unknown table, likely errors and flags."""
    value = layout.series[0].value
    if (size := sample.raw.facts.get("vectors", {}).get(value, 1)) > 1:
        # As bands they would count twice whatever they share, and energy ranges often overlap.
        yield (
            f"Column {value} has {size} values in each row, as for several energy bands or "
            f"apertures. The first was taken; --value-column {value}_2 takes the second."
        )
    if archive.name:
        return
    used = {layout.band, layout.id, *layout.instruments, *layout.covariates.values()}
    for one in layout.series:
        used |= {one.time, one.value, one.error, *(cut.column for cut in one.cuts)}
    left = [name for name in sample.columns if name not in used]
    if sample.options.error_column is None and not all(one.error for one in layout.series):
        errors = [n for n in left if names.looks_like_error(n) and len(sample.finite(n))]
        if errors:
            yield (
                f"Column {_listed(errors)} may hold errors, but was not used, so all points weigh "
                "the same. Give --error-column to use it."
            )
    flags = [n for n in left if names.is_flag(n) and len(cells.labels(sample.columns[n])[0]) > 1]
    if flags and sample.options.quality_cuts:
        yield (
            f"Column {_listed(flags)} may flag bad rows, but its meaning is unknown, so none "
            "were dropped. Remove them first if it does."
        )


def _listed(found: list[str]) -> str:
    return " or ".join(map(names.shown, found[:4]))

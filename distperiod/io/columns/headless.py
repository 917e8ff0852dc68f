"""Tables whose names do not help: archives known by their cells, and the customary order."""

import re
from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa

from distperiod.curve.arrays import MJD_ZERO, Floats
from distperiod.errors import InputError
from distperiod.io.archives import Archive
from distperiod.io.columns.sample import Sample
from distperiod.io.table import cells, names
from distperiod.io.table.raw import Chunk, RawTable

_MOST_ODD_BANDS = 10


def with_header(raw: RawTable, archive: Archive) -> RawTable | None:
    """``raw`` under the archive's column names, if its cells are the archive's."""
    numbered = raw.names
    if not archive.header or len(numbered) < len(archive.header):
        return None
    for number, pattern in archive.cells.items():
        some = raw.sample[numbered[number - 1]][:50].cast("string").fill_null("").to_pylist()
        if sum(re.fullmatch(pattern, cell.strip()) is not None for cell in some) < 0.8 * len(some):
            return None
    new = dict(zip(numbered, archive.header, strict=False))
    old = {name: number for number, name in new.items()}

    def renamed(chunk: Chunk) -> Chunk:
        return {new.get(name, name): column for name, column in chunk.items()}

    def chunks(wanted: Sequence[str]) -> Iterator[Chunk]:
        return map(renamed, raw.chunks([old.get(name, name) for name in wanted]))

    return raw._replace(sample=renamed(dict(raw.sample)), chunks=chunks, has_header=True)


def looks_like_epochs(sample: Sample, name: str) -> bool:
    """Whether a column holds dates, or Julian or modified Julian dates of the last century."""
    column = sample.some(name)
    if cells.looks_like_dates(column) or pa.types.is_timestamp(column.type):
        return True
    typical = sample.typical(name)
    in_range = 2_400_000 < typical < 2_500_000 or 40_000 < typical < 70_000
    return in_range and bool(np.any(sample.finite(name) % 1))


def names_say_nothing(sample: Sample) -> bool:
    """Whether there is no header, or only unknown words above at most three columns."""
    if not sample.raw.has_header:
        return True
    found = list(sample.columns)
    if len(found) > 3 or any(map(names.is_known, found)) or sample.options.time_column:
        return False
    if re.search("phase|wave|lambda|freq|period|energy", names.parse(found[0]).key):
        return False
    return looks_like_epochs(sample, found[0]) or _rises(sample, found[0])


def _rises(sample: Sample, name: str) -> bool:
    steps = np.diff(sample.finite(name))
    return len(steps) > 4 and bool(np.mean(steps >= 0) > 0.9)


def by_position(sample: Sample, notes: list[str]) -> dict[str, str]:
    """Roles in the customary order (time, value, error), for those the options leave open."""
    roles = ("time", "value", "error", "band", "instrument", "id")
    given = {role: name for role in roles if (name := sample.named(role))}
    free = [name for name in sample.columns if name not in given.values() and sample.words(name)]
    texts = [name for name in free if 4 * _numeric(sample, name) < len(sample.words(name))]
    clocks = [name for name in texts if cells.CLOCK.fullmatch(sample.words(name)[0])]
    numeric = [name for name in free if name not in texts]
    found = dict(given)
    if "time" not in found and numeric:
        found["time"] = numeric.pop(0)
        _check_time(sample, found["time"], numeric)
    if "value" not in found and numeric:
        found["value"] = numeric.pop(0)
        if _is_bin(sample, found["time"], found["value"], numeric):
            raise InputError(
                f"there is no header, and {found['value']} could be the time's error bar, or the "
                "width or end of its bin, and not the value. Give --value-column as a number "
                "from 1, or add a header."
            )
    if not {"time", "value"} <= found.keys():
        raise InputError("there is no header, and fewer than two columns of numbers. Add a header.")
    order = list(sample.columns)
    after = order[order.index(found["value"]) + 1 :][:1]
    if sample.options.error_column is None and after and after[0] in numeric:
        errors = sample.finite(after[0])
        # Zeros mark limits, however many they are.
        if errors.any() and _could_be_errors(errors[errors != 0], sample.finite(found["value"])):
            found["error"] = numeric.pop(numeric.index(after[0]))
    for name in texts:
        words = sample.words(name)
        column = sample.columns[name]
        if name in clocks or max(len(words), column.null_count) > len(column) / 2:
            continue
        leads = order.index(name) < order.index(found["time"])
        role = "id" if leads and not all(map(names.band_of, words)) else "band"
        if role == "band" and sample.options.kind == "rv":
            role = "instrument"
        if getattr(sample.options, f"{role}_column") is not None or role in found:
            continue
        if role == "band" and sum(not names.band_of(word) for word in words) > _MOST_ODD_BANDS:
            notes.append(
                f"The {len(words)} labels in {name} are too many for bands, and were not used. "
                "Name it as --band-column, --instrument-column or --id-column if it is one."
            )
        else:
            found[role] = name
    if (numeric or sample.raw.has_header) and not {"time", "value"} <= given.keys():
        taken = ", ".join(f"{name} for the {role}" for role, name in found.items())
        notes.append(f"With no known names, the order of the columns was assumed: {taken}.")
    return found


def _numeric(sample: Sample, name: str) -> int:
    """How many cells are numbers, or limits such as >14.5."""
    limits = cells.numbers(sample.some(name)).limit
    return len(sample.finite(name)) + (0 if limits is None else int(limits.sum()))


def _is_bin(sample: Sample, time: str, second: str, later: list[str]) -> bool:
    """Whether the column after the time may describe its bin, with the value further on."""
    columns = [
        cells.numbers(sample.columns[name][:2000], sample.has_commas(name)).numbers
        for name in (time, second, *later[:2])
    ]
    rows = np.column_stack(columns)
    rows = rows[np.isfinite(rows).all(axis=1)]
    if not later or len(np.unique(rows[:, 0])) < 5:
        return False
    t, width, third, *fourth = rows[np.argsort(rows[:, 0])].T
    steps = np.diff(t)
    step = np.median(steps[steps > 0])
    if np.ptp(width) == 0 or (np.ptp(t) > 8 * step and np.mean(abs(width - t) < 2 * step) > 0.9):
        return True
    if np.any(width < 0) and np.any(width > 0):
        return False
    if fourth and np.all(width * third <= 0) and np.any(third) and np.ptp(np.sign(third)) < 2:
        # A bar on each side. Negative values with their errors are far from equal in size.
        return bool(1 / 3 < np.median(abs(width)) / np.max([np.median(abs(third)), 1e-300]) < 3)
    if not 0 < np.median(width) <= 1.05 * step:
        return False
    filled = (width[1:] + width[:-1]) / np.where(steps > 0, steps, np.nan)
    tiles = np.mean((abs(filled - 1) < 0.01) | (abs(filled - 2) < 0.01)) > 0.5
    paired = bool(fourth) and _could_be_errors(fourth[0], third)
    return bool(tiles or paired or (third.any() and not _could_be_errors(third[third != 0], width)))


def _could_be_errors(errors: Floats, values: Floats) -> bool:
    small = len(values) and 0 < np.median(errors) < 0.5 * np.abs(values).max()
    return bool(small and np.mean(errors < 0) < 0.2)


def _check_time(sample: Sample, first: str, others: list[str]) -> None:
    """Refuse a first column that is more likely a counter, a name or a position than a time."""
    times = sample.finite(first)
    rivals = [name for name in others if looks_like_epochs(sample, name)]
    repeats = len(times) > 5 and 3 * len(np.unique(times)) < len(times)
    whole = not np.any(times % 1)
    if looks_like_epochs(sample, first):
        # The next column may be the same time again, as when MJD follows JD or a date.
        gap = abs(sample.typical(others[0]) - sample.typical(first)) if others else np.inf
        doubtful = min(gap, abs(gap - MJD_ZERO)) < 2
    else:
        counts = whole and len(others) > 1 and (len(others) > 2 or _rises(sample, others[0]))
        doubtful = counts or bool(rivals and (whole or repeats or not _rises(sample, first)))
    if cause := _no_times(sample, first, others):
        raise InputError(
            f"there is no header, and {first} cannot hold the times: {cause}. "
            "Give --time-column and --value-column as numbers from 1, or add a header."
        )
    if doubtful:
        raise InputError(
            f"there is no header, and {first} and the next may not be the time and the value. "
            "Give --time-column and --value-column as numbers from 1, or add a header."
        )


def _no_times(sample: Sample, name: str, others: list[str]) -> str:
    """Why a column is a measurement: it is in no order, and lies about a level or about zero."""
    typical = sample.typical(name)
    if looks_like_epochs(sample, name) or 2.3e6 < typical < 2.6e6:
        return ""
    found = cells.numbers(sample.columns[name][:2000], sample.has_commas(name)).numbers
    found = found[np.isfinite(found)]
    if len(found) < 8:
        return ""
    steps = np.diff(found)
    if not steps.any():
        return "its numbers are all the same"
    low, high = np.percentile(found, [5, 95])
    ordered = abs(np.mean(np.sign(steps[steps != 0]))) > 0.6
    if ordered or 40_000 < typical < 70_000:
        return ""
    like_magnitudes = low > 3 and high < 30 and high - low < 8
    if like_magnitudes or low < 0 < high or high - low < 0.2 * abs(typical):
        return f"its numbers go up and down between {low:.6g} and {high:.6g}, as measurements do"
    if others and _rises(sample, others[0]) and len(np.unique(sample.finite(others[0]))) >= 8:
        return f"its numbers are in no order, while those of {others[0]} rise"
    return ""

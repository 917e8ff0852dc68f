"""The entrances: batches for a survey, and light curves for everything else."""

import os
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from distperiod.curve import LightCurve, lightcurve
from distperiod.errors import InputError
from distperiod.io import limits
from distperiod.io.columns.plan import make_plan
from distperiod.io.files.naming import member_name, stem
from distperiod.io.files.opening import opener_of
from distperiod.io.files.sources import Source, expand
from distperiod.io.formats import detect, memory
from distperiod.io.objects import doubts
from distperiod.io.objects.assemble import curves
from distperiod.io.objects.canonical import convert
from distperiod.io.objects.carried import Carrier
from distperiod.io.options import ReadOptions
from distperiod.io.schema import Batch, Origin, Reading
from distperiod.io.table.cells import tidy
from distperiod.io.table.raw import RawTable


def read_batches(source: Source, options: ReadOptions, keep: Sequence[str] = ()) -> Iterator[Batch]:
    """The rows of one file; of Parquet and delimited text, a bounded number at a time.

    The columns named in ``keep`` follow those of the schema; see ``carried``.

    Raises:
        InputError: If the file cannot be read, which may show only after some batches.
    """
    with _naming(source.url), detect.members(opener_of(source.url), source.url) as members:
        name = source.name or stem(source.url)
        stems = Counter(map(member_name, members))
        for path, opener in members.items():
            own = path if stems[member_name(path)] > 1 else member_name(path)
            with _naming(path) if path else nullcontext():
                raw = detect.open_table(opener, options)
                named = source._replace(name=f"{name}/{own}") if len(members) > 1 else source
                yield from _batches(raw, named, options, path, keep)


def column_names(source: Source, options: ReadOptions) -> list[str]:
    """The columns of a file, or of the first in a zip archive."""
    with _naming(source.url), detect.members(opener_of(source.url), source.url) as members:
        return detect.open_table(next(iter(members.values())), options).names


def read_all(data: Any, **options: Any) -> list[LightCurve]:
    """Every light curve in ``data``, sorted by name.

    Args:
        data: A file, folder, glob or URL, or a list of them; or a pandas frame, an astropy or
            Arrow table, a lightkurve light curve, an xarray dataset, or a mapping of columns.
        **options: Those of the command line, such as ``time_column`` and ``time_unit``.
    """
    with limits.in_memory(where := _where(data)):
        found = list(curves(_held(_tables(data, ReadOptions.from_options(**options)), where)))
    # A few doubtful objects come back empty, with a note, and spare the others.
    if 2 * len(refusals := list(filter(None, map(doubts.refusal, found)))) > len(found):
        raise InputError(refusals[0])
    return found


def read_each(
    sources: Iterable[Source],
    options: ReadOptions,
    say: Callable[[str], None],
    only: Sequence[str] = (),
) -> tuple[list[LightCurve], list[str]]:
    """The curves that can be read, and why the rest cannot. ``say`` gets each file's reading.

    With ``only``, the objects of those names alone are kept.
    """
    tables, refusals, held, seen = list[pa.Table](), [], 0, dict[str, None]()
    for source in sources:
        own, readings, rows = [], dict[Reading, None](), held
        try:
            with limits.in_memory(source.url):
                for table, reading in read_batches(source, options):
                    table = _named(table, only, seen)
                    limits.require_held(rows := rows + len(table), source.url)
                    own.append(table)
                    readings[reading] = None
        except InputError as error:
            refusals.append(str(error))
            continue
        for reading in readings:
            say(f"{source.url}: {reading}")
        tables += own
        held = rows
    with limits.in_memory("The input"):
        found = list(curves(pa.concat_tables(tables))) if tables else []
    refusals += dict.fromkeys(filter(None, map(doubts.refusal, found)))
    present = {curve.object_id for curve in found}
    if seen and (absent := [name for name in only if not {name, tidy(name)} & present]):
        refusals.append(f"The input has no object {_some(absent)}. It holds {_some(seen)}.")
    return [curve for curve in found if not doubts.refusal(curve)], refusals


def read(data: Any, *, object_id: str | int | None = None, **options: Any) -> LightCurve:
    """The one light curve in ``data``, or the one called ``object_id``; see ``read_all``."""
    seen, where = dict[str, None](), _where(data)

    def chosen(table: pa.Table) -> pa.Table:
        table = _named(table, [] if object_id is None else [str(object_id)], seen)
        if object_id is None and len(seen) > 1:
            raise InputError(
                f"{where} holds several objects ({_some(seen)}). Choose one with object_id=, or "
                "use read_all."
            )
        return table

    with limits.in_memory(where):
        tables = map(chosen, _tables(data, ReadOptions.from_options(**options)))
        curve = next(curves(_held(tables, where)), None)
    if curve is None:
        raise InputError(f"{where} has no object {str(object_id)!r}. It holds {_some(seen)}.")
    if count := curve.dropped.get("too many points"):
        raise InputError(f"{where}: {lightcurve.too_many_points(count)}")
    if refusal := doubts.refusal(curve):
        raise InputError(refusal)
    return curve


def _named(table: pa.Table, names: Sequence[str], seen: dict[str, None]) -> pa.Table:
    """The rows of ``names``, or all if there are none. The first few objects join ``seen``."""
    if len(seen) <= 5:
        seen.update(dict.fromkeys(pc.unique(table["object_id"])[:6].to_pylist()))
    if not names:
        return table
    # A name from a command line need not be valid Unicode.
    names = [name.encode(errors="backslashreplace").decode() for name in names]
    return table.filter(pc.is_in(table["object_id"], pa.array([*names, *map(tidy, names)])))


def _where(data: Any) -> str:
    return os.fspath(data) if isinstance(data, str | os.PathLike) else "The input"


def _held(tables: Iterable[pa.Table], where: str) -> pa.Table:
    held, rows = [], 0
    for table in tables:
        limits.require_held(rows := rows + len(table), where)
        held.append(table)
    return pa.concat_tables(held)


def _some(names: Iterable[str]) -> str:
    listed = list(map(repr, names))
    return ", ".join(listed[:5]) + ", ..." * (len(listed) > 5)


def _tables(data: Any, options: ReadOptions) -> Iterator[pa.Table]:
    paths = data if isinstance(data, list | tuple) else [data]
    if paths and all(isinstance(path, str | os.PathLike) for path in paths):
        for source in expand(paths):
            yield from (batch.table for batch in read_batches(source, options))
        return
    with _naming("The table"):
        raw, source = memory.from_object(data, options), Source("", 0, "", memory.name_of(data))
        yield from (batch.table for batch in _batches(raw, source, options))


def _batches(
    raw: RawTable, source: Source, options: ReadOptions, member: str = "", keep: Sequence[str] = ()
) -> Iterator[Batch]:
    """The rows of a table; ``member`` is its path within a zip archive."""
    path = f"{source.url}/{member}" if member else source.url
    name, named_after = source.name or stem(source.url) or "table", path
    band = ""
    if options.band_folders and source.url:
        *above, band, _ = re.split(r"[/\\]", path)
        name = stem(path)
        named_after = "/".join([*above, name])
    # A file's name need not be valid Unicode, but an object's must.
    name = name.encode(errors="backslashreplace").decode()
    plan = make_plan(raw, stem(path), name, options)
    if not (band or options.band_column):
        band = str(plan.raw.facts.get("band", ""))
    origin = Origin(
        source.url,
        plan.kind,
        plan.unit,
        plan.clock.zero,
        plan.clock.heliocentric,
        "" if plan.layout.id else named_after,
        tuple(plan.layout.notes),
        plan.clock.correct_from,
        unasked=bool(plan.clock.correct_from and not options.barycentric),
        frame=plan.clock.frame,
    )
    carrier, reading = Carrier(plan.raw, keep), plan.reading
    reading = reading._replace(choices=(*reading.choices, *carrier.remarks))
    for table in limits.within_limit(convert(plan._replace(raw=carrier.raw), origin, name, band)):
        yield Batch(carrier.added_to(table), reading)


@contextmanager
def _naming(where: str) -> Iterator[None]:
    """Make every failure an InputError that names the file."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{where}: {error}") from error
    except RecursionError:
        raise InputError(f"{where}: {limits.TOO_DEEP}") from None
    except MemoryError:
        raise
    except Exception as error:  # Each parser and file system has exceptions of its own.
        cause = str(error).strip().rstrip(".") or type(error).__name__
        raise InputError(
            f"{where} cannot be read: {cause}. Check that it is there, whole and readable."
        ) from error

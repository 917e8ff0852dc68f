"""The last, repeatable step: from the shards' parts to ``catalogue.parquet`` and its summary."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from distperiod.curve import Floats
from distperiod.searching.result import Column
from distperiod.survey.stages.populations import Pileup, find_pileups, in_pileup, q_values
from distperiod.survey.store.folder import Folder, Stamp
from distperiod.survey.store.parts import PART_SCHEMA, arrow_field, part_name, read_part
from distperiod.survey.store.plan import Plan

CATALOGUE = "catalogue.parquet"
SUMMARY = "summary.json"

_Q_VALUE = Column("q_value", float, "", "False-discovery rate of a cut at this log10_fap")
_Q_PLACE = PART_SCHEMA.get_field_index("log10_fap") + 1
SCHEMA = PART_SCHEMA.insert(_Q_PLACE, arrow_field(_Q_VALUE))
_ROW_GROUP = 16_384


def finalise(folder: Folder, plan: Plan, alpha: float) -> dict[str, Any]:
    """Write the catalogue and then the summary, holding only a few numbers for each object."""
    q, pileups = _survey_wide(folder, plan)
    statuses: Counter[str] = Counter()
    flags: Counter[str] = Counter()
    significant = done = 0
    scratch = folder.scratch_file()
    try:
        with pq.ParquetWriter(scratch, SCHEMA, compression="zstd") as writer:
            for table in _row_groups(folder, plan):
                own = pa.array(q[done : done + len(table)])
                table = _flagged(table, pileups).add_column(_Q_PLACE, SCHEMA.field(_Q_PLACE), own)
                writer.write_table(table, _ROW_GROUP * 2)
                done += len(table)
                significant += pc.sum(table["significant"]).as_py()
                statuses.update(table["status"].to_pylist())
                flags.update(pc.list_flatten(pc.split_pattern(table["flags"], ",")).to_pylist())
        folder.move_in(scratch, CATALOGUE)
    finally:
        scratch.unlink(missing_ok=True)
    del flags[""]
    summary = {
        "objects": plan.objects,
        "statuses": dict(statuses.most_common()),
        "flags": dict(flags.most_common()),
        "alpha": alpha,
        "significant": significant,
        "discoveries": int(np.count_nonzero(q <= alpha)),
        "pileups": [pileup._asdict() for pileup in pileups],
        "unreadable": plan.intake.unreadable,
        "catalogue": folder.stamp(CATALOGUE),
    }
    folder.write_json(SUMMARY, summary)
    return summary


def read_summary(folder: Folder, verify: bool = False) -> dict[str, Any] | None:
    """The summary, if the catalogue is as the last step left it."""
    summary = folder.read_json(SUMMARY)
    if summary is None:
        return None
    stamp = Stamp(*summary["catalogue"])
    intact = folder.sizes(CATALOGUE) == {CATALOGUE: stamp.size}
    return summary if intact and (not verify or folder.stamp(CATALOGUE) == stamp) else None


def _survey_wide(folder: Folder, plan: Plan) -> tuple[Floats, list[Pileup]]:
    log10_fap, found = np.empty(plan.objects), []
    columns = ["log10_fap", "significant", "period", "half_period", "ra", "dec", "span"]
    for shard, table in zip(plan.shards, _parts(folder, plan, columns), strict=True):
        log10_fap[shard.start : shard.stop] = table["log10_fap"].to_numpy()
        table = table.filter(table["significant"])
        found.append([_peak_period(table), *(table[name].to_numpy() for name in columns[-3:])])
    period, ra, dec, span = np.concatenate(found, axis=1)
    pileups = find_pileups(period, ra, dec, float(np.median(span))) if len(span) else []
    return q_values(log10_fap), pileups


def _peak_period(table: pa.Table) -> Floats:
    """The period of the periodogram's peak, which is half the orbit of an eclipsing binary."""
    return np.fmin(table["period"].to_numpy(), table["half_period"].to_numpy())


def _flagged(table: pa.Table, pileups: list[Pileup]) -> pa.Table:
    piled = in_pileup(_peak_period(table), pileups)
    marked = pc.utf8_ltrim(pc.binary_join_element_wise(table["flags"], "pileup", ","), ",")
    flags = pc.if_else(pa.array(piled), marked, table["flags"])
    return table.set_column(PART_SCHEMA.get_field_index("flags"), SCHEMA.field("flags"), flags)


def _parts(folder: Folder, plan: Plan, columns: list[str] | None = None) -> Iterator[pa.Table]:
    for number in range(len(plan.shards)):
        try:
            yield read_part(folder, number, columns)
        except (OSError, pa.ArrowException) as error:
            raise RuntimeError(
                f"{folder.url_of(part_name(number))} cannot be read ({error}). "
                "Repeat the command with --verify to replace it."
            ) from error


def _row_groups(folder: Folder, plan: Plan) -> Iterator[pa.Table]:
    held: list[pa.Table] = []
    for part in _parts(folder, plan):
        held.append(part)
        if sum(map(len, held)) >= _ROW_GROUP:
            yield pa.concat_tables(held).combine_chunks()
            held = []
    if held:
        yield pa.concat_tables(held).combine_chunks()

"""The last step of a run, and looking up one object, on parts with made-up rows."""

import sys
from pathlib import Path

import numpy as np
import pyarrow as pa

import distperiod as dp
from distperiod.io.options import ReadOptions
from distperiod.settings import Settings
from distperiod.survey.options import CubeOptions
from distperiod.survey.progress import volume
from distperiod.survey.stages.catalogue import finalise
from distperiod.survey.store.catalogue import SUMMARY
from distperiod.survey.store.folder import Folder
from distperiod.survey.store.manifest import MANIFEST, Request
from distperiod.survey.store.parts import part_schema, write_part
from distperiod.survey.store.plan import BLOCK_OBJECTS, Plan, Shard
from survey_benchmarks.watching import print_table, watch

REQUEST = Request([], Settings(), ReadOptions(), CubeOptions("none"))


def names_of(numbers: np.ndarray) -> pa.Array:
    """Distinct ids in no order."""
    return pa.array(numbers * 2_654_435_761 % 2**40 + 10**14).cast(pa.string())


def write_parts(folder: Folder, rows: int) -> None:
    """Parts in which one object in twenty is periodic, and one in a thousand is piled up at 1 d."""
    rng, starts = np.random.default_rng(0), range(0, rows, BLOCK_OBJECTS)
    shards = [Shard(n, min(n + BLOCK_OBJECTS, rows), f"parts/{n}.parquet") for n in starts]
    plan = Plan([], {"": rows}, 1, 1, shards).keyed()
    blank = pa.Table.from_pylist([dp.Result(span=1000.0).row()] * BLOCK_OBJECTS, part_schema())
    for number, (start, stop, *_) in enumerate(shards):
        kind, chance, period, ra, dec = rng.random((5, stop - start))
        log10_fap = np.log10(chance) * np.where(kind < 0.05, 50, 1)
        columns = {
            "object_id": names_of(np.arange(start, stop)),
            "log10_fap": log10_fap,
            "significant": log10_fap <= -2,
            "period": np.where(kind < 0.001, 1 + 1e-4 * period, 10 ** (3 * period - 1)),
            "ra": 360 * ra,
            "dec": 90 * dec,
        }
        table = blank.slice(0, stop - start)
        table = pa.table(
            [columns.get(n, table[n]) for n in table.column_names], schema=table.schema
        )
        write_part(folder, plan.part_name(number), table, {})
    plan.save(folder)
    folder.write_json(MANIFEST, REQUEST.as_json())


def benchmark(home: Path, rows: int) -> None:
    """Print the figures for a tenth of ``rows``, and for all."""
    columns = {}
    for count in (rows // 10, rows):
        folder = Folder(home / str(count))
        write_parts(folder, count)
        last, look_up = (watch(["-m", __name__, step, folder.url]) for step in ("last", "look-up"))
        columns[f"{count:,} rows"] = {
            "last step: peak memory": volume(last.driver),
            "last step: peak of temporary files": volume(last.temporary),
            "last step: wall time": f"{last.seconds:,.0f} s",
            "index": volume(sum(folder.sizes("index").values())),
            "one row: peak memory": volume(look_up.driver),
            "one row: wall time, with imports": f"{look_up.seconds:.1f} s",
        }
    print_table(columns)


def _step(step: str, folder: Folder) -> None:
    if step == "last":
        plan = Plan.load(folder)
        assert plan is not None
        folder.write_json(SUMMARY, finalise(folder, plan, REQUEST, {})[0])
        return
    run = dp.open_run(folder.url)
    name = names_of(np.array([run.summary["objects"] * 2 // 3]))[0].as_py()
    row = run.row(name)
    print(f"{run}: {name} has q = {row['q_value']:.3g}. Pile-ups: {run.summary['pileups']}")


if __name__ == "__main__":
    _step(sys.argv[1], Folder(sys.argv[2]))

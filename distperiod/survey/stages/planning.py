"""Making the plan: the cube's shape, and the shards of work."""

from collections import Counter
from dataclasses import replace
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from distperiod.survey.costs import row_bytes, task_seconds
from distperiod.survey.stages.intake.census import Census, longest_span
from distperiod.survey.store.manifest import Request, digest
from distperiod.survey.store.pieces import PieceStock
from distperiod.survey.store.plan import Group, Intake, Plan, Shard, block_layout


def make_plan(
    request: Request, intake: Intake, groups: list[Group], censuses: list[Census]
) -> Plan:
    """Fix the cube's shape, and cut the survey into shards of about equal cost."""
    span, strays = longest_span(censuses)
    span = span if request.history.span is None else request.history.span
    bands = sum((Counter(census.bands) for census in censuses), Counter())
    marks, costs = [0], [0.0]
    for census in censuses:
        objects, seconds = marks[-1], costs[-1]
        marks += [objects + count for count, _ in census.costs]
        costs += [seconds + cost for _, cost in census.costs]
    objects, target = marks[-1], task_seconds(costs[-1])

    def cut(block: int) -> tuple[Any, Any]:
        edges = np.append(np.arange(0, objects, block), objects)
        return edges, np.diff(np.interp(edges, marks, costs))

    row = row_bytes(request.storing.axis(request.settings, span), max(len(bands), 1))
    block = block_layout(row, min(objects * target / costs[-1], objects))[1]
    # Where costly objects lie together, smaller blocks let shards be even, at a price in files.
    for _ in range(3):
        if block > 1 and cut(block)[1].max() > 2 * target:
            block //= 2
    chunk, block = block_layout(row, block)
    edges, block_costs = cut(block)
    shards: list[Shard] = []
    for start, stop, cost in zip(edges.tolist(), edges[1:].tolist(), block_costs, strict=False):
        if shards and shards[-1].seconds + cost / 2 < target:
            shards[-1] = Shard(shards[-1].start, stop, shards[-1].seconds + float(cost))
        else:
            shards.append(Shard(start, stop, float(cost)))
    named = dict(sorted(bands.items())) or {"": 0}
    length = max(census.name_length for census in censuses)
    plan = Plan(intake, groups, named, span, strays, chunk, block, shards, name_length=length)
    return _keyed(plan, request.sources, request.key)


def plan_of_pieces(request: Request, stock: PieceStock) -> Plan:
    """The plan of a run with ``--grouped``, once its pieces have shown what there is."""
    edges = pairwise(accumulate((piece.objects for piece in stock.pieces), initial=0))
    shards = [Shard(*edge, 0.0, p.part) for edge, p in zip(edges, stock.pieces, strict=True)]
    bands, span = dict(sorted(stock.bands.items())) or {"": 0}, request.history.span or 0.0
    layout = block_layout(
        row_bytes(request.storing.axis(request.settings, span), len(bands)), shards[-1].stop
    )
    plan = Plan(stock.intake, [], bands, span, 0, *layout, shards, name_length=stock.name_length)
    return _keyed(plan, [piece.key for piece in stock.pieces], request.key)


def _keyed(plan: Plan, *more: Any) -> Plan:
    edges = [shard.stop for shard in plan.shards]
    layout = plan.bands, plan.span, plan.chunk, plan.block, plan.name_length
    return replace(plan, key=digest(plan.intake, plan.groups, edges, layout, *more))

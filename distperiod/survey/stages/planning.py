"""Making the plan, once the pieces have shown what there is."""

from itertools import accumulate, pairwise

from distperiod.survey.costs import row_bytes
from distperiod.survey.store.manifest import Request
from distperiod.survey.store.pieces import Stock
from distperiod.survey.store.plan import Group, Plan, Shard, block_layout


def make_plan(request: Request, stock: Stock, groups: list[Group]) -> Plan:
    """Number the objects, and fix the cube's shape."""
    edges = pairwise(accumulate((piece.objects for piece in stock.pieces), initial=0))
    shards = [Shard(*edge, p.part, p.key) for edge, p in zip(edges, stock.pieces, strict=True)]
    counts = [0] * (len(request.sources) if request.objects.grouped else 0)
    for piece in stock.pieces if counts else ():
        for stretch in piece.stretches:
            counts[stretch.source] += stretch.objects
    bands = dict(sorted(stock.bands.items())) or {"": 0}
    chunk, block = block_layout(row_bytes(request.axis, len(bands)), stock.objects)
    return Plan(groups, bands, chunk, block, shards, counts, name_length=stock.name_length).keyed()
